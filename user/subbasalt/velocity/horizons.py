"""Following reflectors across an image."""

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.core.jit import kernel
from subbasalt.core.values import Model
from subbasalt.signal.interpolate import read_at, refine_peaks

_FAULT = 2.5  # what a fault costs: so many wavelengths of a good reflector


def best_ridge(score: Array, across: float, down: float) -> tuple[Array, float]:
    """The row of the best path in each column of score (column, row), and its mean score after costs.

    A column is across wavelengths wide and a row is down wavelengths deep. Dip costs a little, and a fault more.
    """
    steps = np.arange(-int(1 / down) - 1, int(1 / down) + 2)
    costs = np.minimum(0.7 * (np.abs(steps * down / across) - 0.5 * down / across).clip(0) ** 2, _FAULT / across)
    costs += 0.3 * np.abs(steps) * down / across
    path, total = _ridge(np.array(score, np.float64), steps, costs)
    return path, total / len(score)


def track_horizon(image: Model, near: Array, wavelength: float, sign: float = 1.0, reach: float = 0.2) -> Array:
    """The depth (km) at each position of the peak, or with sign=-1 the trough, that runs near a first guess.

    It keeps within reach wavelengths (km) of the guess, or of its neighbours, so that a fault can move.
    """
    z, across = image.depth.values, abs(image.distance.d) / wavelength
    size = 2 * round(1 / across) + 1
    low, high = ndimage.minimum_filter1d(near, size), ndimage.maximum_filter1d(near, size)
    inside = (z >= low[:, None] - reach * wavelength) & (z <= high[:, None] + reach * wavelength)
    data = sign * image.data
    peaks = np.where(inside, data, 0).max(axis=1)
    typical = np.maximum(ndimage.uniform_filter1d(peaks, 2 * size + 1), 0.3 * np.median(peaks)) + 1e-30
    rows = best_ridge(np.where(inside, data / typical[:, None], -9), across, image.depth.d / wavelength)[0]
    close = np.abs(np.arange(len(z)) - rows[:, None]) <= 1
    return z[0] + image.depth.d * refine_peaks(data, np.where(close, data, -np.inf).argmax(axis=1))


def cleaned(horizon: Array, width: float) -> Array:
    """Smoothed over so many samples, on each side of a fault alone."""
    half = max(round(2.5 * width), 1)
    middle = ndimage.median_filter(horizon, 2 * (half // 2) + 1, mode="nearest")
    near = np.lib.stride_tricks.sliding_window_view(np.pad(middle, half, "reflect", reflect_type="odd"), 2 * half + 1)
    usual = 4 * np.percentile(np.abs(near - middle[:, None]), 80) + 1e-9
    weights = np.exp(-0.5 * (np.arange(-half, half + 1) / width) ** 2 - ((near - middle[:, None]) / usual) ** 4)
    return np.sum(weights * near, axis=1) / weights.sum(axis=1)


def along(image: Model, horizon: Array) -> Array:
    """The values of an image on a horizon."""
    return read_at(image.data, image.depth, horizon[:, None])[:, 0]


@kernel
def _ridge(total: Array, steps: Array, costs: Array) -> tuple[Array, float]:
    columns, rows = total.shape
    best = np.empty(rows)
    for i in range(1, columns):
        best[:] = -1e300
        for n, step in enumerate(steps):
            into, before, cost = best[max(step, 0) :], total[i - 1, max(-step, 0) :], costs[n]
            for k in range(rows - abs(step)):
                into[k] = max(into[k], before[k] - cost)
        total[i] += best
    path = np.empty(columns, np.int64)
    path[-1] = np.argmax(total[-1])
    for i in range(columns - 1, 0, -1):
        most = -1e300
        for n, step in enumerate(steps):
            if 0 <= path[i] - step < rows and total[i - 1, path[i] - step] - costs[n] > most:
                most, path[i - 1] = total[i - 1, path[i] - step] - costs[n], path[i] - step
    return path, total[-1].max()
