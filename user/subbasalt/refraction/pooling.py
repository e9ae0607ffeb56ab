"""Steadying the slopes of rough picks with those of like rays."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.numerics.smooth import running_mean

_STEP = 0.1  # in the logarithm of offset
_ROUGH = 0.025  # the relative scatter of slopes beyond which they are pooled


def pool(middle: Array, distance: Array, p: Array, error: Array) -> tuple[Array, Array]:
    """Slownesses and their errors, averaged over rays of like midpoint and offset if they scatter by more than 2.5 %.

    Scatter is not harmless: it moves a point along its own ray, and of many such rays the earliest wins.
    Slownesses that differ by several times the scatter lie across a crossover, and are kept apart.
    """
    row = (np.log(distance / distance.min()).clip(np.log(distance.max() / distance.min()) - 7) / _STEP).astype(int)
    row -= row.min()
    width = max(float(np.ptp(middle)), 1e-9) / 100
    column = ((middle - middle.min()) / width).astype(int)
    halves = np.round(0.5 * np.bincount(row, distance) / np.maximum(np.bincount(row), 1) / width).astype(int).clip(1)
    weight = 1 / np.maximum(error / p, np.median(error / p)) ** 2

    def around(level: Array, values: Array) -> Array:
        shape = (row.max() + 1, level.max() + 1, column.max() + 1)
        index = np.ravel_multi_index((row, level, column), shape)
        grid = np.bincount(index, values, np.prod(shape)).reshape(shape)
        grid = np.array([running_mean(plane, half) * (2 * half + 1) for plane, half in zip(grid, halves, strict=True)])
        for axis, half in ((0, 1), (1, 2)):
            padded = np.pad(grid, [(half, half) if each == axis else (0, 0) for each in range(3)])
            grid = np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1, axis).sum(axis=-1)
        return grid.ravel()[index]

    flat = np.zeros(len(p), int)
    scatter = 1.48 * float(np.median(np.abs(p * around(flat, weight) / around(flat, weight * p) - 1)))
    if scatter < _ROUGH:
        return p, error
    level = (np.log(p / p.min()) / (2 * scatter)).astype(int)
    total = around(level, weight)
    pooled = around(level, weight * p) / total
    # Neighbours share most of their picks, so only about one in ten is a new measurement.
    return pooled, np.minimum(error, pooled * np.sqrt(10 / total))
