#!/usr/bin/env python
"""Sort traces into shot, receiver or CMP gathers, in km.

It says what it concluded from the trace headers. Dead and auxiliary traces stay out, and a missing trace is all zero.
The line's place on the map and the depths of source and receivers go into the header.
Without a tfile, the input is gathers, and their axes give the geometry. Only one gather is in memory at a time.
"""

from subbasalt import rsf
from subbasalt.cli.logs import logged
from subbasalt.cli.prestack.gatherfiles import describe_gathers
from subbasalt.cli.prestack.traces import TraceStore, open_tfile, read_geometry
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.geometry.evidence import Rulings
from subbasalt.geometry.sorting import plan_sorting
from subbasalt.runtime.stream import progress


def main() -> None:
    par = rsf.Par()
    tfile = par.string("tfile")  # trace headers from sfsegyimport or sfsegyread (default: the head= of the input)
    by = par.string("by", "shot")  # [shot,receiver,cmp] what the traces of a gather share
    width = par.float("bin")  # width of a supergather in km (default: the shot interval for cmp, else no binning)
    step = par.float("step")  # km between supergathers, which may overlap (default: bin)
    side = par.string("side", "both")  # [both,positive,negative] the offsets to keep
    longest = par.float("maxoffset")  # the longest offset to keep, in km
    offset = par.string("offset")  # offsets of each gather, to write; without it they must fit a regular axis
    unit = par.string("unit")  # [m,ft] of lengths in the trace headers (default: as the SEG-Y file says, else m)
    component = par.string("component")  # [hydrophone,vertical,crossline,inline] or any trace identification code
    trust = par.string("trust", "auto")  # [auto,coordinates,offsets] which are right, where they differ in scale
    sign = par.int("sign")  # where one end has no coordinates: 1 if offset is receiver less source, else -1
    ds = par.float("ds")  # km from one field record to the next, to place shots without coordinates
    s0 = par.float("s0", 0.0)  # with ds=, the place of the first
    nearest = par.float("h0")  # the true near offset of a streamer in km, if the headers have it wrong
    interval = par.float("dh")  # its true group interval in km, likewise
    log = par.string("log")  # a text file for what is printed
    verb = par.bool("verb", False)  # also print the axes

    traces = rsf.Input()
    table = open_tfile(traces, tfile)
    require(table or not (component or sign or ds or trust != "auto"), "component=, trust=, sign= and ds= need a tfile")
    rulings = Rulings(Units.named(unit).length if unit else table.unit if table else "m", trust, sign, ds, s0)
    geometry = read_geometry(traces, table, rulings, component).respaced(nearest, interval)
    plan = plan_sorting(geometry, by, width=width, step=step, side=side, longest=longest, regular=not offset)
    gathers = rsf.Output()
    with logged(log) as report:
        describe_gathers(gathers, traces.axis(1), plan, geometry, offset)
        gathers.put("component", component or "")
        gathers.begin()
        axes = [
            f"{axis.label}: {axis.n} from {axis.o:g} to {axis.last:g} {axis.unit}"
            for axis in (plan.offset, plan.position)
        ]
        for text in (*geometry.notes, *plan.notes, *axes * verb):
            report(text)
        store = TraceStore(traces)
        gathers.write_each(progress(plan.gathers(lambda members: store(geometry.numbers(members))), plan.position.n))


if __name__ == "__main__":
    rsf.run(main)
