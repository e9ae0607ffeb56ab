"""The hyperbolic transform, or velocity stack.

d(t, x) = sum over p and tau of  m(tau, p)  where  t^2 = tau^2 + (p x / x0)^2
"""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.radon.base import Radon
from subbasalt.runtime.jit import kernel


class HyperbolicRadon(Radon):
    """The Radon operator along hyperbolae, whose distances are x / x0. Traces are linear between their samples."""

    def spread(self, panel: Array) -> Array:
        """Add each sample of a panel (p, tau) along its hyperbola."""
        data = np.zeros((len(self.distances), self.time.n), np.float32)
        self._sum(np.ascontiguousarray(panel, np.float32), data, False)
        return data

    def stack(self, data: Array) -> Array:
        """Sum a gather along each hyperbola: the exact adjoint of spread."""
        panel = np.zeros((self.p.n, self.time.n), np.float32)
        self._sum(panel, np.ascontiguousarray(data, np.float32), True)
        return panel

    def _sum(self, panel: Array, data: Array, to_panel: bool) -> None:
        moveouts = (np.outer(self.p.values, self.distances) / self.time.d) ** 2
        _hyperbolae(panel, data, moveouts, self.time.o / self.time.d, to_panel)


@kernel
def _hyperbolae(panel: Array, data: Array, moveouts: Array, origin: float, to_panel: bool) -> None:
    """moveouts (p, trace) is (p x / x0)^2, and origin the first time, with times in samples."""
    count = panel.shape[1]
    if count < 2:
        return
    first = min(max(int(np.ceil(-origin)), 0), count)  # no hyperbola has its apex before time 0
    squares = (origin + np.arange(first, count)) ** 2
    index = np.empty(count, np.uint32)
    share = np.empty(count, np.float32)
    for m in range(panel.shape[0]):
        row = panel[m, first:]
        for j in range(data.shape[0]):
            trace = data[j]
            inside = np.searchsorted(squares, max(origin + count - 1, 0) ** 2 - moveouts[m, j], "right")
            for i in range(inside):
                where = max(np.sqrt(squares[i] + moveouts[m, j]) - origin, 0.0)
                sample = min(np.int32(where), count - 2)
                index[i] = sample
                share[i] = where - sample
            for i in range(inside):
                at = index[i]
                after = index[i] + np.uint32(1)
                if to_panel:
                    row[i] += trace[at] + share[i] * (trace[after] - trace[at])
                else:
                    trace[at] += row[i] - share[i] * row[i]
                    trace[after] += share[i] * row[i]
