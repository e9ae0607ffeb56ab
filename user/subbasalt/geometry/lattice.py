"""Traces of a gather in a row of equal steps, as filters across traces need them."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather

_MAX_CELLS_PER_TRACE = 3  # beyond which a spread is not a row with a few holes


@dataclass(frozen=True, eq=False)
class Lattice:
    """The traces of a gather as a row of equal steps, by rising offset."""

    traces: Array  # the numbers of those that lie on the spread
    cells: Array  # the place of each in the row
    step: float  # between cells, km
    regular: bool  # False where the offsets fit no such row, and the traces simply follow each other

    @classmethod
    def of(cls, gather: Gather) -> "Lattice":
        """Find the row of a live gather. Missing traces that repeat an offset are only padding, and are left out."""
        x = gather.offsets
        live = gather.live
        order = np.lexsort((~live, x))
        traces = order[live[order] | np.r_[True, np.diff(x[order]) > 0]]
        gaps = np.diff(x[traces])
        if gaps.any():
            steps = np.round(gaps / np.median(gaps[gaps > 0])).astype(int)
            if steps.min() > 0 and steps.sum() < _MAX_CELLS_PER_TRACE * len(traces):
                return cls(traces, np.r_[0, np.cumsum(steps)], float(gaps.sum() / steps.sum()), True)
        return cls(traces, np.arange(len(traces)), float(gaps.mean()) if gaps.any() else 1.0, False)

    def spread(self, data: Array) -> Array:
        """Put the traces of the gather in their cells (cell, time), with zeros in the holes."""
        row = np.zeros((self.cells[-1] + 1, data.shape[1]), np.float32)
        row[self.cells] = data[self.traces]
        return row

    def gathered(self, row: Array, count: int) -> Array:
        """Take traces back from their cells, into a gather of count traces."""
        data = np.zeros((count, row.shape[1]), np.float32)
        data[self.traces] = row[self.cells]
        return data
