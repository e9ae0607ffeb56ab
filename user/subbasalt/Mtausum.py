#!/usr/bin/env python
"""Velocity against depth by tau-sum, from tau-p panels or from a curve of intercept times.

A curve is one trace whose axis is slowness and whose values are times in s; 0 is a gap.
In a panel the diving path is tracked first. sfzpvel starts from this model and improves on it.
"""

from subbasalt import Axis, Panel, rsf, taup
from subbasalt.cli.estimates import VelocityOutput
from subbasalt.cli.files import PanelInput
from subbasalt.cli.panels import acquisition
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.runtime.stream import progress, stream
from subbasalt.taup.analysis import VMAX


def main() -> None:
    par = rsf.Par()
    vwater = par.float("vwater")  # water velocity (default: measured in a panel, 1.5 km/s for a curve)
    zrec = par.float("zrec", 0.0)  # receiver depth; one deeper than 50 m lies on the seabed
    vmax = par.float("vmax")  # highest velocity looked for in a panel (default: 8 km/s)
    nz = par.int("nz")  # number of depths
    dz = par.float("dz")  # depth step

    inp = rsf.Input()
    vel = rsf.Output()
    first = inp.axis(1)
    if first.unit.startswith("s/") or (inp.size(1) == 1 and not first.unit):
        units = Units.named(first.unit[2:], what="axis 1")
        p, curves = first.values / units.km_per_unit, inp.floats((inp.size(1), first.n))
        require(curves.max() > 0, "the curve holds no time above 0")
        depth = taup.depth_axis(Axis(500, float(curves.max()) / 250), n=nz, d=units.km(dz))
        water = units.velocity(vwater, "vwater=") or 1.5
        vel.put_axes([units.length_axis(depth), *inp.axes[1:]])
        vel.write_each(
            taup.curve_velocity(p, tau, depth, water, units.km(zrec)).velocity / units.km_per_unit for tau in curves
        )
        return

    panels = PanelInput(inp)
    units, survey = panels.units, acquisition(panels, vwater, zrec)
    depth = taup.depth_axis(panels.vertical, survey.longest, n=nz, d=units.km(dz))
    fastest = units.velocity(vmax, "vmax=") or VMAX

    def analyse(panel: Panel) -> taup.Estimate:
        return taup.find_velocity(panel, survey, depth, vmax=fastest, hidden=False, rounds=0)

    output = VelocityOutput(panels, depth, vel)
    for estimate in progress(stream(analyse, panels), panels.count):
        output.write(estimate.profile.velocity)


if __name__ == "__main__":
    rsf.run(main)
