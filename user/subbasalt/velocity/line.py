"""The shots of a line, kept so that they can be migrated and separated many times."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step
from subbasalt.core.errors import InputError, require
from subbasalt.core.values import Gather
from subbasalt.gdrt import ModeFit, Separator
from subbasalt.migration import Survey
from subbasalt.migration.traces import DIRECT_REACH
from subbasalt.numerics.spectrum import analytic
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.spool import Spool
from subbasalt.runtime.stream import stream
from subbasalt.traveltime import Earth

_SAMPLE = 5  # gathers that give the band
_DIRECT = 2.0, 1.0  # periods from the direct wave beyond which nothing is muted, and within which all is


@dataclass(frozen=True, eq=False)
class Line:
    """Shot or receiver gathers, and the survey that they make. It yields each with its position (km)."""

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
        spool = Spool(gathers)
        some = np.linspace(0, len(spool.positions) - 1, _SAMPLE + 2)[1:-1].round().astype(int)
        frequency, fmax = np.median([Survey.band(spool[index]) for index in some], axis=0).tolist()
        gaps = np.diff(np.unique(spool.positions))
        longest = max(float(np.abs(offsets).max()) for offsets in spool.offsets)
        interval = float(np.median(gaps)) if len(gaps) else 0.0
        return cls(Survey(spool.time, longest, frequency, fmax, interval, source, zsrc, zrec, common), spool)

    def __iter__(self) -> Iterator[tuple[float, Gather]]:
        return ((position, self.spool[index]) for index, position in enumerate(self.spool.positions.tolist()))

    def __len__(self) -> int:
        return len(self.spool.positions)

    @property
    def period(self) -> float:
        return 1 / self.survey.frequency

    def midpoints(self, index: int) -> Array:
        return self.survey.stations(self.spool.positions[index], 0.5 * self.spool.offsets[index])

    @property
    def fine_positions(self) -> Axis:
        """Those that are covered, about five to a wavelength in water."""
        return self.covered(round_step(0.3 * self.period))

    def covered(self, step: float) -> Axis:
        """The midpoints of the nearest offsets, where every depth is seen."""
        near = [self.midpoints(n)[np.abs(offsets).argmin()] for n, offsets in enumerate(self.spool.offsets)]
        first = math.floor(min(near) / step)
        return Axis(math.ceil(max(near) / step) - first + 1, step, first * step, "Distance", "km")

    def supergather(self, position: float) -> Gather:
        """The traces whose midpoints lie within half an interval, by offset magnitude."""
        half = 0.5 * self.survey.interval + 1e-6
        parts = [(n, np.abs(self.midpoints(n) - position) <= half) for n in range(len(self))]
        parts = [(n, chosen) for n, chosen in parts if chosen.any()]
        require(parts, f"no midpoint lies at {position:g} km")
        offsets = np.abs(np.concatenate([self.spool.offsets[n][chosen] for n, chosen in parts]))
        order = np.argsort(offsets)
        return Gather(
            np.vstack([self.spool[n].data[chosen] for n, chosen in parts])[order], self.spool.time, offsets[order]
        )

    def changed(self, change: Callable[[float, Gather], Array]) -> "Line":
        """With new traces for each gather."""
        return replace(self, spool=Spool(stream(lambda job: (job[0], replace(job[1], data=change(*job))), self)))

    def without_direct_wave(self, vwater: float) -> "Line":
        """With a gap along the wave that comes straight through the water (km/s), and the band measured again.

        Far out that wave is weak and crosses wanted reflections, so the gap closes.
        """
        t, period = self.spool.time.values, self.period

        def muted(gather: Gather) -> Gather:
            arrival = np.abs(gather.offsets)[:, None] / vwater
            gap = ramp(np.abs(t - arrival) / period, *_DIRECT) * ramp(arrival / period, 2 * DIRECT_REACH, DIRECT_REACH)
            return replace(gather, data=gather.data * (1 - gap).astype(np.float32))

        survey = self.survey
        gathers = ((position, muted(gather)) for position, gather in self)
        return Line.of(gathers, survey.source, survey.zsrc, survey.zrec or 0.0, survey.common)

    def rotated(self, degrees: float) -> "Line":
        turn = np.exp(1j * math.radians(degrees))
        return self.changed(lambda _, gather: (analytic(gather.data, gather.time.d) * turn).real)

    def separated(self, earth: Earth, verr: float) -> "Line":
        """With only what could be a PP primary. A gather too sparse to separate stays as it is."""
        survey, separator = self.survey, Separator(upward=False)
        fit = ModeFit(
            earth, "PP", survey.time.last, survey.longest, survey.frequency, None, verr, survey.zsrc, survey.zrec
        )

        def primaries(position: float, gather: Gather) -> Array:
            try:
                return gather.data - separator(gather, fit.at(position, float(survey.common == "receiver"))).noise
            except InputError:
                return gather.data

        return self.changed(primaries)
