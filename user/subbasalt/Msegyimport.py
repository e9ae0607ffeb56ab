#!/usr/bin/env python
"""Read SEG-Y or SU as RSF traces and a table of trace headers.

The kind of file, its byte order and its true trace length are worked out from what fits. Further files, named without
a key, follow as one line. A depth section from sfsegyexport gets its axes back; depth= reads one from other software.
The tfile is laid out like that of sfsegyread, with values as stored: no scalar is applied.
"""

from subbasalt import Axis, rsf
from subbasalt.cli.logs import logged
from subbasalt.cli.mapkeys import put_map
from subbasalt.cli.sections import as_section
from subbasalt.cli.sidefiles import CHECKSUM, name_side_file
from subbasalt.core.errors import require, require_positive
from subbasalt.core.units import Units
from subbasalt.formats import headers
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
        section, along, scale = as_section(line, depth, dz, dx), Axis(line.count, 1.0, 0.0, "Trace"), 1.0
        for run in line.runs if verb else ():
            kind, order = "SEG-Y" if run.start else "SU", "big" if run.preamble.order == ">" else "little"
            report(f"{kind}, {order}-endian, format {run.preamble.code}, {run.count} x {run.samples}")
        require(section or not vunit, "vunit= needs depth=")
        traces = rsf.Output()
        traces.put_axes(section.axes if section else [line.axis, along])
        if section:
            put_map(traces, section.map)
            traces.put("quantity", section.quantity)
            own = Units.named(section.axes[0].unit)
            scale = Units.named((vunit or own.length).removesuffix("/s"), what="vunit=").km_per_unit / own.km_per_unit
        if tfile:  # whole before any trace is sent, so that the next program in a pipe finds it
            table = rsf.Output("tfile", "int")
            table.put_axes([Axis(headers.COUNT), along])
            table.put("length_unit", "ft" if line.preamble.feet else "m")
            table.put(CHECKSUM, line.checksum)
            table.write_each(line.header_blocks())
            name_side_file(traces, "head", tfile, line.checksum)
        traces.write_each(block * scale for block in line.trace_blocks())


if __name__ == "__main__":
    rsf.run(main)
