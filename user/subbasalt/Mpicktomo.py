#!/usr/bin/env python
"""First-arrival traveltime tomography: the smoothest P velocity that fits the picks within their errors.

Input: a pick table from sffirstbreak or sfpicksimport, of a land, streamer or ocean-bottom survey. Missing errors
are estimated from the scatter of the picks, and outliers are down-weighted.

Output: P velocity (depth, distance). The misfit is printed. Lengths in keys and outputs are in the unit of the
picks, and velocities in that unit per second.
"""

from dataclasses import replace

from subbasalt import rsf, tomography
from subbasalt.cli.methods.picks import read_picks, write_picks
from subbasalt.cli.outputs import optional_output
from subbasalt.cli.sections import read_velocity
from subbasalt.formats.bathymetry import read_seabed
from subbasalt.rsf.session import text_input


def main() -> None:
    par = rsf.Par()
    start = par.string("vel")  # starting and reference model, RSF (depth, distance) (default: from sftauvel)
    table = par.string("seabed")  # bathymetry: a text table of distance and water depth; the water is held fixed
    vwater = par.float("vwater")  # water velocity (default: from the direct wave, else 1.5 km/s)
    nz = par.int("nz")  # number of depth samples (default: to a third of the longest offset)
    dz = par.float("dz")  # depth increment (default: from the longest offset)
    dx = par.float("dx")  # trace spacing (default: from the longest offset)
    par.string("error")  # output RSF file of relative velocity error; 1 where there is no ray coverage
    par.string("predicted")  # output pick table with the modelled times

    inp = rsf.Input()
    picks, units = read_picks(inp)
    model = read_velocity(rsf.Input("vel")) if start else None
    seabed = read_seabed(text_input(table), units.length, picks) if table else None
    out = rsf.Output()
    error = optional_output("error")
    predicted = optional_output("predicted")
    water = units.velocity(vwater, "vwater=")
    result = tomography.invert_picks(picks, model, seabed, water, nz=nz, dz=units.km(dz), dx=units.km(dx))
    rsf.say(str(result))

    if predicted:
        write_picks(predicted, replace(result.picks, time=result.predicted), units)
    velocity = result.vp.data / units.km_per_unit
    for output, quantity, data in (
        (error, "Relative error", result.error.data),
        (out, f"Velocity ({units.length}/s)", velocity),
    ):
        if output:
            output.put_axes([units.length_axis(result.vp.depth), units.length_axis(result.vp.distance)])
            output.put("columns", "")
            output.put("quantity", quantity)
            output.write(data)


if __name__ == "__main__":
    rsf.run(main)
