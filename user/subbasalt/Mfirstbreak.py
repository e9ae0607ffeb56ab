#!/usr/bin/env python
"""Pick first breaks, each with an error. A doubtful trace gets no pick.

Neighbouring gathers help to find weak arrivals and to mend cycle skips, so give them in order along the line.
The output is a table of source, receiver, time, error, zsrc and zrec, in true time.
Axis 3 of the input is the shot, unless its label says receiver or midpoint.
"""

import numpy as np

from subbasalt import refraction, rsf
from subbasalt.cli.files import GatherInput, require_places
from subbasalt.cli.methods.picks import read_water, write_picks
from subbasalt.core.errors import require_choice
from subbasalt.geometry.positions import receiver_share
from subbasalt.refraction.picking import FEATURES
from subbasalt.runtime.stream import progress


def main() -> None:
    par = rsf.Par()
    feature = par.string("pick", "peak")  # [peak,onset] peak for zero-phase data, onset for raw data
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets
    vred = par.float("vred")  # the velocity at which time was reduced
    zsrc = par.float("zsrc", 0.0)  # source depth, for the table
    zrec = par.float("zrec", 0.0)  # receiver depth, for the table
    vwater = par.float("vwater")  # pick refractions at sea, with no need of a direct wave (default: from sfmarineprep)
    verb = par.bool("verb", False)  # print how many traces were picked
    require_choice("pick", feature, FEATURES)

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, half)
    units = gathers.units
    share = receiver_share(inp.axis(3).label)
    if gathers.count > 1:
        require_places(inp.axis(3), "the position of the gathers")
    speed = units.velocity(vred or None, "vred=")
    depths = (units.km(zsrc), units.km(zrec))
    water = read_water(inp, units, vwater)

    line = progress(zip(gathers.positions, gathers, strict=True), gathers.count)
    picks = refraction.pick_line(line, share=share, vred=speed, feature=feature, depths=depths, vwater=water)
    if verb:
        error = np.median(picks.error)
        rsf.say(f"{len(picks.time)} picks on {inp.size(1)} traces, with a median error of {error:.2g} s")
    out = rsf.Output()
    write_picks(out, picks, units, water)


if __name__ == "__main__":
    rsf.run(main)
