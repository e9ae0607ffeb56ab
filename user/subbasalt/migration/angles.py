"""Stacks of a range of incidence angles, from image gathers in offset."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.numerics.smooth import gaussian
from subbasalt.traveltime.vertical import vertical_times

ANGLE_LIMITS = 0.0, 12.0, 24.0, 40.0  # degrees between the near, the middle and the far stack
_SMOOTHING_KM = 0.1  # over which velocity is smoothed, so that a thin bed makes no stripe


def _limiting_offsets(velocity: Model, offsets: Axis) -> Array:
    """(limit, distance, depth): in offset bins, how far a ray with each limiting angle comes up from its midpoint.

    sin(angle) = (v / v_rms) x / sqrt(x^2 + (v_rms t)^2), for flat layers (Walden 1991).
    """
    times = vertical_times(velocity) + 1e-9
    rms = np.sqrt(np.cumsum(velocity.data, axis=1) / np.cumsum(1 / velocity.data, axis=1))
    smooth = 1 / gaussian(1 / velocity.data, (0, _SMOOTHING_KM / velocity.depth.d))
    sines = (np.sin(np.radians(ANGLE_LIMITS))[:, None, None] * rms / smooth).clip(0, 0.999)
    return (rms * times * sines / np.sqrt(1 - sines**2) / offsets.d).astype(np.float32)


def angle_stacks(gathers: Array, offsets: Axis, velocity: Model, rows: slice = slice(None)) -> Array:
    """(near middle far, distance, depth), each the mean of the bins that it spans.

    gathers are (distance, offset, depth) at some rows of the grid of velocity (km/s), in equal bins from offset 0 (km).
    """
    limits = _limiting_offsets(velocity, offsets)[..., rows]
    sums, counts = np.zeros((2, len(limits) - 1, *limits.shape[1:]), np.float32)
    for number in range(offsets.n):
        shares = np.diff((limits - number).clip(0, 1), axis=0)
        sums += shares * gathers[:, number]
        counts += shares
    return sums / np.maximum(counts, 1)
