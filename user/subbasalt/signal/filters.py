"""Filter design that several steps share: damped division, least-squares matching and minimum phase."""

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Signature
from subbasalt.numerics.spectrum import mean_power
from subbasalt.numerics.taper import ramp

WHITE = 0.02  # of the peak amplitude of a wavelet: where its band ends
FLOOR = 0.07  # of the full amplitude of a wavelet or its ghosts: what is weaker is not restored, whatever the noise
PULSE_TIME = 0.2  # s: the length of a wavelet from an autocorrelation, where its bubble is not wanted
WATER_LEVEL = 1e-4  # of the peak power: what is weaker counts as nothing
_AUTOCORRELATED = 500  # traces that are enough for a mean autocorrelation
_UNTAPERED = 0.3  # of its lags


def damped_ratio(cross: Array, power: Array, level: float = WATER_LEVEL) -> Array:
    """Spectral division with a water level: cross / (power + level max(power)).

    Parameters
    ----------
    cross, power : spectra of one shape. Only the real part of power is used.
    level : the damping, as a share of the peak power.

    Returns
    -------
    The ratio at each frequency.
    """
    return cross / (power.real + level * power.real.max() + 1e-300)


def matching_filter(cross: Array, power: Array, width: float) -> Array:
    """The least-squares filter that turns one set of traces into another, kept short by smoothing both spectra.

    Parameters
    ----------
    cross : the sum over traces of the wanted spectrum times the conjugate of the given one.
    power : the same sum of the given spectrum's power.
    width : the standard deviation of the Gaussian that smooths them, in frequency samples.

    Returns
    -------
    The response at each frequency.
    """
    return damped_ratio(ndimage.gaussian_filter1d(cross, width), ndimage.gaussian_filter1d(power, width))


def wiener_weight(amplitudes: Array, floor: float) -> Array:
    """Wiener's weight a^2 / (a^2 + f^2) of a spectrum over a floor that is a share of its peak.

    Parameters
    ----------
    amplitudes : a, in any unit.
    floor : f over the largest of them.

    Returns
    -------
    Weights near 1 well above the floor, and near 0 well under it.
    """
    return amplitudes**2 / (amplitudes**2 + (floor * amplitudes.max()) ** 2)


def minimum_phase(traces: Array, step: float, length: float, white: float = WHITE) -> Signature:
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
    autocorrelation = fft.irfft(mean_power(traces[traces.any(axis=1)], step, _AUTOCORRELATED)[1])[:count]
    autocorrelation *= ramp(np.arange(count), count, _UNTAPERED * count)
    power = np.abs(2 * fft.rfft(autocorrelation, size).real - autocorrelation[0])
    spectrum = minimum_phase_spectrum(0.5 * np.log(power / power.max() + (0.1 * white) ** 2))
    return Signature(fft.irfft(spectrum, size)[:count], Axis(count, step))


def minimum_phase_spectrum(logs: Array) -> Array:
    """The minimum-phase filter of a given amplitude spectrum, by folding its cepstrum onto positive times.

    Parameters
    ----------
    logs : natural logarithms of the amplitude, at equal steps from 0 Hz to Nyquist.

    Returns
    -------
    The complex spectrum at those frequencies.
    """
    cepstrum = fft.irfft(logs)
    cepstrum[1 : len(logs) - 1] *= 2
    cepstrum[len(logs) :] = 0
    return np.exp(fft.rfft(cepstrum))
