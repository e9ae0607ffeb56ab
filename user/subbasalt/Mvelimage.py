#!/usr/bin/env python
"""From CMP or ocean-bottom gathers to a depth image and its velocity, in one pass.

This is sftaup, sfzpvel, sfzpdown and sfzpstack with no files between them.
Gathers that do not record the diving wave, as at the very ends of a line, take the velocity of their neighbours.
It runs under mpiexec, where --input= and --output= can stand for standard input and output.
"""

from subbasalt import rsf, taup
from subbasalt.cli.files import GatherInput, read_velocity
from subbasalt.cli.methods.estimates import write_estimates
from subbasalt.cli.methods.panels import slownesses
from subbasalt.core.errors import require, require_choice
from subbasalt.runtime.stream import Tally
from subbasalt.taup.analysis import VMAX
from subbasalt.taup.continuation import SHIFT, regrid
from subbasalt.taup.transform import SOURCES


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
    eta = par.float("eta")  # anellipticity of the rock; velocities are NMO velocities (default: found, or 0 with vel)
    flatten = par.bool("flatten", True)  # go on to flatten all reflections, which gives eta and bedded slow rock
    published = par.bool("published", False)  # iterate exactly as Jones et al. do, which leaves out hidden layers
    flood = par.float("flood")  # velocity below the last depth measured (default: carried on from above)
    every = par.int("every", 1)  # analyse every Nth gather and the last, and interpolate between them
    smooth = par.float("smooth")  # take the median velocity this far to each side (default: 6 percent of the spread)
    nz = par.int("nz")  # number of depths (default: as vel, else to half the longest offset, 5 km or more)
    dz = par.float("dz")  # depth step (default: as vel, else from the time step)
    shift = par.float("shift")  # how far the mute stays from the diving wave (default: 0.05 s/km)
    fmin = par.float("fmin", 0.0)  # lowest frequency in Hz
    fmax = par.float("fmax")  # highest frequency in Hz (default: where the signal of each gather ends)
    np = par.int("np")  # number of slownesses (default: enough to pass that of water)
    dp = par.float("dp")  # slowness step (default: from the band and the longest offset)
    p0 = par.float("p0", 0.0)  # first slowness
    follow = par.bool("follow", True)  # a gather that is like the one before starts from its events; n is slower
    verb = par.bool("verb", False)  # print what was found at each gather
    require_choice("source", source, SOURCES)
    require(not (given and (bounded or published)), "bounds= and published= are for finding velocity: leave out vel=")

    inp = rsf.Input()
    vel = rsf.Input("vel") if given else None
    gathers = GatherInput(inp, offset, half)
    model = read_velocity(vel) if vel else None
    tally = Tally()
    units = gathers.units
    step = units.km(dz)
    gap = SHIFT if shift is None else units.slowness(shift)
    reduction = units.velocity(vred or None, "vred=")
    water = units.velocity(vwater, "vwater=")
    fastest = units.velocity(vmax, "vmax=") or VMAX
    below = units.velocity(flood, "flood=")
    survey = taup.Acquisition(gathers.longest, source, reduction, water, units.km(zrec))
    depth = regrid(model.depth, nz, step) if model else taup.depth_axis(gathers.time, gathers.longest, n=nz, d=step)
    imaging = taup.Imaging(slownesses(gathers, np, dp, p0, fmax), depth, gap, fmin, fmax, thin=not (np or dp))
    search = {"vmax": fastest, "flood": below, "hidden": hidden, "bounds": bool(bounded), "published": published}
    search |= {"eta": eta, "flatten": flatten, "smooth": None if smooth is None else units.km(smooth)}
    loaders = gathers.loaders()
    places = gathers.positions
    results = taup.image_line(loaders, places, survey, imaging, model, gathers.nearest, every, tally, follow, **search)

    image = rsf.Output()
    velout = rsf.Output("velout") if wanted else None
    bounds = rsf.Output("bounds") if bounded else None
    write_estimates(gathers, depth, results, velout, bounds, image, verb and not model, tally)


if __name__ == "__main__":
    rsf.run(main)
