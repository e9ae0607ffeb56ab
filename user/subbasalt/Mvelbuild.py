#!/usr/bin/env python
"""From the shots of a streamer line to P velocity, the top and base of the basalt, and a depth image, with no picking.

Tomography works down in three rounds, overburden, basalt and beneath, and prints what it found. The input is shot,
receiver or CMP gathers, or traces with a tfile. Lengths have the unit of the offset axis, or km with a tfile.
"""

import os
from pathlib import Path

import numpy as np

from subbasalt import Axis, Model, rsf, velocity
from subbasalt.cli.earthfiles import read_horizons, read_time_route
from subbasalt.cli.files import read_velocity
from subbasalt.cli.logs import logged
from subbasalt.cli.mapkeys import put_map
from subbasalt.cli.marinefiles import PHASE_KEY, WATER_KEY
from subbasalt.cli.stations import StationGathers
from subbasalt.core.errors import require, require_choice
from subbasalt.formats.checkshots import read_checkshots
from subbasalt.formats.welllog import read_sonic
from subbasalt.rsf.pending import whole_file
from subbasalt.rsf.session import text_input
from subbasalt.velocity.build import default_depth, default_distance, gather_offsets


def main() -> None:
    par = rsf.Par()
    vwater = par.float("vwater")  # water velocity (default: as sfmarineprep measured it, else from the seabed)
    source = par.string("source", "point")  # [point,line] line is for 2-D synthetics
    nz = par.int("nz")  # number of depths (default: to half the longest offset, 5 km or more)
    dz = par.float("dz")  # depth step (default: from the band)
    dx = par.float("dx")  # position step (default: from the band)
    par.string("image")  # the final depth image, to write
    par.string("cig")  # its gathers, to write
    par.string("basalt")  # its top and base, to write; they meet where it ends, or at the bottom if there is none
    par.string("tops")  # the boundaries of the regions, from the seabed down, to write
    par.string("error")  # relative error of the velocity, to write; 1 marks what the data do not constrain
    log = par.string("log")  # a text file for what is printed
    verdict = par.string("verdict")  # a text file for only what was found and what looks wrong
    start = par.string("vel")  # a 2-D model to start from and to stay near (default: from plane waves and first breaks)
    known = par.string("horizons")  # depths to honour, wherever a reflection matches them
    domain = par.string("domain", "depth")  # [depth,time] time takes Dix velocities and horizons in two-way time
    las = par.string("las")  # a sonic log, fitted with the rest within 5 percent
    shots = par.string("checkshots")  # its check shots, as in sfwelltie
    wellx = par.float("wellx")  # where that well lies on the line
    separate = par.bool("separate", True)  # if there are surface multiples, remove them in each deep round; n is faster
    zsrc = par.float("zsrc", 0.0)  # source depth
    zrec = par.float("zrec", 0.0)  # streamer depth
    tfile = par.string("tfile")  # trace headers, for unsorted traces (default: the head= of the input)
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets
    require_choice("source", source, ("point", "line"))
    require_choice("domain", domain, ("depth", "time"))
    require(bool(las) == (wellx is not None) and (las or not shots), "a well needs both las= and wellx=")

    inp = rsf.Input()
    gathers = StationGathers(inp, tfile, offset, half)
    units, scale = gathers.units, 1 / gathers.units.km_per_unit
    water = units.velocity(gathers.file.float(WATER_KEY) if vwater is None else vwater, "vwater=")
    model, horizons, well = None, None, None
    if domain == "time":
        model, horizons = read_time_route(start, known, units)
    if start and domain == "depth":
        model = read_velocity(rsf.Input("vel"))
    if known and domain == "depth":
        depths, along = read_horizons(known, units.length)
        horizons = Model(depths.T, Axis(len(depths)), along)
    if las and wellx is not None:
        sonic = read_sonic(text_input(las))
        checked = read_checkshots(text_input(shots), units.length, sonic) if shots else None
        well = units.km(wellx), velocity.Well(sonic.depth, sonic.velocity, checked)
        rsf.say(sonic.words)
    line = velocity.Line.of(gathers, source, units.km(zsrc), units.km(zrec), gathers.common)
    depth, distance = default_depth(line, nz, units.km(dz)), default_distance(line, units.km(dx))

    # Opened first, so that a name that cannot be written is refused before the work.
    outputs = {key: rsf.Output(key) for key in ("image", "cig", "basalt", "tops", "error") if par.string(key)}
    vel = rsf.Output()
    outputs["out"] = vel
    section, across = [units.length_axis(axis) for axis in (depth, distance)], units.length_axis(distance)
    shapes = {
        "cig": [section[0], units.length_axis(gather_offsets(line)), across],
        "basalt": [across, Axis(2, label="Horizon")],
    }
    for key, output in outputs.items():
        output.put_axes(shapes.get(key, section))
        output.put("head", "")
        put_map(output, gathers.map)
        output.put("quantity", "Relative error" * (key == "error"))
        if key not in ("tops", "out") or par.bool("--dryrun", False):
            output.begin()

    with logged(log) as report, whole_file(verdict or os.devnull) as path:
        built = velocity.build_velocity(
            line,
            water,
            depth,
            distance,
            start=model,
            horizons=horizons,
            domain=domain,
            well=well,
            separate=separate,
            zero_phased=gathers.file.string(PHASE_KEY) == "y",
            report=report,
        )
        Path(path).write_text("\n".join([*built.findings, ""]))
    basalt = np.full((2, distance.n), depth.last) if built.basalt is None else built.basalt
    results = {"image": built.image.stack.data, "cig": built.image.gathers, "error": built.error.data}
    results |= {"basalt": basalt * scale, "tops": built.horizons * scale, "out": built.vp.data * scale}
    for key, output in outputs.items():
        if key == "tops":
            output.put_axes([across, Axis(len(built.horizons), label="Horizon")])
        output.write(np.asarray(results[key]))


if __name__ == "__main__":
    rsf.run(main)
