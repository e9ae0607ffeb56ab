#!/usr/bin/env python
"""Traveltime tables for one leg of a wave mode, from P velocity.

The output is depth, distance and source, on the grid of the model. Sources need not lie on that grid.
sfwavepath makes its own tables, so these are for looking at, for other programs, and for rays.
Unless its header has velocity=vertical, the model is NMO velocity, and the tables lie at its depths.
"""

import numpy as np

from subbasalt import rsf
from subbasalt.cli.methods.earthfiles import read_earth, station_depth
from subbasalt.cli.methods.tablefiles import describe_tables
from subbasalt.core.errors import require_choice
from subbasalt.runtime.stream import progress
from subbasalt.traveltime import Traveltimes
from subbasalt.traveltime.modes import seabed_along, widened
from subbasalt.traveltime.sources import source_axis


def main() -> None:
    par = rsf.Par()
    leg = par.string("leg", "P")  # [P,S,PSP] S is S below the seabed, and PSP is S inside the basalt only
    vs = par.string("vs")  # S velocity, 0 in water
    vpvs = par.float("vpvs")  # or the ratio of P to S velocity
    basalt = par.string("basalt")  # for PSP: horizons of its top and base
    delta = par.string("delta")  # Thomsen delta: a number for all under the seabed, or a section against true depth
    epsilon = par.string("epsilon")  # Thomsen epsilon, likewise (default: delta)
    ns = par.int("ns")  # number of sources (default: as many as fit the model)
    ds = par.float("ds")  # source interval (default: four steps of the model)
    s0 = par.float("s0")  # first source (default: the start of the model)
    zsrc = par.string("zsrc", "0")  # source depth, or seabed
    arrival = par.string("arrival", "transmitted")  # [transmitted,first,downgoing,strongest] first has head waves
    method = par.string("method", "eikonal")  # [eikonal,ray] with ray, the eikonal fills the shadows
    smooth = par.float("smooth")  # width by which slowness is smoothed (default: 0, or three steps for rays)
    aperture = par.float("aperture")  # keep only this far to each side of a source, which moves onto the grid
    jx = par.int("jx", 1)  # keep every jx-th position
    jz = par.int("jz", 1)  # keep every jz-th depth
    require_choice("method", method, ("eikonal", "ray"))

    inp = rsf.Input()
    earth, units = read_earth(inp, vs, vpvs, basalt, epsilon, delta)
    velocity = widened(earth.velocity(leg), earth.epsilon, earth.delta)
    rays = method == "ray"
    depth = station_depth("zsrc", zsrc, units)
    sources = source_axis(velocity.distance, ns, units.km(ds), units.km(s0))
    x = sources.values
    z = seabed_along(earth.vp)(x) if depth is None else np.full(len(x), depth)
    epsilons, deltas = earth.anisotropy(leg)
    reach, width = units.km(aperture), units.km(smooth)
    tables = Traveltimes(
        velocity, arrival, aperture=reach, jx=jx, jz=jz, rays=rays, smooth=width, epsilon=epsilons, delta=deltas
    )
    tables.check(x, z)

    out = rsf.Output()
    describe_tables(out, tables, sources, units, relative=bool(aperture))
    out.write_each(progress(tables(x, z), sources.n, "table"))


if __name__ == "__main__":
    rsf.run(main)
