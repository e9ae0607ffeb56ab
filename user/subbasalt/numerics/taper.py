"""Smooth edges."""

import numpy as np

from subbasalt.core.axis import Array


def ramp(values: Array, zero: float | Array, one: float | Array) -> Array:
    """A raised cosine that is 0 where values equal zero, 1 where they equal one, and constant beyond either."""
    width = np.where(one == zero, 1e-30, np.subtract(one, zero))
    weights = np.asarray(np.clip((values - zero) / width, 0, 1))
    rising = (weights > 0) & (weights < 1)  # as a rule few, and the cosine is the cost
    weights[rising] = 0.5 - 0.5 * np.cos(np.pi * weights[rising])
    return weights


def band_pass(frequencies: Array, low: float, high: float) -> Array:
    """The gain of a zero-phase filter that is 0 outside low and high (Hz), and flat from 1.25 low to 0.85 high."""
    rise = ramp(frequencies, low, 1.25 * low) if low > 0 else 1.0
    return rise * ramp(frequencies, high, 0.85 * high)
