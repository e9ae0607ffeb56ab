"""Normal moveout, there and back."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.taper import ramp

_KEPT_STRETCH, _MUTED_STRETCH = 1.5, 2.0  # the lengthening of a wavelet over which the mute is tapered
_SMOOTHING_SAMPLES = 12  # to each side, over which the stretch is averaged


def _arrivals(gather: Gather, velocity: Array | float) -> Array:
    """The time (offset, t0) of each hyperbola, kept from falling with t0 where velocity rises steeply."""
    times = np.hypot(gather.time.values.clip(0), gather.offsets[:, None] / velocity)
    return np.minimum.accumulate(times[:, ::-1], axis=1)[:, ::-1]


def correct(gather: Gather, velocity: Array | float) -> Gather:
    """Apply NMO along t^2 = t0^2 + x^2 / v^2, with one stacking velocity (km/s) or one for each time."""
    return Gather(read_at(gather.data, gather.time, _arrivals(gather, velocity)), gather.time, gather.offsets)


def stretch_mute(gather: Gather, velocity: Array | float) -> Array:
    """The weights (offset, t0) of the NMO stretch mute."""
    squeeze = np.gradient(_arrivals(gather, velocity), gather.time.d, axis=1)
    return ramp(running_mean(squeeze, _SMOOTHING_SAMPLES), 1 / _MUTED_STRETCH, 1 / _KEPT_STRETCH).astype(np.float32)


def uncorrect(gather: Gather, velocity: Array | float) -> Gather:
    """Apply inverse NMO. What arrives before the hyperbola of the first sample is zero."""
    t = gather.time.values
    sources = np.array([np.interp(t, row, t, left=t[0] - 1) for row in _arrivals(gather, velocity)])
    return Gather(read_at(gather.data, gather.time, sources), gather.time, gather.offsets)
