#!/usr/bin/env python
"""From a streamer or ocean-bottom line to P velocity, the basalt's top and base, and a depth image, with no picking.

Tomography works down in three rounds, overburden, basalt and beneath, and prints what it found. The input is shot,
receiver or CMP gathers, or traces with a tfile. Lengths have the unit of the offset axis, or km with a tfile.
Stations on the seabed come as they were recorded: as traces of all components, or as receiver gathers of hydrophones.
"""

import os
from pathlib import Path

from subbasalt import rsf, velocity
from subbasalt.cli.buildfiles import BuildOutputs, read_start, read_well
from subbasalt.cli.logs import logged
from subbasalt.cli.marinefiles import PHASE_KEY, WATER_KEY
from subbasalt.cli.seabedfiles import on_seabed, stations_beside
from subbasalt.cli.stations import StationGathers
from subbasalt.core.errors import require, require_choice
from subbasalt.rsf.pending import whole_file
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
    par.string("stations")  # an ocean-bottom line to fit together with the streamer of the input
    par.string("vertical")  # receiver gathers of the vertical geophones of the stations (default: among their traces)
    vred = par.float("vred")  # the velocity at which the time of the stations was reduced
    zsrc = par.float("zsrc", 0.0)  # source depth
    zrec = par.float("zrec", 0.0)  # receiver depth; deeper than 50 m means on the seabed, where each depth is measured
    tfile = par.string("tfile")  # trace headers, for unsorted traces (default: the head= of the input)
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets
    require_choice("source", source, ("point", "line"))
    require_choice("domain", domain, ("depth", "time"))
    require(bool(las) == (wellx is not None) and (las or not shots), "a well needs both las= and wellx=")

    inp = rsf.Input()
    gathers = StationGathers(inp, tfile, offset, half)
    units = gathers.units
    water = units.velocity(gathers.file.float(WATER_KEY) if vwater is None else vwater, "vwater=")
    model, horizons = read_start(start, known, domain, units)
    well = (units.km(wellx), velocity.Well(*read_well(las, shots, units))) if las and wellx is not None else None
    said: list[str] = []
    alone, reduction = on_seabed(gathers, units.km(zrec)), units.velocity(vred, "vred=")
    recorded = stations_beside(gathers, alone)
    seabed = velocity.SeabedLine.recorded(recorded, reduction, water, source, said.append) if recorded else None
    towed = None if alone else velocity.Line.of(gathers, source, units.km(zsrc), units.km(zrec), gathers.common)
    line = towed or seabed
    assert line
    depth, distance = default_depth(line, nz, units.km(dz)), default_distance(line, units.km(dx))

    vel = rsf.Output()
    outputs = BuildOutputs(vel, units, depth, distance, gather_offsets(line), gathers.map)
    with logged(log) as report, whole_file(verdict or os.devnull) as path:
        for text in said:
            report(text)
        built = velocity.build_velocity(
            line,
            water,
            depth,
            distance,
            start=model,
            horizons=horizons,
            domain=domain,
            well=well,
            stations=None if alone else seabed,
            separate=separate,
            zero_phased=gathers.file.string(PHASE_KEY) == "y",
            report=report,
        )
        Path(path).write_text("\n".join([*built.findings, ""]))
    image = built.image
    outputs.write(built.vp.data, built.error.data, image.stack.data, image.gathers, built.horizons, built.basalt)


if __name__ == "__main__":
    rsf.run(main)
