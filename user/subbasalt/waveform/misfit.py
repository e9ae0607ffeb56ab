"""How predicted traces differ from recorded ones in phase, and the source wavelet that brings them closest."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.numerics.smooth import gaussian
from subbasalt.numerics.taper import ramp
from subbasalt.waveform.band import Band, Shot

_WINDOW_PERIODS = 1.25  # the standard deviation of the Gaussian in which traces are correlated
_POWER_FLOOR = 0.05  # of the usual power of a trace, under which a window counts for less
_NEAR_SHARE = 0.25  # of the traces, the nearest, which give the wavelet: they depend least on the model


def correlation_misfit(shot: Shot, predicted: Array) -> tuple[float, Array]:
    """One less the normalised correlation in a sliding window, and its derivative by the predicted traces.

    Each window is scaled on its own, so that not even the ratio of two arrivals on a trace counts.
    """

    def windowed(values: Array) -> Array:
        return gaussian(values, (0, _WINDOW_PERIODS * shot.period / shot.propagator.time.d), ("constant", "constant"))

    modelled, norms = _normalised(shot.weights * predicted)
    observed = _normalised(shot.weights * shot.data)[0]
    shares = windowed(observed**2)
    quiet = _POWER_FLOOR * np.sum(shares**2, axis=1, keepdims=True) + 1e-12
    power = windowed(modelled**2) + quiet
    perfect = np.sum(shares**2 / (shares + quiet), axis=1, keepdims=True) + 1e-12  # that equal traces would reach
    scale = shares / np.sqrt(power * (shares + quiet)) / perfect
    correlation = scale * windowed(modelled * observed)
    derivative = modelled * windowed(correlation / power) - observed * windowed(scale)
    derivative -= modelled * np.sum(modelled * derivative, axis=1, keepdims=True)
    return float(1 - correlation.sum(dtype=float) / len(modelled)), shot.weights * derivative / (norms * len(modelled))


def first_wavelet(band: Band) -> Array:
    """The zero-phase wavelet of a band."""
    time = band.propagator.time
    frequencies = fft.rfftfreq(2 * time.n, time.d)
    return _tapered_wavelet(band, band.gain(frequencies) * np.exp(2j * np.pi * frequencies * time.o))


def matched_wavelet(band: Band, wavelet: Array, shots: Sequence[Shot], predicted: Sequence[Array]) -> Array:
    """Correct the phase and spectrum of a wavelet, so that the near traces that it predicts match those recorded."""
    size = 2 * band.propagator.time.n
    cross, powers = np.zeros(size // 2 + 1, complex), np.zeros((2, size // 2 + 1))
    for shot, traces in zip(shots, predicted, strict=True):
        near = np.abs(shot.offsets) <= np.quantile(np.abs(shot.offsets), _NEAR_SHARE)
        modelled, observed = (
            fft.rfft(_normalised((shot.weights * each)[near])[0], size) for each in (traces, shot.data)
        )
        cross += np.sum(observed * modelled.conj(), axis=0)
        powers += np.sum(np.abs([observed, modelled]) ** 2, axis=1)
    width = 0.15 * size * band.propagator.time.d / band.length
    cross, powers = gaussian(cross, (width,)), gaussian(powers, (0, width))
    frequencies = fft.rfftfreq(size, band.propagator.time.d)
    inside = ramp(frequencies, 1.1 * band.high, band.high)
    ratio = np.sqrt(powers[0] / (powers[1] + 1e-4 * powers[1].max()))
    return _tapered_wavelet(band, fft.rfft(wavelet, size) * ratio * np.exp(1j * np.angle(cross)) * inside)


def _tapered_wavelet(band: Band, spectrum: Array) -> Array:
    """The trace of a spectrum, tapered about time 0, with a peak of 1."""
    time = band.propagator.time
    taper = ramp(time.values, time.o, 0.6 * time.o) * ramp(time.values, -1.6 * time.o, -time.o)
    wavelet = fft.irfft(spectrum)[: time.n] * taper
    return wavelet / np.abs(wavelet).max()


def _normalised(traces: Array) -> tuple[Array, Array]:
    """Traces of unit length, and the lengths that they had."""
    norms = np.linalg.norm(traces.astype(float), axis=1, keepdims=True) + 1e-30
    return traces / norms, norms
