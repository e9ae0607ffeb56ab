#!/usr/bin/env python
"""Sort traces into shot, receiver or CMP gathers.

Input: unsorted traces with their trace headers (tfile), or gathers whose axes give the geometry.

Output: gathers (time, offset, position) with lengths in km. Dead and auxiliary traces are dropped, and missing
traces are zero. The map coordinates of the line and the source and receiver depths go into the header. The geometry
found in the trace headers is printed. Only one gather is held in memory.
"""

from subbasalt import rsf
from subbasalt.cli.outputs import logged
from subbasalt.cli.prestack.traces import TraceStore, describe_gathers, open_tfile, read_geometry
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.geometry.evidence import Rulings
from subbasalt.geometry.sorting import plan_sorting
from subbasalt.runtime.stream import progress


def main() -> None:
    par = rsf.Par()
    tfile = par.string("tfile")  # RSF trace headers from sfsegyimport or sfsegyread (default: head= of the input)
    by = par.string("by", "shot")  # [shot,receiver,cmp] kind of gather
    width = par.float("bin")  # supergather width, km (default: the shot interval for by=cmp, else no binning)
    step = par.float("step")  # distance between supergathers, km; they may overlap (default: bin)
    side = par.string("side", "both")  # [both,positive,negative] sign of the offsets to keep
    longest = par.float("maxoffset")  # longest offset to keep, km (default: all)
    offset = par.string("offset")  # output RSF file of offsets (trace, gather); required if they are irregular
    unit = par.string("unit")  # [m,ft] length unit of the trace headers (default: as the SEG-Y says, else m)
    component = par.string("component")  # [hydrophone,vertical,crossline,inline] or a trace ID code to keep
    trust = par.string("trust", "auto")  # [auto,coordinates,offsets] which to believe if their scales disagree
    sign = par.int("sign")  # where source or receiver has no coordinates: 1 if offset is receiver - source, else -1
    ds = par.float("ds")  # distance between field records, km, to place shots that have no coordinates
    s0 = par.float("s0", 0.0)  # with ds=: position of the first record, km
    nearest = par.float("h0")  # true near offset of a streamer, km, to correct the headers
    interval = par.float("dh")  # true group interval, km, to correct the headers
    log = par.string("log")  # output text file with a copy of the printed report
    verb = par.bool("verb", False)  # also print the output axes

    traces = rsf.Input()
    table = open_tfile(traces, tfile)
    require(table or not (component or sign or ds or trust != "auto"), "component=, trust=, sign= and ds= need a tfile")
    header_unit = table.unit if table else "m"
    rulings = Rulings(Units.named(unit).length if unit else header_unit, trust, sign, ds, s0)
    geometry = read_geometry(traces, table, rulings, component).respaced(nearest, interval)
    plan = plan_sorting(geometry, by, width=width, step=step, side=side, longest=longest, regular=not offset)
    gathers = rsf.Output()
    with logged(log) as report:
        describe_gathers(gathers, traces.axis(1), plan, geometry, offset)
        gathers.put("component", component or "")
        gathers.begin()
        for text in (*geometry.notes, *plan.notes):
            report(text)
        for axis in (plan.offset, plan.position) if verb else ():
            report(f"{axis.label}: {axis.n} from {axis.o:g} to {axis.last:g} {axis.unit}")
        store = TraceStore(traces)
        gathers.write_each(progress(plan.gathers(lambda members: store(geometry.numbers(members))), plan.position.n))


if __name__ == "__main__":
    rsf.run(main)
