"""Attenuation from the spectra of an image, and its inverse filter.

With constant Q in each layer, a reflection has lost exp(-pi f t*), where t* is the integral of dt / Q along its two-way
time, and dispersion has delayed frequency f by (t* / pi) ln(f0 / f) against a reference f0 (Futterman 1962).
Scattering by thin beds does much the same, and is counted in.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize

from subbasalt.core.axis import Array, Axis
from subbasalt.numerics.smooth import gaussian

MAX_GAIN_DB = 12.0  # of any frequency, over that of the dominant one at the same time
_WINDOW_PERIODS = 4, 10  # of a spectrum: in a short record, and as a rule
_MIN_FITTED_POWER = 0.1  # of its peak power: the shallowest spectrum is compared wherever it exceeds this
_LOW_CUT = 0.4  # of the dominant frequency: under it, a shallow image holds stretched and aliased energy
_SMOOTHING_WIDTH = 0.12  # of the dominant frequency: the width over which spectra are smoothed


@dataclass(frozen=True, eq=False)
class Attenuation:
    """The attenuation at some two-way times under the seabed."""

    times: Array  # the middles of the windows that were measured, s
    t_star: Array  # at each, s
    frequencies: Array  # Hz
    coherent: Array  # (time, frequency): the share of the power that is signal
    reference: float  # the dominant frequency under the seabed, whose time is kept, Hz

    def quality(self, top: float, base: float) -> float:
        """The effective Q between two times (s); infinite if nothing is lost there."""
        lost = float(np.diff(self.t_star_at(np.array([top, base])))[0])
        return (base - top) / lost if lost > 0 else np.inf

    def t_star_at(self, times: Array) -> Array:
        """t* (s) at any times: 0 at the seabed, and constant under the last window."""
        return np.interp(times, np.r_[0, self.times], np.r_[0, self.t_star])

    def inverse(self, time: Axis) -> Array:
        """The matrix (time in, time out) of the filter, for times under the seabed (s).

        It undoes all dispersion, and the loss as far as a frequency holds signal. The reference keeps its amplitude.
        """
        size = fft.next_fast_len(2 * time.n)
        f = fft.rfftfreq(size, time.d)
        t_star = self.t_star_at(time.values)[:, None]
        rows = np.array([np.interp(f, self.frequencies, each) for each in self.coherent])
        coherent = np.transpose([np.interp(time.values, self.times, each) for each in rows.T])
        wanted = np.minimum(np.pi * (f - self.reference) * t_star, MAX_GAIN_DB / 20 * np.log(10))
        gain = np.exp(np.where(wanted > 0, coherent * wanted, wanted))
        delay = t_star / np.pi * np.log(self.reference / f.clip(f[1]))
        phase = 2 * np.pi * f * (time.d * np.arange(time.n)[:, None] + delay)
        return fft.irfft(gain * np.exp(-1j * phase), size)[:, : time.n].T.astype(np.float32)


def measure_attenuation(halves: Array, time: Axis, period: float) -> Attenuation | None:
    """Measure t* by spectral ratios between each window and the first; None if the record is too short.

    halves are two images (2, position, time under the seabed) from different traces. What they do not share is noise.
    """
    fewest, usual = (round(periods * period / time.d) for periods in _WINDOW_PERIODS)
    length = min(usual, time.n // 3)
    if length < fewest:
        return None
    starts = np.arange(0, time.n - length, length // 4)
    f = fft.rfftfreq(2 * length, time.d)
    shared, total = np.zeros((2, len(starts), len(f)))
    for row, start in enumerate(starts):
        one, other = fft.rfft(halves[..., start : start + length] * np.hanning(length), 2 * length)
        power = 0.5 * (np.abs(one) ** 2 + np.abs(other) ** 2)
        level = power.sum(axis=1, keepdims=True) + 1e-300  # each position counts alike
        shared[row] = np.sum((one * other.conj()).real / level, axis=0)
        total[row] = np.sum(power / level, axis=0)
    if not (shared[0].max() > 0 and total.all()):
        return None
    signal, power = (gaussian(each, (1.0, _SMOOTHING_WIDTH / period / f[1])) for each in (shared, total))
    coherent = (2 * signal / (signal.clip(0) + power)).clip(0, 1)  # of the sum of both halves

    band = (power[0] > _MIN_FITTED_POWER * power[0].max()) & (f > _LOW_CUT / period)
    if band.sum() < 3:
        return None
    slopes = np.polyfit(f[band], 0.5 * np.log(total[:, band] / total[0, band]).T, 1)[0]
    trust = np.sum(coherent * total, axis=1) / total.sum(axis=1)
    times = time.o + time.d * (starts + 0.5 * length)
    grown = optimize.isotonic_regression(-slopes / np.pi, weights=trust**2 + 1e-6).x  # t* only grows with time
    above = times[0] * np.polyfit(times, grown, 1, w=trust + 1e-6)[0]  # what the first window has lost already
    reference = float(np.sum(f * power[0] ** 2) / np.sum(power[0] ** 2))
    return Attenuation(times, grown - grown[0] + above, f, coherent, reference)
