"""One band of the inversion: its grid, and each gather filtered, windowed and laid on that grid."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Gather, Model
from subbasalt.modelling.elastic import HALO, Points
from subbasalt.modelling.medium import Medium
from subbasalt.modelling.propagator import Propagator, retimed, rows_for, stable_step
from subbasalt.numerics.smooth import gaussian, running_median
from subbasalt.numerics.spectrum import band_filter, unit_peak
from subbasalt.numerics.taper import ramp
from subbasalt.traveltime.eikonal import Eikonal
from subbasalt.traveltime.vertical import vertical_times
from subbasalt.waveform.recorded import Recorded, Spectrum, places_of
from subbasalt.waveform.rocks import Rocks, medium_of, seabed_at

_CELLS_PER_WAVELENGTH = 3.0  # in water, at the frequency where a band has ended
_MOST_REFINED = 2.5  # times finer than that, for the sake of shallow water
WATER = 1.48  # km/s, for the size of grids
_HEADROOM = 1.08  # by which the fastest rock may get faster within one band
_FASTEST_ROCK = 8.5  # km/s, that of the mantle
_SAMPLES = 2.4  # to a period of that frequency
_ABSORBING = 10  # cells
_TAPERS = 0.25, 0.45  # shares of the width of a band over which it rises and falls
_SHALLOWEST = 0.03  # cells: a hydrophone at the sea surface itself would record nothing
_BESIDE = 0.15  # of the depth of the model: how far it reaches beyond the ends of a spread
_NOISY, _NEIGHBOURS = 3.0, 10  # a trace with so many times the median power of so many to each side is left out
_GAIN_FLOOR = 0.03  # of the strongest envelope of a trace, under which the gain grows no more


def cell_size(high: float) -> float:
    """The largest cell (km) for a band that ends at a frequency (Hz)."""
    return WATER / (_CELLS_PER_WAVELENGTH * high)


@dataclass(frozen=True, eq=False)
class Shot:
    """A gather as one band models it. A receiver gather counts as a shot, by reciprocity.

    Parameters
    ----------
    offsets : of its traces, rising, km.
    period : that of the band, s.
    propagator, columns : its part of the grid.
    source, receivers : on that.
    spans : of the columns that matter at each sample.
    first : the time of the first arrival at each trace, as the model has it, s.
    data : (trace, time), filtered, and with the spreading of a line source.
    weights : the same shape: a window, times a gain that evens out the recorded envelope.
    """

    offsets: Array
    period: float
    propagator: Propagator
    columns: slice
    source: Points
    receivers: Points
    spans: Array
    first: Array
    data: Array
    weights: Array

    def predicted(self, medium: Medium, wavelet: Array) -> Array:
        """The traces that the medium of the whole grid gives with a wavelet."""
        amounts = self.propagator.injected(wavelet[None, : self.propagator.time.n])
        return self.propagator.record(medium.columns(self.columns), self.source, amounts, self.receivers, self.spans)


@dataclass(frozen=True, eq=False)
class Band:
    """All that follows from a band of frequencies and the model at its start.

    Parameters
    ----------
    recorded : the gathers.
    rocks : that model.
    low, high : where the band begins and ends, Hz.
    spectrum : of the records. The velocities hold at its dominant frequency.
    surface : whether the sea surface reflects.
    """

    recorded: Recorded
    rocks: Rocks
    low: float
    high: float
    spectrum: Spectrum
    surface: bool = True

    @property
    def period(self) -> float:
        """That of the middle of the band, s."""
        return 2 / (self.low + 0.9 * self.high)

    @property
    def length(self) -> float:
        """The time from the peak of a wavelet of the band to where it has died away, s."""
        return 2 / (self.high - self.low)

    @cached_property
    def propagator(self) -> Propagator:
        """Of the whole line."""
        vp, (left, right) = self.rocks.vp, self.recorded.extent
        # The sea surface needs HALO cells of water, and the grid has the seabed best halfway between two nodes.
        seabed = float(np.median(self.rocks.seabed))
        coarsest = cell_size(self.high)
        cell = max(seabed / (max(math.ceil(seabed / coarsest - 0.5), HALO) + 0.5), coarsest / _MOST_REFINED)
        pad = _BESIDE * vp.depth.last + (2 * HALO + _ABSORBING + 1) * cell
        x = Axis(math.ceil((right - left + 2 * pad) / cell) + 1, cell, left - pad)
        z = rows_for(0.0, vp.depth.last, cell, _ABSORBING, self.surface)
        fastest = _HEADROOM * self.rocks.fastest
        longest = stable_step(fastest, cell, cell)
        every = max(int(1 / (_SAMPLES * self.high * longest)), 1)
        step = every * longest
        last = self.recorded.spool.time.last + float(self.recorded.delays(np.array(self.recorded.longest)))
        lead = math.ceil(self.length / step)
        time = Axis(lead + int(last / step) + 1, step, -lead * step)
        return Propagator(x, z, time, every, fastest, self.spectrum.dominant, _ABSORBING, self.surface)

    @cached_property
    def medium(self) -> Medium:
        """Of the model at the start."""
        return medium_of(self.rocks, self.propagator.x, self.propagator.z)

    def room(self) -> Array:
        """By how much ln(v) may rise in each cell before the time step is too long."""
        grid, rocks = self.propagator, self.rocks
        vp, epsilon = (each.at(grid.x.values[:, None], grid.z.values) for each in (rocks.vp, rocks.epsilon))
        return np.log(min(grid.fastest, _FASTEST_ROCK) / (vp * np.sqrt(1 + 2 * epsilon.clip(0)))).clip(0)

    def gain(self, frequencies: Array) -> Array:
        """Of the band-pass filter, at frequencies in Hz."""
        share = (frequencies - self.low) / (self.high - self.low)
        return ramp(share, 0.0, _TAPERS[0]) * ramp(share, 1.0, 1 - _TAPERS[1])

    def shot(self, index: int, chosen: Array | bool = True) -> Shot:
        """A gather, or the traces of it that are chosen. Those in one cell are stacked, and noisy ones left out."""
        gather = self.recorded.spool[index]
        rows = np.flatnonzero(gather.live & chosen)
        rows = rows[np.argsort(gather.offsets[rows], kind="stable")]
        places, offsets = places_of(self.recorded, index)[rows], gather.offsets[rows]
        position = float(self.recorded.spool.positions[index])
        grid, columns = self._around(position, places)
        data = self._filtered(Gather(unit_peak(gather.data[rows]), gather.time, offsets))

        power = np.sum(data**2, axis=1, dtype=float) + 1e-30
        clean = power <= _NOISY * running_median(power, min(_NEIGHBOURS, len(power) - 1))
        cells = np.unique(np.floor(offsets[clean] / grid.x.d), return_inverse=True)[1]
        shares = 1 / power[clean] / np.bincount(cells, 1 / power[clean])[cells]
        stack = sparse.csr_array((shares, (cells, np.flatnonzero(clean))), (cells.max() + 1, len(rows)))
        data, places, offsets = stack @ data, stack @ places, stack @ offsets

        zsrc, zrec = self._depths(position, places)
        first = self._first_arrivals(position, zsrc, places, zrec, grid)
        until = np.minimum(
            np.hypot(first, self._bottom) + self.length, gather.time.last + self.recorded.delays(offsets)
        )
        count = int(np.clip((until.max() - grid.time.o) / grid.time.d + 1, 1, grid.time.n))
        grid = replace(grid, time=replace(grid.time, n=count))
        data = data[:, :count].astype(np.float32)
        t = grid.time.values
        envelope = np.sqrt(gaussian(data**2, (1.0, self.period / grid.time.d)))
        window = ramp(t - first[:, None], -self.length, -0.5 * self.length) * ramp(until[:, None] - t, 0.0, self.length)
        weights = window / (envelope + _GAIN_FLOOR * envelope.max(axis=1, keepdims=True) + 1e-20)
        points = grid.points(np.array([position]), zsrc, wet=True), grid.points(places, zrec, wet=True)
        spans = grid.spans(position, places, until)
        return Shot(offsets, self.period, grid, columns, *points, spans, first, data, weights.astype(np.float32))

    def as_recorded(self, index: int, wavelet: Array) -> Array:
        """All the traces of a gather as the model predicts them, each as strong as the recorded one is in this band."""
        gather = self.recorded.spool[index]
        places = places_of(self.recorded, index)
        position = float(self.recorded.spool.positions[index])
        delays = self.recorded.delays(gather.offsets)[:, None]
        grid, columns = self._around(position, places)
        zsrc, zrec = self._depths(position, places)
        source = grid.points(np.array([position]), zsrc, wet=True)
        receivers = grid.points(places, zrec, wet=True)
        traces = grid.record(
            self.medium.columns(columns), source, grid.injected(wavelet[None]), receivers, grid.spans(position)
        )

        def coloured(true: Array) -> Array:
            return (true < self.high) / self.spectrum.whitening(true) * np.exp(2j * np.pi * true * delays)

        faded = traces * ramp(grid.time.values, grid.time.last, grid.time.last - self.period)
        traces = retimed(faded, grid.time, gather.time, grid.stepped_frequency, coloured) / self._spreading(gather)
        theirs = band_filter(gather.data, gather.time.d, self.low, self.high)
        wanted, own = (np.linalg.norm(each.astype(float), axis=1, keepdims=True) for each in (theirs, traces))
        return (traces * wanted / (own + 1e-300)).astype(np.float32)

    def _filtered(self, gather: Gather) -> Array:
        """Traces in this band, whitened, from a line source, and at the times and frequencies of the grid."""
        grid, delays = self.propagator, self.recorded.delays(gather.offsets)[:, None]

        def gain(stepped: Array) -> Array:
            true = grid.true_frequency(stepped)
            return self.gain(true) * self.spectrum.whitening(true) * np.exp(-2j * np.pi * true * delays)

        fade = ramp(gather.time.values, gather.time.last, gather.time.last - self.period)
        traces = (gather.data * fade * self._spreading(gather)).astype(np.float32)
        return retimed(traces, gather.time, grid.time, grid.true_frequency, gain)

    def _spreading(self, gather: Gather) -> Array | float:
        """The gain that turns traces into those of a line source. The wavelet takes up the change of phase."""
        times = gather.time.values + self.recorded.delays(gather.offsets)[:, None]
        return np.sqrt(np.maximum(times, self.period)) if self.recorded.source == "point" else 1.0

    def _around(self, position: float, places: Array) -> tuple[Propagator, slice]:
        beside = _BESIDE * self.rocks.vp.depth.last
        return self.propagator.around(min(position, places.min()) - beside, max(position, places.max()) + beside)

    def _depths(self, position: float, places: Array) -> tuple[float, Array]:
        """Of the station that a gather shares and of its others, km."""
        recorded = self.recorded
        least = _SHALLOWEST * self.propagator.z.d * self.surface
        depths = (recorded.zsrc, recorded.zrec) if recorded.common == "shot" else (recorded.zrec, recorded.zsrc)
        shared, others = (
            np.maximum(seabed_at(self.rocks, x) if depth is None else np.full(len(x), depth), least)
            for x, depth in zip((np.array([position]), places), depths, strict=True)
        )
        return float(shared[0]), others

    @cached_property
    def _bottom(self) -> float:
        """The usual vertical two-way time to the bottom of the model, s."""
        return float(np.median(vertical_times(self.rocks.vp)[:, -1]))

    @cached_property
    def _eikonal(self) -> Eikonal:
        grid, medium = self.propagator, self.medium
        speed = np.sqrt(medium.c11 / medium.density_x)
        return Eikonal.of(Model(speed, grid.z, grid.x), "first")

    def _first_arrivals(self, position: float, depth: float, places: Array, depths: Array, grid: Propagator) -> Array:
        """The times (s) from a source to some places (km), at the horizontal velocity."""
        start = round((grid.x.o - self.propagator.x.o) / grid.x.d)
        times = self._eikonal.solve(np.array([position]), np.array([depth]), np.array([start]), grid.x.n)[0]
        return Model(times, grid.z, grid.x).at(places, depths)
