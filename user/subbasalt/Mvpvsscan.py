#!/usr/bin/env python
"""Vp/Vs of the basalt, from the flatness of its converted-wave gathers and their match in depth with its base.

The input is shot, receiver or CMP gathers, or traces with a tfile. The output is one trace along the positions covered.
It is level beyond the ends of the basalt, and 0 if basalt= has no thickness at all,
as sfvelbuild writes it for a line without basalt.
"""

import numpy as np

from subbasalt import rsf
from subbasalt.cli.earthfiles import read_horizons
from subbasalt.cli.files import read_velocity
from subbasalt.cli.stations import StationGathers
from subbasalt.core.units import Units
from subbasalt.traveltime import Earth
from subbasalt.velocity import Line, scan_vpvs


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # P velocity
    par.string("basalt")  # horizons of its top and base
    source = par.string("source", "point")  # [point,line] line is for 2-D synthetics
    rmin = par.float("rmin", 1.5)  # lowest ratio
    rmax = par.float("rmax", 2.2)  # highest ratio
    zsrc = par.float("zsrc", 0.0)  # source depth
    zrec = par.float("zrec", 0.0)  # streamer depth
    tfile = par.string("tfile")  # trace headers, for unsorted traces (default: the head= of the input)
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets
    par.need("vp", "the P velocity")

    inp = rsf.Input()
    vp = rsf.Input("vp")
    gathers = StationGathers(inp, tfile, offset, half)
    units = Units.named(vp.axis(1).unit)
    model, (basalt, along) = read_velocity(vp), read_horizons(par.need("basalt", "its top and base"), units.length)
    line = Line.of(gathers, source, units.km(zsrc), units.km(zrec), gathers.common)
    distance = line.fine_positions
    out = rsf.Output()
    out.put_axes([units.length_axis(distance)])
    out.put("head", "")
    out.put("quantity", "Vp/Vs")
    if par.bool("--dryrun", False):
        out.begin()
    if len(basalt) == 2 and not np.any(basalt[1] - basalt[0]):
        ratio, summary = np.zeros(distance.n), "no basalt, so no Vp/Vs"
    else:
        found = scan_vpvs(line, Earth(model, None, basalt, along), rmin, rmax)
        ratio = np.interp(distance.values, found.distance.values, found.ratio)
        summary = f"Vp/Vs {np.median(found.ratio):.2f}, from {found.ratio.min():.2f} to {found.ratio.max():.2f}"
        clear = found.clear and rmin < ratio.min() and ratio.max() < rmax
        summary += "" if clear else "; doubtful, since no converted wave stands out within rmin and rmax"
    rsf.say(summary)
    out.put("summary", summary)
    out.write(ratio)


if __name__ == "__main__":
    rsf.run(main)
