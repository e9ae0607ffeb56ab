#!/usr/bin/env python
"""Invert tau-p data for velocity against depth by the tau-sum method.

Input: tau-p panels (intercept time, slowness, position), in which the diving wave is tracked automatically; or
picked tau(p) curves, with slowness on axis 1, intercept times in s as values, and 0 for a gap.

Output: velocity (depth, distance). sfzpvel starts from this model and refines it. Lengths and times in keys are in
the units of the input axes (km and s if they have no label), and velocities are in that length unit per second.
"""

from functools import partial

from subbasalt import rsf, taup
from subbasalt.cli.files import PanelInput
from subbasalt.cli.methods.panels import acquisition, write_estimates
from subbasalt.core.units import Units
from subbasalt.core.values import WATER_VELOCITY
from subbasalt.runtime.stream import stream
from subbasalt.taup.analysis import VMAX
from subbasalt.taup.tausum import curve_depths


def main() -> None:
    par = rsf.Par()
    vwater = par.float("vwater")  # water velocity (default: measured in a panel; 1.5 km/s for a curve)
    zrec = par.float("zrec", 0.0)  # receiver depth; over 50 m means on the seabed
    vmax = par.float("vmax")  # highest velocity to search in a panel (default: 8 km/s)
    nz = par.int("nz")  # number of depth samples (default: from the record length and the offsets)
    dz = par.float("dz")  # depth increment (default: from the sample interval)

    inp = rsf.Input()
    vel = rsf.Output()
    first = inp.axis(1)
    if first.unit.startswith("s/") or (inp.size(1) == 1 and not first.unit):
        units = Units.named(first.unit[2:], what="axis 1")
        p = first.values / units.km_per_unit
        curves = inp.floats((inp.size(1), first.n))
        depth = curve_depths(curves, nz, units.km(dz))
        water = units.velocity(vwater, "vwater=") or WATER_VELOCITY
        profiles = (taup.curve_velocity(p, tau, depth, water, units.km(zrec)) for tau in curves)
        vel.put_axes([units.length_axis(depth), *inp.axes[1:]])
        vel.write_each(profile.velocity / units.km_per_unit for profile in profiles)
        return

    panels = PanelInput(inp)
    units = panels.units
    survey = acquisition(panels, vwater, zrec)
    depth = taup.depth_axis(panels.vertical, survey.longest, n=nz, d=units.km(dz))
    max_velocity = units.velocity(vmax, "vmax=") or VMAX
    tau_sum = partial(taup.find_velocity, vmax=max_velocity, hidden=False, rounds=0, flatten=False)
    write_estimates(panels, depth, enumerate(stream(lambda panel: tau_sum(panel, survey, depth), panels)), vel)


if __name__ == "__main__":
    rsf.run(main)
