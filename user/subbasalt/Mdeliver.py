#!/usr/bin/env python
"""Write a model and its images as SEG-Y for an interpretation package, in depth and in time.

The input is the depth image, and the other files are those of sfvelbuild. It writes vp.sgy, image.sgy, image-time.sgy
and vrms.sgy, with angles= near.sgy, mid.sgy and far.sgy, and with cig= gathers.sgy. Lengths and velocities have the
unit of the SEG-Y that the line came from. Each text header says what the file holds, and in which bytes.
"""

from subbasalt import rsf
from subbasalt.cli.exchange.delivery import Delivery
from subbasalt.cli.files import read_section, read_velocity
from subbasalt.cli.methods.earthfiles import is_vertical, number_or_section
from subbasalt.core.errors import require


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # the velocity of the migration, on the grid of the image
    delta = par.string("delta")  # its Thomsen delta, which stacking velocities include: a number or a section
    angles = par.string("angles")  # the angle stacks
    cig = par.string("cig")  # the image gathers
    prefix = par.string("prefix", "")  # put before each name; it may name a folder
    par.need("vp", "the velocity of the migration")

    inp = rsf.Input()
    vp = rsf.Input("vp")
    image = read_section(inp)
    velocity = read_velocity(vp)
    require(image.data.shape == velocity.data.shape, "the image and vp= must share their grid")
    if par.bool("--dryrun", False):
        return
    delivery = Delivery.of(inp, prefix, is_vertical(vp))
    delivery.write_model(velocity, image, number_or_section(delta))
    if angles:
        delivery.write_angles(rsf.Input("angles"), image)
    if cig:
        delivery.write_gathers(rsf.Input("cig"))


if __name__ == "__main__":
    rsf.run(main)
