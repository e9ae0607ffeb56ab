#!/usr/bin/env python
"""Make P velocity, S velocity and density models from a text table of layers.

One row a layer, top down. A header line may name the columns, with units, in any order:
top, vp, vs, density, gradient (1/s), dip (degrees), relief, wavelength, bedding (rms share of velocity), name.
Without one they come in that order. Only top and vp are needed.
"""

from subbasalt import Axis, InputError, rsf
from subbasalt.core.axis import round_step, samples_to
from subbasalt.core.errors import require_positive
from subbasalt.formats.layertable import read_layers
from subbasalt.modelling.layers import Layer, default_bottom, layered_model
from subbasalt.rsf.session import text_input


def main() -> None:
    par = rsf.Par()
    name = par.string("file")  # the table (default: standard input)
    unit = par.string("unit")  # [km,m,ft] of lengths, where the header names none
    nz = par.int("nz")  # number of depths (default: to a fifth below the last top)
    dz = par.float("dz")  # depth step (default: about a thousandth of the depth)
    nx = par.int("nx", 1)  # number of positions
    dx = par.float("dx")  # position step (default: dz)
    ox = par.float("ox", 0.0)  # first position
    shear = par.string("vs")  # S velocity, to write
    dense = par.string("den")  # density in g/cm3, to write
    require_positive(nz=nz, dz=dz, nx=nx, dx=dx)

    rows, units = read_layers(text_input(name), unit)
    layers = []
    for line, values in rows:
        try:
            layers.append(Layer(**values))
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
    bottom = default_bottom(layers)
    step = units.km(dz or round_step(bottom / units.km_per_unit / (nz or 1000)))
    depth = Axis(nz or samples_to(bottom, step), step, 0.0, "Depth")
    distance = Axis(nx, units.km(dx) or step, units.km(ox), "Distance")
    model = layered_model(layers, depth, distance)

    vp = rsf.Output()
    vs = rsf.Output("vs") if shear else None
    den = rsf.Output("den") if dense else None
    scale = 1 / units.km_per_unit
    for output, data in ((vs, model.vs.data * scale), (den, model.density.data), (vp, model.vp.data * scale)):
        if output:
            output.put_axes([units.length_axis(depth), units.length_axis(distance)])
            output.write(data)


if __name__ == "__main__":
    rsf.run(main)
