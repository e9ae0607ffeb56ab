#!/usr/bin/env python
"""Velocity analysis and depth imaging in the depth-slowness domain, in one pass (Jones et al. 2007).

Input: CMP or ocean-bottom gathers (time, offset, position). Output: a depth image (depth, distance). This is
sftaup, sfzpvel, sfzpdown and sfzpstack without intermediate files. Gathers that do not record the diving wave, as
at the ends of a line, take the velocity of their neighbours.

Lengths and times in keys are in the units of the input axes (km and s if they have no label), and velocities are in
that length unit per second. Slownesses are in seconds per length unit.

Runs under mpiexec, where --input= and --output= can replace standard input and output.
"""

from subbasalt import rsf, taup
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.panels import search_options, slownesses, write_estimates
from subbasalt.cli.outputs import optional_output
from subbasalt.cli.sections import read_velocity
from subbasalt.core.errors import require, require_choice
from subbasalt.runtime.stream import Tally
from subbasalt.taup.continuation import SHIFT, regrid
from subbasalt.taup.transform import SOURCES


def main() -> None:
    par = rsf.Par()
    source = par.string("source", "point")  # [point,line] point for field data, line for 2-D synthetics
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    half = par.bool("half", False)  # y if the offsets are half offsets
    vred = par.float("vred")  # reduction velocity of the time axis (default: not reduced)
    vwater = par.float("vwater")  # water velocity (default: measured on the seabed reflection)
    zrec = par.float("zrec", 0.0)  # receiver depth; over 50 m means on the seabed
    vel = par.string("vel")  # velocity to image with, RSF (depth, distance) (default: found from the data)
    par.string("velout")  # output RSF file of the velocity used (depth, distance)
    bounds = par.string("bounds")  # output RSF file of velocity and depth bounds, as in sfzpvel
    vmax = par.float("vmax")  # highest velocity to search (default: 8 km/s)
    hidden = par.bool("hidden", True)  # use reflections to resolve thin basalt and the low-velocity layers below it
    eta = par.float("eta")  # anellipticity; velocities are NMO velocities (default: fitted, or 0 with vel=)
    flatten = par.bool("flatten", True)  # finish by flattening all reflections; gives eta and bedded slow rock
    published = par.bool("published", False)  # iterate exactly as Jones et al. (2007); finds no low-velocity layers
    flood = par.float("flood")  # flood velocity below the deepest measurement (default: continued from above)
    every = par.int("every", 1)  # analyse every Nth gather and the last, and interpolate between them
    smooth = par.float("smooth")  # half-width of a lateral median filter on velocity (default: 6 percent of spread)
    nz = par.int("nz")  # number of depth samples (default: as vel=, else to half the longest offset, at least 5 km)
    dz = par.float("dz")  # depth increment (default: as vel=, else from the sample interval)
    shift = par.float("shift")  # slowness margin between the diving wave and the mute (default: 0.05 s/km)
    fmin = par.float("fmin", 0.0)  # lowest frequency, Hz
    fmax = par.float("fmax")  # highest frequency, Hz (default: where the signal of each gather ends)
    np = par.int("np")  # number of slownesses (default: to just beyond water slowness)
    dp = par.float("dp")  # slowness increment (default: from the bandwidth and the longest offset)
    p0 = par.float("p0", 0.0)  # first slowness
    follow = par.bool("follow", True)  # start from the events of the previous gather if it is similar; n is slower
    verb = par.bool("verb", False)  # print the result for each gather
    require_choice("source", source, SOURCES)
    require(not (vel and (bounds or published)), "bounds= and published= are for velocity analysis: leave out vel=")

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, half)
    units = gathers.units
    model = read_velocity(rsf.Input("vel")) if vel else None
    reduction = units.velocity(vred or None, "vred=")
    survey = taup.Acquisition(gathers.longest, source, reduction, units.velocity(vwater, "vwater="), units.km(zrec))
    step = units.km(dz)
    depth = regrid(model.depth, nz, step) if model else taup.depth_axis(gathers.time, gathers.longest, n=nz, d=step)
    margin = SHIFT if shift is None else units.slowness(shift)
    imaging = taup.Imaging(slownesses(gathers, np, dp, p0, fmax), depth, margin, fmin, fmax, thin=not (np or dp))
    search = search_options(units, vmax, flood, eta=eta, hidden=hidden, flatten=flatten, published=published)
    search.update(bounds=bool(bounds), smooth=units.km(smooth))
    tally = Tally()
    results = taup.image_line(
        gathers.loaders(), gathers.positions, survey, imaging, model, gathers.nearest, every, tally, follow, **search
    )

    image = rsf.Output()
    velout = optional_output("velout")
    write_estimates(gathers, depth, results, velout, optional_output("bounds"), image, verb and not model, tally)


if __name__ == "__main__":
    rsf.run(main)
