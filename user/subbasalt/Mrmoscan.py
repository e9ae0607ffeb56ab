#!/usr/bin/env python
"""Residual moveout of image gathers, as the ratio of the velocity that flattens them to the one that was used.

The input is depth, offset and distance, as from cig= of sfwavepath. Above 1, the gathers curve up and the velocity
was too low. A ratio applies to everything between top= and its depth, and is interpolated between events.
"""

import numpy as np

from subbasalt import Axis, rsf
from subbasalt.cli.files import position_km, read_velocity, values_along
from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.runtime.stream import progress, stream
from subbasalt.velocity.moveout import Moveout, residual_moveout


def main() -> None:
    par = rsf.Par()
    given = par.string("vp")  # the velocity of the migration (default: rays are straight)
    top = par.string("top", "0")  # a depth or a horizon, above which the velocity is right
    rmin = par.float("rmin", 0.8)  # lowest ratio
    rmax = par.float("rmax", 1.2)  # highest ratio
    nr = par.int("nr", 41)  # number of ratios
    sure = par.string("confidence")  # from 0 to 1, to write
    wanted = par.string("panel")  # semblance against depth, ratio and distance, to write
    require(0 < rmin < rmax and nr >= 5, "rmin= must lie between 0 and rmax, and nr= be at least 5")

    inp = rsf.Input()
    down, across, outer = inp.axis(1), inp.axis(2), list(inp.axes[2:]) or [Axis(1)]
    require(across.label != "Distance" and across.n > 1, "the input is not image gathers: see cig= of sfwavepath")
    units = Units.named(down.unit, what=f"axis 1 of {inp.name}")
    depth, offsets = units.in_km(down), Units.named(across.unit or down.unit, what="axis 2").in_km(across).values
    require(depth.d > 0, "the depth step must be above 0")
    x = np.array([position_km(outer[0], index, units.length) for index in range(inp.size(2))])
    model, tops = (
        read_velocity(rsf.Input("vp")) if given else None,
        values_along(top, x, units.length) * units.km_per_unit,
    )
    ratios = Axis(nr, (rmax - rmin) / (nr - 1), rmin, "Velocity ratio")

    def scan(job: tuple[int, Array]) -> Moveout:
        index, gather = job
        return residual_moveout(gather, depth, offsets, ratios, model.profile(x[index]) if model else None, tops[index])

    out = rsf.Output()
    confidence = rsf.Output("confidence") if sure else None
    panel = rsf.Output("panel") if wanted else None
    for output, quantity, between in (
        (out, "Ratio of velocities", []),
        (confidence, "Confidence", []),
        (panel, "Semblance", [ratios]),
    ):
        if output:
            output.put_axes([down, *between, *outer])
            output.put("quantity", quantity)
    out.begin()
    for found in progress(stream(scan, enumerate(inp.slices(2))), len(x)):
        for output, data in ((panel, found.semblance), (confidence, found.confidence), (out, found.ratio)):
            if output:
                output.write(data)


if __name__ == "__main__":
    rsf.run(main)
