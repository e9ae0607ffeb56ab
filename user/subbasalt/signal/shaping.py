"""From the signature of an airgun to a smooth, zero-phase wavelet of the same band."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Signature
from subbasalt.signal.signature import Ghosts, causal_logarithm

E = lambda k, v: float(__import__("os").environ.get(k, v))

FLOOR = 0.07  # of the full strength of a wavelet or its ghosts: what is weaker is not restored, whatever the noise
_EDGE = E("ED", 0.02)  # of the peak of the recorded wavelet: where its band ends
_RIPPLE = 2.5  # the most by which the notches and peaks of a bubble are corrected
_DETAIL = E("DE", 0.08)  # of each frequency: the finest detail in phase that is followed, which is two periods in time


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
    def of(cls, signature: Signature, ghosts: Ghosts, frequencies: Array) -> "Shaping":
        """For a signature without its ghosts, at frequencies from 0 to Nyquist.

        The tail is taken off causally. Beds under the seabed get into it, and would otherwise ring ahead of each event.
        """
        f, spectrum = frequencies.clip(frequencies[1]), signature.spectrum(frequencies)
        spectrum /= np.abs(spectrum).max()
        recorded = np.abs(spectrum * ghosts.at_sea_level(frequencies)[0])
        recorded /= recorded.max()
        centre, logs = _centre(f, recorded), np.log(np.abs(spectrum) + 1e-9)
        # Few enough terms to follow the band and not the bubble.
        terms = np.c_[np.log(f / centre), (f[:, None] / centre) ** np.arange(4)]
        trend = terms @ np.linalg.lstsq(terms * recorded[:, None], logs * recorded)[0]
        ripple = (logs - trend).clip(-np.log(_RIPPLE), np.log(_RIPPLE))
        debubble = np.exp(-causal_logarithm(ripple * recorded**2 / (recorded**2 + FLOOR**2)))
        pulse = spectrum * debubble
        phase = np.angle(np.exp(-0.5 * ((f[:, None] - f) / (_DETAIL * f[:, None])) ** 2) @ pulse)
        powers, relative = np.linspace(0, 2, 41), (f / centre).clip(0, 2)
        centres = [_centre(f, np.abs(pulse) * relative**power) for power in powers]
        tilt = relative ** (np.interp(centre, centres, powers) if ghosts.zsrc + ghosts.zrec else 0.0)
        band = np.abs(pulse) * ghosts.envelope(frequencies)
        alike = np.sum(spectrum.real * np.abs(pulse)) / np.linalg.norm(spectrum) / np.linalg.norm(pulse)
        inside = band**2 / (band**2 + (_EDGE * band.max()) ** 2)
        return cls(frequencies, debubble * np.exp(-1j * phase), tilt * inside, float(1 - alike))


def _centre(frequencies: Array, sizes: Array) -> float:
    return float(np.sum(frequencies * sizes**2) / np.sum(sizes**2))
