"""Smooth edges."""

import numpy as np

from subbasalt.core.axis import Array


def ramp(values: Array, zero: float | Array, one: float | Array) -> Array:
    """A raised cosine between two values, and constant beyond them.

    Parameters
    ----------
    values : where it is wanted, in any unit.
    zero, one : where it is 0 and where it is 1, in that unit. Either may be larger.

    Returns
    -------
    Weights from 0 to 1.
    """
    width = np.where(one == zero, 1e-30, np.subtract(one, zero))
    weights = np.asarray(np.clip((values - zero) / width, 0, 1))
    rising = (weights > 0) & (weights < 1)  # as a rule few, and the cosine is the cost
    weights[rising] = 0.5 - 0.5 * np.cos(np.pi * weights[rising])
    return weights


def band_pass(frequencies: Array, low: float, high: float) -> Array:
    """The gain of a zero-phase filter that is flat from 1.25 low to 0.85 high.

    Parameters
    ----------
    frequencies : Hz.
    low, high : beyond which the gain is 0, Hz.

    Returns
    -------
    A gain from 0 to 1 for each frequency.
    """
    rise = ramp(frequencies, low, 1.25 * low) if low > 0 else 1.0
    return rise * ramp(frequencies, high, 0.85 * high)
