"""Normal moveout, there and back."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.taper import ramp

_STRETCH = 2.0, 1.5  # the lengthening of a wavelet from which it is muted, and up to which it is kept
_SMOOTHED = 12  # samples to each side, over which the stretch is averaged


def _arrivals(gather: Gather, velocity: Array | float) -> Array:
    """The time (offset, t0) of each hyperbola, kept from falling with t0 where velocity rises steeply."""
    times = np.hypot(gather.time.values.clip(0), gather.offsets[:, None] / velocity)
    return np.minimum.accumulate(times[:, ::-1], axis=1)[:, ::-1]


def correct(gather: Gather, velocity: Array | float) -> Gather:
    """Flatten the hyperbolae t^2 = t0^2 + x^2 / v^2.

    Parameters
    ----------
    gather : a common-midpoint gather.
    velocity : the stacking velocity, km/s: one value, or one for each time.

    Returns
    -------
    The gather against t0.
    """
    return Gather(read_at(gather.data, gather.time, _arrivals(gather, velocity)), gather.time, gather.offsets)


def stretch_mute(gather: Gather, velocity: Array | float) -> Array:
    """A mute of what the correction stretches.

    Parameters
    ----------
    gather : gives the times and offsets.
    velocity : the stacking velocity, km/s: one value, or one for each time.

    Returns
    -------
    Weights (offset, t0): 1 where wavelets are up to half as long again, 0 from twice as long.
    """
    squeeze = np.gradient(_arrivals(gather, velocity), gather.time.d, axis=1)
    return ramp(running_mean(squeeze, _SMOOTHED), 1 / _STRETCH[0], 1 / _STRETCH[1]).astype(np.float32)


def uncorrect(gather: Gather, velocity: Array | float) -> Gather:
    """Put the moveout back: the inverse of correct.

    Parameters
    ----------
    gather : a corrected gather.
    velocity : the stacking velocity, km/s: one value, or one for each time.

    Returns
    -------
    The gather against t. What arrives before the hyperbola of the first sample is zero.
    """
    t = gather.time.values
    sources = np.array([np.interp(t, row, t, left=t[0] - 1) for row in _arrivals(gather, velocity)])
    return Gather(read_at(gather.data, gather.time, sources), gather.time, gather.offsets)
