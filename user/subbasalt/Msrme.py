#!/usr/bin/env python
"""Surface-related multiple elimination (SRME) on a 2-D streamer line.

Input: shots from sfmarineprep (zero-phase, deghosted, at sea level, without the direct wave), as gathers or as
unsorted traces with a tfile. Output: the same traces without surface multiples.

Where the seabed reflection falls in the near-offset gap, water-layer multiples are predicted from the water depth.
A line without multiples is unchanged.

Lengths in keys are in the unit of the offset axis (km with a tfile), and velocities in that unit per second. Runs
under mpiexec, where --input= and --output= can replace standard input and output.
"""

from subbasalt import rsf, signal
from subbasalt.cli.headerkeys import WATER_KEY
from subbasalt.cli.outputs import is_dry_run, logged, optional_output
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.cli.sections import depths_along
from subbasalt.core.errors import require
from subbasalt.core.values import WATER_VELOCITY


def main() -> None:
    par = rsf.Par()
    par.string("multiples")  # output RSF file of the removed multiples
    vwater = par.float("vwater")  # water velocity (default: as sfmarineprep measured it, else 1.5 km/s)
    depth = par.string("depth")  # water depth: a number, or an RSF horizon (distance) (default: measured)
    source = par.string("source", "point")  # [point,line] point for field data, line for 2-D synthetics
    fmax = par.float("fmax")  # highest frequency to predict, Hz (default: from the data)
    log = par.string("log")  # output text file with a copy of the printed report
    tfile = par.string("tfile")  # RSF trace headers (tfile) of unsorted traces (default: head= of the input)
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    half = par.bool("half", False)  # y if the offsets are half offsets

    inp = rsf.Input()
    shots = StationGathers(inp, tfile, offset, half)
    require(shots.common == "shot", "the input is receiver gathers, but SRME needs streamer shot gathers")
    units = shots.units
    water = units.velocity(inp.float(WATER_KEY) if vwater is None else vwater, "vwater=") or WATER_VELOCITY
    depths = depths_along(depth, shots.positions, units, "depth") if depth else None
    out = rsf.Output()
    removed = optional_output("multiples")
    for output in filter(None, (out, removed)):
        shots.describe(output)
    if is_dry_run():
        out.begin()
    with logged(log) as report:
        parts = signal.remove_surface_multiples(shots, water, source, depths=depths, fmax=fmax, report=report)
        shots.write_parts([out, removed], ([part.data for part in pair] for pair in parts))


if __name__ == "__main__":
    rsf.run(main)
