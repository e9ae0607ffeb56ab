"""Joining the columns of a depth image into one model."""

from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Model
from subbasalt.numerics.smooth import running_mean

_MIN_COLUMN_SHARE = 0.1  # that must reach a depth, for the others to be filled from them
_VERTICAL_SMOOTHING = 0.008  # of the usual turning depth: the half width over which steps in depth are rounded


def blend_columns(model: Model, deepest: Array) -> Array:
    """Smooth slowness along the line, over a width that grows with depth as resolution fades.

    Below its deepest turning point (km), a column first takes the velocity of those that reach there, if it is faster.
    """
    z = model.depth.values
    x = np.arange(model.distance.n)
    data = model.data.astype(np.float64)
    reached = z <= deepest[:, None] + 2 * model.depth.d
    last = np.flatnonzero(reached.sum(axis=0) >= max(_MIN_COLUMN_SHARE * len(x), 1))[-1]
    for k in range(len(z)):
        known = reached[:, min(k, last)]
        row = np.where(known, data[:, k], np.maximum(data[:, k], np.interp(x, x[known], data[known, k])))
        half = max(round((z[k] - z[0]) / abs(model.distance.d)), 1)
        data[:, k] = 1 / running_mean(running_mean(1 / row, half), half)
    return data.astype(np.float32)


def smooth_model(model: Model, deepest: Array) -> Model:
    """Blend the columns of a depth image and round its steps, to start tomography or migration.

    Parameters
    ----------
    model : velocity without gaps, km/s.
    deepest : the last turning depth of each column, km.

    Returns
    -------
    The smooth model, on the same grid.
    """
    half = max(int(_VERTICAL_SMOOTHING * np.median(deepest - model.depth.o) / model.depth.d), 1)
    slowness = running_mean(running_mean(1 / blend_columns(model, deepest), half), half)
    return replace(model, data=(1 / slowness).astype(np.float32))
