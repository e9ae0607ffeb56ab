"""What picks say of their own errors."""

import math
from dataclasses import replace

import numpy as np
from scipy import spatial

from subbasalt.core.axis import Array
from subbasalt.core.values import Picks
from subbasalt.numerics.robust import robust_spread
from subbasalt.numerics.smooth import running_median

_LEAST_ERROR = 1e-3  # of the median time: no solver on a grid does better
_BLUNDER = 4.0  # standard errors
_NEIGHBOURS = 5  # to each side of a pick in its gather
_PAIRS = 30  # of reciprocal picks, which give their spread within a fifth
_AGREED = 0.8  # a smaller ratio of their spread to their errors is no chance
_BY_RECIPROCALS, _BY_NEIGHBOURS = 0.5, 0.75  # the most that errors shrink to


def with_errors(picks: Picks) -> tuple[Picks, float]:
    """With a standard error for each pick, and the factor by which the stated ones were shrunk.

    One without gets the usual error of the others or, if none has one, the scatter of the picks. Errors are often given
    as bounds, so they shrink where the picks agree better than they allow: at most to half on the word of reciprocal
    picks, and by a quarter on that of neighbours, which do not show an error that they share.
    """
    known, (one, other), scatter = picks.error > 0, _reciprocal_pairs(picks), _scatter(picks)
    errors = np.where(known, picks.error, np.median(picks.error[known]) if known.any() else scatter)
    errors = np.maximum(errors, _LEAST_ERROR * np.median(np.abs(picks.time)))
    ratio, least = scatter / float(np.median(errors)), _BY_NEIGHBOURS
    if len(one) >= _PAIRS:
        ratio = robust_spread((picks.time[one] - picks.time[other]) / np.hypot(errors[one], errors[other]))
        least = _BY_RECIPROCALS
    scale = max(ratio, least) if ratio < _AGREED else 1.0
    return (
        (replace(picks, error=errors * scale), scale)
        if known.any()
        else (replace(picks, error=errors * max(ratio, 1)), 1.0)
    )


def outliers(picks: Picks, residual: Array) -> Array:
    """True for each pick that is far from the model (s), and from its neighbours too.

    A whole run of picks that is far off is more likely the fault of the model.
    """
    order, scaled, apart = _gathered(picks)[0], residual / picks.error, np.empty(len(residual))
    apart[order] = (residual[order] - running_median(residual[order], _NEIGHBOURS)) / picks.error[order]
    return np.minimum(np.abs(scaled), np.abs(apart)) > _BLUNDER * max(robust_spread(apart), 1.0)


def chi(picks: Picks, residual: Array) -> float:
    """The rms of the residuals (s) in standard errors, without outliers."""
    return math.sqrt(np.mean((residual / picks.error)[~outliers(picks, residual)] ** 2))


def _gathered(picks: Picks) -> tuple[Array, Array, Array]:
    """The order that makes gathers about the end with fewer places, and in that order the places of both ends."""
    gather, along = sorted((picks.source, picks.receiver), key=lambda end: len(np.unique(end)))
    order = np.lexsort((along, gather))
    return order, gather[order], along[order]


def _scatter(picks: Picks) -> float:
    """From the distance (s) of each pick to the line through its two neighbours."""
    order, gather, x = _gathered(picks)
    t, side = picks.time[order], np.sign(x - gather)
    usable = (gather[2:] == gather[:-2]) & (side[2:] == side[:-2]) & (x[2:] > x[:-2])
    if not usable.any():
        return 0.02 * float(np.median(np.abs(t)))
    share = (x[1:-1] - x[:-2])[usable] / (x[2:] - x[:-2])[usable]
    apart = t[1:-1][usable] - (1 - share) * t[:-2][usable] - share * t[2:][usable]
    return robust_spread(apart / np.sqrt(1 + share**2 + (1 - share) ** 2))


def _reciprocal_pairs(picks: Picks) -> tuple[Array, Array]:
    """The rows of picks that have each other's source and receiver."""
    ends = np.c_[picks.source, picks.zsrc, picks.receiver, picks.zrec]
    apart, other = spatial.KDTree(ends).query(ends[:, [2, 3, 0, 1]], distance_upper_bound=1e-3 * np.ptp(picks.offset))
    one = np.flatnonzero(np.isfinite(apart) & (picks.offset > 0))
    return one, other[one]
