"""The one horizon tracker: every ridge that this package follows goes through `follow_ridge`."""

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.core.values import Model
from subbasalt.interpretation.image import TimeImage
from subbasalt.numerics.interpolate import refine_peaks
from subbasalt.numerics.track import best_path

RELIEF = 3.0  # what a period of relief costs a horizon: so many wavelengths (in water) of a strong reflector
NEIGHBOURS = 9  # positions, or about four wavelengths in water, over which a reflector is judged
FORBIDDEN = 9  # the cost of a sample outside the search window, where a strong reflector scores 1
UPPER_QUARTILE = 75  # percent: the value that stands for a whole line, whatever its gaps and peaks
_CREST_COST = 0.03  # of a move by one sample along a crest that scores 1: it only breaks ties
_JITTER = 0.7  # positions over which a picked crest is smoothed
_DIP_COST = 0.6  # of a dip of 45 degrees, at each position of a depth image


def follow_ridge(score: Array, cost: float, allowed: Array | bool = True) -> Array:
    """The path along the line that gathers most score, by dynamic programming.

    Parameters
    ----------
    score : (position, sample), about 1 on a strong reflector.
    cost : of a move by one sample from one position to the next.
    allowed : (position, sample), the search window.

    Returns
    -------
    The number of a sample at each position.
    """
    return best_path(np.where(allowed, score, -FORBIDDEN), cost)


def follow_crest(values: Array, allowed: Array, cost: float = _CREST_COST) -> Array:
    """Follow the ridge of values of any scale: they are divided by their usual peak in the window.

    Parameters
    ----------
    values : (position, sample), positive on the ridge.
    allowed : (position, sample), the search window.
    cost : of a move by one sample from one position to the next.

    Returns
    -------
    The number of a sample at each position.
    """
    scale = np.percentile(np.where(allowed, values, 0).max(axis=1), UPPER_QUARTILE) + 1e-30
    return follow_ridge(values / scale, cost, allowed)


def highest_near(values: Array, path: Array, reach: float) -> Array:
    """Move a path to the largest value beside it, which the cost of moving may have kept it from.

    Parameters
    ----------
    values : (position, sample).
    path : the number of a sample at each position.
    reach : how far it may move, samples.

    Returns
    -------
    The new numbers.
    """
    return np.where(np.abs(np.arange(values.shape[1]) - path[:, None]) <= reach, values, -np.inf).argmax(axis=1)


def track_times(image: TimeImage, score: Array, relief: float, allowed: Array | bool = True) -> Array:
    """Track a horizon through a section in time, at a cost that does not depend on the sampling.

    Parameters
    ----------
    image : gives the grid, period and wavelength.
    score : (distance, time), about 1 on a strong reflector.
    relief : what a move by one period costs: so many wavelengths (in water) of such a reflector.
    allowed : (distance, time), the search window.

    Returns
    -------
    The time of a sample at each position, s.
    """
    cost = relief * image.wavelength / image.distance.d * image.time.d / image.period
    return image.time.values[follow_ridge(score, cost, allowed)]


def snap_times(image: TimeImage, values: Array, times: Array) -> Array:
    """Move a horizon to the crest that lies within half a period of it.

    Parameters
    ----------
    image : gives the grid and period.
    values : (distance, time), positive on the crest.
    times : of the horizon at each position, s.

    Returns
    -------
    The times of the crest, between samples, s.
    """
    path = follow_crest(values, np.abs(image.time.values - times[:, None]) <= 0.5 * image.period)
    return ndimage.gaussian_filter1d(image.time.d * refine_peaks(values, path), _JITTER, mode="nearest")


def track_horizon(image: Model, near: Array, wavelength: float, sign: float = 1.0, reach: float = 0.2) -> Array:
    """Track the peak or trough of a depth image that runs near a first guess.

    Parameters
    ----------
    image : a stack.
    near : the guess at each position, km.
    wavelength : the dominant one at the horizon, km.
    sign : 1 for a peak, -1 for a trough.
    reach : wavelengths by which it may leave the guess, or that of a neighbour, so that a fault can move.

    Returns
    -------
    Its depth at each position, km.
    """
    z = image.depth.values
    data = sign * image.data
    size = 2 * round(wavelength / abs(image.distance.d)) + 1
    low = ndimage.minimum_filter1d(near, size)
    high = ndimage.maximum_filter1d(near, size)
    inside = (z >= low[:, None] - reach * wavelength) & (z <= high[:, None] + reach * wavelength)
    path = follow_crest(data, inside, _DIP_COST * image.depth.d / abs(image.distance.d))
    return z[0] + image.depth.d * refine_peaks(data, highest_near(data, path, 1))
