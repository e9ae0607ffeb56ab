#!/usr/bin/env python
"""Mute z-p panels and stack them over slowness into a depth image.

Input: z-p panels (depth, slowness, position) from sfzpdown. Output: a depth image (depth, distance). At each depth
the mute lies at the smallest slowness of vel= down to that depth, minus shift=. Keys are in the units of the input.
"""

from subbasalt import rsf, taup
from subbasalt.cli.files import PanelInput
from subbasalt.cli.sections import read_velocity
from subbasalt.runtime.stream import progress, stream
from subbasalt.taup.continuation import SHIFT


def main() -> None:
    par = rsf.Par()
    par.string("vel")  # the velocity given to sfzpdown, RSF (depth, distance) (required)
    shift = par.float("shift")  # slowness margin between the diving wave and the mute (default: 0.05 s/km)
    lead = par.float("lead")
    # take the mute from this much deeper, so as not to cut a wavelet (default: 0.8 wavelength)

    inp = rsf.Input()
    panels = PanelInput(inp, "depth")
    units = panels.units
    par.need("vel", "the velocity that sets the mute")
    model = read_velocity(rsf.Input("vel"))
    margin = SHIFT if shift is None else units.slowness(shift)
    jobs = zip(panels, map(model.profile, panels.positions), strict=True)

    image = rsf.Output()
    image.put_axes(panels.section_axes(panels.vertical))
    image.write_each(progress(stream(lambda job: taup.stack_panel(*job, margin, units.km(lead)), jobs), panels.count))


if __name__ == "__main__":
    rsf.run(main)
