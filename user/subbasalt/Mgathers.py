#!/usr/bin/env python
"""Sort traces into shot, receiver or CMP gathers, in km.

Only one gather is in memory at a time. A missing trace is all zero.
The depths of source and receivers go from the trace headers to the keys source_depth and receiver_depth.
Without a tfile, the input is gathers, and their axes give the geometry.
"""

from subbasalt import Axis, rsf
from subbasalt.core.stream import progress
from subbasalt.survey.marinefiles import put_depths
from subbasalt.survey.sorting import plan_sorting
from subbasalt.survey.traces import TraceStore, open_tfile, read_geometry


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
    verb = par.bool("verb", False)  # print the geometry found

    traces = rsf.Input()
    table = open_tfile(traces, tfile)
    geometry = read_geometry(traces, table, unit or (table and table.string("length_unit")) or "m")
    plan = plan_sorting(geometry, by, width=width, step=step, side=side, longest=longest, regular=not offset)
    if plan.misplaced > 0.5 * plan.position.d:
        rsf.say(
            f"the gathers are unevenly spaced: one lies {plan.misplaced:.3g} from its place on axis 3; bin= evens them"
        )
    if verb:
        for axis in (plan.offset, plan.position):
            rsf.say(f"{axis.label}: {axis.n} from {axis.o:g} to {axis.last:g} {axis.unit}")

    gathers = rsf.Output()
    gathers.put_axes([traces.axis(1), plan.offset, plan.position])
    gathers.put("head", "")
    if table or any(geometry.depths):
        put_depths(gathers, *geometry.depths)
    if offset:  # whole before any gather is sent, so that the next program in a pipe finds it
        offsets = rsf.Output("offset")
        offsets.put_axes([Axis(plan.offset.n, label="Trace"), plan.position])
        offsets.put("unit", "km")
        offsets.write_each(plan.offset_rows())
        gathers.put("offset_file", offset)
    gathers.write_each(progress(plan.gathers(TraceStore(traces)), plan.position.n))


if __name__ == "__main__":
    rsf.run(main)
