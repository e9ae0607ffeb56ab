#!/usr/bin/env python
"""Traveltime tables for one leg of a wave mode, from P velocity.

The output is depth, distance and source, on the grid of the model. Sources need not lie on that grid.
sfwavepath makes its own tables, so these are for looking at, for other programs, and for rays.
"""

from dataclasses import replace

import numpy as np

from subbasalt import Axis, rsf
from subbasalt.cli.earthfiles import read_earth, station_depth
from subbasalt.cli.tablefiles import RELATIVE
from subbasalt.core.errors import require_choice, require_positive
from subbasalt.core.units import Units
from subbasalt.runtime.stream import progress
from subbasalt.traveltime import Earth, Traveltimes, smoothed
from subbasalt.traveltime.modes import seabed_along


def main() -> None:
    par = rsf.Par()
    leg = par.string("leg", "P")  # [P,S,PSP] S is S below the seabed, and PSP is S inside the basalt only
    vs = par.string("vs")  # S velocity, 0 in water
    vpvs = par.float("vpvs")  # or the ratio of P to S velocity
    basalt = par.string("basalt")  # for PSP: horizons of its top and base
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
    require_positive(ns=ns)

    inp = rsf.Input()
    earth, units = Earth(*read_earth(inp, vs, vpvs, basalt)), Units.named(inp.axis(1).unit)
    velocity = earth.velocity(leg)
    across, down = velocity.distance, velocity.depth
    width = 3 * max(abs(across.d) * (across.n > 1), down.d) * (method == "ray") if smooth is None else units.km(smooth)
    velocity = smoothed(velocity, width) if width else velocity
    tables = Traveltimes(velocity, arrival, aperture=units.km(aperture), jx=jx, jz=jz, rays=method == "ray")

    step, first = units.km(ds) or 4 * across.d, across.o if s0 is None else units.km(s0)
    fitting = int(max((across.o - first) / step, (across.last - first) / step, 0) + 1e-6) + 1
    sources, depth = Axis(ns or fitting, step, first, "Source"), station_depth("zsrc", zsrc, units)
    x = sources.values
    z = seabed_along(earth.vp)(x) if depth is None else np.full(len(x), depth)
    tables.check(x, z)

    out = rsf.Output()
    axes = replace(tables.depth, label="Depth"), replace(tables.distance, label=RELATIVE if aperture else "Distance")
    out.put_axes([units.length_axis(axis) for axis in (*axes, sources)])
    out.put("quantity", "Time (s)")
    out.begin()
    out.write_each(progress(tables(x, z), sources.n, "table"))


if __name__ == "__main__":
    rsf.run(main)
