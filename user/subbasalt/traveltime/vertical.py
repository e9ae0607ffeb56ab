"""Time along vertical rays."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Model


def vertical_times(velocity: Model) -> Array:
    """Two-way time (distance, depth) in s from the top of a model: 2 integral of dz / v, by the trapezoid rule."""
    slowness = 1 / velocity.data.astype(float)
    return velocity.depth.d * (2 * np.cumsum(slowness, axis=1) - slowness - slowness[:, :1])
