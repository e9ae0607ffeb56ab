#!/usr/bin/env python
"""Read a SEG-Y or SU file as RSF traces and a table of trace headers.

The kind of file, its byte order and its true trace length are worked out from what fits.
The tfile is laid out like that of sfsegyread, with values as stored: no scalar is applied.
"""

from subbasalt import Axis, rsf
from subbasalt.core.errors import require_positive
from subbasalt.rsf.session import current
from subbasalt.survey import headers
from subbasalt.survey.importing import Importer
from subbasalt.survey.segy import open_segy


def main() -> None:
    par = rsf.Par()
    par.string("file")  # the SEG-Y or SU file
    tfile = par.string("tfile")  # trace headers, to write
    kind = par.string("format", "auto")  # [auto,segy,su] the kind of file
    ns = par.int("ns")  # samples in a trace, if no header has it right
    dt = par.float("dt")  # sample interval in s, in place of the one in the headers
    verb = par.bool("verb", False)  # print what was found
    require_positive(ns=ns, dt=dt)

    file = open_segy(par.need("file", "the SEG-Y or SU file to read"), kind, ns)
    current.protect(file.path)
    importer = Importer(file, dt)
    if verb:
        order = "big" if file.order == ">" else "little"
        rsf.say(f"{'SEG-Y' if file.start else 'SU'}, {order}-endian, format {file.code}, {file.count} x {file.samples}")
    along = Axis(file.count, 1.0, 0.0, "Trace")
    traces = rsf.Output()
    traces.put_axes([importer.axis, along])
    if tfile:  # whole before any trace is sent, so that the next program in a pipe finds it
        table = rsf.Output("tfile", "int")
        table.put_axes([Axis(headers.COUNT), along])
        table.put("length_unit", "ft" if file.feet else "m")
        table.write_each(importer.header_blocks())
        traces.put("head", tfile)
    traces.write_each(importer.trace_blocks())


if __name__ == "__main__":
    rsf.run(main)
