"""Averaging the slopes of rough picks with those of like rays."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.numerics.robust import robust_spread
from subbasalt.numerics.smooth import running_mean

_LOG_OFFSET_STEP = 0.1  # the size of a bin in ln(offset)
_COLUMNS = 100  # bins along the line
_MIN_SCATTER = 0.025  # relative, from which slopes are pooled
_REDUNDANCY = 10  # slopes that count as one measurement, since neighbours share most of their picks


def pool(middle: Array, distance: Array, p: Array, error: Array) -> tuple[Array, Array]:
    """Average slownesses p and their errors (s/km) over rays of like midpoint and offset (km), if they scatter.

    Scatter is not harmless: it moves a point along its own ray, and of many such rays the earliest wins.
    Slownesses that differ by several times the scatter lie across a crossover, and are kept apart.
    """
    row = (np.log(distance / distance.min()) / _LOG_OFFSET_STEP).astype(int)
    width = max(float(np.ptp(middle)), 1e-9) / _COLUMNS
    column = ((middle - middle.min()) / width).astype(int)
    halves = np.round(0.5 * np.bincount(row, distance) / np.maximum(np.bincount(row), 1) / width).astype(int).clip(1)
    weight = 1 / np.maximum(error / p, np.median(error / p)) ** 2

    def around(level: Array, values: Array) -> Array:
        """Sums over half an offset along the line, one bin of offset and two levels of slowness, to each side."""
        shape = (row.max() + 1, level.max() + 1, column.max() + 1)
        index = np.ravel_multi_index((row, level, column), shape)
        grid = np.bincount(index, values, np.prod(shape)).reshape(shape)
        grid = np.array([running_mean(plane, half) * (2 * half + 1) for plane, half in zip(grid, halves, strict=True)])
        for axis, half in ((0, 1), (1, 2)):
            padded = np.pad(grid, [(half, half) if each == axis else (0, 0) for each in range(3)])
            grid = np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1, axis).sum(axis=-1)
        return grid.ravel()[index]

    flat = np.zeros(len(p), int)
    scatter = robust_spread(p * around(flat, weight) / around(flat, weight * p) - 1)
    if scatter < _MIN_SCATTER:
        return p, error
    level = (np.log(p / p.min()) / (2 * scatter)).astype(int)
    total = around(level, weight)
    pooled = around(level, weight * p) / total
    return pooled, np.minimum(error, pooled * np.sqrt(_REDUNDANCY / total))
