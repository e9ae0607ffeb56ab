"""What the water does to the waves at one station on the seabed, as filters on its receiver gather.

A trip up and down through water of depth z delays a plane wave by 2 z cos(angle) / v. Where the seabed slopes by s, a
bounce that lies n z tan(angle) further along is delayed by 2 n s z p more, which is a shift of the gather by 2 n s z.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.geometry.lattice import Lattice
from subbasalt.numerics.interpolate import read_at
from subbasalt.signal.matching import match_locally

_OBLIQUE = 0.7  # the sine of the widest angle for which a geophone is corrected
_GRAZING = 0.85  # the sine from which a bounce fades out


@dataclass(frozen=True, eq=False)
class WaterColumn:
    """Each filter takes and returns traces (offset, time) like those of the gather.

    Parameters
    ----------
    live : whether each trace holds data.
    velocity : km/s.
    floor : rising offsets, and the depth of the water under the shots there, km.
    period : the dominant one, s.
    """

    gather: Gather
    live: Array
    velocity: float
    floor: tuple[Array, Array]
    period: float

    @property
    def depth(self) -> float:
        """Of the station, km."""
        return float(np.interp(0, *self.floor))

    def after_direct(self, bounces: int = 0) -> Array:
        """(offset, time): periods since the water wave, or since a multiple of it."""
        path = np.hypot(self.gather.offsets, (2 * bounces + 1) * self.depth)[:, None]
        return (self.gather.time.values - path / self.velocity) / self.period

    def ghost(self, traces: Array) -> Array:
        """Upgoing waves as they come back from the sea surface, without its sign, if the layers are flat."""
        return self._trip(traces, self.depth, 0)

    def receiver_bounce(self, traces: Array) -> Array:
        """Downgoing waves after one more bounce on the seabed, two legs before the station."""
        return self._trip(traces, self.depth, 2)

    def source_bounce(self, traces: Array) -> Array:
        """Any waves after a first bounce on the seabed beside their shots, between the results for a few depths."""
        depths, time = np.interp(self.gather.offsets, *self.floor), self.gather.time
        levels = np.unique(
            np.linspace(depths.min(), depths.max(), int(np.ptp(depths) / self.velocity / self.period) + 2)
        )
        result = np.zeros_like(traces)
        for level, row in zip(levels, np.eye(len(levels)), strict=True):
            share, rest = np.interp(depths, levels, row)[:, None], 2 * (depths - level)[:, None] / self.velocity
            result += share * read_at(self._trip(traces, level, -1), time, time.values - rest)
        return result

    def without(self, traces: Array, multiples: Array) -> Array:
        """Less predicted multiples, once they are corrected from place to place for dip and shallow beds."""
        lattice = Lattice.of(self.gather)
        rows = (lattice.spread(each * self.live[:, None]) for each in (traces, multiples))
        shot, predicted = (Gather(row, self.gather.time, np.arange(len(row))) for row in rows)
        found = match_locally(shot, predicted, self.period, self.velocity * self.period / lattice.step)
        return traces - lattice.gathered(found.data, len(traces))

    def upright(self, vertical: Array) -> Array:
        """A geophone divided by the cosine of the angle in the water."""
        return self._by_angle(vertical, lambda _, sines: 1 / np.sqrt(1 - sines.clip(-_OBLIQUE, _OBLIQUE) ** 2))

    def _trip(self, traces: Array, depth: float, legs: int) -> Array:
        before, after = np.interp([-self.depth, self.depth], *self.floor)
        shift = np.float32(-legs * (after - before))

        def delay(f: Array, sines: Array) -> Array:
            path = np.float32(2 * depth) * np.sqrt(1 - sines.clip(-1, 1) ** 2) + shift * sines
            turn = np.float32(-2 * np.pi / self.velocity) * f * path
            return (np.cos(turn) + 1j * np.sin(turn)) * ((1 - np.abs(sines)) / np.float32(1 - _GRAZING)).clip(0, 1)

        return self._by_angle(traces, delay)

    def _by_angle(self, traces: Array, response: Callable[[Array, Array], Array]) -> Array:
        """Through a filter of frequency (Hz) and the sine of the angle in water."""
        time, lattice, trip = self.gather.time, Lattice.of(self.gather), 2 * float(self.floor[1].max())
        row = lattice.spread(traces * self.live[:, None])
        shape = (
            fft.next_fast_len(len(row) + int(2 * trip / lattice.step)),
            fft.next_fast_len(time.n + int(1.5 * trip / self.velocity / time.d), real=True),
        )
        f = fft.rfftfreq(shape[1], time.d).astype(np.float32)
        sines = (self.velocity * fft.fftfreq(shape[0], lattice.step)).astype(np.float32)[:, None] / f.clip(1e-9)
        spectrum = fft.rfft2(row, shape) * response(f, sines)
        return lattice.gathered(fft.irfft2(spectrum, shape)[: len(row), : time.n], len(traces))
