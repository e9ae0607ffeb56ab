#!/usr/bin/env python
"""Pick first breaks, each with an error. A doubtful trace gets no pick.

The output is a table of source, receiver, time, error, zsrc and zrec, in true time.
Axis 3 of the input is the shot, unless its label says receiver or midpoint.
"""

import numpy as np

from subbasalt import Gather, Picks, refraction, rsf
from subbasalt.cli.files import GatherInput, require_places
from subbasalt.cli.picks import write_picks
from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_choice
from subbasalt.core.stream import progress, stream
from subbasalt.geometry.positions import receiver_share
from subbasalt.refraction.picking import FEATURES


def main() -> None:
    par = rsf.Par()
    feature = par.string("pick", "peak")  # [peak,onset] peak for zero-phase data, onset for raw data
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets
    vred = par.float("vred")  # the velocity at which time was reduced
    zsrc = par.float("zsrc", 0.0)  # source depth, for the table
    zrec = par.float("zrec", 0.0)  # receiver depth, for the table
    verb = par.bool("verb", False)  # print how many traces were picked
    require_choice("pick", feature, FEATURES)

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, half)
    units, share = gathers.units, receiver_share(inp.axis(3).label)
    if gathers.count > 1:
        require_places(inp.axis(3), "the position of the gathers")
    speed = units.velocity(vred or None, "vred=")

    def pick(job: tuple[Gather, float]) -> tuple[Array, float]:
        breaks = refraction.pick_first_breaks(job[0], vred=speed, feature=feature)
        offsets = job[0].offsets[breaks.traces]
        source, ones = job[1] - share * offsets, np.ones(len(offsets))
        rows = np.c_[source, source + offsets, breaks.time, breaks.error, units.km(zsrc) * ones, units.km(zrec) * ones]
        return rows, breaks.period

    found = list(progress(stream(pick, zip(gathers, gathers.positions, strict=True)), gathers.count))
    periods = [period for rows, period in found if len(rows)]
    require(periods, "no trace has a first break clear enough to pick")
    picks = refraction.reconcile(
        Picks.from_table(np.vstack([rows for rows, _ in found])), float(np.median(periods)) / 3
    )
    require(picks.time.size, "the picks all contradict each other")
    if verb:
        rsf.say(
            f"{len(picks.time)} picks on {inp.size(1)} traces, with a median error of {np.median(picks.error):.2g} s"
        )
    out = rsf.Output()
    write_picks(out, picks, units)


if __name__ == "__main__":
    rsf.run(main)
