"""What recording at sea adds to a synthetic shot: an airgun, swell and dead channels."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.errors import require
from subbasalt.core.values import Gather
from subbasalt.numerics.filtering import filtered, padded_size
from subbasalt.numerics.spectrum import band_filter

_BUBBLE_DECAY = 0.25  # the strength of each pulse of the bubble, over that of the one before
_SWELL_BAND = 0.5, 3.0  # Hz
_BURST_SHARE = 0.01  # of the channels, on which a burst of swell is centred
_BURST_CHANNELS = 5  # its width
_BACKGROUND_SWELL = 0.02  # between the bursts, over that in them


def with_airgun(shot: Gather, frequency: float, bubble: float) -> Gather:
    """Turn the Ricker wavelet of a shot, of a peak frequency (Hz), into an airgun's with a bubble period (s).

    The pulse decays causally, and the bubble repeats it, weaker and of lower frequency each time.
    """
    require(bubble > 0, "bubble= must be above 0")
    f = fft.rfftfreq(padded_size(shot.time.n, shot.time.d), shot.time.d)
    pulses = 1 / (1 - _BUBBLE_DECAY * np.exp(-2j * np.pi * f * bubble - (0.5 * f / frequency) ** 2))
    return filtered(shot, pulses * np.sqrt(2) / (1 + 1j * f / frequency))


def with_swell(shot: Gather, level: float, dead: int = 0, seed: int = 0) -> Gather:
    """Add bursts of swell whose rms is level times the median peak of the traces, and zero so many dead channels."""
    count = len(shot.offsets)
    rng = np.random.default_rng([seed, 1])
    require(level >= 0 and 0 <= dead < count, "swell= cannot be negative, and dead= must lie between 0 and nh")
    noise = band_filter(rng.standard_normal(shot.data.shape, np.float32), shot.time.d, *_SWELL_BAND)
    strength = _BACKGROUND_SWELL + ndimage.maximum_filter1d(rng.random(count) < _BURST_SHARE, _BURST_CHANNELS)
    scale = level * np.median(np.abs(shot.data).max(axis=1)) / (noise.std() or 1.0)
    data = (shot.data + scale * strength[:, None] * noise).astype(np.float32)
    data[np.random.default_rng(0).choice(count, dead, replace=False)] = 0  # the same ones for every seed
    return replace(shot, data=data)
