#!/usr/bin/env python
"""Sum the depth images of several wave modes: sfmodestack < pp.rsf ps.rsf psppsp.rsf > sum.rsf

Further images are named without a key. Each is matched to the input in spectrum, scale and phase,
and counts where it is coherent. Where none is, the sum fades.
"""

import os

from subbasalt import Axis, rsf
from subbasalt.cli.files import read_section
from subbasalt.core.errors import require
from subbasalt.migration import stack_modes


def main() -> None:
    par = rsf.Par()
    weights = par.string("weights")  # the weight of each image at each point, to write
    require(par.words, "name the further images, without a key")

    inp = rsf.Input()
    images = [read_section(file) for file in (inp, *(rsf.Input(os.path.join(".", word)) for word in par.words))]
    out = rsf.Output()
    shares = rsf.Output("weights") if weights else None
    if shares:
        shares.put_axes(
            [inp.axis(1), *(inp.axes[-1:] if inp.size(1) > 1 else [Axis(1)]), Axis(len(images), 1, 0, "Image")]
        )
        shares.put("quantity", "Weight")
    out.begin()
    total, found = stack_modes(images)
    if shares:
        shares.write(found)
    out.write(total.data)


if __name__ == "__main__":
    rsf.run(main)
