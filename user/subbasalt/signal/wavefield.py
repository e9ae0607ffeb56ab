"""The shots of a line as the integral over the sea surface needs them: in frequency, at every offset on both sides."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Gather
from subbasalt.numerics.interpolate import sinc_weights
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.memory import require_memory
from subbasalt.runtime.spool import Spool
from subbasalt.runtime.stream import thread_count
from subbasalt.signal.water import moved_out, nearest_traces

_NEAR = 3  # traces that together fill the near gap
_FADE = 8  # traces over which the far end of a spread fades


@dataclass(frozen=True)
class Grid:
    """Offsets (km) at multiples of the channel interval, and the first count frequencies of an FFT of size samples.

    aperture (km) is how far a bounce on the surface may lie outside the span from source to receiver. vwater is in
    km/s. With point, amplitudes are those of a point source.
    """

    offsets: Axis
    time: Axis
    size: int
    count: int
    aperture: float
    vwater: float
    point: bool

    @property
    def frequencies(self) -> Array:
        return fft.rfftfreq(self.size, self.time.d)[: self.count]

    @property
    def zero(self) -> int:
        """The row of zero offset."""
        return round(-self.offsets.o / self.offsets.d)

    @property
    def _spreading(self) -> Array:
        """The integral is 2-D, so the waves must spread as those of a line source do."""
        return (self.time.values.clip(self.time.d) ** (0.5 * self.point)).astype(np.float32)

    def spectra(self, traces: Array) -> Array:
        delay = np.exp(-2j * np.pi * self.frequencies * self.time.o).astype(np.complex64)
        return fft.rfft(traces * self._spreading, self.size)[:, : self.count] * delay

    def traces(self, spectra: Array) -> Array:
        advance = np.exp(2j * np.pi * self.frequencies * self.time.o).astype(np.complex64)
        return fft.irfft(spectra * advance, self.size)[:, : self.time.n] / self._spreading

    def resampled(self, spectra: Array, offsets: Array, wanted: Array) -> Array:
        """From rising offsets (km) to others among them. Half the slope of the water is taken out, against aliasing."""
        where = np.interp(wanted, offsets, np.arange(len(offsets)))
        if np.abs(where - where.round()).max(initial=0) < 0.02:
            return spectra[where.round().astype(int)]
        taps = where.astype(int)[:, None] + np.arange(-3, 5)
        weights = sinc_weights(taps - where[:, None]).astype(np.float32)
        weights, slope = weights / weights.sum(axis=1, keepdims=True), 1j * np.pi * self.frequencies / self.vwater
        level = spectra * np.exp(np.abs(offsets)[:, None] * slope).astype(np.complex64)
        summed = sum(level[taps[:, n].clip(0, len(offsets) - 1)] * weights[:, n, None] for n in range(taps.shape[1]))
        return summed * np.exp(-np.abs(wanted)[:, None] * slope).astype(np.complex64)


class _Recent:
    """The last few results of a function of a shot's number. Threads share them."""

    def __init__(self, make: Callable[[int], Array], most: int) -> None:
        self._make, self._most, self._lock = make, most, threading.Lock()
        self._kept: OrderedDict[int, Array] = OrderedDict()

    def __call__(self, index: int) -> Array:
        with self._lock:
            if index in self._kept:
                self._kept.move_to_end(index)
                return self._kept[index]
        result = self._make(index)
        with self._lock:
            self._kept[index] = result
            if len(self._kept) > self._most:
                self._kept.popitem(last=False)
        return result


def between(positions: Array, places: Array) -> tuple[Array, Array]:
    """The two shots (place, 2) about each place, and their weights. Beyond an end of the line, the last shot serves."""
    order = np.argsort(positions)
    where = np.interp(places, positions[order], np.arange(len(positions)))
    pairs = np.c_[np.floor(where), np.ceil(where)].astype(int)
    return order[pairs], np.c_[1 - where % 1, where % 1].astype(np.float32)


