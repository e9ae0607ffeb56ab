#!/usr/bin/env python
"""Downward-continue tau-p panels to depth (z-p), where the correct velocity makes reflections flat.

Input: tau-p panels (intercept time, slowness, position) from sftaup. Output: z-p panels (depth, slowness,
position), for sfzpstack. Lengths in keys are in the length unit of the input.
"""

from subbasalt import rsf, taup
from subbasalt.cli.files import PanelInput
from subbasalt.cli.sections import read_velocity
from subbasalt.runtime.stream import progress, stream
from subbasalt.taup.continuation import regrid


def main() -> None:
    par = rsf.Par()
    par.string("vel")  # velocity, RSF (depth, distance), or one trace for a 1-D model (required)
    zrec = par.float("zrec", 0.0)  # receiver depth; only what lies below it is imaged
    eta = par.float("eta", 0.0)  # anellipticity below the seabed; vel= is then NMO velocity
    nz = par.int("nz")  # number of depth samples (default: to the bottom of vel)
    dz = par.float("dz")  # depth increment (default: that of vel)

    inp = rsf.Input()
    panels = PanelInput(inp)
    units = panels.units
    par.need("vel", "the velocity for downward continuation")
    model = read_velocity(rsf.Input("vel"))
    depth = regrid(model.depth, nz, units.km(dz))
    jobs = zip(panels, map(model.profile, panels.positions), strict=True)
    continued = stream(lambda job: taup.continue_down(*job, depth, units.km(zrec), eta).data, jobs)

    out = rsf.Output()
    out.put_axes([units.length_axis(depth), inp.axis(2), *panels.outer])
    out.write_each(progress(continued, panels.count))


if __name__ == "__main__":
    rsf.run(main)
