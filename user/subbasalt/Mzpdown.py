#!/usr/bin/env python
"""Continue tau-p panels down to depth (z-p), where the right velocity makes reflections flat."""

from subbasalt import rsf, taup
from subbasalt.cli.files import PanelInput, read_velocity
from subbasalt.runtime.stream import progress, stream
from subbasalt.taup.continuation import regrid


def main() -> None:
    par = rsf.Par()
    par.string("vel")  # velocity: one trace in depth, or depth and distance
    zrec = par.float("zrec", 0.0)  # receiver depth; only what lies below it is imaged
    eta = par.float("eta", 0.0)  # anellipticity of the rock under the water; vel is then the NMO velocity
    nz = par.int("nz")  # number of depths (default: to the bottom of vel)
    dz = par.float("dz")  # depth step (default: that of vel)

    inp = rsf.Input()
    panels = PanelInput(inp)
    units = panels.units
    par.need("vel", "the velocity to continue down with")
    vel = rsf.Input("vel")
    model = read_velocity(vel)
    depth = regrid(model.depth, nz, units.km(dz))
    jobs = zip(panels, map(model.profile, panels.positions), strict=True)
    continued = stream(lambda job: taup.continue_down(*job, depth, units.km(zrec), eta).data, jobs)

    out = rsf.Output()
    out.put_axes([units.length_axis(depth), inp.axis(2), *panels.outer])
    out.write_each(progress(continued, panels.count))


if __name__ == "__main__":
    rsf.run(main)
