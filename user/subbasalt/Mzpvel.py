#!/usr/bin/env python
"""Automatic velocity analysis of tau-p panels in the depth-slowness domain (Jones et al. 2007).

Input: tau-p panels (intercept time, slowness, position) from sftaup. Output: interval velocity (depth, distance).

The diving wave is tracked, inverted by tau-sum, and refined by downward continuation. Below the first fast layer,
each layer is given the velocity that flattens the reflection from its base. Finally all reflections are flattened
together, which gives eta.

The bounds= file has four traces per position: the lowest and highest velocity at each depth, and the shallowest and
deepest position of a reflector imaged at that depth. Lengths and times in keys are in the units of the input axes
(km and s if they have no label), and velocities are in that length unit per second.
"""

from functools import partial

from subbasalt import rsf, taup
from subbasalt.cli.files import PanelInput
from subbasalt.cli.methods.panels import acquisition, search_options, write_estimates
from subbasalt.cli.outputs import optional_output
from subbasalt.runtime.stream import Tally
from subbasalt.taup.along import along_line
from subbasalt.taup.analysis import analyse


def main() -> None:
    par = rsf.Par()
    vwater = par.float("vwater")  # water velocity (default: measured on the seabed reflection)
    zrec = par.float("zrec", 0.0)  # receiver depth; over 50 m means on the seabed
    vmax = par.float("vmax")  # highest velocity to search (default: 8 km/s)
    hidden = par.bool("hidden", True)  # use reflections to resolve thin basalt and the low-velocity layers below it
    eta = par.float("eta")  # anellipticity; velocities are NMO velocities (default: fitted)
    flatten = par.bool("flatten", True)  # finish by flattening all reflections; gives eta and bedded slow rock
    published = par.bool("published", False)  # iterate exactly as Jones et al. (2007); finds no low-velocity layers
    flood = par.float("flood")  # flood velocity below the deepest measurement (default: continued from above)
    every = par.int("every", 1)  # analyse every Nth gather and the last, and interpolate between them
    smooth = par.float("smooth", 0.0)  # half-width of a lateral median filter on velocity
    nz = par.int("nz")  # number of depth samples (default: to half the longest offset, at least 5 km)
    dz = par.float("dz")  # depth increment (default: from the sample interval)
    bounds = par.string("bounds")  # output RSF file of velocity and depth bounds (depth, 4, distance)
    follow = par.bool("follow", False)  # start from the events of the previous panel if it is similar; y is faster
    verb = par.bool("verb", False)  # print the result for each gather, with its eta

    inp = rsf.Input()
    panels = PanelInput(inp)
    units = panels.units
    survey = acquisition(panels, vwater, zrec)
    depth = taup.depth_axis(panels.vertical, survey.longest, n=nz, d=units.km(dz))
    search = search_options(units, vmax, flood, eta=eta, hidden=hidden, flatten=flatten, published=published)
    tally = Tally()
    find = partial(analyse, survey=survey, depth=depth, bounds=bool(bounds), **search)
    loaders = panels.loaders()
    smooth = units.km(smooth)
    results = along_line(
        loaders, panels.positions, lambda load, start: find(panel=load(), start=start), every, tally, follow, smooth
    )

    vel = rsf.Output()
    write_estimates(panels, depth, results, vel, optional_output("bounds"), verb=verb, tally=tally)


if __name__ == "__main__":
    rsf.run(main)
