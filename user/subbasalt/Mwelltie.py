#!/usr/bin/env python
"""Tie a seismic velocity model to a vertical well, and give Thomsen delta against true depth.

The output is one trace, for delta= of sfwavepath. The mis-tie before and after is printed, and kept in the header.
Check shots are a text table of depth (depth or tvdss below sea level, tvd or md below the rig) and vertical time
(time or owt if one-way, else twt).
"""

from dataclasses import replace

import numpy as np

from subbasalt import Axis, rsf
from subbasalt.cli.files import read_velocity
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.formats.checkshots import read_checkshots
from subbasalt.formats.welllog import read_sonic
from subbasalt.rsf.session import text_input
from subbasalt.velocity import Well, tie_well


def main() -> None:
    par = rsf.Par()
    par.string("las")  # the sonic log
    curve = par.string("curve")  # its mnemonic (default: DT, or another usual one)
    height = par.float("kb")  # height of the zero of the log above the sea (default: from its header, else 0)
    shots = par.string("checkshots")  # they fix the time at the top of the log, and its drift
    position = par.float("wellx")  # where the well lies on the line; needed unless the model is one trace
    window = par.float("window")  # length over which the log is upscaled (default: 50 m)
    verr = par.float("verr", 0.01)  # standard error of the seismic velocity of a layer, as a share of it
    guided = par.string("guide")  # the upscaled log, to write
    bounded = par.string("limits")  # lowest and highest delta, at 95 %, to write
    listed = par.string("mistie")  # rows of marker depth, mis-tie before and mis-tie after, to write
    name = par.need("las", "the sonic log")

    inp = rsf.Input()
    model, units = read_velocity(inp), Units.named(inp.axis(1).unit)
    x, along = units.km(position), model.distance
    require(along.n == 1 or x is not None, "wellx= is needed: where the well lies on the line")
    inside = along.n == 1 or x is None or abs(2 * x - along.o - along.last) <= along.n * abs(along.d)
    require(inside, "wellx= lies outside the model")
    log = read_sonic(text_input(name), curve, units.km(height))
    well = Well(log.depth, log.velocity, read_checkshots(text_input(shots), units.length, log) if shots else None)
    tie = tie_well(model.profile(x or 0.0), well, 0.05 if window is None else units.km(window), verr)
    rsf.say(str(tie))
    rsf.say(log.words)

    scale, depth = 1 / units.km_per_unit, units.length_axis(replace(model.depth, label="Depth"))
    rows = [row * scale for row in (tie.markers, tie.before, tie.after)]
    results = [
        (guided and "guide", [depth], "", tie.guide.velocity * scale),
        (bounded and "limits", [depth, Axis(2, label="Limit")], "Delta", tie.limits),
        (listed and "mistie", [Axis(3, label="Column"), Axis(len(tie.markers))], "", list(zip(*rows, strict=True))),
        ("out", [depth], "Delta", tie.delta),
    ]
    for tag, axes, quantity, data in results:
        if tag:
            out = rsf.Output(tag)
            out.put_axes(axes)
            out.put("quantity", quantity)
            out.put("summary", f"{tie}; {log.words}")
            out.write(np.asarray(data))


if __name__ == "__main__":
    rsf.run(main)
