"""How far the signal stands above the noise at each frequency."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.numerics.smooth import running_mean
from subbasalt.signal.filters import WATER_LEVEL

SWELL_END = 0.7  # of the dominant frequency: signal is judged above it, and swell under it
_BAND_END = 1.5  # of the dominant frequency: the loudness of a window is summed up to here
_WINDOW = 12  # periods
_SHORTEST = 8  # samples in a window
_QUIET = 0.08  # the share of windows that are taken for noise
_CONTRAST = 10  # the power of typical windows over the quiet ones, under which those hold signal too
_TRACES = 100  # of each gather are enough
_PASSED = 0.5  # of the usual power of noise: under it, a filter has cut the band
_NO_SIGNAL = 0.05, 0.25  # the quantiles of all frequencies between which the ratio of that gain must hold
_MARGIN = 1.3  # power over the noise up to which no signal is proved


@dataclass(frozen=True, eq=False)
class NoiseLevel:
    """The power spectra of noise and signal, scaled so that white noise has its variance at every frequency.

    Parameters
    ----------
    frequencies : Hz.
    noise : its power at each, in the squared unit of the traces.
    signal : the same for the signal in a typical part of the record.
    """

    frequencies: Array
    noise: Array
    signal: Array

    def ratio(self, frequencies: Array) -> Array:
        """Noise over signal, in power.

        Parameters
        ----------
        frequencies : Hz.

        Returns
        -------
        From 0 where there is no noise to 1 / WATER_LEVEL where there is no signal.
        """
        share = np.interp(frequencies, self.frequencies, self.signal / (self.signal + self.noise + 1e-300))
        return 1 / (share + WATER_LEVEL) - 1 / (1 + WATER_LEVEL)

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and highest frequency (Hz) at which signal is strong, and exceeds noise."""
        clear = self.frequencies[(self.signal >= self.noise) & (self.signal >= WATER_LEVEL * self.signal.max())]
        return (float(clear[0]), float(clear[-1])) if clear.size else (0.0, 0.0)


def measure_noise(gathers: Iterable[Array], step: float, period: float) -> NoiseLevel:
    """Take as noise the time windows that are quietest in the band: as a rule, those before the first arrival.

    The signal is what the loudest three quarters of the windows hold beyond that. Where no window is much quieter than
    the rest, noise cannot be told from signal, and is taken as 0.

    Parameters
    ----------
    gathers : each (trace, time); some trace must be live.
    step : between samples, s.
    period : the dominant one, s.

    Returns
    -------
    The spectra of noise and signal.
    """
    traces = np.vstack([data[data.any(axis=1)][:: max(len(data) // _TRACES, 1)] for data in gathers])
    frequencies, power = _window_spectra(traces, step, period)
    loudness = power[:, (frequencies > SWELL_END / period) & (frequencies < _BAND_END / period)].sum(axis=1)
    order = np.argsort(loudness)
    quiet, loud = order[: max(int(_QUIET * len(order)), 1)], order[len(order) // 4 :]
    # The median of a power that is exponentially distributed is ln 2 times its mean.
    noise, typical = (running_mean(np.median(power[rows], axis=0), 1) / np.log(2) for rows in (quiet, loud))
    if np.median(loudness[loud]) < _CONTRAST * np.median(loudness[quiet]):
        noise = np.zeros_like(noise)
    else:
        noise *= _noise_gain((typical / (noise + 1e-300))[noise >= _PASSED * np.median(noise)])
    return NoiseLevel(frequencies, noise, (typical - _MARGIN * noise).clip(0))


def _noise_gain(ratios: Array) -> float:
    """How much louder the noise of typical windows is than that of the quiet ones, as where two ships differ in gain.

    Signal has a shape of its own, so a ratio of their powers that stays the same over a wide band is such a gain.
    """
    lowest, low = np.quantile(ratios, _NO_SIGNAL)
    return max(float(low), 1.0) if low < _MARGIN * lowest else 1.0


def _window_spectra(traces: Array, step: float, period: float) -> tuple[Array, Array]:
    """Frequencies (Hz), and the power (window, frequency) of half-overlapping windows that are mostly not muted."""
    length = max(int(min(_WINDOW * period / step, traces.shape[1] // 3)), _SHORTEST)
    windows = np.lib.stride_tricks.sliding_window_view(traces, length, axis=1)[:, :: length // 2].reshape(-1, length)
    unmuted = np.mean(windows == 0, axis=1) < 0.5
    taper = np.hanning(length)
    spectra = fft.rfft((windows[unmuted] if unmuted.any() else windows) * taper, 2 * length)
    return fft.rfftfreq(2 * length, step), np.abs(spectra) ** 2 / np.sum(taper**2)
