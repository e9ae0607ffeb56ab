#!/usr/bin/env python
"""Tie a seismic velocity model to a vertical well, and give Thomsen delta against true depth.

The output is one trace, for delta= of sfwavepath. The mis-tie before and after is printed, and kept in the header.
Check shots are a text table of depth (depth or tvdss below sea level, tvd or md below the rig) and vertical time
(time or owt if one-way, else twt). A model marked velocity=vertical is already tied, and gives only what remains.
"""

from subbasalt import rsf
from subbasalt.cli.building.buildfiles import read_well, write_tie
from subbasalt.cli.files import read_velocity
from subbasalt.cli.methods.earthfiles import is_vertical
from subbasalt.core.units import Units
from subbasalt.velocity.well import UPSCALING_WINDOW, profile_at_well, tie_well


def main() -> None:
    par = rsf.Par()
    par.string("las")  # the sonic log; of several, the first
    par.string("curve")  # its mnemonic (default: DT, or another usual one)
    par.string("kb")  # height of the zero of the log above the sea (default: from its header, else 0)
    par.string("checkshots")  # they fix the time at the top of the log, and its drift
    par.string("wellx")  # where the well lies on the line (default: from its header, by the map of the model)
    par.string("wellxy")  # or its easting and northing
    window = par.float("window")  # length over which the log is upscaled (default: 50 m)
    verr = par.float("verr", 0.01)  # standard error of the seismic velocity of a layer, as a share of it
    par.string("guide")  # the upscaled log, to write
    par.string("limits")  # lowest and highest delta, at 95 %, to write
    par.string("mistie")  # rows of marker depth, mis-tie before and mis-tie after, to write
    par.need("las", "the sonic log")

    inp = rsf.Input()
    model = read_velocity(inp)
    units = Units.named(inp.axis(1).unit)
    well, position, words = read_well(inp, model.distance, units)
    tie = tie_well(
        profile_at_well(model, position), well, UPSCALING_WINDOW if window is None else units.km(window), verr
    )
    if is_vertical(inp):
        words += "; the model is already tied (velocity=vertical): this is only the remaining mis-tie, not its delta"
    rsf.say(str(tie))
    rsf.say(words)
    out = rsf.Output()
    write_tie(out, inp, tie, units, f"{tie}; {words}")


if __name__ == "__main__":
    rsf.run(main)
