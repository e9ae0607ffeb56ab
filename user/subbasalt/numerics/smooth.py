"""Running windows."""

import numpy as np

from subbasalt.core.axis import Array


def running_mean(values: Array, half: int) -> Array:
    """The mean in a moving window, which shrinks at the ends.

    Parameters
    ----------
    values : the window moves along their last axis.
    half : samples to each side.

    Returns
    -------
    The same shape, in double precision.
    """
    count = values.shape[-1]
    total = np.zeros((*values.shape[:-1], count + 1), np.result_type(values, np.float64))
    np.cumsum(values, axis=-1, out=total[..., 1:])
    first, last = np.maximum(np.arange(count) - half, 0), np.minimum(np.arange(count) + half + 1, count)
    return (total[..., last] - total[..., first]) / (last - first)


def running_max(values: Array, half: int) -> Array:
    """The largest value in a moving window.

    Parameters
    ----------
    values : the window moves along their last axis.
    half : samples to each side.

    Returns
    -------
    The same shape.
    """
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(half, half)], mode="edge")
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1, axis=-1).max(axis=-1)


def running_median(values: Array, half: int) -> Array:
    """The median in a moving window, with the ends mirrored.

    Parameters
    ----------
    values : the window moves along their last axis.
    half : samples to each side.

    Returns
    -------
    The same shape.
    """
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(half, half)], mode="symmetric")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1, axis=-1), axis=-1)
