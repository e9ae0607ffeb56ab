#!/usr/bin/env python
"""Find velocity against depth from tau-p panels, with no picking.

The diving path is tracked, turned into velocity, and refined by downward continuation.
Under the first fast layer, each layer takes the velocity that flattens the reflection from its base.
Then all reflections are flattened together, which gives eta; verb=y prints it.
The bounds file has four traces at each position: the lowest and highest velocity at each depth,
and the shallowest and deepest place of a reflector imaged at that depth.
"""

from functools import partial

from subbasalt import rsf, taup
from subbasalt.cli.files import PanelInput
from subbasalt.cli.methods.estimates import write_estimates
from subbasalt.cli.methods.panels import acquisition
from subbasalt.runtime.stream import Tally
from subbasalt.taup.along import along_line
from subbasalt.taup.analysis import VMAX, analyse


def main() -> None:
    par = rsf.Par()
    vwater = par.float("vwater")  # water velocity (default: measured on the seabed reflection)
    zrec = par.float("zrec", 0.0)  # receiver depth; one deeper than 50 m lies on the seabed
    vmax = par.float("vmax")  # highest velocity looked for (default: 8 km/s)
    hidden = par.bool("hidden", True)  # use reflections for thin basalt and the slow layers under it
    eta = par.float("eta")  # anellipticity of the rock; velocities are NMO velocities (default: found)
    flatten = par.bool("flatten", True)  # go on to flatten all reflections, which gives eta and bedded slow rock
    published = par.bool("published", False)  # iterate exactly as Jones et al. do, which leaves out hidden layers
    flood = par.float("flood")  # velocity below the last depth measured (default: carried on from above)
    every = par.int("every", 1)  # analyse every Nth gather and the last, and interpolate between them
    smooth = par.float("smooth", 0.0)  # take the median velocity this far to each side
    nz = par.int("nz")  # number of depths (default: to half the longest offset, 5 km or more)
    dz = par.float("dz")  # depth step (default: from the time step)
    bounded = par.string("bounds")  # bounds on velocity and depth, to write
    follow = par.bool("follow", False)  # a panel that is like the one before starts from its events; y is faster
    verb = par.bool("verb", False)  # print what was found at each gather

    inp = rsf.Input()
    panels = PanelInput(inp)
    units = panels.units
    survey = acquisition(panels, vwater, zrec)
    depth = taup.depth_axis(panels.vertical, survey.longest, n=nz, d=units.km(dz))
    fastest = units.velocity(vmax, "vmax=") or VMAX
    below = units.velocity(flood, "flood=")
    find = partial(analyse, vmax=fastest, flood=below, hidden=hidden, published=published, bounds=bool(bounded))
    find = partial(find, eta=eta, flatten=flatten)
    tally = Tally()
    line = every, tally, follow, units.km(smooth)
    results = along_line(
        panels.loaders(), panels.positions, lambda one, start: find(one(), survey, depth, start), *line
    )

    vel = rsf.Output()
    bounds = rsf.Output("bounds") if bounded else None
    write_estimates(panels, depth, results, vel, bounds, verb=verb, tally=tally)


if __name__ == "__main__":
    rsf.run(main)
