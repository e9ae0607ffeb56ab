"""Traces of a gather in a row of equal steps, as filters across traces need them."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather

_SPARSEST = 3  # cells for each trace, beyond which a spread is not a row with a few holes


@dataclass(frozen=True, eq=False)
class Lattice:
    """The traces of a gather as a row of equal steps, by rising offset.

    Parameters
    ----------
    traces : the numbers of those that lie on the spread.
    cells : the place of each in the row.
    step : between cells, km.
    regular : False where the offsets fit no such row, and the traces simply follow each other.
    """

    traces: Array
    cells: Array
    step: float
    regular: bool

    @classmethod
    def of(cls, gather: Gather) -> "Lattice":
        """Find the row. Missing traces that repeat an offset only fill the gather up, and are left out.

        Parameters
        ----------
        gather : with at least one live trace.

        Returns
        -------
        Its lattice.
        """
        x, live = gather.offsets, gather.live
        order = np.lexsort((~live, x))
        traces = order[live[order] | np.r_[True, np.diff(x[order]) > 0]]
        gaps = np.diff(x[traces])
        if gaps.any():
            steps = np.round(gaps / np.median(gaps[gaps > 0])).astype(int)
            if steps.min() > 0 and steps.sum() < _SPARSEST * len(traces):
                return cls(traces, np.r_[0, np.cumsum(steps)], float(gaps.sum() / steps.sum()), True)
        return cls(traces, np.arange(len(traces)), float(gaps.mean()) if gaps.any() else 1.0, False)

    def spread(self, data: Array) -> Array:
        """Put traces in their cells.

        Parameters
        ----------
        data : (trace, time), as in the gather.

        Returns
        -------
        (cell, time), with zeros in the holes.
        """
        row = np.zeros((self.cells[-1] + 1, data.shape[1]), np.float32)
        row[self.cells] = data[self.traces]
        return row

    def gathered(self, row: Array, count: int) -> Array:
        """Take traces back from their cells.

        Parameters
        ----------
        row : (cell, time).
        count : traces in the gather.

        Returns
        -------
        (trace, time).
        """
        data = np.zeros((count, row.shape[1]), np.float32)
        data[self.traces] = row[self.cells]
        return data
