"""The panel that explains a gather: least squares, or sparse."""

from collections.abc import Callable

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.solvers import conjugate_gradients
from subbasalt.numerics.spectrum import analytic, dominant_frequency
from subbasalt.radon.base import Radon
from subbasalt.radon.shifts import ShiftRadon

EPS = 0.01
NITER = 60
_REWEIGHTINGS = 4


def solve_radon(operator: Radon, data: Array, *, sparse: bool = False, niter: int = NITER, eps: float = EPS) -> Array:
    """The panel m that minimises |spread(m) - data|^2 + eps n |m / w|^2 for n traces, all of them live.

    w is 1 for least squares. With sparse it follows the envelope of the last solution, which
    focuses each event and carries it across missing offsets. niter counts conjugate-gradient steps;
    linear and parabolic least squares are solved directly and take none.
    """
    require_positive(niter=niter, eps=eps)
    scale = float(np.abs(data).max(initial=0))
    if scale == 0:
        return np.zeros((operator.p.n, operator.time.n), np.float32)
    data = np.asarray(data / scale, np.float32)
    if isinstance(operator, ShiftRadon) and not sparse:
        return operator.least_squares(data, _damping(data, eps)) * np.float32(scale)

    steps = -(-niter // _REWEIGHTINGS) if sparse else niter
    refine = weighted_solver(operator, data, eps, steps)
    if isinstance(operator, ShiftRadon):
        panel = operator.least_squares(data, _damping(data, eps))
    else:
        panel = refine(np.zeros((operator.p.n, operator.time.n), np.float32), np.ones(1, np.float32))
    period = max(round(1 / (dominant_frequency(data, operator.time.d) * operator.time.d)), 2)
    for _ in range(_REWEIGHTINGS * sparse):
        panel = refine(panel, sparse_weights(panel, period))
    return panel * np.float32(scale)


def weighted_solver(operator: Radon, data: Array, eps: float, steps: int) -> Callable[[Array, Array], Array]:
    """A function that takes a panel some steps toward the solution for weights w, which lie in (0, 1]."""
    normal, stacked, damping = operator.normal(), operator.stack(data), _damping(data, eps)

    def refine(panel: Array, w: Array) -> Array:
        return w * conjugate_gradients(lambda z: w * normal(w * z) + damping * z, w * stacked, panel / w, steps)

    return refine


def _damping(data: Array, eps: float) -> float:
    return max(eps, 1e-5) * len(data)  # less would be lost in float32


def sparse_weights(panel: Array, period: int) -> Array:
    """Against the strongest event of the same few periods, so that weak, deep events focus as well as shallow ones."""
    envelope = running_mean(np.abs(analytic(panel, 1.0)), period // 4)
    level = running_mean(running_max(envelope.max(axis=0), 3 * period), 3 * period)
    return ((envelope / (level + 1e-3 * level.max() + 1e-30)).clip(1e-4, 1) ** 0.7).astype(np.float32)
