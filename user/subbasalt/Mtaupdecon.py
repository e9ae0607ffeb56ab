#!/usr/bin/env python
"""Remove water-layer reverberations by predictive (gapped) deconvolution in the tau-p domain.

Input and output: tau-p panels (intercept time, slowness, position) of streamer or ocean-bottom data. The prediction
gap is the two-way time of the water layer at each slowness. Lengths and times in keys are in the units of the input
axes (km and s if they have no label), and velocities are in that length unit per second.
"""

from subbasalt import Panel, rsf, taup
from subbasalt.cli.files import PanelInput
from subbasalt.cli.methods.panels import acquisition
from subbasalt.cli.outputs import optional_output, subtract_each
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive


def main() -> None:
    par = rsf.Par()
    vwater = par.float("vwater")  # water velocity (default: measured on the seabed reflection)
    zrec = par.float("zrec", 0.0)  # receiver depth; over 50 m means on the seabed
    length = par.float("length")  # operator length about each of the first two bounces (default: two periods)
    white = par.float("white", 0.01)  # prewhitening, as a fraction
    par.string("multiples")  # output RSF file of the removed multiples
    require_positive(length=length, white=white)

    inp = rsf.Input()
    panels = PanelInput(inp)
    survey = acquisition(panels, vwater, zrec)

    def model(_: int, panel: Panel) -> Array:
        return taup.water_reverberation(panel, survey, panels.units.seconds(length), white)

    out = rsf.Output()
    multiples = optional_output("multiples")
    subtract_each(model, panels.loaders(), panels.count, out, multiples)


if __name__ == "__main__":
    rsf.run(main)
