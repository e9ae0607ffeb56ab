"""From the signature of an airgun to a smooth, zero-phase wavelet of the same band."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Signature
from subbasalt.numerics.filtering import padded_size
from subbasalt.signal.filters import AMPLITUDE_FLOOR, WHITE_NOISE, minimum_phase_spectrum, wiener_weight
from subbasalt.signal.wavelet.ghosts import Ghosts

_BUBBLE_PERIODS = 0.05, 0.25  # s: the shortest and the longest
_TRIALS = 100  # in the scans for that period and for the tilt
_PHASE_SMOOTHING = 0.08  # of each frequency: the finest detail in phase that is followed, which is two periods in time


@dataclass(frozen=True, eq=False)
class Shaping:
    """Two filters, at the frequencies of padded_size, that give a smooth, zero-phase wavelet."""

    inverse: Array  # removes the bubble and the phase of the signature
    tilt: Array  # keeps the dominant frequency where the ghosts had it, and ends with the band
    change: float  # 1 less the correlation of the wavelet before and after inverse


def design_shaping(signature: Signature, ghosts: Ghosts, time: Axis, bubble: Signature | None = None) -> Shaping:
    """The filters that remove the bubble of a ghost-free signature, or that of another wavelet, and then its phase.

    Debubbling is causal: beds under the seabed get into the estimate, and would otherwise ring ahead of each event.
    """
    frequencies = fft.rfftfreq(padded_size(time.n, time.d), time.d)
    f = frequencies.clip(frequencies[1])
    spectrum = signature.spectrum(frequencies)
    spectrum /= np.abs(spectrum).max()
    recorded = np.abs(spectrum * ghosts.at_sea_level(frequencies)[0])
    debubble = _debubble_filter(f, spectrum, recorded, ghosts)
    pulse = spectrum * debubble
    if bubble:
        debubble = _debubble_filter(f, bubble.spectrum(frequencies), recorded, ghosts)
    phase = np.angle(np.exp(-0.5 * ((f[:, None] - f) / (_PHASE_SMOOTHING * f[:, None])) ** 2) @ pulse)
    tilt = _tilt(f, np.abs(pulse), _centroid(f, recorded)) if ghosts.depths else 1.0
    band = wiener_weight(np.abs(pulse) * ghosts.envelope(frequencies), WHITE_NOISE)
    correlation = np.sum(spectrum.real * np.abs(pulse)) / np.linalg.norm(spectrum) / np.linalg.norm(pulse)
    return Shaping(debubble * np.exp(-1j * phase), tilt * band, float(1 - correlation))


def _debubble_filter(f: Array, spectrum: Array, recorded: Array, ghosts: Ghosts) -> Array:
    """The minimum-phase filter that levels the ripple of a spectrum, where the recorded amplitude is strong."""
    logs = np.log(np.abs(spectrum) + 1e-9)
    centre = _centroid(f, recorded)
    trend = _trend(f, centre, logs, recorded)
    # A strong bubble would bend the trend up at the low end, and the wavelet would ring there.
    rise = np.log(f / centre) if ghosts.depths else np.zeros(len(f))
    low = f < 0.5 * centre
    trend[low] = np.minimum.accumulate((trend + rise)[low][::-1])[::-1] - rise[low]
    return minimum_phase_spectrum((trend - logs) * wiener_weight(recorded, AMPLITUDE_FLOOR))


def _trend(f: Array, centre: float, logs: Array, weights: Array) -> Array:
    """The smooth part of a log spectrum at frequencies f about a centre (Hz), by weighted least squares.

    A narrow band holds few ripples of a bubble, so the best such ripple is fitted along with it.
    """
    smooth = np.c_[np.log(f / centre), (f[:, None] / centre) ** np.arange(4)]

    def fit(bubble_period: float) -> tuple[float, Array]:
        turns = 2 * np.pi * f * bubble_period
        terms = np.c_[smooth, np.cos(turns), f / centre * np.cos(turns), np.cos(2 * turns)] * weights[:, None]
        found = np.linalg.lstsq(terms, logs * weights)[0]
        return float(np.sum((terms @ found - logs * weights) ** 2)), smooth @ found[: smooth.shape[1]]

    periods = np.geomspace(max(_BUBBLE_PERIODS[0], 1 / centre), max(_BUBBLE_PERIODS[1], 2 / centre), _TRIALS)
    return min(map(fit, periods), key=lambda each: each[0])[1]


def _tilt(f: Array, amplitudes: Array, centre: float) -> Array:
    """The power of frequency, up to the square that two ghosts give, that moves a centroid to centre (Hz)."""
    powers = np.linspace(0, 2, _TRIALS)
    relative = (f / centre).clip(0, 2)
    return relative ** np.interp(centre, [_centroid(f, amplitudes * relative**power) for power in powers], powers)


def _centroid(frequencies: Array, amplitudes: Array) -> float:
    """The mean frequency, weighted by power."""
    return float(np.sum(frequencies * amplitudes**2) / np.sum(amplitudes**2))
