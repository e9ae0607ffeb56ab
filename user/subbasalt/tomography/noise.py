"""The errors of picks, from their scatter and from reciprocal pairs, and which picks are outliers."""

from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Picks
from subbasalt.numerics.robust import robust_spread
from subbasalt.numerics.smooth import running_median
from subbasalt.refraction.gathers import neighbour_misfits, reciprocal_pairs

_MIN_ERROR = 1e-3  # of the median time: no solver on a grid does better
_DEFAULT_ERROR = 0.02  # of the median time, for picks that have no neighbours to show their scatter
_OUTLIER_ERRORS = 4.0  # standard errors
_LATER_ARRIVAL_ERRORS = 20.0  # times the usual misfit
_MEDIAN_PICKS = 5  # to each side of a pick in its gather
_RECIPROCAL_TOLERANCE = 1e-3  # of the range of offsets: how closely the ends of reciprocal picks agree
_MIN_PAIRS = 30  # of reciprocal picks, which give their spread within a fifth
_SIGNIFICANT_RATIO = 0.8  # a smaller ratio of their spread to their errors is no chance
_MIN_RECIPROCAL_SCALE = 0.5  # of stated errors, where reciprocal picks show them to be too large
_MIN_NEIGHBOUR_SCALE = 0.75  # where only neighbours do, which cannot show an error that they share


def with_errors(picks: Picks) -> tuple[Picks, float]:
    """Give every pick a standard error, and return the picks and the factor by which their stated errors were shrunk.

    A pick with an error of 0 gets the median error of the others or, if none has one, the scatter of the picks. Errors
    are often given as bounds, so they shrink where the picks agree better than they allow.
    """
    known = picks.error > 0
    scatter = _scatter(picks)
    one, other = reciprocal_pairs(picks, _RECIPROCAL_TOLERANCE * np.ptp(picks.offset))
    errors = np.where(known, picks.error, np.median(picks.error[known]) if known.any() else scatter)
    errors = np.maximum(errors, _MIN_ERROR * np.median(np.abs(picks.time)))
    ratio = scatter / float(np.median(errors))
    least = _MIN_NEIGHBOUR_SCALE
    if len(one) >= _MIN_PAIRS:
        ratio = robust_spread((picks.time[one] - picks.time[other]) / np.hypot(errors[one], errors[other]))
        least = _MIN_RECIPROCAL_SCALE
    if not known.any():
        return replace(picks, error=errors * max(ratio, 1)), 1.0
    scale = max(ratio, least) if ratio < _SIGNIFICANT_RATIO else 1.0
    return replace(picks, error=errors * scale), scale


def outliers(picks: Picks, residual: Array) -> Array:
    """True for each pick whose residual (s) is far from 0, and from those of its neighbours too.

    A whole run of picks that is far off is more likely the fault of the model, unless it is very late among picks
    that fit: then it is a later arrival.
    """
    order = _gathered(picks)[0]
    scaled = residual / picks.error
    apart = np.empty(len(residual))
    apart[order] = (residual[order] - running_median(residual[order], _MEDIAN_PICKS)) / picks.error[order]
    later = scaled > _LATER_ARRIVAL_ERRORS * max(robust_spread(scaled), 1.0)
    limit = _OUTLIER_ERRORS * max(robust_spread(apart), 1.0)
    return later | (np.minimum(np.abs(scaled), np.abs(apart)) > limit)


def _gathered(picks: Picks) -> tuple[Array, Array, Array]:
    """The order that makes gathers about the end with fewer places, and in that order the places of both ends."""
    gather, along = sorted((picks.source, picks.receiver), key=lambda end: len(np.unique(end)))
    order = np.lexsort((along, gather))
    return order, gather[order], along[order]


def _scatter(picks: Picks) -> float:
    """The standard error of one pick (s), from its neighbours on the same side of its gather."""
    order, gather, x = _gathered(picks)
    branch = np.cumsum(np.r_[True, (np.diff(gather) != 0) | (np.diff(np.sign(x - gather)) != 0)])
    misfits = neighbour_misfits(x, picks.time[order], branch)
    return robust_spread(misfits) if misfits.size else _DEFAULT_ERROR * float(np.median(np.abs(picks.time)))
