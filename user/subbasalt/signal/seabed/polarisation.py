"""Upgoing S waves under a seabed cable, parted from P waves by their polarisation (Amundsen & Reitan 1995).

A plane P wave of horizontal slowness p moves the seabed and presses on it in fixed ratios, so this sum cancels it:

    S = (1 - 2 b^2 p^2) vx + 2 b^2 p sqrt(1 / b^2 - p^2) vz - p P / density

Here b is the S velocity under the seabed, vx and vz are the inline and downward particle velocity, and P the pressure.
"""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import Gather
from subbasalt.numerics.filtering import padded_size, padded_spectra
from subbasalt.numerics.taper import ramp

_TAPER_SINE = 0.85  # of the S wave, from which it is tapered off: beyond 1 are only waves along the seabed
_SPACING_TOLERANCE = 0.05  # of the interval between receivers, by which they may stray from a regular row


def shear_waves(inline: Gather, vertical: Array, pressure: Array, vs: float, density: float) -> Array:
    """Keep the upgoing S waves of a shot on a level seabed, with the sign and about the size that they have inline.

    inline is the particle velocity toward greater distance, and vertical the downward one. Pressure over either must be
    in g/cm3 times km/s, as sfstreamerfd has it. vs (km/s) and density (g/cm3) are those just under the seabed.
    """
    require(vs > 0 and density > 0, "the S velocity and the density under the seabed must be above 0")
    steps = np.diff(inline.offsets)
    count, samples = inline.data.shape
    require(count > 2 and np.ptp(steps) < _SPACING_TOLERANCE * abs(steps.mean()), "the receivers must be evenly spaced")
    size = padded_size(samples, inline.time.d)
    width = fft.next_fast_len(2 * count)
    frequencies = fft.rfftfreq(size, inline.time.d)
    p = -fft.fftfreq(width, steps.mean())[:, None] / frequencies.clip(frequencies[1])
    sine = (vs * p).clip(-1, 1)
    weights = 1 - 2 * sine**2, 2 * sine * np.sqrt(1 - sine**2), -sine / (vs * density)
    parts = zip(weights, (inline.data, vertical, pressure), strict=True)
    waves = sum(weight * fft.fft(padded_spectra(traces, size), width, axis=0) for weight, traces in parts)
    waves = fft.ifft(waves * ramp(np.abs(sine), 1.0, _TAPER_SINE), axis=0)[:count]
    return (fft.irfft(waves, size)[:, :samples] * inline.live[:, None]).astype(np.float32)
