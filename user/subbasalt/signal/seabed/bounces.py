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
from subbasalt.signal.water import GRAZING, cosine

_OBLIQUE = 0.7  # the sine of the widest angle for which a geophone is corrected
_PADDING = 1.5  # trips through the deepest water, added to the record so that none wraps round


@dataclass(frozen=True, eq=False)
class WaterColumn:
    """The water over one station. Each filter takes and returns traces (offset, time) like those of the gather.

    Parameters
    ----------
    gather : the station's, for its offsets and times.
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
        """That of the station, km."""
        return float(np.interp(0, *self.floor))

    def after_direct(self, bounces: int = 0) -> Array:
        """How long after the water wave, or after a multiple of it, each sample is.

        Parameters
        ----------
        bounces : on the sea surface.

        Returns
        -------
        (offset, time), in periods.
        """
        path = np.hypot(self.gather.offsets, (2 * bounces + 1) * self.depth)[:, None]
        return (self.gather.time.values - path / self.velocity) / self.period

    def ghost(self, traces: Array) -> Array:
        """One trip up to the sea surface and back to the station, if the layers are flat.

        Parameters
        ----------
        traces : upgoing waves.

        Returns
        -------
        The same coming down, without the sign of the sea surface.
        """
        return self._trip(traces, self.depth, 0)

    def receiver_bounce(self, traces: Array) -> Array:
        """One more bounce on the seabed, two legs before the station.

        Parameters
        ----------
        traces : downgoing waves.

        Returns
        -------
        Their multiples, without the reflection coefficients.
        """
        return self._trip(traces, self.depth, 2)

    def source_bounce(self, traces: Array) -> Array:
        """A first bounce on the seabed beside each shot, interpolated between the results for a few depths of water.

        Parameters
        ----------
        traces : any waves.

        Returns
        -------
        Their multiples, without the reflection coefficients.
        """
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
        """Subtract predicted multiples, once they are corrected from place to place for dip and shallow beds.

        Parameters
        ----------
        traces : any waves.
        multiples : those predicted in them, at about the right strength.

        Returns
        -------
        What is left.
        """
        lattice = Lattice.of(self.gather)
        rows = (lattice.spread(each * self.live[:, None]) for each in (traces, multiples))
        shot, predicted = (Gather(row, self.gather.time, np.arange(len(row))) for row in rows)
        found = match_locally(shot, predicted, self.period, self.velocity * self.period / lattice.step)
        return traces - lattice.gathered(found.data, len(traces))

    def without_obliquity(self, vertical: Array) -> Array:
        """Divide each plane wave by the cosine of its angle in the water.

        Parameters
        ----------
        vertical : the traces of a vertical geophone.

        Returns
        -------
        Traces whose amplitude changes with angle as that of a hydrophone does.
        """
        return self._by_angle(vertical, lambda _, sines: 1 / cosine(sines.clip(-_OBLIQUE, _OBLIQUE)))

    def _trip(self, traces: Array, depth: float, legs: int) -> Array:
        """Delayed by a trip through water of that depth (km), whose bounce lies so many legs along the slope."""
        before, after = np.interp([-self.depth, self.depth], *self.floor)
        shift = np.float32(-legs * (after - before))

        def delay(f: Array, sines: Array) -> Array:
            turn = np.float32(-2 * np.pi / self.velocity) * f * (np.float32(2 * depth) * cosine(sines) + shift * sines)
            return (np.cos(turn) + 1j * np.sin(turn)) * ((1 - np.abs(sines)) / np.float32(1 - GRAZING)).clip(0, 1)

        return self._by_angle(traces, delay)

    def _by_angle(self, traces: Array, response: Callable[[Array, Array], Array]) -> Array:
        """Through a filter of frequency (Hz) and the sine of the angle in water."""
        time = self.gather.time
        lattice = Lattice.of(self.gather)
        trip = 2 * float(self.floor[1].max())
        row = lattice.spread(traces * self.live[:, None])
        across = fft.next_fast_len(len(row) + int(2 * trip / lattice.step))
        down = fft.next_fast_len(time.n + int(_PADDING * trip / self.velocity / time.d), real=True)
        f = fft.rfftfreq(down, time.d).astype(np.float32)
        sines = (self.velocity * fft.fftfreq(across, lattice.step)).astype(np.float32)[:, None] / f.clip(1e-9)
        spectrum = fft.rfft2(row, (across, down)) * response(f, sines)
        return lattice.gathered(fft.irfft2(spectrum, (across, down))[: len(row), : time.n], len(traces))
