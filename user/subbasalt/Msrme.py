#!/usr/bin/env python
"""Remove the sea-surface multiples of a 2-D streamer line, by predicting them from the data.

The input is shots from sfmarineprep: zero-phase, at sea level, without ghosts or the direct wave. Where the seabed
reflection falls in the near gap, the water layer is predicted from its depth. A line without multiples is unchanged.
It runs under mpiexec, where --input= and --output= can stand for standard input and output.
"""

from subbasalt import rsf, signal
from subbasalt.cli.files import depths_along
from subbasalt.cli.logs import logged
from subbasalt.cli.prestack.marinefiles import WATER_KEY
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.core.errors import require
from subbasalt.core.values import WATER_VELOCITY


def main() -> None:
    par = rsf.Par()
    wanted = par.string("multiples")  # what was removed, to write
    vwater = par.float("vwater")  # water velocity (default: as sfmarineprep measured it, else 1.5 km/s)
    depth = par.string("depth")  # of the water: a number, or a file against distance (default: measured)
    source = par.string("source", "point")  # [point,line] line is for 2-D synthetics
    fmax = par.float("fmax")  # the highest frequency to predict, in Hz (default: from the data)
    log = par.string("log")  # a text file for what is printed
    tfile = par.string("tfile")  # trace headers, for unsorted traces (default: the head= of the input)
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets

    inp = rsf.Input()
    shots = StationGathers(inp, tfile, offset, half)
    require(shots.common == "shot", "the input is receiver gathers, where the shots of a streamer are needed")
    units, depths = shots.units, None
    water = units.velocity(inp.float(WATER_KEY) if vwater is None else vwater, "vwater=") or WATER_VELOCITY
    if depth:
        depths = depths_along(depth, shots.positions, units, "depth")
    out = rsf.Output()
    removed = rsf.Output("multiples") if wanted else None
    for output in filter(None, (out, removed)):
        shots.describe(output)
    if par.bool("--dryrun", False):
        out.begin()
    with logged(log) as report:
        parts = signal.remove_surface_multiples(shots, water, source, depths=depths, fmax=fmax, report=report)
        shots.write_parts([out, removed], ([part.data for part in pair] for pair in parts))


if __name__ == "__main__":
    rsf.run(main)
