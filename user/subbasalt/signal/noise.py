"""How far the signal stands above the noise at each frequency."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.numerics.smooth import running_mean

_WINDOW = 12  # periods
_QUIET = 0.08  # the share of windows that are taken for noise
_TRACES = 100  # of each gather
_SURE = 1.3  # power over the noise up to which no signal is proved
LOST = 1e4  # noise over signal, where there is no signal


@dataclass(frozen=True, eq=False)
class NoiseLevel:
    """The power of the noise, and that of the signal in a typical part of the record, at frequencies (Hz).

    White noise has its variance at every frequency.
    """

    frequencies: Array
    noise: Array
    signal: Array

    def ratio(self, frequencies: Array) -> Array:
        """Noise over signal, in power."""
        share = np.interp(frequencies, self.frequencies, self.signal / (self.signal + self.noise + 1e-300))
        return 1 / (share + 1 / LOST) - 1 / (1 + 1 / LOST)

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and highest frequency (Hz) at which signal is strong, and exceeds noise."""
        clear = self.frequencies[(self.signal >= self.noise) & (self.signal >= 1e-4 * self.signal.max())]
        return (float(clear[0]), float(clear[-1])) if clear.size else (0.0, 0.0)


def measure_noise(gathers: Iterable[Array], step: float, period: float) -> NoiseLevel:
    """Noise is what the windows hold that are quietest in the band: as a rule, those before the first arrival.

    Where no window is much quieter than the rest, noise cannot be told from signal, and is taken as 0.

    Parameters
    ----------
    gathers : each (trace, time), with samples step (s) apart.
    period : of the signal, s.
    """
    traces = np.vstack([data[data.any(axis=1)][:: max(len(data) // _TRACES, 1)] for data in gathers])
    length = int(np.clip(_WINDOW * period / step, 8, max(traces.shape[1] // 3, 8)))
    windows = np.lib.stride_tricks.sliding_window_view(traces / np.abs(traces).max(), length, axis=1)[:, :: length // 2]
    windows = windows.reshape(-1, length)
    unmuted = np.mean(windows == 0, axis=1) < 0.5
    power = np.abs(fft.rfft((windows[unmuted] if unmuted.any() else windows) * np.hanning(length), 2 * length)) ** 2
    frequencies = fft.rfftfreq(2 * length, step)
    loudness = power[:, (frequencies > 0.7 / period) & (frequencies < 1.5 / period)].sum(axis=1)
    order = np.argsort(loudness)
    quiet = order[: max(int(_QUIET * len(order)), 1)]
    noise, typical = (running_mean(np.median(power[rows], axis=0), 1) for rows in (quiet, order[len(order) // 4 :]))
    if np.median(loudness[order[len(order) // 4 :]]) < 10 * np.median(loudness[quiet]):
        noise = np.zeros_like(noise)
    # The median of a power that is exponentially distributed is ln 2 times its mean.
    scale = float(np.abs(traces).max()) ** 2 / np.log(2) / np.sum(np.hanning(length) ** 2)
    return NoiseLevel(frequencies, noise * scale, (typical - _SURE * noise).clip(0) * scale)
