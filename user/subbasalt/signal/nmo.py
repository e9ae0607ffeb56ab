"""Normal moveout, there and back."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.taper import ramp


def _arrivals(gather: Gather, velocity: Array | float) -> Array:
    """Kept from falling with time, which a steep rise in velocity would make them do at long offsets."""
    times = np.hypot(gather.time.values.clip(0), gather.offsets[:, None] / velocity)
    return np.minimum.accumulate(times[:, ::-1], axis=1)[:, ::-1]


def correct(gather: Gather, velocity: Array | float) -> Gather:
    """Flatten hyperbolae of a stacking velocity (km/s): one value, or one for each time."""
    return Gather(read_at(gather.data, gather.time, _arrivals(gather, velocity)), gather.time, gather.offsets)


def stretch_mute(gather: Gather, velocity: Array | float) -> Array:
    """Weights for a corrected gather: 1 where wavelets are up to half as long again, 0 from twice as long."""
    squeeze = np.gradient(_arrivals(gather, velocity), gather.time.d, axis=1)
    return ramp(running_mean(squeeze, 12), 1 / 2, 1 / 1.5).astype(np.float32)


def uncorrect(gather: Gather, velocity: Array | float) -> Gather:
    """The inverse of correct. What arrives before the hyperbola of the first sample is zero."""
    t = gather.time.values
    sources = np.array([np.interp(t, row, t, left=t[0] - 1) for row in _arrivals(gather, velocity)])
    return Gather(read_at(gather.data, gather.time, sources), gather.time, gather.offsets)
