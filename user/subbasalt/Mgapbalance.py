#!/usr/bin/env python
"""Scale the far streamer of each gather so that amplitude runs on smoothly across the gap before it.

A gather with no gap is left alone, unless gap= says where the streamers meet.
"""

from subbasalt import Gather, rsf
from subbasalt.cli.files import GatherInput
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.runtime.stream import progress, stream
from subbasalt.signal import gap_gains


def main() -> None:
    par = rsf.Par()
    gap = par.float("gap")  # distance from the source at which the streamers meet (default: the widest hole)
    window = par.float("window")  # stretch of offset fitted to each side (default: an eighth of the spread)
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    verb = par.bool("verb", False)  # print the gain of each gather
    require_positive(gap=gap, window=window)

    inp = rsf.Input()
    gathers = GatherInput(inp, offset)

    def balance(gather: Gather) -> Array:
        gains = gap_gains(gather, gathers.units.km(gap), gathers.units.km(window))
        if verb:
            rsf.say(f"gain {gains[abs(gather.offsets).argmax()]:.3g}")
        return gather.data * gains[:, None]

    out = rsf.Output()
    out.write_each(progress(stream(balance, gathers), gathers.count))


if __name__ == "__main__":
    rsf.run(main)
