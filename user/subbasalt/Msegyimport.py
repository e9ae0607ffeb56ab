#!/usr/bin/env python
"""Read SEG-Y or SU as RSF traces and a table of trace headers.

The kind of file, its byte order and its true trace length are worked out from what fits. Further files, named without
a key, follow as one line. A depth section from sfsegyexport gets its axes back; depth= reads one from other software.
The tfile is laid out like that of sfsegyread, with values as stored: no scalar is applied.
nav= merges UKOOA P1/90 navigation into it, and prints the feathering and any shot without a fix.
"""

from subbasalt import rsf
from subbasalt.cli.exchange.fielddata import FieldData
from subbasalt.cli.exchange.importing import as_section, write_traces
from subbasalt.cli.logs import logged
from subbasalt.core.errors import require_positive
from subbasalt.formats.segy import SegyLine
from subbasalt.rsf.session import named_inputs


def main() -> None:
    par = rsf.Par()
    par.string("file")  # the SEG-Y or SU file, or several with commas between
    tfile = par.string("tfile")  # trace headers, to write
    nav = par.string("nav")  # P1/90 navigation, merged by line, shot point, streamer and channel
    name = par.string("line")  # the name of the line (default: from the text header, or the navigation)
    shots = par.string("shots")  # the first and last shot point to read, with a comma between
    fmax = par.float("fmax")  # a high cut, in Hz
    coarser = par.bool("resample", False)  # keep only as many samples as the band of the signal needs
    kind = par.string("format", "auto")  # [auto,segy,su] the kind of file
    ns = par.int("ns")  # samples in a trace, if no header has it right
    dt = par.float("dt")  # sample interval in s, in place of the one in the headers
    code = par.int("code")  # sample format, 1 for IBM and 5 for IEEE floats (default: as the samples show)
    depth = par.string("depth")  # [m,ft,km] the traces are a section in depth, with axes in this unit
    dz = par.float("dz")  # its depth step (default: the sample interval, with a millisecond for a metre or a foot)
    dx = par.float("dx")  # its trace interval (default: from the coordinates)
    vunit = par.string("vunit")  # [m/s,ft/s,km/s] its samples are velocities, to be put in the unit of the axes
    log = par.string("log")  # a text file for what is printed
    verb = par.bool("verb", False)  # print what was found
    require_positive(ns=ns, dt=dt, dz=dz, dx=dx, fmax=fmax)

    paths = named_inputs("file", "the SEG-Y or SU file to read")
    with logged(log) as report:
        file = SegyLine(paths, kind, ns, dt, code, report)
        section = as_section(file, depth, dz, dx)
        for run in file.runs if verb else ():
            report(str(run))
        line = FieldData.of(file, name).as_wanted(nav, shots, fmax, coarser, report)
        traces = rsf.Output()
        write_traces(traces, line, section, vunit, tfile)


if __name__ == "__main__":
    rsf.run(main)
