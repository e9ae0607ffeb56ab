#!/usr/bin/env python
"""Write traces, gathers, image gathers or a section as SEG-Y.

Input: RSF with time or depth on axis 1. Trace headers come from tfile=, or else from the axes, with map coordinates
and CDP numbers if the RSF header has them. Samples are written as IEEE floats, unscaled.

Depth is stored as if metres were milliseconds (feet, for a line in feet). The text header gives the exact axes.
"""

from subbasalt import rsf
from subbasalt.cli.exchange.exporting import Export, require_traces
from subbasalt.cli.headerkeys import read_title
from subbasalt.cli.outputs import is_dry_run
from subbasalt.core.units import Units
from subbasalt.formats.segytext import Title
from subbasalt.formats.segywriter import Sampling, write_segy
from subbasalt.rsf.pending import whole_file


def main() -> None:
    par = rsf.Par()
    par.string("file")  # output SEG-Y file (required)
    tfile = par.string("tfile")  # RSF trace headers; sorted traces get theirs back (default: head= of the input)

    traces = rsf.Input()
    require_traces(traces)
    name = par.need("file", "the SEG-Y file to write")
    export = Export.of(traces, tfile)
    sampling = Sampling.of(traces.axis(1), export.feet)
    title = read_title(traces)
    notes = [] if title == Title() else title.lines()
    if sampling.depth:
        notes.append(f"SAMPLES ARE NOT SCALED: ANY VELOCITY IS IN {Units.named(traces.axis(1).unit).length.upper()}/S")
    if not is_dry_run():
        with whole_file(name) as path:
            quantity = traces.string("quantity", "")
            write_segy(path, traces.axes, export.blocks(), export.fold, export.feet, quantity, notes)
    if sampling.parts != 1000:
        rsf.say(f"the depth step is too large for the usual header unit, so the headers have {sampling.words.lower()}")


if __name__ == "__main__":
    rsf.run(main)
