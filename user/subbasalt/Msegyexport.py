#!/usr/bin/env python
"""Write traces, gathers or a section as SEG-Y.

Headers come from tfile=, or else from the axes. Depth is stored as if metres were milliseconds.
"""

import numpy as np

from subbasalt import rsf
from subbasalt.core.stream import progress
from subbasalt.core.units import Units
from subbasalt.rsf.pending import whole_file
from subbasalt.survey.export import headers_for, write_segy
from subbasalt.survey.geometry import from_positions
from subbasalt.survey.traces import open_tfile, read_geometry


def main() -> None:
    par = rsf.Par()
    par.string("file")  # the SEG-Y file to write
    tfile = par.string("tfile")  # trace headers (default: the head= of imported traces, else made from the axes)

    traces = rsf.Input()
    name, count, across = par.need("file", "the SEG-Y file to write"), traces.size(1), traces.axis(2)
    table = open_tfile(traces, tfile)
    feet = "ft" in (across.unit, traces.axis(1).unit, table and table.string("length_unit"))
    if table:
        rows = (table.read(shape=(table.axis(1).n,)) for _ in range(count))
    elif "offset" in across.label.lower() or traces.size(2) > 1:
        rows = (row for row in headers_for(read_geometry(traces, None, "m"), across.n, feet))
    else:
        known = across.n > 1 and across.label != "Trace"
        places = Units.named(across.unit, what="axis 2").in_km(across).values if known else np.zeros(count)
        rows = (row for row in headers_for(from_positions(np.zeros((count, 1)), places, ""), 1, feet))
    if not par.bool("--dryrun", False):
        with whole_file(name) as path:
            write_segy(path, traces.axis(1), count, progress(traces.slices(1), count, "trace"), rows, feet)


if __name__ == "__main__":
    rsf.run(main)
