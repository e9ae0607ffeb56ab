#!/usr/bin/env python
"""Match and stack depth images of different wave modes.

Usage: sfmodestack < pp.rsf ps.rsf psppsp.rsf > sum.rsf. The input and the further images, which are named without a
key, are RSF (depth, distance). The output has the grid of the input.

Each image is matched to the input in spectrum, amplitude and phase, and weighted by its local coherence, so the sum
fades where none is coherent. With agree=y the input is kept whole, and another image is added only where it shows
the same reflectors.
"""

from pathlib import Path

from subbasalt import Axis, rsf
from subbasalt.cli.outputs import logged, optional_output
from subbasalt.cli.sections import read_section
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.migration import stack_modes
from subbasalt.migration.modestack import stack_agreeing


def main() -> None:
    par = rsf.Par()
    par.string("weights")  # output RSF file of the stacking weights (depth, distance, image)
    agree = par.bool("agree", False)  # add only what agrees with the input, and report where that is
    log = par.string("log")  # output text file with a copy of the printed report
    require(par.words, "name the further images, without a key")

    inp = rsf.Input()
    images = [read_section(file) for file in (inp, *(rsf.Input(Path(word)) for word in par.words))]
    out = rsf.Output()
    weights_out = optional_output("weights")
    if weights_out:
        distance = inp.axes[-1] if inp.size(1) > 1 else Axis(1)
        weights_out.put_axes([inp.axis(1), distance, Axis(len(images), 1, 0, "Image")])
        weights_out.put("quantity", "Weight")
    out.begin()
    units = Units.named(inp.axis(1).unit)
    with logged(log) as report:
        total, weights, agreements = stack_agreeing(images) if agree else (*stack_modes(images), [])
        for word, agreement in zip(par.words, agreements, strict=False):
            for sentence in agreement.sentences(word, units.length, 1 / units.km_per_unit):
                report(sentence)
    if weights_out:
        weights_out.write(weights)
    out.write(total.data)


if __name__ == "__main__":
    rsf.run(main)
