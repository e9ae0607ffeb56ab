"""The source of every synthetic: a zero-phase Ricker wavelet that peaks, at 1, at time 0."""

from dataclasses import replace

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Gather

HIGHEST = 2.5  # times the peak frequency; the spectrum is down to 3 % there


def ricker_integral(times: Array, frequency: float) -> Array:
    return times * np.exp(-((np.pi * frequency * times) ** 2))


def ricker_spectrum(omegas: Array, frequency: float) -> Array:
    """The Fourier transform, which holds for complex angular frequency too."""
    ratio = (omegas / (2 * np.pi * frequency)) ** 2
    return 2 / (np.sqrt(np.pi) * frequency) * ratio * np.exp(-ratio)


def check_sampling(frequency: float, time: Axis) -> None:
    require_positive(freq=frequency, nt=time.n, dt=time.d)
    require(time.o >= 0, "a synthetic record cannot start before time 0")
    longest = 0.5 / (HIGHEST * frequency)
    require(time.d <= longest, f"dt={time.d:g} aliases a wavelet of {frequency:g} Hz: use {longest:.3g} s or less")


def add_noise(gather: Gather, level: float, frequency: float, seed: int = 0) -> Gather:
    """Add noise in the band of the wavelet. Its rms is level times the median peak of the traces."""
    require(level >= 0 and seed >= 0, "noise= and seed= cannot be negative")
    if level == 0:
        return gather
    white = np.random.default_rng(seed).standard_normal(gather.data.shape, np.float32)
    colour = ricker_spectrum(2 * np.pi * fft.rfftfreq(gather.time.n, gather.time.d), frequency)
    noise = fft.irfft(fft.rfft(white) * colour, gather.time.n)
    scale = level * np.median(np.abs(gather.data).max(axis=1)) / noise.std()
    return replace(gather, data=(gather.data + scale * noise).astype(np.float32))
