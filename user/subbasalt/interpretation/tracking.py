"""The one horizon tracker: every ridge that this package follows goes through `follow_ridge`."""

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.interpretation.image import TimeImage
from subbasalt.numerics.interpolate import refine_peaks
from subbasalt.numerics.track import best_path

UPPER_QUARTILE = 75  # percent: the value that stands for a whole line, whatever its gaps and peaks
_OUTSIDE_COST = 9  # of a sample outside the search window, where a strong reflector scores 1
_CREST_COST = 0.03  # of a move by one sample along a crest that scores 1: it only breaks ties
_CREST_SMOOTHING = 0.7  # positions


def follow_ridge(score: Array, cost: float, allowed: Array | bool = True) -> Array:
    """The sample at each position of the path that gathers most score (position, sample), by dynamic programming.

    A strong reflector scores about 1. cost is that of a move by one sample, and allowed the search window.
    """
    return best_path(np.where(allowed, score, -_OUTSIDE_COST), cost)


def follow_crest(values: Array, allowed: Array, cost: float = _CREST_COST) -> Array:
    """The same for values of any scale, which are first divided by their usual peak in the window."""
    scale = np.percentile(np.where(allowed, values, 0).max(axis=1), UPPER_QUARTILE) + 1e-30
    return follow_ridge(values / scale, cost, allowed)


def highest_near(values: Array, path: Array, reach: float) -> Array:
    """Move a path to the largest value within so many samples, which the cost of moving may have kept it from."""
    return np.where(np.abs(np.arange(values.shape[1]) - path[:, None]) <= reach, values, -np.inf).argmax(axis=1)


def track_times(image: TimeImage, score: Array, relief: float) -> Array:
    """Track a horizon (s) through a score (distance, time) on the grid of an image.

    relief is the cost of a move by one period: as much as so many wavelengths (in water) of a strong reflector score.
    """
    cost = relief * image.wavelength / image.distance.d * image.time.d / image.period
    return image.time.values[follow_ridge(score, cost)]


def snap_times(image: TimeImage, values: Array, times: Array) -> Array:
    """Move a horizon (s at each position) to the crest of values (distance, time) within half a period of it."""
    path = follow_crest(values, np.abs(image.time.values - times[:, None]) <= 0.5 * image.period)
    return ndimage.gaussian_filter1d(image.time.d * refine_peaks(values, path), _CREST_SMOOTHING, mode="nearest")
