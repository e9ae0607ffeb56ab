"""Joining the columns of a depth image into one model."""

from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Model
from subbasalt.numerics.smooth import running_mean


def blend_columns(model: Model, deepest: Array) -> Array:
    """Depths that only other columns reach are taken from those, and slowness is smoothed along the line.

    deepest is the last turning depth (km) of each column. Smoothing widens with depth, as resolution does.
    """
    z, x = model.depth.values, np.arange(model.distance.n)
    data = model.data.astype(np.float64)
    reached = z <= deepest[:, None] + 2 * model.depth.d
    last = np.flatnonzero(reached.sum(axis=0) >= max(0.1 * len(x), 1))[-1]
    for k in range(len(z)):
        known = reached[:, min(k, last)]
        row = np.where(known, data[:, k], np.maximum(data[:, k], np.interp(x, x[known], data[known, k])))
        half = max(round((z[k] - z[0]) / abs(model.distance.d)), 1)
        data[:, k] = 1 / running_mean(running_mean(1 / row, half), half)
    return data.astype(np.float32)


def smooth_model(model: Model, deepest: Array) -> Model:
    """For tomography or migration: a model without gaps, with its columns blended and its steps rounded."""
    half = max(int(0.008 * np.median(deepest - model.depth.o) / model.depth.d), 1)
    slowness = running_mean(running_mean(1 / blend_columns(model, deepest), half), half)
    return replace(model, data=(1 / slowness).astype(np.float32))
