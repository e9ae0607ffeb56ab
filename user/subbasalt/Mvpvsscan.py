#!/usr/bin/env python
"""Scan Vp/Vs of the basalt, as the ratio that images the converted wave (PSPPSP) at base basalt.

Input: shot, receiver or CMP gathers, or unsorted traces with a tfile. Lengths in keys are in the unit of vp=.

Output: one trace of Vp/Vs against distance, constant beyond the ends of the basalt. It is 0 if the basalt is too
thin for the bandwidth, or if its top and base coincide, as sfvelbuild writes them for a line without basalt. The
image is then 0, and also if the ratio is doubtful.
"""

from subbasalt import rsf, velocity
from subbasalt.cli.building.buildfiles import open_ratio, write_ratio
from subbasalt.cli.methods.earthfiles import read_basalt, with_anisotropy
from subbasalt.cli.outputs import logged
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.core.units import Units


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # P velocity, RSF (depth, distance) (required)
    par.string("basalt")  # depths of top and base basalt, RSF (distance, 2), as from sfvelbuild (required)
    delta = par.string("delta")  # Thomsen delta below the seabed: a number, or RSF (true depth, distance) (default: 0)
    epsilon = par.string("epsilon")  # Thomsen epsilon, given like delta (default: equal to delta)
    source = par.string("source", "point")  # [point,line] point for field data, line for 2-D synthetics
    rmin = par.float("rmin", 1.5)  # lowest Vp/Vs to scan
    rmax = par.float("rmax", 2.2)  # highest Vp/Vs to scan
    image_file = par.string("image")  # output RSF file of the PSPPSP image, on the grid of vp=
    log = par.string("log")  # output text file with a copy of the printed report
    zsrc = par.float("zsrc", 0.0)  # source depth
    zrec = par.float("zrec", 0.0)  # streamer depth
    tfile = par.string("tfile")  # RSF trace headers (tfile) of unsorted traces (default: head= of the input)
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    half = par.bool("half", False)  # y if the offsets are half offsets
    par.need("vp", "the P velocity")

    inp = rsf.Input()
    vp = rsf.Input("vp")
    gathers = StationGathers(inp, tfile, offset, half)
    units = Units.named(vp.axis(1).unit)
    earth = read_basalt(vp, par.need("basalt", "the top and base of the basalt"))
    earth = with_anisotropy(earth, vp, epsilon, delta)
    line = velocity.Line.of(gathers, source, units.km(zsrc), units.km(zrec), gathers.common)
    across = earth.vp.distance if earth.vp.distance.n > 1 else line.fine_positions

    out = rsf.Output()
    outputs = open_ratio(out, list(map(units.length_axis, (line.fine_positions, earth.vp.depth, across))), gathers.map)
    with logged(log) as report:
        ratio, image, summary = velocity.basalt_converted_waves(line, earth, rmin, rmax, across if image_file else None)
        report(summary)
    write_ratio(outputs, ratio, image, (across.n, earth.vp.depth.n), summary)


if __name__ == "__main__":
    rsf.run(main)
