"""What recording at sea adds to a synthetic shot: an airgun, swell and dead channels."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.errors import require
from subbasalt.core.values import Gather
from subbasalt.numerics.filtering import filtered, padded_size
from subbasalt.numerics.spectrum import band_filter

_BUBBLE = 0.25  # the strength of each pulse of the bubble, over that of the one before
_SWELL = 0.5, 3.0  # Hz
_BURSTS, _BURST_WIDTH, _CALM = 0.01, 5, 0.02  # their share of the channels, their width, and the swell between them


def with_airgun(shot: Gather, frequency: float, bubble: float) -> Gather:
    """Turn the Ricker wavelet of a shot into the signature of an airgun, which is not zero-phase.

    The pulse decays causally, and the bubble repeats it, weaker and of lower frequency each time.

    Parameters
    ----------
    shot : traces with a Ricker wavelet.
    frequency : peak frequency of that wavelet, Hz.
    bubble : period of the bubble, s.

    Returns
    -------
    The filtered shot.
    """
    require(bubble > 0, "bubble= must be above 0")
    f = fft.rfftfreq(padded_size(shot.time.n, shot.time.d), shot.time.d)
    pulses = 1 / (1 - _BUBBLE * np.exp(-2j * np.pi * f * bubble - (0.5 * f / frequency) ** 2))
    return filtered(shot, pulses * np.sqrt(2) / (1 + 1j * f / frequency))


def with_swell(shot: Gather, level: float, dead: int = 0, seed: int = 0) -> Gather:
    """Add bursts of swell noise, and silence some channels.

    Parameters
    ----------
    shot : the clean traces.
    level : rms of a burst over the median peak of the traces.
    dead : number of channels to silence. They are the same for every seed.
    seed : of the swell.

    Returns
    -------
    The noisy shot.
    """
    count = len(shot.offsets)
    rng = np.random.default_rng([seed, 1])
    require(level >= 0 and 0 <= dead < count, "swell= cannot be negative, and dead= must lie between 0 and nh")
    noise = band_filter(rng.standard_normal(shot.data.shape, np.float32), shot.time.d, *_SWELL)
    strength = _CALM + ndimage.maximum_filter1d(rng.random(count) < _BURSTS, _BURST_WIDTH)
    scale = level * np.median(np.abs(shot.data).max(axis=1)) / (noise.std() or 1.0)
    data = (shot.data + scale * strength[:, None] * noise).astype(np.float32)
    data[np.random.default_rng(0).choice(count, dead, replace=False)] = 0
    return replace(shot, data=data)
