#!/usr/bin/env python
"""Residual moveout of image gathers, as the ratio of the velocity that flattens them to the one that was used.

The input is depth, offset and distance, as from cig= of sfwavepath. Above 1, the gathers curve up and the velocity
was too low. A ratio applies to everything between top= and its depth, and is interpolated between events.
"""

from subbasalt import Axis, rsf
from subbasalt.cli.building.buildfiles import image_gather_axes, write_moveout
from subbasalt.cli.files import depths_along, read_velocity
from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.runtime.stream import progress, stream
from subbasalt.velocity.picking.moveout import Moveout, residual_moveout


def main() -> None:
    par = rsf.Par()
    given = par.string("vp")  # the velocity of the migration (default: rays are straight)
    top = par.string("top", "0")  # a depth or a horizon, above which the velocity is right
    rmin = par.float("rmin", 0.8)  # lowest ratio
    rmax = par.float("rmax", 1.2)  # highest ratio
    nr = par.int("nr", 41)  # number of ratios
    par.string("confidence")  # from 0 to 1, to write
    par.string("panel")  # semblance against depth, ratio and distance, to write
    require(0 < rmin < rmax and nr >= 5, "rmin= must lie between 0 and rmax, and nr= be at least 5")

    inp = rsf.Input()
    units, depth, offsets, x = image_gather_axes(inp)
    model = read_velocity(rsf.Input("vp")) if given else None
    tops = depths_along(top, x, units, "top")
    ratios = Axis(nr, (rmax - rmin) / (nr - 1), rmin, "Velocity ratio")

    def scan(job: tuple[int, Array]) -> Moveout:
        index, gather = job
        return residual_moveout(gather, depth, offsets, ratios, model.profile(x[index]) if model else None, tops[index])

    out = rsf.Output()
    write_moveout(out, inp, ratios, progress(stream(scan, enumerate(inp.slices(2))), len(x)))


if __name__ == "__main__":
    rsf.run(main)
