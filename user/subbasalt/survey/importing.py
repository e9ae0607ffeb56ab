"""From a SEG-Y or SU file to RSF traces and a tfile."""

from collections.abc import Iterator

import numpy as np

from subbasalt import rsf
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_memory
from subbasalt.survey import headers
from subbasalt.survey.segy import SegyFile


class Importer:
    """Puts every trace on one time axis, padding those that start or end apart from the rest."""

    def __init__(self, file: SegyFile, interval: float | None = None) -> None:
        self.file = file
        wanted = [headers.DT, headers.DELRT, headers.TSCALAR, headers.NS]
        columns = np.vstack([block[:, wanted] for block in file.header_blocks()])
        damaged = ~np.isin(columns[:, 3], (file.samples, columns[0, 3]))
        if damaged.any():
            rsf.say(f"{damaged.sum()} trace headers have an impossible sample count, and take the timing of the first")
            columns[damaged] = columns[0]
        stated = np.unique(columns[columns[:, 0] > 0, 0])
        require(interval or len(stated) < 2, f"{file.path}: traces differ in sample interval; dt= overrides them")
        step = interval or 1e-6 * (int(stated[0]) if stated.size else file.interval)
        if not step:
            step = 0.004
            rsf.say(f"{file.path} states no sample interval: taking 4 ms; dt= sets another")
        # Before revision 1 the bytes of the time scalar were free, so only powers of ten count.
        scalars = np.where(np.isin(np.abs(columns[:, 2]), (10, 100, 1000, 10000)), columns[:, 2], 1)
        starts = 1e-3 * columns[:, 1] * headers.scale(scalars)
        self._shifts = np.round((starts - starts.min()) / step).astype(int)
        self._earliest = columns[starts.argmin(), 1:3]
        if np.abs(starts - starts.min() - step * self._shifts).max() > 0.01 * step:
            rsf.say("trace delays are not whole samples apart: each trace is placed at the nearest")
        count = file.samples + int(self._shifts.max())
        require_memory(4e3 * count, f"a trace of {count} samples", "check the delays in the trace headers")
        self.axis = Axis(count, step, float(starts.min()), *(("Time", "s"), ("Depth", "km"))[file.depth])
        if file.depth and file.feet:
            self.axis = self.axis.scaled(1000, "ft")

    def header_blocks(self) -> Iterator[Array]:
        """The headers as they are, except that their sample count and delay describe the output."""
        for block in self.file.header_blocks():
            block[:, headers.NS] = self.axis.n
            if self._shifts.any():
                block[:, [headers.DELRT, headers.TSCALAR]] = self._earliest
            yield block

    def trace_blocks(self) -> Iterator[Array]:
        if not self._shifts.any():
            yield from self.file.trace_blocks()
            return
        traces = (trace for block in self.file.trace_blocks() for trace in block)
        for trace, shift in zip(traces, self._shifts, strict=True):
            yield np.pad(trace, (shift, self.axis.n - len(trace) - shift))
