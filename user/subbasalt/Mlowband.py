#!/usr/bin/env python
"""Low-pass filter and decimate traces, to make a small copy of the data for sffwi.

Input and output: traces or gathers with time on axis 1. The filter is zero-phase, and flat up to 0.85 fmax. The
output has the coarsest sampling that holds this band. Depths are in the unit of the offset axis.
"""

from dataclasses import replace

from subbasalt import rsf
from subbasalt.cli.files import Ensembles
from subbasalt.cli.headerkeys import DEPTH_KEYS, put_depths
from subbasalt.cli.prestack.stations import repaired_shots
from subbasalt.core.errors import require
from subbasalt.numerics.spectrum import band_filter
from subbasalt.runtime.stream import progress, stream

_NYQUIST_SHARE = 0.8  # the highest share of the new Nyquist frequency that fmax may be


def main() -> None:
    par = rsf.Par()
    fmax = par.float("fmax", 20.0)  # high cut, Hz; nothing is kept above it
    zsrc = par.float("zsrc")  # source depth to write in the header (default: unchanged)
    zrec = par.float("zrec")  # receiver depth to write in the header (default: unchanged)
    repair = par.bool("repair", False)  # first correct DC bias, gun delays and faulty shots, as sfmarineprep does

    inp = rsf.Input()
    traces = Ensembles(inp)
    time = traces.time
    axis = inp.axis(1)
    require(fmax * time.n * time.d > 4, f"fmax={fmax:g} is too low for the record length: it is in Hz")
    every = max(int(_NYQUIST_SHARE * 0.5 / (time.d * fmax) + 1e-6), 1)

    out = rsf.Output()
    out.put_axes([replace(axis, n=(axis.n - 1) // every + 1, d=every * axis.d), *inp.axes[1:]])
    if (zsrc, zrec) != (None, None):
        old_zsrc, old_zrec = (inp.float(key) or 0.0 for key in DEPTH_KEYS)
        put_depths(out, old_zsrc if zsrc is None else zsrc, old_zrec if zrec is None else zrec)
    gathers = repaired_shots(inp) if repair else traces
    blocks = stream(lambda block: band_filter(block, time.d, 0.0, fmax)[:, ::every], gathers)
    out.write_each(progress(blocks, traces.count))


if __name__ == "__main__":
    rsf.run(main)
