#!/usr/bin/env python
"""Read the picks of other programs as a table of source, receiver, time, error, zsrc and zrec.

It reads pyGIMLi .sgt files (m), rayinvr tx.in files (km) and plain tables. Depth is positive downward.
A plain table may hold station numbers, with geometry files of number, x, y and elevation;
shots.geo and receivers.geo beside it are found by themselves.
With seabed=, the stations are the shots of a tx.in file, and otherwise the end of the picks that has fewer places.
"""

import os

import numpy as np

from subbasalt import rsf
from subbasalt.core.errors import require, require_choice
from subbasalt.core.units import Units
from subbasalt.core.values import FASTEST, SLOWEST
from subbasalt.rsf.session import text_input
from subbasalt.survey import pickfiles
from subbasalt.survey.bathymetry import on_seabed, read_seabed
from subbasalt.survey.picks import to_picks, write_picks


def main() -> None:
    par = rsf.Par()
    name = par.string("file")  # the pick file (default: standard input)
    kind = par.string("format")  # [sgt,tx,table] default: from the name and contents
    unit = par.string("unit")  # [km,m,ft] of lengths (default: m for sgt and station numbers, else km)
    tunit = par.string("tunit")  # [s,ms] of times in a table whose header names none
    par.string("phases")  # the phases of a tx.in file to keep, separated by commas (default: all)
    first = par.bool("first", False)  # keep only the earliest pick between each source and receiver
    shots = par.string("shots")  # geometry of the sources, for a table of station numbers
    receivers = par.string("receivers")  # geometry of the receivers (default: the same)
    seabed = par.string("seabed")  # a table of distance and water depth, on which the stations lie

    raw = text_input(name)
    kind = kind or pickfiles.kind_of(name or "", raw)
    require_choice("format", kind, ("sgt", "tx", "table"))
    require(kind == "tx" or not par.ints("phases"), "phases= applies only to a tx.in file")
    if kind == "table":
        beside = [os.path.join(os.path.dirname(name or ""), f"{end}.geo") for end in ("shots", "receivers")]
        files = (
            [shots or receivers, receivers or shots]
            if shots or receivers
            else beside * bool(name and all(map(os.path.isfile, beside)))
        )
        geometry = [pickfiles.read_geometry(text_input(file)) for file in files]
        rows, stated = pickfiles.read_pick_table(raw, geometry, tunit)
        units = Units.named(stated or unit or ("m" if geometry else "km"), what="the table")
    else:
        rows = pickfiles.read_sgt(raw) if kind == "sgt" else pickfiles.read_tx(raw, par.ints("phases"))
        units = Units.named(unit or ("m" if kind == "sgt" else "km"), what="unit=")
    if first:
        rows = rows[np.argsort(rows[:, 2], kind="stable")]
        rows = rows[np.unique(rows[:, :2], axis=0, return_index=True)[1]]
    picks = to_picks(rows, units)
    if seabed:
        picks = on_seabed(picks, read_seabed(text_input(seabed), units.length, picks), kind == "tx" or None)
    require(np.any(picks.time > 0), "no pick has a time above 0")
    speed = float(np.median(np.abs(picks.offset[picks.time > 0]) / picks.time[picks.time > 0]))
    require(
        SLOWEST <= speed <= FASTEST,
        f"in {units.length} and s the picks travel at {speed:.3g} km/s: set unit= or tunit=",
    )
    out = rsf.Output()
    write_picks(out, picks, units)


if __name__ == "__main__":
    rsf.run(main)
