#!/usr/bin/env python
"""Vp/Vs of the cover and its PS image, from the inline geophones of stations on the seabed.

The input is their traces as recorded, with a tfile, or the receiver gathers of their hydrophones.
The output is one trace along the positions of vp=, level beyond the stations. It is 0 if none has an inline geophone.
"""

import numpy as np

from subbasalt import Axis, Model, rsf, velocity
from subbasalt.cli.earthfiles import read_horizons
from subbasalt.cli.files import read_velocity
from subbasalt.cli.logs import logged
from subbasalt.cli.mapkeys import read_map
from subbasalt.cli.seabedfiles import describe_ratio, read_stations
from subbasalt.cli.stations import StationGathers
from subbasalt.core.errors import require
from subbasalt.velocity.cover import converted_image


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # P velocity
    par.string("tops")  # horizons, as sfvelbuild writes them: the seabed, then the base of the cover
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
    model, (tops, along) = read_velocity(vp), read_horizons(par.need("tops", "the horizons"), vp.axis(1).unit)
    stations = read_stations(gathers, "inline", read_map(vp))
    out = rsf.Output()
    image = rsf.Output("image") if imaged else None
    describe_ratio(out, image, vp)
    ratio, section = np.zeros(model.distance.n), np.zeros_like(model.data)
    with logged(log) as report:
        if any(each.inline for each in stations):
            require(len(tops) > 1, "tops= needs the base of the cover under the seabed")
            line = velocity.SeabedLine.recorded(stations, gathers.units.velocity(vred, "vred="), source=source)
            base = Model(tops[1][:, None], Axis(1), along)
            found = velocity.scan_cover(line, model, base, rmin, rmax)
            ratio = np.interp(model.distance.values, found.positions, found.ratio)
            section = converted_image(line, model, base, found).data if image else section
        report(str(found) if ratio.any() else "no station has an inline geophone, so there is no Vp/Vs of the cover")
    if image:
        image.write(section)
    out.write(ratio)


if __name__ == "__main__":
    rsf.run(main)
