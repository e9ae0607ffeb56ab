#!/usr/bin/env python
"""Mute z-p panels and stack them over slowness into a depth image.

The mute is the least slowness that vel has reached by each depth, less shift.
"""

from subbasalt import rsf, taup
from subbasalt.cli.files import PanelInput, read_velocity
from subbasalt.runtime.stream import progress, stream
from subbasalt.taup.continuation import SHIFT


def main() -> None:
    par = rsf.Par()
    par.string("vel")  # the velocity that sfzpdown used
    shift = par.float("shift")  # how far the mute stays from the diving wave (default: 0.05 s/km)
    lead = par.float("lead")  # how much deeper the mute is read (default: most of a wavelength)

    inp = rsf.Input()
    panels = PanelInput(inp, "depth")
    units = panels.units
    par.need("vel", "the velocity that sets the mute")
    vel = rsf.Input("vel")
    model = read_velocity(vel)
    gap = SHIFT if shift is None else units.slowness(shift)
    jobs = zip(panels, map(model.profile, panels.positions), strict=True)

    image = rsf.Output()
    image.put_axes(panels.section_axes(panels.vertical))
    image.write_each(progress(stream(lambda job: taup.stack_panel(*job, gap, units.km(lead)), jobs), panels.count))


if __name__ == "__main__":
    rsf.run(main)
