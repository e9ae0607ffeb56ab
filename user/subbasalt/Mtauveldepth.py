#!/usr/bin/env python
"""Convert the velocity image from sftauvel to depth or two-way time.

Input: velocity (intercept time, distance) from sftauvel. Output: velocity (depth or time, distance). Lengths in
keys are in the unit of the input, and velocities in that unit per second.

No ray turns in a low-velocity or constant-velocity layer, so such layers leave gaps. fill= says what goes there:
above or below (the velocity on that side), gradient (a ramp between the two), none (zeros), a velocity, or an RSF
model (depth, distance).
"""

from subbasalt import Model, rsf
from subbasalt.cli.methods.tauimage import read_image
from subbasalt.cli.sections import read_velocity
from subbasalt.core.errors import require, require_choice
from subbasalt.formats.table import is_number
from subbasalt.refraction.depth import FILLS, velocity_section


def main() -> None:
    par = rsf.Par()
    vsurface = par.float("vsurface")  # velocity at the surface (default: from the nearest-offset picks)
    vwater = par.float("vwater")  # another name for vsurface, for marine data
    choice = par.string("fill")  # how to fill gaps (default: above, or gradient with smooth=y)
    domain = par.string("domain", "depth")  # [depth,time] vertical axis of the output
    smooth = par.bool("smooth", False)  # make a smooth model without gaps, to start tomography or migration
    nz = par.int("nz")  # number of depth samples (default: to just below the deepest turning point)
    dz = par.float("dz")  # depth increment (default: from the data)
    nt = par.int("nt")  # with domain=time: number of time samples (default: from the data)
    dt = par.float("dt")  # with domain=time: sample interval, s (default: from the data)
    require_choice("domain", domain, ("depth", "time"))
    require(not (smooth and choice == "none"), "smooth=y leaves no gaps: choose another fill=")

    inp = rsf.Input()
    image, units = read_image(inp)
    fill: str | float | Model = choice or ("gradient" if smooth else "above")
    if choice and choice not in FILLS:
        fill = units.velocity(float(choice), "fill=") if is_number(choice) else read_velocity(rsf.Input("fill"))
    surface_velocity = units.velocity(vsurface or vwater, "vsurface=")
    times = (nt, dt) if domain == "time" else None
    model = velocity_section(image, fill, surface_velocity, smooth, (nz, units.km(dz)), times)
    out = rsf.Output()
    out.put_axes([model.depth if times else units.length_axis(model.depth), inp.axis(2)])
    out.write(model.data / units.km_per_unit)


if __name__ == "__main__":
    rsf.run(main)
