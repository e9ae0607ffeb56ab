#!/usr/bin/env python
"""Convert the image of sftauvel to velocity in depth or two-way time, column by column.

No ray turns in a slow layer, or in a uniform one, so each leaves a gap. fill= says what goes there:
above, below, none (zeros), gradient, a velocity, or a model file.
"""

import numpy as np

from subbasalt import Axis, Model, refraction, rsf
from subbasalt.cli.files import read_velocity
from subbasalt.core.errors import require, require_choice
from subbasalt.core.units import Units
from subbasalt.formats.table import is_number
from subbasalt.refraction.cloud import Surface
from subbasalt.refraction.depth import FILLS


def main() -> None:
    par = rsf.Par()
    vsurface = par.float("vsurface")  # velocity at the surface (default: from the nearest picks)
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
    depths, speeds = np.array(inp.numbers("surface_depth")), np.array(inp.numbers("surface_velocity"))
    require(len(inp.axes) == 2 and len(depths) == len(speeds) > 0, "the input is not an image from sftauvel")
    units = Units.named(inp.axis(2).unit, inp.axis(1).unit)
    scale = units.km_per_unit
    line = units.in_km(Axis(len(depths), inp.float("surface_d", 1.0), inp.float("surface_o", 0.0)))
    surface, longest = Surface(line, depths * scale, speeds * scale), inp.float("longest", 0.0) * scale
    image = refraction.TauImage(
        inp.floats() * scale,
        units.in_seconds(inp.axis(1)),
        units.in_km(inp.axis(2)),
        surface,
        longest,
        inp.float("resolution", 0.0),
    )

    word = choice or ("gradient" if smooth else "above")
    fill: str | float | Model = word
    if word not in FILLS:
        fill = units.velocity(float(word), "fill=") if is_number(word) else read_velocity(rsf.Input("fill"))
    top = units.velocity(vsurface, "vsurface=")
    model, deepest = refraction.depth_image(image, fill=fill, vsurface=top, n=nz, d=units.km(dz), steady=not smooth)
    if smooth:
        model = refraction.smooth_model(model, deepest)
    if domain == "time":
        whole = (
            refraction.depth_image(image, vsurface=top, n=nz, d=units.km(dz))[0] if fill in ("none", "below") else model
        )
        model = refraction.to_time(model, whole, nt, dt)
    out = rsf.Output()
    out.put_axes([model.depth if domain == "time" else units.length_axis(model.depth), inp.axis(2)])
    out.write(model.data / scale)


if __name__ == "__main__":
    rsf.run(main)
