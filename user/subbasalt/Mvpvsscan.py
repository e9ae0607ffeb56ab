#!/usr/bin/env python
"""Vp/Vs of the basalt, as the ratio that images the converted wave (PSPPSP) on its base.

The input is shot, receiver or CMP gathers, or traces with a tfile. The output is one trace along the positions covered.
It is level beyond the ends of the basalt, and 0 if the basalt is too thin for the band or has no thickness at all,
as sfvelbuild writes it for a line without basalt. The image is then 0, as it is if the ratio is doubtful.
"""

import numpy as np

from subbasalt import rsf
from subbasalt.cli.earthfiles import read_horizons
from subbasalt.cli.files import read_velocity
from subbasalt.cli.logs import logged
from subbasalt.cli.mapkeys import put_map
from subbasalt.cli.stations import StationGathers
from subbasalt.core.units import Units
from subbasalt.traveltime import Earth
from subbasalt.velocity import Line
from subbasalt.velocity.vpvs import converted_waves


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # P velocity
    par.string("basalt")  # horizons of its top and base
    source = par.string("source", "point")  # [point,line] line is for 2-D synthetics
    rmin = par.float("rmin", 1.5)  # lowest ratio
    rmax = par.float("rmax", 2.2)  # highest ratio
    wanted = par.string("image")  # the PSPPSP image with that ratio, on the grid of vp, to write
    log = par.string("log")  # a text file for what is printed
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
    across = model.distance if model.distance.n > 1 else distance
    section = rsf.Output("image") if wanted else None
    if section:
        section.put_axes([units.length_axis(model.depth), units.length_axis(across)])
        section.put("head", "")
        put_map(section, gathers.map)
        section.begin()
    if par.bool("--dryrun", False):
        out.begin()
    with logged(log) as report:
        if len(basalt) == 2 and not np.any(basalt[1] - basalt[0]):
            ratio, image, summary = np.zeros(distance.n), None, "no basalt, so no Vp/Vs"
        else:
            ratio, image, summary = converted_waves(line, Earth(model, None, basalt, along), rmin, rmax, bool(wanted))
        report(summary)
    if section:
        section.write(image.data if image else np.zeros((across.n, model.depth.n)))
    out.put("summary", summary.removeprefix("warning: "))
    out.write(ratio)


if __name__ == "__main__":
    rsf.run(main)
