#!/usr/bin/env python
"""Compute traveltime tables for one leg of a P or converted wave.

Input: P velocity (depth, distance). It is taken as NMO velocity, with tables at its own depths, unless its header
has velocity=vertical. Output: one-way times in s (depth, distance, source). Sources need not lie on the grid.
Lengths in keys are in the unit of the depth axis.

sfwavepath computes its own tables. Use these for QC, for other programs, or to migrate with ray-traced times.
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
    leg = par.string("leg", "P")  # [P,S,PSP] S is S below the seabed; PSP is S only inside the basalt
    vs = par.string("vs")  # S velocity model, RSF (depth, distance), 0 in water
    vpvs = par.float("vpvs")  # constant Vp/Vs ratio, in place of vs=
    basalt = par.string("basalt")  # for PSP: depths of top and base basalt, RSF (distance, 2)
    delta = par.string("delta")  # Thomsen delta below the seabed: a number, or RSF (true depth, distance) (default: 0)
    epsilon = par.string("epsilon")  # Thomsen epsilon, given like delta (default: equal to delta)
    ns = par.int("ns")  # number of sources (default: as many as fit the model)
    ds = par.float("ds")  # source interval (default: four traces of the model)
    s0 = par.float("s0")  # position of the first source (default: the start of the model)
    zsrc = par.string("zsrc", "0")  # source depth, or the word seabed
    arrival = par.string("arrival", "transmitted")
    # [transmitted,first,downgoing,strongest] first includes head waves, transmitted omits them; strongest needs rays
    method = par.string("method", "eikonal")  # [eikonal,ray] ray tracing uses the eikonal in shadow zones
    smooth = par.float("smooth")  # smoothing length for slowness (default: 0, or three cells for rays)
    aperture = par.float("aperture")
    # half-width of each table; axis 2 is then offset from the source, moved to the grid (default: whole model)
    jx = par.int("jx", 1)  # keep every jx-th trace
    jz = par.int("jz", 1)  # keep every jz-th depth sample
    require_choice("method", method, ("eikonal", "ray"))

    inp = rsf.Input()
    earth, units = read_earth(inp, vs, vpvs, basalt, epsilon, delta)
    velocity = widened(earth.velocity(leg), earth.epsilon, earth.delta)
    depth = station_depth("zsrc", zsrc, units)
    sources = source_axis(velocity.distance, ns, units.km(ds), units.km(s0))
    x = sources.values
    z = seabed_along(earth.vp)(x) if depth is None else np.full(len(x), depth)
    epsilons, deltas = earth.anisotropy(leg)
    aperture = units.km(aperture)
    smooth = units.km(smooth)
    rays = method == "ray"
    tables = Traveltimes(
        velocity, arrival, aperture=aperture, jx=jx, jz=jz, rays=rays, smooth=smooth, epsilon=epsilons, delta=deltas
    )
    tables.check(x, z)

    out = rsf.Output()
    describe_tables(out, tables, sources, units, relative=bool(aperture))
    out.write_each(progress(tables(x, z), sources.n, "table"))


if __name__ == "__main__":
    rsf.run(main)
