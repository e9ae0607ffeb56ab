#!/usr/bin/env python
"""Residual moveout (RMO) analysis of depth image gathers.

Input: common image gathers (depth, offset, distance), as from cig= of sfwavepath.

Output: the velocity that would flatten the gathers divided by the migration velocity (depth, distance). Above 1,
events curve up and the migration velocity was too low. Each ratio applies to the whole interval from top= to its
depth, and is interpolated between events.
"""

from subbasalt import Axis, rsf
from subbasalt.cli.building.buildfiles import write_moveout
from subbasalt.cli.files import image_gather_axes
from subbasalt.cli.sections import depths_along, read_velocity
from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.runtime.stream import progress, stream
from subbasalt.velocity.picking.moveout import Moveout, residual_moveout


def main() -> None:
    par = rsf.Par()
    vp = par.string("vp")  # migration velocity, RSF (depth, distance) (default: straight rays)
    top = par.string("top", "0")
    # depth above which the velocity is correct, in the input unit: a number, or an RSF horizon (distance)
    rmin = par.float("rmin", 0.8)  # lowest velocity ratio to scan
    rmax = par.float("rmax", 1.2)  # highest velocity ratio to scan
    nr = par.int("nr", 41)  # number of ratios
    par.string("confidence")  # output RSF file of confidence, from 0 to 1 (depth, distance)
    par.string("panel")  # output RSF file of semblance (depth, ratio, distance)
    require(0 < rmin < rmax and nr >= 5, "rmin= must lie between 0 and rmax, and nr= be at least 5")

    inp = rsf.Input()
    units, depth, offsets, x = image_gather_axes(inp)
    model = read_velocity(rsf.Input("vp")) if vp else None
    tops = depths_along(top, x, units, "top")
    ratios = Axis(nr, (rmax - rmin) / (nr - 1), rmin, "Velocity ratio")

    def scan(job: tuple[int, Array]) -> Moveout:
        index, gather = job
        return residual_moveout(gather, depth, offsets, ratios, model.profile(x[index]) if model else None, tops[index])

    out = rsf.Output()
    write_moveout(out, inp, ratios, progress(stream(scan, enumerate(inp.slices(2))), len(x)))


if __name__ == "__main__":
    rsf.run(main)
