#!/usr/bin/env python
"""P/S separation of ocean-bottom cable data: extract the upgoing S waves by their polarisation.

Input: shot gathers of the inline geophone (time, offset, shot). Output: their upgoing S waves, for sfwavepath
horizontal=y. The three components must be calibrated to each other, with the vertical one positive downward.
"""

from subbasalt import Gather, rsf
from subbasalt.cli.files import GatherInput
from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.runtime.stream import progress, stream
from subbasalt.signal.seabed.polarisation import shear_waves


def main() -> None:
    par = rsf.Par()
    par.string("vertical")  # RSF gathers of the vertical geophone, on the axes of the input (required)
    par.string("pressure")  # RSF gathers of the hydrophone, on the axes of the input (required)
    vs = par.float("vs")  # S velocity just below the seabed, in offset units per second (required)
    density = par.float("den", 1.9)  # density just below the seabed, g/cm3
    par.need("vertical", "the vertical geophone")
    par.need("pressure", "the hydrophone")
    par.need("vs", "the S velocity just under the seabed")

    inp = rsf.Input()
    inline, vertical, pressure = (GatherInput(file) for file in (inp, rsf.Input("vertical"), rsf.Input("pressure")))
    for key, other in (("vertical", vertical), ("pressure", pressure)):
        same = (other.count, other.time, other.file.axis(2).n) == (inline.count, inline.time, inp.axis(2).n)
        require(same, f"{key}= does not have the samples, offsets and shots of the input")
    shear_velocity = inline.units.velocity(vs, "vs=") or 0.0

    def separated(gathers: tuple[Gather, Gather, Gather]) -> Array:
        return shear_waves(gathers[0], gathers[1].data, gathers[2].data, shear_velocity, density)

    out = rsf.Output()
    out.write_each(progress(stream(separated, zip(inline, vertical, pressure, strict=True)), inline.count))


if __name__ == "__main__":
    rsf.run(main)
