#!/usr/bin/env python
"""Read SEG-Y or SU files as RSF traces and a table of trace headers.

The file type, byte order and true trace length are detected. Further files, named without a key, are appended to
the line. nav= merges navigation into the trace headers, and reports feathering and shots without a fix.

Output: traces (time, trace), for sfgathers. The tfile has the layout of sfsegyread: 91 integers per trace, with no
scalar applied. A depth section written by sfsegyexport gets its axes back; for one from other software give depth=.
"""

from subbasalt import rsf
from subbasalt.cli.exchange.importing import FieldData, as_section, write_traces
from subbasalt.cli.outputs import logged
from subbasalt.core.errors import require_positive
from subbasalt.formats.segy import SegyLine
from subbasalt.rsf.session import named_inputs


def main() -> None:
    par = rsf.Par()
    par.string("file")  # SEG-Y or SU file, or several with commas between
    tfile = par.string("tfile")  # output RSF file of trace headers
    nav = par.string("nav")  # UKOOA P1/90 navigation file, matched by line, shot point, streamer and channel
    name = par.string("line")  # line name (default: from the text header or the navigation)
    shots = par.string("shots")  # first and last shot point to read, as 1001,1200 (default: all)
    fmax = par.float("fmax")  # high-cut frequency, Hz (default: none)
    resample = par.bool("resample", False)  # resample to the coarsest interval that holds the signal band
    kind = par.string("format", "auto")  # [auto,segy,su] file type
    ns = par.int("ns")  # samples per trace, if the headers have it wrong
    dt = par.float("dt")  # sample interval, s, to override the headers
    code = par.int("code")  # sample format code: 1 for IBM, 5 for IEEE floats (default: detected from the samples)
    depth = par.string("depth")  # [m,ft,km] read a depth section, and give it axes in this unit
    dz = par.float("dz")  # with depth=: depth increment (default: the sample interval, reading ms as m or ft)
    dx = par.float("dx")  # with depth=: trace spacing (default: from the coordinates)
    vunit = par.string("vunit")  # [m/s,ft/s,km/s] with depth=: velocity unit to convert to that of the axes
    log = par.string("log")  # output text file with a copy of the printed report
    verb = par.bool("verb", False)  # print the format and layout found
    require_positive(ns=ns, dt=dt, dz=dz, dx=dx, fmax=fmax)

    paths = named_inputs("file", "the SEG-Y or SU file to read")
    with logged(log) as report:
        file = SegyLine(paths, kind, ns, dt, code, report)
        section = as_section(file, depth, dz, dx)
        for run in file.runs if verb else ():
            report(str(run))
        line = FieldData.of(file, name).selected(nav, shots, fmax, resample, report)
        traces = rsf.Output()
        write_traces(traces, line, section, vunit, tfile)


if __name__ == "__main__":
    rsf.run(main)
