#!/usr/bin/env python
"""Remove surface-related multiples from streamer data in the tau-p domain (1-D SRME).

Input and output: tau-p panels (intercept time, slowness, position) from sftaup. Multiples are predicted by
convolving each plane wave with its primaries, and subtracted with one short matching filter. No velocity model or
wavelet is needed. vwater= is in the length unit of the input per second.
"""

from subbasalt import Panel, rsf, taup
from subbasalt.cli.files import PanelInput
from subbasalt.cli.methods.panels import acquisition
from subbasalt.cli.outputs import optional_output, subtract_each
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_choice, require_positive
from subbasalt.taup.multiples import KINDS


def main() -> None:
    par = rsf.Par()
    vwater = par.float("vwater")  # water velocity (default: measured on the seabed reflection)
    kind = par.string("kind", "surface")
    # [surface,water] all surface multiples, or only water-bottom ones and peg-legs
    niter = par.int("niter")  # orders of multiples (default: as many as the record holds, from 6 to 12)
    par.string("multiples")  # output RSF file of the removed multiples
    require_choice("kind", kind, KINDS)
    require_positive(niter=niter)

    inp = rsf.Input()
    panels = PanelInput(inp)
    survey = acquisition(panels, vwater, 0.0)

    def model(_: int, panel: Panel) -> Array:
        return taup.surface_multiples(panel, survey, kind, niter)

    out = rsf.Output()
    multiples = optional_output("multiples")
    subtract_each(model, panels.loaders(), panels.count, out, multiples)


if __name__ == "__main__":
    rsf.run(main)
