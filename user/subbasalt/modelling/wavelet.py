"""The usual source of a synthetic: a zero-phase Ricker wavelet that peaks, at 1, at time 0."""

from dataclasses import replace

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Gather, Signature

FMAX_RATIO = 2.5  # the highest frequency over the peak frequency
_AMPLITUDE_AT_FMAX = 0.033  # of the peak of the spectrum
HALF_LENGTH_PERIODS = 1.5  # from the peak, where the wavelet is down to 1e-8


def peak_frequency(wavelet: Signature) -> float:
    """The peak frequency (Hz) of the Ricker wavelet whose band ends where that of another wavelet does."""
    require(wavelet.samples.any(), "the wavelet holds only zeros")
    size = 8 * len(wavelet.samples)
    amplitudes = np.abs(fft.rfft(wavelet.samples, size))
    last = np.flatnonzero(amplitudes > _AMPLITUDE_AT_FMAX * amplitudes.max())[-1]
    return float(max(last, 1) / (size * wavelet.time.d) / FMAX_RATIO)


def ricker_spectrum(omegas: Array, frequency: float) -> Array:
    """The Fourier transform (s) of the wavelet of a peak frequency (Hz), at real or complex omegas (rad/s)."""
    ratio = (omegas / (2 * np.pi * frequency)) ** 2
    return 2 / (np.sqrt(np.pi) * frequency) * ratio * np.exp(-ratio)


def check_sampling(frequency: float, time: Axis) -> None:
    """Refuse a record that starts before time 0, or aliases the wavelet of a peak frequency (Hz)."""
    require_positive(freq=frequency, nt=time.n, dt=time.d)
    require(time.o >= 0, "a synthetic record cannot start before time 0")
    longest = 0.5 / (FMAX_RATIO * frequency)
    require(time.d <= longest, f"dt={time.d:g} aliases a wavelet of {frequency:g} Hz: use {longest:.3g} s or less")


def add_noise(gather: Gather, level: float, frequency: float, seed: int = 0) -> Gather:
    """Add Gaussian noise with the spectrum of the wavelet.

    Parameters
    ----------
    gather : the clean traces.
    level : rms of the noise over the median peak of the traces.
    frequency : peak frequency, Hz.
    seed : of the random numbers, 0 or more.

    Returns
    -------
    The noisy gather.
    """
    require(level >= 0 and seed >= 0, "noise= and seed= cannot be negative")
    if level == 0:
        return gather
    white = np.random.default_rng(seed).standard_normal(gather.data.shape, np.float32)
    colour = ricker_spectrum(2 * np.pi * fft.rfftfreq(gather.time.n, gather.time.d), frequency)
    noise = fft.irfft(fft.rfft(white) * colour, gather.time.n)
    scale = level * np.median(np.abs(gather.data).max(axis=1)) / noise.std()
    return replace(gather, data=(gather.data + scale * noise).astype(np.float32))
