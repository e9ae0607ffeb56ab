#!/usr/bin/env python
"""First-arrival tomography: the smoothest P velocity that fits picks to their errors.

The picks are those of sffirstbreak or sfpicksimport, from land, a streamer or stations on the seabed. Where they have
no errors, their scatter serves. Outliers lose their weight. It prints the misfit.
"""

from dataclasses import replace

from subbasalt import rsf, tomography
from subbasalt.cli.files import read_velocity
from subbasalt.cli.methods.picks import read_picks, write_picks
from subbasalt.formats.bathymetry import read_seabed
from subbasalt.rsf.session import text_input


def main() -> None:
    par = rsf.Par()
    start = par.string("vel")  # a model to start from and to stay near (default: from sftauvel)
    table = par.string("seabed")  # a table of distance and water depth; the water keeps its velocity
    vwater = par.float("vwater")  # that velocity (default: from the direct wave, or else 1.5 km/s)
    nz = par.int("nz")  # number of depths (default: to a third of the longest offset)
    dz = par.float("dz")  # depth step (default: from the longest offset)
    dx = par.float("dx")  # position step (default: from the longest offset)
    par.string("error")  # relative error of the velocity, to write; 1 marks what no ray reaches
    par.string("predicted")  # the picks with the times that the model gives, to write

    inp = rsf.Input()
    picks, units = read_picks(inp)
    model = read_velocity(rsf.Input("vel")) if start else None
    seabed = read_seabed(text_input(table), units.length, picks) if table else None
    out = rsf.Output()
    outputs = {key: rsf.Output(key) for key in ("error", "predicted") if par.string(key)} | {"out": out}
    water = units.velocity(vwater, "vwater=")
    found = tomography.invert_picks(picks, model, seabed, water, nz=nz, dz=units.km(dz), dx=units.km(dx))
    rsf.say(str(found))

    if "predicted" in outputs:
        write_picks(outputs.pop("predicted"), replace(found.picks, time=found.predicted), units)
    for key, output in outputs.items():
        output.put_axes([units.length_axis(axis) for axis in (found.vp.depth, found.vp.distance)])
        output.put("columns", "")
        output.put("quantity", "Relative error" if key == "error" else f"Velocity ({units.length}/s)")
        output.write(found.error.data if key == "error" else found.vp.data / units.km_per_unit)


if __name__ == "__main__":
    rsf.run(main)
