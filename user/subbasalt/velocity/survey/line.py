"""The gathers of a streamer line, kept on disk so that they can be filtered and migrated many times."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step
from subbasalt.core.errors import InputError, require
from subbasalt.core.values import Gather
from subbasalt.gdrt import ModeFit, Separator
from subbasalt.migration import Image, Migration, Survey
from subbasalt.migration.traces import DIRECT_MUTE_WAVELENGTHS
from subbasalt.numerics.spectrum import analytic, band_filter
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.cluster import share
from subbasalt.runtime.spool import Spool
from subbasalt.runtime.stream import progress
from subbasalt.traveltime import Earth

BAND_GATHERS = 5  # on which the band of a line is measured
_NEAR_SHARE = 0.25  # of their traces, which carry the reflections: wide angles are strong, and of a lower band
_MUTE_PERIODS = 1.0  # to each side of the direct wave that are muted in full; the taper is as long again
_MAX_NYQUIST_SHARE = 0.8  # that the band of a thinned line may reach
_MAX_SHOT_GAP = 1.25  # wavelengths, to which shots are thinned
_MAX_CHANNEL_GAP = 0.25  # wavelengths
_FINE_STEP = 0.3  # km for each second of period: a fifth of a wavelength in water


@dataclass(frozen=True, eq=False)
class Line:
    """Shot or receiver gathers, and the survey that they make. Iterating yields each with its position (km).

    Parameters
    ----------
    survey : the record, band and geometry that all gathers share.
    spool : the gathers, in a temporary file.
    """

    survey: Survey
    spool: Spool

    @classmethod
    def of(
        cls,
        gathers: Iterable[tuple[float, Gather]],
        source: str = "point",
        zsrc: float = 0.0,
        zrec: float = 0.0,
        common: str = "shot",
    ) -> "Line":
        """Store gathers, and measure their band, spacing and longest offset.

        Parameters
        ----------
        gathers : each after its position, km.
        source : point, or line for 2-D synthetics.
        zsrc, zrec : the depths of source and streamer, km.
        common : what the traces of a gather share: shot or receiver.

        Returns
        -------
        The line, without its missing traces and empty gathers.
        """
        return cls._measured(Spool(gathers), source, zsrc, zrec, common)

    @classmethod
    def _measured(cls, spool: Spool, source: str, zsrc: float, zrec: float, common: str) -> "Line":
        some = np.linspace(0, len(spool) - 1, BAND_GATHERS + 2)[1:-1].round().astype(int)
        frequency, fmax = np.median([Survey.band(_near_part(spool[index])) for index in some], axis=0).tolist()
        gaps = np.diff(np.unique(spool.positions))
        longest = max(float(np.abs(offsets).max()) for offsets in spool.offsets)
        interval = float(np.median(gaps)) if len(gaps) else 0.0
        return cls(Survey(spool.time, longest, frequency, fmax, interval, source, zsrc, zrec, common), spool)

    def __iter__(self) -> Iterator[tuple[float, Gather]]:
        return zip(self.spool.positions.tolist(), self.spool, strict=True)

    def __len__(self) -> int:
        return len(self.spool)

    @property
    def period(self) -> float:
        """The dominant period, s."""
        return 1 / self.survey.frequency

    def midpoints(self, index: int) -> Array:
        """Where the traces of one gather have their midpoints.

        Parameters
        ----------
        index : the number of the gather, from 0.

        Returns
        -------
        A position for each trace, km.
        """
        return self.survey.stations(self.spool.positions[index], 0.5 * self.spool.offsets[index])

    @property
    def fine_positions(self) -> Axis:
        """The positions (km) that the line covers, about five to a wavelength in water."""
        return self.covered(round_step(_FINE_STEP * self.period))

    def covered(self, step: float) -> Axis:
        """The stretch between the first and last midpoint of the nearest offset, where every depth is imaged.

        Parameters
        ----------
        step : between positions, km.

        Returns
        -------
        Positions at multiples of the step, km.
        """
        near = [self.midpoints(n)[np.abs(offsets).argmin()] for n, offsets in enumerate(self.spool.offsets)]
        return spanning(min(near), max(near), step)

    def supergather(self, position: float) -> Gather:
        """Collect the traces whose midpoints lie within half a gather interval of a position.

        Parameters
        ----------
        position : km.

        Returns
        -------
        One gather, sorted by the magnitude of offset, which replaces the signed one.
        """
        half = 0.5 * self.survey.interval + 1e-6
        parts = [(n, np.abs(self.midpoints(n) - position) <= half) for n in range(len(self))]
        parts = [(n, chosen) for n, chosen in parts if chosen.any()]
        require(parts, f"no midpoint lies at {position:g} km")
        offsets = np.abs(np.concatenate([self.spool.offsets[n][chosen] for n, chosen in parts]))
        traces = np.vstack([self.spool[n].data[chosen] for n, chosen in parts])
        order = np.argsort(offsets)
        return Gather(traces[order], self.spool.time, offsets[order])

    def migrated(self, migration: Migration) -> Image:
        """Migrate every gather, on all threads and ranks.

        Parameters
        ----------
        migration : the earth, the grid and the method.

        Returns
        -------
        The image.
        """
        jobs = ((x, partial(self.spool.__getitem__, n)) for n, x in enumerate(self.spool.positions.tolist()))
        return migration(jobs, count=len(self), last=False)

    def changed(self, change: Callable[[float, Gather], Array]) -> "Line":
        """Apply a process to every gather, on all threads and ranks.

        Parameters
        ----------
        change : gives new traces (offset, time) from a position (km) and its gather.

        Returns
        -------
        A line of the new traces, with the same survey.
        """

        def work(index: int) -> tuple[float, Gather]:
            position = float(self.spool.positions[index])
            gather = self.spool[index]
            return position, replace(gather, data=change(position, gather))

        return replace(self, spool=Spool(progress(share(work, range(len(self))), len(self), step="filtering")))

    def thinned(self, fmax: float) -> "Line":
        """Resample the traces to the few samples that a lower band needs.

        Parameters
        ----------
        fmax : the highest frequency to keep, Hz.

        Returns
        -------
        The line with that band.
        """
        time = self.spool.time
        survey = replace(self.survey, fmax=min(self.survey.fmax, fmax))
        every = int(_MAX_NYQUIST_SHARE * 0.5 / time.d / fmax)
        coarse = replace(time, n=(time.n - 1) // every + 1, d=every * time.d) if every > 1 else time

        def work(index: int) -> tuple[float, Gather]:
            gather = self.spool[index]
            data = band_filter(gather.data, time.d, 0.0, fmax)[:, ::every] if every > 1 else gather.data
            return float(self.spool.positions[index]), Gather(data, coarse, gather.offsets)

        spool = Spool(progress(share(work, range(len(self))), len(self), step="thinning"))
        return replace(self, survey=replace(survey, time=coarse), spool=spool)

    def sparser(self, wavelength: float, fold: int = 30) -> "Line":
        """Leave out the shots and the channels that lie closer than velocity analysis needs.

        Parameters
        ----------
        wavelength : the dominant one, km.
        fold : the least that midpoints keep.

        Returns
        -------
        The line with every so many of each.
        """
        survey = self.survey
        offsets = self.spool.offsets
        steps = np.diff(np.unique(offsets[len(self) // 2]))
        channels = max(int(_MAX_CHANNEL_GAP * wavelength / np.median(steps)), 1) if len(steps) else 1
        gap = min(_MAX_SHOT_GAP * wavelength, 0.5 * survey.longest / fold)
        shots = max(int(gap / survey.interval + 1e-6), 1) if survey.interval else 1
        chosen = np.argsort(self.spool.positions, kind="stable")[::shots].tolist() if shots > 1 else range(len(self))
        rows = {n: np.sort(np.argsort(np.abs(offsets[n]), kind="stable")[::channels]) for n in chosen}
        spool = self.spool.derived(lambda n, shot: shot.data[rows[n]], chosen, [offsets[n][rows[n]] for n in chosen])
        return replace(self, survey=replace(survey, interval=shots * survey.interval), spool=spool)

    def near(self, left: float, right: float) -> "Line":
        """Select the gathers that have a source or a receiver in a stretch, or on both sides of it.

        Parameters
        ----------
        left, right : its ends, km.

        Returns
        -------
        The line of those.
        """
        pairs = zip(self.spool.positions, self.spool.offsets, strict=True)
        ends = (self.survey.stations(position, np.r_[0, offsets]) for position, offsets in pairs)
        chosen = [n for n, own in enumerate(ends) if own.max() > left and own.min() < right]
        return replace(self, spool=self.spool.derived(lambda _, gather: gather.data, chosen))

    def without_direct_wave(self, vwater: float) -> "Line":
        """Mute the wave that comes straight through the water, which would migrate to a false seabed.

        Far out it is weak and crosses wanted reflections, so the mute fades with offset.

        Parameters
        ----------
        vwater : km/s.

        Returns
        -------
        The muted line, with its band measured again.
        """
        survey, period = self.survey, self.period
        t = self.spool.time.values

        def muted(_: int, gather: Gather) -> Array:
            arrival = np.abs(gather.offsets)[:, None] / vwater
            data = gather.data.copy()
            rows = arrival[:, 0] < 2 * DIRECT_MUTE_WAVELENGTHS * period
            reached = t < 2 * (DIRECT_MUTE_WAVELENGTHS + _MUTE_PERIODS) * period
            gap = ramp(np.abs(t[reached] - arrival[rows]) / period, 2 * _MUTE_PERIODS, _MUTE_PERIODS)
            gap *= ramp(arrival[rows] / period, 2 * DIRECT_MUTE_WAVELENGTHS, DIRECT_MUTE_WAVELENGTHS)
            data[np.ix_(rows, reached)] *= (1 - gap).astype(np.float32)
            return data

        return Line._measured(self.spool.derived(muted), survey.source, survey.zsrc, survey.zrec or 0.0, survey.common)

    def rotated(self, degrees: float) -> "Line":
        """Rotate the phase of every trace.

        Parameters
        ----------
        degrees : added to the phase of the analytic signal.

        Returns
        -------
        The rotated line.
        """
        if not degrees:
            return self
        turn = np.exp(1j * math.radians(degrees))
        return self.changed(lambda _, gather: (analytic(gather.data, gather.time.d) * turn).real)

    def separated(self, earth: Earth, verr: float) -> "Line":
        """Subtract what cannot be a PP primary, by the local Radon transform (Droujinine et al. 2008, section 2.1).

        Parameters
        ----------
        earth : the P velocity that predicts the slopes and curvatures of primaries.
        verr : its relative error.

        Returns
        -------
        The separated line. A gather too sparse to separate stays as it is.
        """
        survey = self.survey
        separator = Separator(upward=False)
        record = survey.time.last, survey.longest, survey.frequency
        fit = ModeFit(earth, "PP", *record, None, verr, survey.zsrc, survey.zrec)

        def primaries(position: float, gather: Gather) -> Array:
            try:
                return gather.data - separator(gather, fit.at(position, float(survey.common == "receiver"))).noise
            except InputError:
                return gather.data

        return self.changed(primaries)


def _near_part(gather: Gather) -> Gather:
    near = np.abs(gather.offsets) <= np.quantile(np.abs(gather.offsets), _NEAR_SHARE)
    return Gather(gather.data[near], gather.time, gather.offsets[near])


def spanning(left: float, right: float, step: float) -> Axis:
    """The shortest axis of multiples of a step that holds a stretch, all in km."""
    first = math.floor(left / step)
    return Axis(math.ceil(right / step) - first + 1, step, first * step, "Distance", "km")