def shots_within(positions: Array, span: float) -> int:
    """The most shots that any stretch of that length (km) needs, with some to spare for threads that lag."""
    ordered = np.sort(positions)
    return int(np.max(np.searchsorted(ordered, ordered + span) - np.arange(len(ordered)))) + 8 + 2 * thread_count()


def recorded_wavefield(shots: Spool, grid: Grid, keep: bool) -> Callable[[int], Array]:
    """A function from the number of a shot to its spectra (offset, frequency) on the grid.

    The near gap is filled from the nearest traces at the same midpoint, and the side without a streamer by
    reciprocity. With keep, the results for a spread of shots stay in memory.
    """
    h, positions = grid.offsets.values, shots.positions
    spread = shots_within(positions, grid.offsets.last - grid.offsets.o)
    require_memory(8.0 * keep * spread * len(h) * grid.count, "a spread of shots", "lower fmax=, or limit the offsets")
    own = _Recent(lambda index: _on_grid(shots[index], grid), shots_within(positions, 2 * grid.aperture))

    def extended(index: int) -> Array:
        x = shots.offsets[index]
        nearest = x[np.argsort(np.abs(x))[:_NEAR]]
        gap = np.abs(h) < np.abs(nearest[0]) - 1e-6
        lacking = (np.abs(h) <= grid.aperture) & ~gap & ((h < x.min() - 1e-6) | (h > x.max() + 1e-6))
        rows, result = np.flatnonzero(gap | lacking), own(index).copy()
        taken = np.where(gap[rows], rows, 2 * grid.zero - rows)
        pairs, weights = between(positions, positions[index] + np.where(gap, 0.5 * (h - nearest.mean()), h)[rows])
        weights *= np.where(lacking, ramp(np.abs(h), grid.aperture, 0.3 * grid.aperture), 1)[rows, None]
        for row, other, pair, weight in zip(rows, taken, pairs.tolist(), weights, strict=True):
            result[row] = sum(w * own(shot)[other] for shot, w in zip(pair, weight, strict=True))
        return result

    return _Recent(extended, spread) if keep else extended


def _on_grid(shot: Gather, grid: Grid) -> Array:
    """The spectra of a shot at the offsets that it spans. In the gap they are its nearest traces, moved out."""
    h, near = grid.offsets.values, nearest_traces(shot, _NEAR)
    result = np.zeros((grid.offsets.n, grid.count), np.complex64)
    gap = np.abs(h) < np.abs(near.offsets[0]) - 1e-6
    for side in (shot.offsets < 0, shot.offsets >= 0):
        x, first = np.unique(shot.offsets[side], return_index=True)
        if len(x):
            rows = (h >= x[0] - 1e-6) & (h <= x[-1] + 1e-6)
            fade = ramp(np.abs(h[rows]), np.abs(x).max() + grid.offsets.d, np.abs(x).max() - _FADE * grid.offsets.d)
            result[rows] = grid.resampled(grid.spectra(shot.data[side][first]), x, h[rows]) * fade[:, None]
    result[gap] = grid.spectra(moved_out(near, h[gap], grid.vwater))
    return result


def make_grid(shots: Spool, highest: float, aperture: float, vwater: float, point: bool) -> Grid:
    """The grid that holds every offset of the shots, and frequencies up to highest (Hz). See Grid for the rest."""
    steps = np.concatenate([np.diff(np.unique(shots.offsets[index])) for index in shots.sample(8)])
    usual = np.median(steps)
    step = float(steps[np.abs(steps / usual - 1) < 0.3].mean())
    low, high = min(map(np.min, shots.offsets)), max(map(np.max, shots.offsets))
    aperture = min(aperture, max(-low, high))
    first, last = int(np.floor(min(low, -aperture) / step)) - 1, int(np.ceil(max(high, aperture) / step)) + 1
    # What would wrap round is the product of two late and so weak arrivals.
    size = fft.next_fast_len(int(1.5 * (shots.time.last - min(shots.time.o, 0)) / shots.time.d), real=True)
    count = min(int(highest * size * shots.time.d) + 1, size // 2)
    return Grid(Axis(last - first + 1, step, first * step), shots.time, size, count, aperture, vwater, point)
