"""Gathers as they were recorded, and the band in which they have signal."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_choice
from subbasalt.core.values import Gather
from subbasalt.numerics.smooth import gaussian, running_mean
from subbasalt.numerics.spectrum import unit_peak
from subbasalt.runtime.spool import Spool

_MEASURED = 6  # gathers on which the band is measured
_WINDOW = 2.0  # s, of the spectra
_COHERENT = 0.9  # of the largest share of power that neighbours have in common: weaker arrivals then have some signal
_NEIGHBOURS = 8  # traces to each side over which that share is measured
_SMOOTHING = 0.7  # Hz, over which the spectrum is averaged, so that whitening is a short filter
_WEAKEST = 0.02  # of the strongest amplitude: under it lies the leakage of a low cut


@dataclass(frozen=True, eq=False)
class Recorded:
    """Pressure records with their ghosts and multiples. Each gather is modelled from the station that it shares.

    Parameters
    ----------
    spool : the gathers.
    source : point, or line for 2-D synthetics.
    zsrc, zrec : the depths of source and receivers, km. None is the seabed.
    common : what the traces of a gather share: shot or receiver.
    vred : the velocity at which time was reduced, km/s.
    """

    spool: Spool
    source: str = "point"
    zsrc: float = 0.0
    zrec: float | None = 0.0
    common: str = "shot"
    vred: float | None = None

    @classmethod
    def of(
        cls,
        gathers: Iterable[tuple[float, Gather]],
        source: str = "point",
        zsrc: float = 0.0,
        zrec: float | None = 0.0,
        common: str = "shot",
        vred: float | None = None,
    ) -> "Recorded":
        """Store gathers.

        Parameters
        ----------
        gathers : each after its position, km.
        source, zsrc, zrec, common, vred : as for the class.

        Returns
        -------
        The records.
        """
        require_choice("source", source, ("point", "line"))
        require_choice("common", common, ("shot", "receiver"))
        return cls(Spool(gathers, whole=True), source, zsrc, zrec, common, vred)

    @property
    def longest(self) -> float:
        """The longest offset, km."""
        return max(float(np.abs(offsets).max()) for offsets in self.spool.offsets)

    def delays(self, offsets: Array) -> Array:
        """What the reduction of time took from traces.

        Parameters
        ----------
        offsets : km.

        Returns
        -------
        Seconds for each.
        """
        return np.abs(offsets) / (self.vred or np.inf)

    @property
    def extent(self) -> tuple[float, float]:
        """From the first source or receiver to the last, km."""
        places = np.concatenate([self.spool.positions, *(places_of(self, n) for n in range(len(self.spool)))])
        return float(places.min()), float(places.max())


def places_of(recorded: Recorded, index: int) -> Array:
    """Where the traces of a gather have the station that they do not share, km."""
    return recorded.spool.positions[index] + recorded.spool.offsets[index] * (1 if recorded.common == "shot" else -1)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The signal of some records.

    Parameters
    ----------
    frequencies, amplitudes : Hz, and its relative amplitude at each.
    lowest, dominant : the frequency from which it exceeds the noise, and its mean frequency, Hz.
    """

    frequencies: Array
    amplitudes: Array
    lowest: float
    dominant: float

    def whitening(self, frequencies: Array) -> Array:
        """The gain that flattens it, at frequencies in Hz. A band would otherwise ring at its highest."""
        return 1 / (np.interp(frequencies, self.frequencies, self.amplitudes) + _WEAKEST)


def signal_spectrum(recorded: Recorded) -> Spectrum:
    """Signal is what a trace has in common with the next, in the strongest window of time. Swell has little."""
    shares, powers = [], []
    time = recorded.spool.time
    size = min(round(_WINDOW / time.d), time.n)
    frequencies = fft.rfftfreq(2 * size, time.d)
    for index in recorded.spool.sample(_MEASURED):
        gather = recorded.spool[index]
        data = unit_peak(gather.data[gather.live][np.argsort(gather.offsets[gather.live])])
        require(len(data) > 2, "waveform inversion needs gathers of more than two traces")
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(data, ((0, 0), (size // 2, size // 2))), size, 1)
        spectra = fft.rfft(windows[:, :: size // 2] * np.hanning(size).astype(np.float32), 2 * size).T
        power = running_mean(np.abs(spectra[..., 1:] * spectra[..., :-1]), _NEIGHBOURS)
        cross = spectra[..., 1:] * spectra[..., :-1].conj()
        common = np.hypot(running_mean(cross.real, _NEIGHBOURS), running_mean(cross.imag, _NEIGHBOURS))
        best = common.argmax(axis=1)[:, None]
        shares.append(np.take_along_axis(common / (power + 1e-30), best, 1)[:, 0])
        powers.append(common.max(axis=1) / (common.max(axis=(0, 1)) + 1e-30))
    share, power = (np.median(np.hstack(each), axis=1) for each in (shares, powers))
    usable = (share >= _COHERENT * share.max()) & (power >= _WEAKEST**2 * power.max()) & (frequencies >= 2 / _WINDOW)
    amplitudes = np.exp(0.5 * gaussian(np.log(power / power.max() + 1e-12), (_SMOOTHING / frequencies[1],), ("edge",)))
    dominant = float(np.average(frequencies, weights=power * usable + 1e-30))
    return Spectrum(frequencies, amplitudes, float(frequencies[usable.argmax()]), dominant)
