#!/usr/bin/env python
"""Tie a seismic velocity model to a vertical well, and estimate Thomsen delta from the mis-tie.

Input: NMO velocity (depth, distance). A model marked velocity=vertical is already tied, and gives only the
remaining mis-tie. Lengths in keys are in the unit of the depth axis.

Output: one trace of delta against true depth, for delta= of sfwavepath. The mis-tie before and after is printed,
and stored in the header.

A check-shot table has a depth column (depth or tvdss below sea level; tvd or md below the rig) and a vertical time
column (time or owt if one-way; twt if two-way).
"""

from subbasalt import rsf
from subbasalt.cli.building.buildfiles import write_tie
from subbasalt.cli.exchange.wellfiles import read_well
from subbasalt.cli.headerkeys import is_vertical
from subbasalt.cli.sections import read_velocity
from subbasalt.core.units import Units
from subbasalt.velocity.well import UPSCALING_WINDOW, profile_at_well, tie_well


def main() -> None:
    par = rsf.Par()
    par.string("las")  # LAS file with the sonic log; of several, the first is used (required)
    par.string("curve")  # mnemonic of the sonic curve (default: DT, or another common one)
    par.string("kb")  # kelly bushing height above sea level (default: from the LAS header, else 0)
    par.string("checkshots")  # check-shot table, which fixes the time at the top of the log and corrects its drift
    par.string("wellx")  # position of the well along the line (default: from the LAS header)
    par.string("wellxy")  # easting,northing of the well in map units, in place of wellx=
    window = par.float("window")  # length over which the log is upscaled (default: 50 m)
    verr = par.float("verr", 0.01)  # relative standard error of the seismic velocity of a layer
    par.string("guide")  # output RSF trace of the upscaled log velocity against true depth
    par.string("limits")  # output RSF file of the lower and upper 95 percent limits of delta (depth, 2)
    par.string("mistie")  # output RSF table, one row per marker: depth, mis-tie before, mis-tie after
    par.need("las", "the sonic log")

    inp = rsf.Input()
    model = read_velocity(inp)
    units = Units.named(inp.axis(1).unit)
    well, position, note = read_well(inp, model.distance, units)
    window = UPSCALING_WINDOW if window is None else units.km(window)
    tie = tie_well(profile_at_well(model, position), well, window, verr)
    if is_vertical(inp):
        note += "; the model is already tied (velocity=vertical): this is only the remaining mis-tie, not its delta"
    rsf.say(str(tie))
    rsf.say(note)
    out = rsf.Output()
    write_tie(out, inp, tie, units, f"{tie}; {note}")


if __name__ == "__main__":
    rsf.run(main)
