"""Smooth edges."""

import numpy as np

from subbasalt.core.axis import Array


def ramp(values: Array, zero: float | Array, one: float | Array) -> Array:
    """A raised cosine that is 0 at zero and 1 at one, and constant beyond them. Either may be larger."""
    width = np.where(one == zero, 1e-30, np.subtract(one, zero))
    return 0.5 - 0.5 * np.cos(np.pi * np.clip((values - zero) / width, 0, 1))


def band_pass(frequencies: Array, low: float, high: float) -> Array:
    """Zero outside low to high, and flat from 1.25 low to 0.85 high."""
    rise = ramp(frequencies, low, 1.25 * low) if low > 0 else 1.0
    return rise * ramp(frequencies, high, 0.85 * high)
