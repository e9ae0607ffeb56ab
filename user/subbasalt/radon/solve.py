"""The panel that explains a gather: least squares, or sparse."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.core.values import Gather
from subbasalt.numerics.robust import reweighted
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.spectrum import analytic, dominant_frequency
from subbasalt.radon.base import Radon
from subbasalt.radon.shifts import ShiftRadon

EPS = 0.01  # the default damping, as a share of the number of traces
NITER = 60  # the default number of conjugate-gradient steps
_REWEIGHTINGS = 4  # rounds of a sparse solution, which share those steps
_LEVEL_PERIODS = 3  # to each side, within which an event competes with the strongest
_SPARSITY = 0.7  # the power of the envelope in the weights: 0 is least squares, and 1/2 the L1 norm
_LEVEL_FLOOR = 1e-3  # of the strongest event of all: fainter parts of a panel are not raised to its level
_ENVELOPE_FLOOR = 1e-4  # of that level, so that no sample is shut out for good


def solve_radon(operator: Radon, data: Array, *, sparse: bool = False, niter: int = NITER, eps: float = EPS) -> Array:
    """Find the panel m that minimises |spread(m) - data|^2 + eps n |m / w|^2, for n traces.

    With w = 1 this is the least-squares transform that Spitzer et al. (2003) take from Thorson & Claerbout (1985).

    Parameters
    ----------
    operator : for the offsets of the traces.
    data : (offset, time), with no missing traces.
    sparse : let w follow the envelope of the last solution, which focuses each event and carries it across gaps.
    niter : conjugate-gradient steps. Linear and parabolic least squares are solved directly, and take none.
    eps : the damping, as a share of n.

    Returns
    -------
    The panel (p, tau), in the unit of the data.
    """
    require_positive(niter=niter, eps=eps)
    panel = np.zeros((operator.p.n, operator.time.n), np.float32)
    scale = float(np.abs(data).max(initial=0))
    if scale == 0:
        return panel
    data = np.asarray(data / scale, np.float32)
    steps = -(-niter // _REWEIGHTINGS) if sparse else niter
    if isinstance(operator, ShiftRadon):
        panel = operator.least_squares(data, _damping(data, eps))
    else:
        panel = weighted_solver(operator, data, eps, steps)((panel, np.ones(1, np.float32)))
    if sparse:
        period = period_samples(data, operator.time.d)
        fit = weighted_solver(operator, data, eps, steps)
        first = (panel, sparse_weights(panel, period))
        panel = reweighted(fit, lambda last: (last, sparse_weights(last, period)), first, _REWEIGHTINGS)
    return panel * np.float32(scale)


def solve_gather(
    gather: Gather, operator_at: Callable[[Array], Radon], fill: bool, sparse: bool, niter: int, eps: float
) -> tuple[Array, Array]:
    """The panel of a gather that may lack traces, and its traces, with the missing ones modelled if fill is set."""
    live = gather.live
    data = gather.data
    operator = operator_at(gather.offsets[live])
    panel = solve_radon(operator, data if live.all() else data[live], sparse=sparse, niter=niter, eps=eps)
    return panel, np.where(live[:, None], data, operator_at(gather.offsets).spread(panel)) if fill else data


def weighted_solver(operator: Radon, data: Array, eps: float, steps: int) -> Callable[[tuple[Array, Array]], Array]:
    """One round of a sparse solution: so many steps of conjugate gradients on the sum that solve_radon minimises.

    data are float32 and peak near 1. The result takes a panel and weights w in (0, 1] to a better panel.
    """
    normal = operator.normal()
    stacked = operator.stack(data)
    damping = _damping(data, eps)

    def fit(start: tuple[Array, Array]) -> Array:
        panel, w = start

        def apply(flat: Array) -> Array:
            z = flat.reshape(panel.shape)
            return w * normal(w * z) + damping * z

        system = LinearOperator((panel.size, panel.size), apply, dtype=np.float32)
        solution, _ = cg(system, (w * stacked).ravel(), (panel / w).ravel(), rtol=1e-6, maxiter=steps)
        return w * solution.reshape(panel.shape)

    return fit


def sparse_weights(panel: Array, period: int) -> Array:
    """Weigh each sample of a panel by its envelope over the strongest near its time, so that weak events focus too."""
    envelope = running_mean(np.abs(analytic(panel, 1.0)), period // 4)
    level = running_mean(running_max(envelope.max(axis=0), _LEVEL_PERIODS * period), _LEVEL_PERIODS * period)
    relative = envelope / (level + _LEVEL_FLOOR * level.max() + 1e-30)
    return (relative.clip(_ENVELOPE_FLOOR, 1) ** _SPARSITY).astype(np.float32)


def period_samples(data: Array, step: float) -> int:
    """The dominant period of traces of a time step (s), in whole samples and at least 2."""
    return max(round(1 / (dominant_frequency(data, step) * step)), 2)


def _damping(data: Array, eps: float) -> float:
    return max(eps, 1e-5) * len(data)  # less would be lost in float32
