#!/usr/bin/env python
"""Write traces, gathers, image gathers or a section as SEG-Y.

Headers come from tfile=, or else from the axes, with map coordinates and CDP numbers if the line came with them.
Depth is stored as if metres, or the feet of the map, were milliseconds, and the text header gives the axes exactly.
"""

from subbasalt import rsf
from subbasalt.cli.exchange.exporting import Export, require_traces
from subbasalt.cli.mapkeys import read_title
from subbasalt.core.units import Units
from subbasalt.formats.segytext import Title
from subbasalt.formats.segywriter import Sampling, write_segy
from subbasalt.rsf.pending import whole_file


def main() -> None:
    par = rsf.Par()
    par.string("file")  # the SEG-Y file to write
    tfile = par.string("tfile")  # trace headers, also for traces sorted since (default: the head= of unsorted traces)

    traces = rsf.Input()
    require_traces(traces)
    name = par.need("file", "the SEG-Y file to write")
    export = Export.of(traces, tfile)
    sampling = Sampling.of(traces.axis(1), export.feet)
    notes = title.lines() if (title := read_title(traces)) != Title() else []
    if sampling.depth:
        notes.append(f"SAMPLES ARE NOT SCALED: ANY VELOCITY IS IN {Units.named(traces.axis(1).unit).length.upper()}/S")
    if not par.bool("--dryrun", False):
        with whole_file(name) as path:
            write_segy(
                path, traces.axes, export.blocks(), export.fold, export.feet, traces.string("quantity", ""), notes
            )
    if sampling.parts != 1000:
        rsf.say(f"the depth step is too long for the usual unit, so the headers have {sampling.words.lower()}")


if __name__ == "__main__":
    rsf.run(main)
