"""The panel that explains a gather: least squares, or sparse."""

from collections.abc import Callable

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.core.values import Gather
from subbasalt.numerics.robust import reweighted
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.solvers import conjugate_gradients
from subbasalt.numerics.spectrum import analytic, dominant_frequency
from subbasalt.radon.base import Radon
from subbasalt.radon.shifts import ShiftRadon

EPS = 0.01  # the default damping, as a share of the number of traces
NITER = 60  # the default number of conjugate-gradient steps
_REWEIGHTINGS = 4  # rounds of a sparse solution, which share those steps
_LEVEL_REACH = 3  # periods to each side within which an event competes with the strongest
_SPARSITY = 0.7  # the power of the envelope in the weights: 0 is least squares, and 1/2 the L1 norm
_FAINTEST = 1e-3  # of the strongest event of all: fainter parts of a panel are not raised to its level
_FLOOR = 1e-4  # the least share of the level that an envelope counts for, so that no sample is shut out for good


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
    """Find the panel of a gather that may lack traces, and model those from it.

    Parameters
    ----------
    gather : in which a missing trace is all zeros.
    operator_at : makes the operator for given offsets, km.
    fill : model the missing traces.
    sparse, niter, eps : as for solve_radon.

    Returns
    -------
    The panel (p, tau), and the traces (offset, time), filled if that is asked for.
    """
    live, data = gather.live, gather.data
    operator = operator_at(gather.offsets[live])
    panel = solve_radon(operator, data if live.all() else data[live], sparse=sparse, niter=niter, eps=eps)
    return panel, np.where(live[:, None], data, operator_at(gather.offsets).spread(panel)) if fill else data


def weighted_solver(operator: Radon, data: Array, eps: float, steps: int) -> Callable[[tuple[Array, Array]], Array]:
    """Prepare one round of a sparse solution: conjugate gradients on the sum that solve_radon minimises.

    Parameters
    ----------
    operator, eps : as for solve_radon.
    data : (offset, time), float32, with a peak of about 1.
    steps : of conjugate gradients in a round.

    Returns
    -------
    A function from a pair, the panel to start from and weights w above 0 and up to 1, to a better panel.
    """
    normal = operator.normal()
    stacked = operator.stack(data)
    damping = _damping(data, eps)

    def fit(start: tuple[Array, Array]) -> Array:
        panel, w = start
        return w * conjugate_gradients(lambda z: w * normal(w * z) + damping * z, w * stacked, panel / w, steps)

    return fit


def sparse_weights(panel: Array, period: int) -> Array:
    """Weigh each sample by its envelope over that of the strongest event near its time, so weak events focus too.

    Parameters
    ----------
    panel : the last solution (p, tau).
    period : the dominant period, in samples.

    Returns
    -------
    Weights (p, tau), above 0 and up to 1.
    """
    envelope = running_mean(np.abs(analytic(panel, 1.0)), period // 4)
    level = running_mean(running_max(envelope.max(axis=0), _LEVEL_REACH * period), _LEVEL_REACH * period)
    return ((envelope / (level + _FAINTEST * level.max() + 1e-30)).clip(_FLOOR, 1) ** _SPARSITY).astype(np.float32)


def period_samples(data: Array, step: float) -> int:
    """Measure the dominant period of traces.

    Parameters
    ----------
    data : (trace, time).
    step : between samples, s.

    Returns
    -------
    Whole samples, at least 2.
    """
    return max(round(1 / (dominant_frequency(data, step) * step)), 2)


def _damping(data: Array, eps: float) -> float:
    return max(eps, 1e-5) * len(data)  # less would be lost in float32
