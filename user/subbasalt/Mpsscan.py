#!/usr/bin/env python
"""Vp/Vs of the cover and its PS image, from the inline geophones of stations on the seabed.

The input is their traces as recorded, with a tfile, or the receiver gathers of their hydrophones.
The output is one trace along the positions of vp=, level beyond the stations. It is 0 if none has an inline geophone.
"""

from subbasalt import rsf
from subbasalt.cli.building.buildfiles import open_ratio, read_tops, write_ratio
from subbasalt.cli.logs import logged
from subbasalt.cli.mapkeys import read_map
from subbasalt.cli.methods.earthfiles import read_earth
from subbasalt.cli.prestack.seabedfiles import read_stations
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.velocity import cover_converted_waves


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # P velocity
    par.string("tops")  # horizons, as sfvelbuild writes them: the seabed, then the base of the cover
    delta = par.string("delta")  # Thomsen delta: a number for all under the seabed, or a section against true depth
    epsilon = par.string("epsilon")  # Thomsen epsilon, likewise (default: delta)
    par.string("inline")  # receiver gathers of the inline geophones (default: among the traces)
    imaged = par.string("image")  # the PS image of the cover on the grid of vp, to write
    vred = par.float("vred")  # the velocity at which time was reduced
    source = par.string("source", "point")  # [point,line] line is for 2-D synthetics
    rmin = par.float("rmin", 1.5)  # lowest ratio
    rmax = par.float("rmax", 5.0)  # highest ratio
    log = par.string("log")  # a text file for what is printed
    tfile = par.string("tfile")  # trace headers, for unsorted traces (default: the head= of the input)
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    par.need("vp", "the P velocity")

    inp = rsf.Input()
    vp = rsf.Input("vp")
    gathers = StationGathers(inp, tfile, offset)
    earth = read_earth(vp, None, None, None, epsilon, delta)[0]
    model = earth.vp
    tops = read_tops(par.need("tops", "the horizons"), vp.axis(1).unit)
    stations = read_stations(gathers, "inline", read_map(vp))
    vred = gathers.units.velocity(vred, "vred=")

    out = rsf.Output()
    outputs = open_ratio(out, [vp.axis(2), vp.axis(1), vp.axis(2)], read_map(vp))
    with logged(log) as report:
        keys = vred, source, rmin, rmax, bool(imaged), earth.epsilon, earth.delta
        ratio, image, summary = cover_converted_waves(stations, model, tops, *keys)
        report(summary)
    write_ratio(outputs, ratio, image, (model.distance.n, model.depth.n), summary)


if __name__ == "__main__":
    rsf.run(main)
