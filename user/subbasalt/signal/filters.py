"""Filter design that several steps share: damped division, least-squares matching and minimum phase."""

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Signature
from subbasalt.numerics.spectrum import mean_power
from subbasalt.numerics.taper import ramp

WHITE_NOISE = 0.02  # of the peak amplitude of a wavelet: where its band ends
AMPLITUDE_FLOOR = 0.07  # of the peak of a wavelet or its ghosts: what is weaker is not restored, whatever the noise
PULSE_TIME = 0.2  # s: the length of a wavelet from an autocorrelation, where its bubble is not wanted
WATER_LEVEL = 1e-4  # of the peak power: what is weaker counts as nothing
_MAX_TRACES = 500  # that are enough for a mean autocorrelation
_TAPER_START = 0.3  # of its lags


def damped_ratio(cross: Array, power: Array, level: float = WATER_LEVEL) -> Array:
    """Spectral division with a water level: cross / (power + level max(power))."""
    return cross / (power.real + level * power.real.max() + 1e-300)


def matching_filter(cross: Array, power: Array, width: float) -> Array:
    """The least-squares filter cross / power, kept short by smoothing both over a width in frequency samples."""
    return damped_ratio(ndimage.gaussian_filter1d(cross, width), ndimage.gaussian_filter1d(power, width))


def wiener_weight(amplitudes: Array, floor: float) -> Array:
    """Wiener's weight a^2 / (a^2 + f^2) of amplitudes a, over a floor f that is a share of their peak."""
    return amplitudes**2 / (amplitudes**2 + (floor * amplitudes.max()) ** 2)


def minimum_phase(traces: Array, step: float, length: float, white: float = WHITE_NOISE) -> Signature:
    """The minimum-phase wavelet that has the mean autocorrelation of some traces.

    Parameters
    ----------
    traces : (trace, time), not all zero.
    step : between samples, s.
    length : of the wavelet, s; at most half of a trace is used.
    white : a tenth of this share of the peak amplitude is added to the spectrum as white noise.

    Returns
    -------
    The wavelet, which begins at time 0.
    """
    require(traces.any(), "the traces are all zero")
    count = min(max(round(length / step), 4), traces.shape[1] // 2)
    size = 2 * fft.next_fast_len(8 * count, real=True)  # or the cepstrum would wrap round
    autocorrelation = fft.irfft(mean_power(traces[traces.any(axis=1)], step, _MAX_TRACES)[1])[:count]
    autocorrelation *= ramp(np.arange(count), count, _TAPER_START * count)
    power = np.abs(2 * fft.rfft(autocorrelation, size).real - autocorrelation[0])
    spectrum = minimum_phase_spectrum(0.5 * np.log(power / power.max() + (0.1 * white) ** 2))
    return Signature(fft.irfft(spectrum, size)[:count], Axis(count, step))


def minimum_phase_spectrum(logs: Array) -> Array:
    """The minimum-phase spectrum that has these log amplitudes from 0 Hz to Nyquist, by folding its cepstrum."""
    cepstrum = fft.irfft(logs)
    cepstrum[1 : len(logs) - 1] *= 2
    cepstrum[len(logs) :] = 0
    return np.exp(fft.rfft(cepstrum))
