#!/usr/bin/env python
"""Whiten the spectrum of each trace afresh at every time.

Phase and the decay of amplitude with time are kept.
"""

from subbasalt import rsf
from subbasalt.cli.files import Ensembles
from subbasalt.core.axis import Array
from subbasalt.runtime.stream import progress, stream
from subbasalt.signal import whiten


def main() -> None:
    par = rsf.Par()
    fmin = par.float("fmin")  # lowest frequency to level, in Hz (default: from the spectrum of each gather)
    fmax = par.float("fmax")  # highest frequency to level, in Hz
    bands = par.int("nband", 6)  # number of bands
    window = par.float("window")  # time over which each band is levelled (default: four periods of fmin)

    inp = rsf.Input()
    traces = Ensembles(inp)

    def work(block: Array) -> Array:
        return whiten(block, traces.time.d, fmin=fmin, fmax=fmax, bands=bands, window=traces.units.seconds(window))

    out = rsf.Output()
    out.write_each(progress(stream(work, traces), traces.count))


if __name__ == "__main__":
    rsf.run(main)
