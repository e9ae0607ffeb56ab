"""Multiples as two wavefields joined at the sea surface (Verschuur, Berkhout & Wapenaar 1992).

The integral needs each shot in frequency and at every offset on both sides, which is what a Grid holds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Gather
from subbasalt.numerics.filtering import wavenumbers
from subbasalt.numerics.interpolate import sinc_weights
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.jit import inner
from subbasalt.runtime.memory import require_memory
from subbasalt.runtime.spool import Spool
from subbasalt.runtime.world import thread_count
from subbasalt.signal.arrivals import nearest_traces
from subbasalt.signal.water import COHERENT_TRACES, cosine, moved_out

_FFT_RECORDS = 1.5  # the FFT's length over the record's: what wraps round is the product of two late, weak arrivals
_GAP_FILL_TRACES = 3  # that together fill the near gap
_GRID_TOLERANCE = 0.02  # of the channel interval: offsets so near the wanted ones are not interpolated
_INTERVAL_TOLERANCE = 0.3  # the share by which a step in offset may differ from the median, and be a channel interval
_TAPER_START = 0.3  # of the aperture, on the side that reciprocity fills
_SPARE_SHOTS = 8  # that are cached beyond those needed, besides two for each thread

Wavefield = Callable[[int], Array]  # from the number of a shot to its spectra (offset, frequency) on a Grid


@dataclass(frozen=True)
class Grid:
    """The offsets and frequencies on which multiples are predicted."""

    offsets: Axis  # multiples of the channel interval, km
    time: Axis  # of the traces, s
    size: int  # samples in their FFT
    count: int  # of its frequencies that are kept, from 0 Hz
    aperture: float  # how far a surface bounce may lie outside the span from source to receiver, km
    vwater: float  # km/s
    point: bool  # whether amplitudes are those of a point source

    @property
    def frequencies(self) -> Array:
        """Those that are kept, Hz."""
        return fft.rfftfreq(self.size, self.time.d)[: self.count]

    @property
    def zero(self) -> int:
        """The row of zero offset."""
        return round(-self.offsets.o / self.offsets.d)

    @property
    def _spreading(self) -> Array:
        """The integral is 2-D, so the waves must spread as those of a line source do."""
        return (self.time.values.clip(self.time.d) ** (0.5 if self.point else 0.0)).astype(np.float32)

    def spectra(self, traces: Array) -> Array:
        """Transform to (trace, frequency), with the spreading of a line source and phase counted from time 0."""
        delay = np.exp(-2j * np.pi * self.frequencies * self.time.o).astype(np.complex64)
        return fft.rfft(traces * self._spreading, self.size)[:, : self.count] * delay

    def traces(self, spectra: Array) -> Array:
        """The inverse of Grid.spectra."""
        advance = np.exp(2j * np.pi * self.frequencies * self.time.o).astype(np.complex64)
        return fft.irfft(spectra * advance, self.size)[:, : self.time.n] / self._spreading

    def resampled(self, spectra: Array, offsets: Array, wanted: Array) -> Array:
        """Interpolate spectra from rising offsets to wanted ones (km) by a sinc.

        Half the slope of the water is taken out meanwhile, against aliasing.
        """
        where = np.interp(wanted, offsets, np.arange(len(offsets)))
        if np.abs(where - where.round()).max(initial=0) < _GRID_TOLERANCE:
            return spectra[where.round().astype(int)]
        taps = where.astype(int)[:, None] + 1 + np.arange(-4, 4)
        weights = sinc_weights(taps - where[:, None]).astype(np.float32)
        weights = weights / weights.sum(axis=1, keepdims=True)
        slope = 1j * np.pi * self.frequencies / self.vwater
        level = spectra * np.exp(np.abs(offsets)[:, None] * slope).astype(np.complex64)
        summed = sum(level[taps[:, n].clip(0, len(offsets) - 1)] * weights[:, n, None] for n in range(taps.shape[1]))
        return summed * np.exp(-np.abs(wanted)[:, None] * slope).astype(np.complex64)


def make_grid(shots: Spool, highest: float, aperture: float, vwater: float, point: bool) -> Grid:
    """The grid that holds every offset of a line, the aperture (km) to both sides, and frequencies to highest (Hz)."""
    steps = np.concatenate([np.diff(np.unique(offsets)) for offsets in shots.offsets])
    step = float(steps[np.abs(steps / np.median(steps) - 1) < _INTERVAL_TOLERANCE].mean())
    low = min(map(np.min, shots.offsets))
    high = max(map(np.max, shots.offsets))
    aperture = min(aperture, max(-low, high))
    first = int(np.floor(min(low, -aperture) / step)) - 1
    last = int(np.ceil(max(high, aperture) / step)) + 1
    size = fft.next_fast_len(int(_FFT_RECORDS * (shots.time.last - min(shots.time.o, 0)) / shots.time.d), real=True)
    count = min(int(highest * size * shots.time.d) + 1, size // 2)
    return Grid(Axis(last - first + 1, step, first * step), shots.time, size, count, aperture, vwater, point)


def recorded_wavefield(shots: Spool, grid: Grid, keep: bool) -> Wavefield:
    """Put shots (live traces by rising offset) on the grid as they are asked for; with keep, a spread stays cached.

    The near gap is filled from the nearest traces at the same midpoint, and the side without a streamer by reciprocity.
    """
    h = grid.offsets.values
    positions = shots.positions
    spread = _shots_within(positions, grid.offsets.last - grid.offsets.o)
    if keep:
        memory = spread * len(h) * grid.count * np.complex64().nbytes
        require_memory(memory, "a spread of shots", "lower fmax=, or limit the offsets")
    own = lru_cache(_shots_within(positions, 2 * grid.aperture))(lambda index: _on_grid(shots[index], grid))

    def extended(index: int) -> Array:
        x = shots.offsets[index]
        nearest = x[np.argsort(np.abs(x))[:_GAP_FILL_TRACES]]
        gap = np.abs(h) < np.abs(nearest[0]) - 1e-6
        lacking = (np.abs(h) <= grid.aperture) & ~gap & ((h < x.min() - 1e-6) | (h > x.max() + 1e-6))
        rows = np.flatnonzero(gap | lacking)
        result = own(index).copy()
        taken = np.where(gap[rows], rows, 2 * grid.zero - rows)
        pairs, weights = _shots_about(positions, positions[index] + np.where(gap, 0.5 * (h - nearest.mean()), h)[rows])
        weights *= np.where(lacking, ramp(np.abs(h), grid.aperture, _TAPER_START * grid.aperture), 1)[rows, None]
        for row, other, pair, weight in zip(rows, taken, pairs.tolist(), weights, strict=True):
            result[row] = sum(w * own(shot)[other] for shot, w in zip(pair, weight, strict=True))
        return result

    return lru_cache(spread)(extended) if keep else extended


def join_at_surface(first: Array, second: Wavefield, position: float, positions: Array, grid: Grid) -> Array:
    """The multiples of the shot at a position (km): M(r) = integral over x of first(x) cos(angle) second(x, r).

    first and M are (offset, frequency). M lacks the inverse of the wavelet, which matching supplies. Between the rising
    positions of the shots, the second wavefield is interpolated at constant offset.
    """
    f = grid.frequencies
    count = grid.offsets.n
    waves = fft.fft(first, fft.next_fast_len(count + count // 4), axis=0)
    asymmetry = grid.offsets.o + grid.offsets.last
    side = np.sign(asymmetry) if abs(asymmetry) > grid.aperture else 0.0  # of the streamer; 0 for a split spread
    sines = grid.vwater * wavenumbers(len(waves), grid.offsets.d, side * f / grid.vwater) / f.clip(1e-9)
    down = fft.ifft(waves * cosine(sines).astype(np.float32), axis=0)[:count]
    pairs, weights = _shots_about(positions, position + grid.offsets.values)
    total = np.zeros_like(first)
    for shot in np.unique(pairs).tolist():
        share = np.sum(weights * (pairs == shot), axis=1)
        rows = np.flatnonzero(share)
        _add_products(down[rows] * share[rows, None], rows - grid.zero, second(shot), total)
    return total * ((1j * f) ** (0.5 if grid.point else 1)).astype(np.complex64)


@inner
def _add_products(down: Array, shifts: Array, second: Array, total: Array) -> None:
    """total[r] += down[n] second[r - shifts[n]] over the bounce points n, at each frequency."""
    for r in range(len(total)):
        sums = total[r]
        for n in range(len(shifts)):
            if 0 <= r - shifts[n] < len(second):
                a, b = down[n], second[r - shifts[n]]
                for k in range(len(sums)):
                    sums[k] += a[k] * b[k]


def _shots_about(positions: Array, places: Array) -> tuple[Array, Array]:
    """The numbers (place, 2) of the shots to each side of places (km), and their weights. Past an end, the last."""
    where = np.interp(places, positions, np.arange(len(positions)))
    return np.c_[np.floor(where), np.ceil(where)].astype(int), np.c_[1 - where % 1, where % 1].astype(np.float32)


def _shots_within(positions: Array, span: float) -> int:
    """The most shots that any stretch of that length (km) needs, with some to spare for threads that lag."""
    counts = np.searchsorted(positions, positions + span) - np.arange(len(positions))
    return int(counts.max()) + _SPARE_SHOTS + 2 * thread_count()


def _on_grid(shot: Gather, grid: Grid) -> Array:
    """The spectra of a shot at the offsets that it spans, faded at the far end, and moved out into the near gap."""
    h = grid.offsets.values
    near = nearest_traces(shot, _GAP_FILL_TRACES)
    result = np.zeros((grid.offsets.n, grid.count), np.complex64)
    gap = np.abs(h) < np.abs(near.offsets[0]) - 1e-6
    for side in (shot.offsets < 0, shot.offsets >= 0):
        x, first = np.unique(shot.offsets[side], return_index=True)
        if len(x):
            rows = (h >= x[0] - 1e-6) & (h <= x[-1] + 1e-6)
            fade = ramp((np.abs(x).max() - np.abs(h[rows])) / grid.offsets.d, -1, COHERENT_TRACES)
            result[rows] = grid.resampled(grid.spectra(shot.data[side][first]), x, h[rows]) * fade[:, None]
    result[gap] = grid.spectra(moved_out(near, h[gap], grid.vwater))
    return result
