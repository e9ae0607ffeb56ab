"""Running windows. Sums and medians of sections are about ten times as fast here as in scipy.ndimage."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.simd import WIDTH, load, splat, store

Ends = Literal["constant", "edge", "reflect", "symmetric", "wrap"]  # what lies beyond an array, as np.pad names it
_SUMS_AT_ONCE = 4 * WIDTH
_SORTS_AT_ONCE = 128


def running_mean(values: Array, half: int) -> Array:
    """The mean over half samples to each side along the last axis, in double precision. It shrinks at the ends."""
    rows = np.ascontiguousarray(values, np.result_type(values, np.float64))
    return _running_mean(rows.reshape(math.prod(rows.shape[:-1]), rows.shape[-1]), int(half)).reshape(rows.shape)


@kernel
def _running_mean(rows: Array, half: int) -> Array:
    """By cumulative sums, which in NumPy would hold the GIL."""
    count = rows.shape[1]
    means = np.empty_like(rows)
    total = np.zeros(count + 1, rows.dtype)
    for row in range(len(rows)):
        for k in range(count):
            total[k + 1] = total[k] + rows[row, k]
        for k in range(count):
            first = max(k - half, 0)
            last = min(k + half + 1, count)
            means[row, k] = (total[last] - total[first]) / (last - first)
    return means


def running_max(values: Array, half: int) -> Array:
    """The largest value within half samples to each side along the last axis. Values hold no NaN."""
    from scipy import ndimage  # slow to import for a program that only reads headers

    return ndimage.maximum_filter1d(values, 2 * half + 1, mode="nearest")


def running_median(values: Array, half: int, axis: int = -1, ends: Ends = "symmetric") -> Array:
    """The median over half samples to each side, of real values without NaN. By default the ends are mirrored."""
    lines = np.moveaxis(values.astype(np.result_type(values, np.float32), copy=False), axis, 0)
    padded = np.pad(lines.reshape(len(lines), -1), ((half, half), (0, 0)), ends)
    return np.moveaxis(_running_median(np.ascontiguousarray(padded), int(half)).reshape(lines.shape), 0, axis)


@kernel
def _running_median(padded: Array, half: int) -> Array:
    """Down each column. Its window stays sorted as values are exchanged, with no branch, so columns share vectors."""
    size = 2 * half + 1
    columns = padded.shape[1]
    medians = np.empty((len(padded) - 2 * half, columns), padded.dtype)
    for first in range(0, columns, _SORTS_AT_ONCE):
        count = min(_SORTS_AT_ONCE, columns - first)
        window = np.empty((size, count), padded.dtype)
        below = np.empty(count, padded.dtype)
        for j in range(size):
            for k in range(count):
                window[j, k] = padded[0, first + k]
        for n in range(1, len(padded) + 1):
            if n >= size:
                for k in range(count):
                    medians[n - size, first + k] = window[half, k]
            if n < len(padded):
                _exchange(window, padded[max(n - size, 0), first:], padded[n, first:], below)
    return medians


@inner
def _exchange(window: Array, old: Array, new: Array, carried: Array) -> None:
    """Take old from each sorted column, and put new in its place in the order. The larger of two is carried on."""
    for k in range(len(carried)):
        carried[k] = new[k]
    for j in range(len(window) - 1):
        here, after = window[j], window[j + 1]
        for k in range(len(carried)):
            this, following, other = here[k], after[k], carried[k]
            kept = this if this < old[k] else following
            here[k] = min(kept, other)
            carried[k] = max(kept, other)
    for k in range(len(carried)):
        window[-1, k] = carried[k]


def moving_sum(values: Array, taps: Sequence[float] | Array, axis: int, ends: Ends) -> Array:
    """The sum under an odd number of taps along an axis (from 0), as ndimage.correlate1d, in single precision."""
    values = np.ascontiguousarray(values, np.complex64 if np.iscomplexobj(values) else np.float32)
    slabs = values.view(np.float32).reshape(math.prod(values.shape[:axis]), values.shape[axis], -1)
    sums = _moving_sum(slabs, np.asarray(taps, np.float32), _extended(values.shape[axis], len(taps) // 2, ends))
    return sums.reshape(-1).view(values.dtype).reshape(values.shape)


def gaussian(values: Array, widths: Sequence[float], ends: Sequence[Ends] = (), reach: float = 4.0) -> Array:
    """Smooth in single precision by a Gaussian, with a standard deviation in samples for each axis; 0 skips one.

    It is cut off at reach standard deviations. The ends of each axis are mirrored by default.
    """
    for axis, width in enumerate(widths):
        if half := int(reach * width + 0.5):
            taps = np.exp(-0.5 * (np.arange(-half, half + 1) / width) ** 2)
            values = moving_sum(values, taps / taps.sum(), axis, ends[axis] if ends else "symmetric")
    return values


@lru_cache(64)
def _extended(count: int, half: int, ends: Ends) -> Array:
    """The sample that stands at each place of a padded axis, or -1."""
    return np.pad(np.arange(1, count + 1), half, ends) - 1


@kernel
def _moving_sum(slabs: Array, taps: Array, places: Array) -> Array:
    """Along the middle of three axes."""
    stride = slabs.shape[2]
    size = slabs[0].size
    half = len(taps) // 2
    flat = slabs.reshape(-1)
    padded = np.zeros(len(places) * stride + _SUMS_AT_ONCE, np.float32)
    sums = np.empty(slabs.size + _SUMS_AT_ONCE, np.float32)
    for slab in range(len(slabs)):
        own, middle = flat[slab * size :], padded[half * stride :]
        for k in range(size):
            middle[k] = own[k]
        for n in range(2 * half):
            at = n if n < half else len(places) - 2 * half + n
            for k in range(stride if places[at] >= 0 else 0):
                padded[np.uint64(at * stride + k)] = own[np.uint64(places[at] * stride + k)]
        for first in range(0, size, _SUMS_AT_ONCE):
            a = b = c = d = splat(0.0)
            for n, tap in enumerate(taps):
                at = first + n * stride
                a = a + tap * load(padded, at)
                b = b + tap * load(padded, at + WIDTH)
                c = c + tap * load(padded, at + 2 * WIDTH)
                d = d + tap * load(padded, at + 3 * WIDTH)
            for n, value in enumerate((a, b, c, d)):
                store(sums, slab * size + first + n * WIDTH, value)
    return sums[: slabs.size]
