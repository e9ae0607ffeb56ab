#!/usr/bin/env python
"""Export the final velocity model and images as SEG-Y, in depth and in time, for interpretation.

Input: the depth image (depth, distance) from sfvelbuild. The keys name other outputs of sfvelbuild.

Output: vp.sgy and image.sgy in depth, and image-time.sgy and vrms.sgy in two-way time; with angles= also near.sgy,
mid.sgy and far.sgy; with cig= also gathers.sgy. Lengths and velocities are in the unit of the original SEG-Y (m or
ft). Each text header gives the content and the trace header byte locations.
"""

from subbasalt import rsf
from subbasalt.cli.exchange.delivery import Delivery
from subbasalt.cli.headerkeys import is_vertical
from subbasalt.cli.outputs import is_dry_run
from subbasalt.cli.sections import number_or_section, read_section, read_velocity
from subbasalt.core.errors import require


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # migration velocity, RSF on the grid of the image (required)
    delta = par.string("delta")
    # Thomsen delta, for the rms velocities: a number, or RSF (depth, distance) (default: 0)
    angles = par.string("angles")  # near, mid and far angle stacks, RSF (depth, distance, 3)
    cig = par.string("cig")  # common image gathers, RSF (depth, offset, distance)
    prefix = par.string("prefix", "")  # text put before each output name; it may include a folder
    par.need("vp", "the migration velocity")

    inp = rsf.Input()
    vp = rsf.Input("vp")
    image = read_section(inp)
    velocity = read_velocity(vp)
    require(image.data.shape == velocity.data.shape, "the image and vp= must have the same grid")
    if is_dry_run():
        return
    delivery = Delivery.of(inp, prefix, is_vertical(vp))
    delivery.write_model(velocity, image, number_or_section(delta))
    if angles:
        delivery.write_angles(rsf.Input("angles"), image)
    if cig:
        delivery.write_gathers(rsf.Input("cig"))


if __name__ == "__main__":
    rsf.run(main)
