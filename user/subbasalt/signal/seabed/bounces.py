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
from subbasalt.signal.multiples.matching import match_locally
from subbasalt.signal.water import GRAZING_SINE, cosine

_MAX_SINE = 0.7  # of the widest angle for which a geophone is corrected
_PAD_TRIPS = 1.5  # through the deepest water, added to the record so that none wraps round


@dataclass(frozen=True, eq=False)
class WaterColumn:
    """The water over one station. Each filter takes and returns traces (offset, time) like those of the gather."""

    gather: Gather  # the station's, for its offsets and times
    live: Array  # whether each trace holds data
    velocity: float  # km/s
    floor: tuple[Array, Array]  # rising offsets, and the depth of the water under the shots there, km
    period: float  # the dominant one, s

    @property
    def depth(self) -> float:
        """The depth of the station, km."""
        return float(np.interp(0, *self.floor))

    def after_direct(self, bounces: int = 0) -> Array:
        """By how many periods each sample follows the water wave, or its multiple of so many bounces."""
        path = np.hypot(self.gather.offsets, (2 * bounces + 1) * self.depth)[:, None]
        return (self.gather.time.values - path / self.velocity) / self.period

    def ghost(self, traces: Array) -> Array:
        """The receiver ghost of upgoing waves over flat layers, without the sign of the sea surface."""
        return self._trip(traces, self.depth, 0)

    def receiver_bounce(self, traces: Array) -> Array:
        """The receiver-side multiples of downgoing waves, without the reflection coefficients."""
        return self._trip(traces, self.depth, 2)

    def source_bounce(self, traces: Array) -> Array:
        """The same on the source side, interpolated between the results for a few depths of water."""
        depths = np.interp(self.gather.offsets, *self.floor)
        time = self.gather.time
        wavelengths = int(np.ptp(depths) / self.velocity / self.period)
        levels = np.unique(np.linspace(depths.min(), depths.max(), wavelengths + 2))
        result = np.zeros_like(traces)
        for level, row in zip(levels, np.eye(len(levels)), strict=True):
            share = np.interp(depths, levels, row)[:, None]
            rest = 2 * (depths - level)[:, None] / self.velocity
            result += share * read_at(self._trip(traces, level, -1), time, time.values - rest)
        return result

    def subtract(self, traces: Array, multiples: Array) -> Array:
        """Subtract predicted multiples of about the right strength, adapting them to dip and shallow beds."""
        lattice = Lattice.of(self.gather)
        rows = (lattice.spread(each * self.live[:, None]) for each in (traces, multiples))
        shot, predicted = (Gather(row, self.gather.time, np.arange(len(row))) for row in rows)
        found = match_locally(shot, predicted, self.period, self.velocity * self.period / lattice.step)
        return traces - lattice.gathered(found.data, len(traces))

    def without_obliquity(self, vertical: Array) -> Array:
        """Divide each plane wave of a vertical geophone by the cosine of its angle in the water."""
        return self._by_angle(vertical, lambda _, sines: 1 / cosine(sines.clip(-_MAX_SINE, _MAX_SINE)))

    def _trip(self, traces: Array, depth: float, legs: int) -> Array:
        """Delay by a trip through water of that depth (km), whose bounce lies so many legs along the slope."""
        before, after = np.interp([-self.depth, self.depth], *self.floor)
        shift = np.float32(-legs * (after - before))

        def delay(f: Array, sines: Array) -> Array:
            turn = np.float32(-2 * np.pi / self.velocity) * f * (np.float32(2 * depth) * cosine(sines) + shift * sines)
            taper = ((1 - np.abs(sines)) / np.float32(1 - GRAZING_SINE)).clip(0, 1)
            return (np.cos(turn) + 1j * np.sin(turn)) * taper

        return self._by_angle(traces, delay)

    def _by_angle(self, traces: Array, response: Callable[[Array, Array], Array]) -> Array:
        """Apply a filter that is a function of frequency (Hz) and the sine of the angle in water."""
        time = self.gather.time
        lattice = Lattice.of(self.gather)
        trip = 2 * float(self.floor[1].max())
        row = lattice.spread(traces * self.live[:, None])
        across = fft.next_fast_len(len(row) + int(2 * trip / lattice.step))
        down = fft.next_fast_len(time.n + int(_PAD_TRIPS * trip / self.velocity / time.d), real=True)
        f = fft.rfftfreq(down, time.d).astype(np.float32)
        sines = (self.velocity * fft.fftfreq(across, lattice.step)).astype(np.float32)[:, None] / f.clip(1e-9)
        spectrum = fft.rfft2(row, (across, down)) * response(f, sines)
        return lattice.gathered(fft.irfft2(spectrum, (across, down))[: len(row), : time.n], len(traces))
