#!/usr/bin/env python
"""Remove water-layer reverberation from tau-p panels by predictive deconvolution.

The gap follows the two-way delay of the water layer at each slowness. It also serves seabed receivers.
"""

from subbasalt import Panel, rsf, taup
from subbasalt.cli.files import PanelInput
from subbasalt.cli.methods.panels import acquisition
from subbasalt.cli.prestack.subtraction import subtract_each
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive


def main() -> None:
    par = rsf.Par()
    vwater = par.float("vwater")  # water velocity (default: measured on the seabed reflection)
    zrec = par.float("zrec", 0.0)  # receiver depth; one deeper than 50 m lies on the seabed
    length = par.float("length")  # time that the filter spans about each bounce (default: two periods)
    white = par.float("white", 0.01)  # share of white noise that steadies the filter
    wanted = par.string("multiples")  # what was removed, to write
    require_positive(length=length, white=white)

    inp = rsf.Input()
    panels = PanelInput(inp)
    survey = acquisition(panels, vwater, zrec)

    def model(_: int, panel: Panel) -> Array:
        return taup.water_reverberation(panel, survey, panels.units.seconds(length), white)

    out = rsf.Output()
    multiples = rsf.Output("multiples") if wanted else None
    subtract_each(model, panels.loaders(), panels.count, out, multiples)


if __name__ == "__main__":
    rsf.run(main)
