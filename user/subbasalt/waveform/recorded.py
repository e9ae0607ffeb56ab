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

_SPECTRUM_GATHERS = 6
_WINDOW_SECONDS = 2.0
_MIN_COHERENCE = 0.9  # of its peak, between neighbouring traces: weaker arrivals then have some signal too
_COHERENCE_TRACES = 8  # to each side, over which it is measured
_SMOOTHING_HZ = 0.7  # of the spectrum, so that whitening is a short filter
_MIN_AMPLITUDE = 0.02  # of the strongest: under it lies the leakage of a low cut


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
        """The time that reduction took from each trace: |offset| / vred.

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
        places = np.concatenate([self.spool.positions, *(trace_positions(self, n) for n in range(len(self.spool)))])
        return float(places.min()), float(places.max())


def trace_positions(recorded: Recorded, index: int) -> Array:
    """The position (km) of each trace's own station: its receiver in a shot gather, and else its source."""
    return recorded.spool.positions[index] + recorded.spool.offsets[index] * (1 if recorded.common == "shot" else -1)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The amplitude spectrum of the signal in some records."""

    frequencies: Array  # Hz
    amplitudes: Array  # relative
    lowest: float  # the frequency from which signal exceeds noise, Hz
    dominant: float  # the mean frequency, Hz

    def whitening(self, frequencies: Array) -> Array:
        """The gain that flattens it, at frequencies in Hz. A band would otherwise ring at its highest."""
        return 1 / (np.interp(frequencies, self.frequencies, self.amplitudes) + _MIN_AMPLITUDE)


def signal_spectrum(recorded: Recorded) -> Spectrum:
    """Measure the spectrum of what neighbouring traces have in common, which leaves out swell noise."""
    shares, powers = [], []
    time = recorded.spool.time
    size = min(round(_WINDOW_SECONDS / time.d), time.n)
    frequencies = fft.rfftfreq(2 * size, time.d)
    for index in recorded.spool.sample(_SPECTRUM_GATHERS):
        gather = recorded.spool[index]
        data = unit_peak(gather.data[gather.live][np.argsort(gather.offsets[gather.live])])
        require(len(data) > 2, "waveform inversion needs gathers of more than two traces")
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(data, ((0, 0), (size // 2, size // 2))), size, 1)
        spectra = fft.rfft(windows[:, :: size // 2] * np.hanning(size).astype(np.float32), 2 * size).T
        power = running_mean(np.abs(spectra[..., 1:] * spectra[..., :-1]), _COHERENCE_TRACES)
        cross = spectra[..., 1:] * spectra[..., :-1].conj()
        common = np.hypot(running_mean(cross.real, _COHERENCE_TRACES), running_mean(cross.imag, _COHERENCE_TRACES))
        best = common.argmax(axis=1)[:, None]
        shares.append(np.take_along_axis(common / (power + 1e-30), best, 1)[:, 0])
        powers.append(common.max(axis=1) / (common.max(axis=(0, 1)) + 1e-30))
    share, power = (np.median(np.hstack(each), axis=1) for each in (shares, powers))
    usable = (share >= _MIN_COHERENCE * share.max()) & (power >= _MIN_AMPLITUDE**2 * power.max())
    usable &= frequencies >= 2 / _WINDOW_SECONDS
    log_power = gaussian(np.log(power / power.max() + 1e-12), (_SMOOTHING_HZ / frequencies[1],), ("edge",))
    dominant = float(np.average(frequencies, weights=power * usable + 1e-30))
    return Spectrum(frequencies, np.exp(0.5 * log_power), float(frequencies[usable.argmax()]), dominant)
