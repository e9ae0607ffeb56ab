#!/usr/bin/env python
"""Convert the image of sftauvel to velocity in depth or two-way time, column by column.

No ray turns in a slow layer, or in a uniform one, so each leaves a gap. fill= says what goes there:
above, below, none (zeros), gradient, a velocity, or a model file.
"""

from subbasalt import Model, rsf
from subbasalt.cli.files import read_velocity
from subbasalt.cli.methods.tauimage import read_image
from subbasalt.core.errors import require, require_choice
from subbasalt.formats.table import is_number
from subbasalt.refraction.depth import FILLS, velocity_section


def main() -> None:
    par = rsf.Par()
    vsurface = par.float("vsurface")  # velocity at the surface (default: from the nearest picks)
    vwater = par.float("vwater")  # at sea, another name for vsurface
    choice = par.string("fill")  # what fills the gaps (default: above, or gradient with smooth=y)
    domain = par.string("domain", "depth")  # [depth,time] the vertical axis
    smooth = par.bool("smooth", False)  # a smooth model with no gaps, to start tomography or migration
    nz = par.int("nz")  # number of depths (default: to a little below the deepest turning point)
    dz = par.float("dz")  # depth step
    nt = par.int("nt")  # with domain=time: number of times
    dt = par.float("dt")  # with domain=time: time step in s
    require_choice("domain", domain, ("depth", "time"))
    require(not (smooth and choice == "none"), "smooth=y leaves no gaps: choose another fill=")

    inp = rsf.Input()
    image, units = read_image(inp)
    fill: str | float | Model = choice or ("gradient" if smooth else "above")
    if choice and choice not in FILLS:
        fill = units.velocity(float(choice), "fill=") if is_number(choice) else read_velocity(rsf.Input("fill"))
    top = units.velocity(vsurface or vwater, "vsurface=")
    times = (nt, dt) if domain == "time" else None
    model = velocity_section(image, fill, top, smooth, (nz, units.km(dz)), times)
    out = rsf.Output()
    out.put_axes([model.depth if times else units.length_axis(model.depth), inp.axis(2)])
    out.write(model.data / units.km_per_unit)


if __name__ == "__main__":
    rsf.run(main)
