"""From the signature of an airgun to a smooth, zero-phase wavelet of the same band."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Signature
from subbasalt.signal.signature import Ghosts, causal_logarithm

FLOOR = 0.07  # of the full strength of a wavelet or its ghosts: what is weaker is not restored, whatever the noise
_EDGE = 0.02  # of the peak of the recorded wavelet: where its band ends
_RIPPLE = 2.5  # the most by which the notches and peaks of a bubble are corrected
_BUBBLE = 0.05, 0.25  # s: the periods that a bubble may have
_DETAIL = 0.08  # of each frequency: the finest detail in phase that is followed, which is two periods in time


@dataclass(frozen=True, eq=False)
class Shaping:
    """Filters at frequencies (Hz) that give a smooth, zero-phase wavelet.

    inverse takes off the bubble and the phase of the signature. tilt keeps the dominant frequency where the ghosts
    had it, and ends with the band. change is 1 less the correlation of the wavelet before and after inverse.
    """

    frequencies: Array
    inverse: Array
    tilt: Array
    change: float

    @classmethod
    def of(cls, signature: Signature, ghosts: Ghosts, frequencies: Array, bubble: Signature | None = None) -> "Shaping":
        """For a signature without its ghosts, at frequencies from 0 to Nyquist.

        The tail is taken off causally. Beds under the seabed get into it, and would otherwise ring ahead of each event.
        It is that of bubble, if that is given.
        """
        f, spectrum = frequencies.clip(frequencies[1]), signature.spectrum(frequencies)
        spectrum /= np.abs(spectrum).max()
        recorded = np.abs(spectrum * ghosts.at_sea_level(frequencies)[0])
        recorded /= recorded.max()
        centre = _centre(f, recorded)

        def debubble(sizes: Array) -> Array:
            logs = np.log(sizes + 1e-9)
            trend = _trend(f / centre, centre, logs, recorded)
            # A strong bubble would bend it up at the low end, and the wavelet would ring there.
            rise, low = np.log(f / centre) * bool(ghosts.zsrc + ghosts.zrec), f < 0.5 * centre
            trend[low] = np.minimum.accumulate((trend + rise)[low][::-1])[::-1] - rise[low]
            ripple = (logs - trend).clip(-np.log(_RIPPLE), np.log(_RIPPLE))
            return np.exp(-causal_logarithm(ripple * recorded**2 / (recorded**2 + FLOOR**2)))

        tail = debubble(np.abs(spectrum))
        pulse, tail = spectrum * tail, debubble(np.abs(bubble.spectrum(frequencies))) if bubble else tail
        phase = np.angle(np.exp(-0.5 * ((f[:, None] - f) / (_DETAIL * f[:, None])) ** 2) @ pulse)
        powers, relative = np.linspace(0, 2, 41), (f / centre).clip(0, 2)
        centres = [_centre(f, np.abs(pulse) * relative**power) for power in powers]
        tilt = relative ** (np.interp(centre, centres, powers) if ghosts.zsrc + ghosts.zrec else 0.0)
        band = np.abs(pulse) * ghosts.envelope(frequencies)
        alike = np.sum(spectrum.real * np.abs(pulse)) / np.linalg.norm(spectrum) / np.linalg.norm(pulse)
        inside = band**2 / (band**2 + (_EDGE * band.max()) ** 2)
        return cls(frequencies, tail * np.exp(-1j * phase), tilt * inside, float(1 - alike))


def _trend(relative: Array, centre: float, logs: Array, weights: Array) -> Array:
    """The smooth part of a log spectrum, at frequencies relative to its centre (Hz).

    A narrow band holds few ripples of a bubble, so the best such ripple is fitted along with it.
    """
    smooth = np.c_[np.log(relative), relative[:, None] ** np.arange(4)]

    def fit(period: float) -> tuple[float, Array]:
        turns = 2 * np.pi * relative * centre * period
        terms = np.c_[smooth, np.cos(turns), relative * np.cos(turns), np.cos(2 * turns)] * weights[:, None]
        found = np.linalg.lstsq(terms, logs * weights)[0]
        return float(np.sum((terms @ found - logs * weights) ** 2)), smooth @ found[: smooth.shape[1]]

    return min(
        map(fit, np.geomspace(max(_BUBBLE[0], 1 / centre), max(_BUBBLE[1], 2 / centre), 100)), key=lambda each: each[0]
    )[1]


def _centre(frequencies: Array, sizes: Array) -> float:
    return float(np.sum(frequencies * sizes**2) / np.sum(sizes**2))
