#!/usr/bin/env python
"""Vp/Vs of the basalt, as the ratio that images the converted wave (PSPPSP) on its base.

The input is shot, receiver or CMP gathers, or traces with a tfile. The output is one trace along the positions covered.
It is level beyond the ends of the basalt, and 0 if the basalt is too thin for the band or has no thickness at all,
as sfvelbuild writes it for a line without basalt. The image is then 0, as it is if the ratio is doubtful.
"""

from subbasalt import rsf, velocity
from subbasalt.cli.building.buildfiles import open_ratio, read_basalt, write_ratio
from subbasalt.cli.logs import logged
from subbasalt.cli.methods.earthfiles import with_anisotropy
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.core.units import Units


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # P velocity
    par.string("basalt")  # horizons of its top and base
    delta = par.string("delta")  # Thomsen delta: a number for all under the seabed, or a section against true depth
    epsilon = par.string("epsilon")  # Thomsen epsilon, likewise (default: delta)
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
    earth = read_basalt(vp, par.need("basalt", "its top and base"))
    earth = with_anisotropy(earth, vp, epsilon, delta)
    line = velocity.Line.of(gathers, source, units.km(zsrc), units.km(zrec), gathers.common)
    across = earth.vp.distance if earth.vp.distance.n > 1 else line.fine_positions

    out = rsf.Output()
    outputs = open_ratio(out, list(map(units.length_axis, (line.fine_positions, earth.vp.depth, across))), gathers.map)
    with logged(log) as report:
        ratio, image, summary = velocity.basalt_converted_waves(line, earth, rmin, rmax, across if wanted else None)
        report(summary)
    write_ratio(outputs, ratio, image, (across.n, earth.vp.depth.n), summary)


if __name__ == "__main__":
    rsf.run(main)
