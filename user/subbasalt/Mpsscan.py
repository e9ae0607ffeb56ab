#!/usr/bin/env python
"""Scan Vp/Vs of the overburden, and make its PS image, from ocean-bottom inline geophones.

Input: raw traces of all components with a tfile, or hydrophone receiver gathers together with inline=.

Output: one trace of Vp/Vs against distance, on the positions of vp=. It is constant beyond the outermost stations,
and 0 if no station has an inline geophone. Lengths in keys are in the unit of the offset axis (km with a tfile),
and velocities in that unit per second.
"""

from subbasalt import rsf
from subbasalt.cli.building.buildfiles import open_ratio, write_ratio
from subbasalt.cli.headerkeys import read_map
from subbasalt.cli.methods.earthfiles import read_earth
from subbasalt.cli.outputs import logged
from subbasalt.cli.prestack.seabedfiles import read_stations
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.cli.sections import read_horizon_model
from subbasalt.velocity import cover_converted_waves


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # P velocity, RSF (depth, distance) (required)
    par.string("tops")  # depths of the seabed and base overburden, RSF (distance, horizon) from sfvelbuild (required)
    delta = par.string("delta")  # Thomsen delta below the seabed: a number, or RSF (true depth, distance) (default: 0)
    epsilon = par.string("epsilon")  # Thomsen epsilon, given like delta (default: equal to delta)
    par.string("inline")  # RSF receiver gathers of the inline geophones (default: found among the input traces)
    image_file = par.string("image")  # output RSF file of the PS image, on the grid of vp=
    vred = par.float("vred")  # reduction velocity of the time axis (default: not reduced)
    source = par.string("source", "point")  # [point,line] point for field data, line for 2-D synthetics
    rmin = par.float("rmin", 1.5)  # lowest Vp/Vs to scan
    rmax = par.float("rmax", 5.0)  # highest Vp/Vs to scan
    log = par.string("log")  # output text file with a copy of the printed report
    tfile = par.string("tfile")  # RSF trace headers (tfile) of unsorted traces (default: head= of the input)
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    par.need("vp", "the P velocity")

    inp = rsf.Input()
    vp = rsf.Input("vp")
    gathers = StationGathers(inp, tfile, offset)
    earth = read_earth(vp, None, None, None, epsilon, delta)[0]
    model = earth.vp
    tops = read_horizon_model(par.need("tops", "the horizons"), vp.axis(1).unit)
    stations = read_stations(gathers, "inline", read_map(vp))
    vred = gathers.units.velocity(vred, "vred=")

    out = rsf.Output()
    outputs = open_ratio(out, [vp.axis(2), vp.axis(1), vp.axis(2)], read_map(vp))
    with logged(log) as report:
        ratio, image, summary = cover_converted_waves(
            stations, model, tops, vred, source, rmin, rmax, bool(image_file), earth.epsilon, earth.delta
        )
        report(summary)
    write_ratio(outputs, ratio, image, (model.distance.n, model.depth.n), summary)


if __name__ == "__main__":
    rsf.run(main)
