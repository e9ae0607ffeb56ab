#!/usr/bin/env python
"""From CMP or ocean-bottom gathers to a depth image and its velocity, in one pass.

This is sftaup, sfzpvel, sfzpdown and sfzpstack with no files between them.
Gathers that lack the near or far offsets, as at the ends of a line, take the velocity of their neighbours.
It runs under mpiexec, where --input= and --output= can stand for standard input and output.
"""

from collections.abc import Callable, Iterator

from subbasalt import Axis, Gather, Panel, rsf, taup
from subbasalt.cli.estimates import VelocityOutput
from subbasalt.cli.files import GatherInput, read_velocity
from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_choice
from subbasalt.runtime.cluster import deal
from subbasalt.runtime.stream import Tally, progress
from subbasalt.taup import analysis, continuation, line, transform

Load = Callable[[], Gather]


def main() -> None:
    par = rsf.Par()
    source = par.string("source", "point")  # [point,line] point for field data, line for 2-D synthetics
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets
    vred = par.float("vred")  # the velocity at which time was reduced
    vwater = par.float("vwater")  # water velocity (default: measured on the seabed reflection)
    zrec = par.float("zrec", 0.0)  # receiver depth; one deeper than 50 m lies on the seabed
    given = par.string("vel")  # velocity to use, in place of finding one
    wanted = par.string("velout")  # the velocity used, to write
    bounded = par.string("bounds")  # bounds on velocity and depth, to write, as in sfzpvel
    vmax = par.float("vmax")  # highest velocity looked for (default: 8 km/s)
    hidden = par.bool("hidden", True)  # use reflections for thin basalt and the slow layers under it
    published = par.bool("published", False)  # iterate exactly as Jones et al. do, which leaves out hidden layers
    flood = par.float("flood")  # velocity below the last depth measured (default: carried on from above)
    every = par.int("every", 1)  # analyse every Nth gather and the last, and interpolate between them
    nz = par.int("nz")  # number of depths (default: as vel, else to half the longest offset, 5 km or more)
    dz = par.float("dz")  # depth step (default: as vel, else from the time step)
    shift = par.float("shift")  # how far the mute stays from the diving wave (default: 0.05 s/km)
    fmin = par.float("fmin", 0.0)  # lowest frequency in Hz
    fmax = par.float("fmax")  # highest frequency in Hz (default: where the signal of each gather ends)
    np = par.int("np")  # number of slownesses (default: enough to pass that of water)
    dp = par.float("dp")  # slowness step (default: from the band and the longest offset)
    p0 = par.float("p0", 0.0)  # first slowness
    verb = par.bool("verb", False)  # print what was found at each gather
    require_choice("source", source, transform.SOURCES)
    require(not (given and (bounded or published)), "bounds= and published= are for finding velocity: leave out vel=")

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, half)
    units, count = gathers.units, gathers.count
    survey = taup.Acquisition(
        gathers.longest,
        source,
        units.velocity(vred or None, "vred="),
        units.velocity(vwater, "vwater="),
        units.km(zrec),
    )
    fastest, below = units.velocity(vmax, "vmax=") or analysis.VMAX, units.velocity(flood, "flood=")
    gap = continuation.SHIFT if shift is None else units.slowness(shift)
    slowness = taup.slowness_axis(
        gathers.time, gathers.fullest, n=np, d=units.slowness(dp), o=units.slowness(p0), fmax=fmax
    )
    vel = rsf.Input("vel") if given else None
    model = read_velocity(vel) if vel else None
    depth = (
        analysis.regrid(model.depth, nz, units.km(dz))
        if model
        else taup.depth_axis(gathers.time, gathers.longest, n=nz, d=units.km(dz))
    )

    def planes(gather: Gather, axis: Axis) -> Panel:
        transformed = taup.to_taup if np or dp else line.lean_panel
        return transformed(gather, axis, source=source, vred=survey.vred, fmin=fmin, fmax=fmax)

    def analyse(load: Load) -> taup.Estimate:
        gather = load()
        require(
            count == 1 or line.spans_the_spread(gather, gathers.nearest, gathers.longest),
            "near or far offsets are missing",
        )
        return taup.find_velocity(
            planes(gather, slowness),
            survey,
            depth,
            vmax=fastest,
            flood=below,
            hidden=hidden,
            bounds=bool(bounded),
            published=published,
        )

    def stack(job: tuple[Load, taup.Estimate]) -> tuple[Array, taup.Estimate]:
        gather, estimate = job[0](), job[1]
        inside = line.stacked_slownesses(slowness, estimate.profile, survey.zrec, gap)
        panel = planes(gather, inside)
        return taup.stack_panel(
            taup.continue_down(panel, estimate.profile, depth, survey.zrec), estimate.profile, gap
        ), estimate

    image = rsf.Output()
    velout = rsf.Output("velout") if wanted else None
    bounds = rsf.Output("bounds") if bounded else None
    image.put_axes(gathers.section_axes(depth))
    image.begin()
    output, tally = VelocityOutput(gathers, depth, velout, bounds), Tally()
    if model:
        given_ones = (taup.Estimate(model.profile(x), 0.0, model.depth.last) for x in gathers.positions)
        jobs: Iterator[tuple[Load, taup.Estimate]] = zip(gathers.loaders(), given_ones, strict=True)
    else:
        jobs = line.along_line(gathers.loaders(), count, analyse, every, tally)
    for trace, estimate in progress(deal(stack, jobs), count):
        if verb and not model:
            rsf.say(str(estimate))
        output.write(estimate.profile.at(depth.values), estimate.bounds)
        image.write(trace)
    if tally.failed:
        rsf.say(tally.report("take the velocity of their neighbours"))


if __name__ == "__main__":
    rsf.run(main)
