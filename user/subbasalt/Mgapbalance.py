#!/usr/bin/env python
"""Balance amplitudes across the gap between the two streamers of a two-ship survey.

Input and output: gathers (time, offset, position). One trend and a step are fitted to log rms amplitude against
offset, and the far streamer is scaled to remove the step. A gather with no gap is unchanged unless gap= is given.
Keys are in the unit of the offset axis.
"""

from subbasalt import Gather, rsf
from subbasalt.cli.files import GatherInput
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.runtime.stream import progress, stream
from subbasalt.signal import gap_gains


def main() -> None:
    par = rsf.Par()
    gap = par.float("gap")  # offset at which the streamers meet (default: the widest hole among the live traces)
    window = par.float("window")  # offset range fitted on each side of the gap (default: an eighth of the spread)
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    verb = par.bool("verb", False)  # print the gain applied to each gather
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
