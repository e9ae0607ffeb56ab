#!/usr/bin/env python
"""Build P velocity, S velocity and density models from a text table of layers.

Input: one row per layer, from the top down. A header line may name the columns, with units, in any order; without
one the order is top, vp, vs, density, gradient, dip, relief, wavelength, bedding. Only top and vp are required.

Here top is the depth at x = 0, and vp and vs are the velocities there; gradient is the vertical gradient of vp
(1/s); dip is in degrees; relief and wavelength add a sine wave to the top; bedding is the relative rms velocity
variation of random thin beds. With a header, a column called name may hold text.

Output: P velocity (depth, distance). Lengths in keys and outputs are in the unit of the column top.
"""

from subbasalt import Axis, rsf
from subbasalt.cli.outputs import optional_output
from subbasalt.core.axis import round_step, samples_to
from subbasalt.core.errors import about, require_positive
from subbasalt.formats.layertable import read_layers
from subbasalt.modelling.layers import Layer, default_bottom, layered_model
from subbasalt.rsf.session import text_input


def main() -> None:
    par = rsf.Par()
    name = par.string("file")  # the table of layers (default: standard input)
    unit = par.string("unit")  # [km,m,ft] length unit, where the header gives none (default: km)
    nz = par.int("nz")  # number of depth samples (default: to 20 percent below the last top)
    dz = par.float("dz")  # depth increment (default: about a thousandth of the depth range)
    nx = par.int("nx", 1)  # number of traces
    dx = par.float("dx")  # trace spacing (default: dz)
    ox = par.float("ox", 0.0)  # position of the first trace
    par.string("vs")  # output RSF file of S velocity
    par.string("den")  # output RSF file of density, g/cm3
    require_positive(nz=nz, dz=dz, nx=nx, dx=dx)

    rows, units = read_layers(text_input(name), unit)
    layers = []
    for line, values in rows:
        with about(f"line {line}"):
            layers.append(Layer(**values))
    bottom = default_bottom(layers)
    step = units.km(dz or round_step(bottom / units.km_per_unit / (nz or 1000)))
    depth = Axis(nz or samples_to(bottom, step), step, 0.0, "Depth")
    distance = Axis(nx, units.km(dx) or step, units.km(ox), "Distance")
    model = layered_model(layers, depth, distance)

    vp = rsf.Output()
    vs = optional_output("vs")
    den = optional_output("den")
    scale = 1 / units.km_per_unit
    for output, data in ((vs, model.vs.data * scale), (den, model.density.data), (vp, model.vp.data * scale)):
        if output:
            output.put_axes([units.length_axis(depth), units.length_axis(distance)])
            output.write(data)


if __name__ == "__main__":
    rsf.run(main)
