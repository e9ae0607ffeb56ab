#!/usr/bin/env python
"""Time-variant spectral whitening.

Input and output: traces or gathers with time on axis 1. Each trace is split into frequency bands, which are
balanced in a running window and summed. Phase and the decay of amplitude with time are preserved.
"""

from subbasalt import rsf
from subbasalt.cli.files import Ensembles
from subbasalt.core.axis import Array
from subbasalt.runtime.stream import progress, stream
from subbasalt.signal import whiten


def main() -> None:
    par = rsf.Par()
    fmin = par.float("fmin")  # lowest frequency to whiten, Hz (default: where the gather is 26 dB below its peak)
    fmax = par.float("fmax")  # highest frequency to whiten, Hz (default: likewise)
    bands = par.int("nband", 6)  # number of bands
    window = par.float("window")  # balancing window, in the unit of the time axis (default: four periods of fmin)

    inp = rsf.Input()
    traces = Ensembles(inp)

    def whiten_block(block: Array) -> Array:
        return whiten(block, traces.time.d, fmin=fmin, fmax=fmax, bands=bands, window=traces.units.seconds(window))

    out = rsf.Output()
    out.write_each(progress(stream(whiten_block, traces), traces.count))


if __name__ == "__main__":
    rsf.run(main)
