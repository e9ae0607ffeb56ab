#!/usr/bin/env python
"""Import first-break picks from pyGIMLi, rayinvr or a text table.

Input: a pyGIMLi .sgt file (m), a rayinvr tx.in file (km), or a table with columns source, receiver, time, and
optionally error, zsrc and zrec. Further files, named without a key, are appended. Map coordinates are converted to
distance along the line.

A table may give station numbers instead of positions. It then needs geometry files with columns number, x, y and
elevation; shots.geo and receivers.geo in the same folder are found automatically.

Output: a pick table (one row per pick: source x, receiver x, time, error, source depth, receiver depth), with times
in s and depth positive downward.

With seabed=, ocean-bottom stations are put at the water depth. They are the shots of a tx.in file, and otherwise
the sources or the receivers, whichever have fewer positions.
"""

from subbasalt import rsf
from subbasalt.cli.methods.picks import join_files, read_pick_file, require_units, write_picks
from subbasalt.formats.bathymetry import on_seabed, read_seabed
from subbasalt.rsf.session import named_inputs, text_input


def main() -> None:
    par = rsf.Par()
    par.string("file")  # pick file, or several with commas between (default: standard input)
    kind = par.string("format")  # [sgt,tx,table] file format (default: from the name and contents)
    unit = par.string("unit")  # [km,m,ft] length unit (default: m for sgt and for station numbers, else km)
    tunit = par.string("tunit")  # [s,ms] time unit, where no header gives one (default: s)
    par.string("phases")  # phase codes to keep from a tx.in file, with commas between (default: all)
    first = par.bool("first", False)  # keep only the earliest pick of each source-receiver pair
    shots = par.string("shots")  # source geometry file, for a table of station numbers
    receivers = par.string("receivers")  # receiver geometry file (default: the same as shots=)
    seabed = par.string("seabed")  # bathymetry: a text table of distance and water depth

    names: list[str | None] = [*named_inputs("file")] or [None]
    files = [read_pick_file(name, kind, unit, tunit, par.ints("phases"), shots, receivers) for name in names]
    picks = join_files(files, first)
    _, kind, units = files[0]
    if seabed:
        picks = on_seabed(picks, read_seabed(text_input(seabed), units.length, picks), kind == "tx" or None)
    require_units(picks, units)
    out = rsf.Output()
    write_picks(out, picks, units)


if __name__ == "__main__":
    rsf.run(main)
