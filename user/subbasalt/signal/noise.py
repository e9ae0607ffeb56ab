"""How far the signal stands above the noise at each frequency."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.numerics.smooth import running_mean
from subbasalt.signal.filters import WATER_LEVEL

SWELL_END = 0.7  # of the dominant frequency: signal is judged above it, and swell under it
_BAND_END = 1.5  # of the dominant frequency: the power of a window is summed up to here
_WINDOW_PERIODS = 12
_MIN_WINDOW_SAMPLES = 8
_NOISE_SHARE = 0.08  # of the windows: the quietest, which are taken for noise
_MIN_CONTRAST = 10  # the power of typical windows over the quiet ones, under which those hold signal too
_MAX_TRACES = 100  # of each gather
_STOP_BAND_POWER = 0.5  # of the usual power of noise: under it, a filter has cut the band
_GAIN_QUANTILES = 0.05, 0.25  # of all frequencies, between which a constant ratio of powers shows a gain
_NOISE_MARGIN = 1.3  # power over the noise up to which no signal is proved


@dataclass(frozen=True, eq=False)
class NoiseLevel:
    """The power of noise and of typical signal at some frequencies (Hz). White noise has its variance at each."""

    frequencies: Array
    noise: Array
    signal: Array

    def ratio(self, frequencies: Array) -> Array:
        """Noise over signal, in power: from 0 without noise to 1 / WATER_LEVEL without signal."""
        share = np.interp(frequencies, self.frequencies, self.signal / (self.signal + self.noise + 1e-300))
        return 1 / (share + WATER_LEVEL) - 1 / (1 + WATER_LEVEL)

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and highest frequency (Hz) at which signal is strong, and exceeds noise."""
        clear = self.frequencies[(self.signal >= self.noise) & (self.signal >= WATER_LEVEL * self.signal.max())]
        return (float(clear[0]), float(clear[-1])) if clear.size else (0.0, 0.0)


def measure_noise(gathers: Iterable[Array], step: float, period: float) -> NoiseLevel:
    """Take as noise the quietest time windows of some gathers (trace, time), and as signal the excess in the rest.

    Where no window is much quieter than the rest, noise cannot be told from signal, and is taken as 0.
    """
    traces = np.vstack([data[data.any(axis=1)][:: max(len(data) // _MAX_TRACES, 1)] for data in gathers])
    frequencies, power = _window_spectra(traces, step, period)
    loudness = power[:, (frequencies > SWELL_END / period) & (frequencies < _BAND_END / period)].sum(axis=1)
    order = np.argsort(loudness)
    quiet = order[: max(int(_NOISE_SHARE * len(order)), 1)]
    loud = order[len(order) // 4 :]
    # The median of a power that is exponentially distributed is ln 2 times its mean.
    noise, typical = (running_mean(np.median(power[rows], axis=0), 1) / np.log(2) for rows in (quiet, loud))
    if np.median(loudness[loud]) < _MIN_CONTRAST * np.median(loudness[quiet]):
        noise = np.zeros_like(noise)
    else:
        noise *= _noise_gain((typical / (noise + 1e-300))[noise >= _STOP_BAND_POWER * np.median(noise)])
    return NoiseLevel(frequencies, noise, (typical - _NOISE_MARGIN * noise).clip(0))


def _noise_gain(ratios: Array) -> float:
    """How much louder the noise of typical windows is than that of the quiet ones, as where two ships differ in gain.

    Signal has a shape of its own, so a ratio of their powers that stays the same over a wide band is such a gain.
    """
    lowest, low = np.quantile(ratios, _GAIN_QUANTILES)
    return max(float(low), 1.0) if low < _NOISE_MARGIN * lowest else 1.0


def _window_spectra(traces: Array, step: float, period: float) -> tuple[Array, Array]:
    """Frequencies (Hz), and the power (window, frequency) of half-overlapping windows that are mostly not muted."""
    length = max(int(min(_WINDOW_PERIODS * period / step, traces.shape[1] // 3)), _MIN_WINDOW_SAMPLES)
    windows = np.lib.stride_tricks.sliding_window_view(traces, length, axis=1)[:, :: length // 2].reshape(-1, length)
    unmuted = np.mean(windows == 0, axis=1) < 0.5
    taper = np.hanning(length)
    spectra = fft.rfft((windows[unmuted] if unmuted.any() else windows) * taper, 2 * length)
    return fft.rfftfreq(2 * length, step), np.abs(spectra) ** 2 / np.sum(taper**2)
