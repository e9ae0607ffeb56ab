#!/usr/bin/env python
"""Pick first breaks automatically, with an error estimate for each pick.

Input: gathers (time, offset, position) in order along the line, since neighbouring gathers are used to find weak
arrivals and to correct cycle skips. They are taken as shots unless the label of axis 3 says receiver or midpoint.

Output: a pick table (one row per pick: source x, receiver x, time, error, source depth, receiver depth), in
unreduced time (s). Doubtful traces get no pick. Lengths and times in keys are in the units of the input axes (km
and s if they have no label), and velocities are in that length unit per second.
"""

import numpy as np

from subbasalt import refraction, rsf
from subbasalt.cli.files import GatherInput, require_distance
from subbasalt.cli.methods.picks import read_water, write_picks
from subbasalt.core.errors import require_choice
from subbasalt.geometry.positions import receiver_share
from subbasalt.refraction.picking import FEATURES
from subbasalt.runtime.stream import progress


def main() -> None:
    par = rsf.Par()
    feature = par.string("pick", "peak")  # [peak,onset] peak for zero-phase data, onset for raw data
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    half = par.bool("half", False)  # y if the offsets are half offsets
    vred = par.float("vred")  # reduction velocity of the time axis (default: not reduced)
    zsrc = par.float("zsrc", 0.0)  # source depth to write in the table
    zrec = par.float("zrec", 0.0)  # receiver depth to write in the table
    vwater = par.float("vwater")  # water velocity, to pick marine refractions (default: as sfmarineprep measured it)
    verb = par.bool("verb", False)  # print the number of picks and their median error
    require_choice("pick", feature, FEATURES)

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, half)
    units = gathers.units
    share = receiver_share(inp.axis(3).label)
    if gathers.count > 1:
        require_distance(inp.axis(3), "the position of the gathers")
    reduction = units.velocity(vred or None, "vred=")
    depths = (units.km(zsrc), units.km(zrec))
    water = read_water(inp, units, vwater)

    line = progress(zip(gathers.positions, gathers, strict=True), gathers.count)
    picks = refraction.pick_line(line, share=share, vred=reduction, feature=feature, depths=depths, vwater=water)
    if verb:
        error = np.median(picks.error)
        rsf.say(f"{len(picks.time)} picks on {inp.size(1)} traces, with a median error of {error:.2g} s")
    out = rsf.Output()
    write_picks(out, picks, units, water)


if __name__ == "__main__":
    rsf.run(main)
