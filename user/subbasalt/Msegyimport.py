#!/usr/bin/env python
"""Read SEG-Y or SU as RSF traces and a table of trace headers.

The kind of file, its byte order and its true trace length are worked out from what fits. Further files, named without
a key, follow as one line. A depth section from sfsegyexport gets its axes back; depth= reads one from other software.
The tfile is laid out like that of sfsegyread, with values as stored: no scalar is applied.
"""

from subbasalt import rsf
from subbasalt.cli.importing import as_section, write_traces
from subbasalt.cli.logs import logged
from subbasalt.core.errors import require_positive
from subbasalt.formats.segy import SegyLine
from subbasalt.rsf.session import named_inputs


def main() -> None:
    par = rsf.Par()
    par.string("file")  # the SEG-Y or SU file, or several with commas between
    tfile = par.string("tfile")  # trace headers, to write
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
    require_positive(ns=ns, dt=dt, dz=dz, dx=dx)

    paths = named_inputs("file", "the SEG-Y or SU file to read")
    with logged(log) as report:
        line = SegyLine(paths, kind, ns, dt, code, report)
        section = as_section(line, depth, dz, dx)
        for run in line.runs if verb else ():
            report(str(run))
        traces = rsf.Output()
        write_traces(traces, line, section, vunit, tfile)


if __name__ == "__main__":
    rsf.run(main)
