"""sfgapbalance: amplitude across the gap between two streamers."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.numerics.robust import reweighted, robust_weights

_MIN_TRACES = 4  # to each side of the gap
_GAP_STEPS = 2.5  # times the upper quartile of the steps in offset, from which a step is the gap
_WINDOW_SHARE = 0.12  # of the spread, fitted to each side
_LEVEL_ERROR = 0.02  # in ln(rms): a trace further from the trend counts less, so that a noisy channel does not tilt it
_ROUNDS = 8  # of reweighting


def gap_gains(gather: Gather, gap: float | None = None, window: float | None = None) -> Array:
    """The gains that join the far streamer to the near one: they undo the step in a fit of one trend to log rms.

    Parameters
    ----------
    gather : the traces of both.
    gap : the distance from the source at which they meet, km; by default the widest hole among the live traces.
    window : the stretch of offset that is fitted to each side, km; by default an eighth of the spread.

    Returns
    -------
    A factor for each trace. All are 1 if there is no gap.
    """
    distance = np.abs(gather.offsets)
    places = np.unique(distance[gather.live])
    gap = _widest_hole(places) if gap is None else gap
    before, after = places[places < gap], places[places >= gap]
    if min(len(before), len(after)) < _MIN_TRACES:
        return np.ones(len(distance))
    reach = window or _WINDOW_SHARE * float(np.ptp(places))
    start = min(before[-1] - reach, before[-_MIN_TRACES])
    end = max(after[0] + reach, after[_MIN_TRACES - 1])
    used = gather.live & (distance >= start) & (distance <= end)
    levels = np.log(np.sqrt(np.mean(gather.data[used].astype(np.float64) ** 2, axis=1)))
    terms = np.c_[np.ones(used.sum()), distance[used] - gap, distance[used] >= gap]

    def fit(weights: Array) -> Array:
        return np.linalg.lstsq(terms * np.sqrt(weights)[:, None], levels * np.sqrt(weights))[0]

    def weigh(model: Array) -> Array:
        return robust_weights((terms @ model - levels) / _LEVEL_ERROR, 0.5)

    return np.where(distance >= gap, np.exp(-reweighted(fit, weigh, np.ones(len(levels)), _ROUNDS)[2]), 1.0)


def _widest_hole(places: Array) -> float:
    """The middle (km) of the widest hole among rising distances, away from their ends; infinite if none stands out."""
    holes = np.diff(places)
    inner = holes[_MIN_TRACES - 1 : 1 - _MIN_TRACES]
    if not inner.size or inner.max() < _GAP_STEPS * np.quantile(holes, 0.75):
        return np.inf
    return float(places[_MIN_TRACES - 1 + inner.argmax()] + 0.5 * inner.max())
