#!/usr/bin/env python
"""Read the picks of other programs as a table of source, receiver, time, error, zsrc and zrec.

It reads pyGIMLi .sgt files (m), rayinvr tx.in files (km) and plain tables. Depth is positive downward.
Map coordinates become distance along the line. Further files, named without a key, are added.
A plain table may hold station numbers, with geometry files of number, x, y and elevation;
shots.geo and receivers.geo beside it are found by themselves.
With seabed=, the stations are the shots of a tx.in file, and otherwise the end of the picks that has fewer places.
"""

from subbasalt import rsf
from subbasalt.cli.exchange.pickinput import join_files, read_pick_file, require_units
from subbasalt.cli.methods.picks import write_picks
from subbasalt.formats.bathymetry import on_seabed, read_seabed
from subbasalt.rsf.session import named_inputs, text_input


def main() -> None:
    par = rsf.Par()
    par.string("file")  # the pick file, or several with commas between (default: standard input)
    kind = par.string("format")  # [sgt,tx,table] default: from the name and contents
    unit = par.string("unit")  # [km,m,ft] of lengths (default: m for sgt and station numbers, else km)
    tunit = par.string("tunit")  # [s,ms] of times, where no header names one
    par.string("phases")  # the phases of a tx.in file to keep, separated by commas (default: all)
    first = par.bool("first", False)  # keep only the earliest pick between each source and receiver
    shots = par.string("shots")  # geometry of the sources, for a table of station numbers
    receivers = par.string("receivers")  # geometry of the receivers (default: the same)
    seabed = par.string("seabed")  # a table of distance and water depth, on which the stations lie

    names: list[str | None] = [*named_inputs("file")] or [None]
    files = [read_pick_file(name, kind, unit, tunit, par.ints("phases"), (shots, receivers)) for name in names]
    picks = join_files(files, first)
    kind, units = files[0][1:]
    if seabed:
        picks = on_seabed(picks, read_seabed(text_input(seabed), units.length, picks), kind == "tx" or None)
    require_units(picks, units)
    out = rsf.Output()
    write_picks(out, picks, units)


if __name__ == "__main__":
    rsf.run(main)
