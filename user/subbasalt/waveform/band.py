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
from subbasalt.waveform.recorded import Recorded, Spectrum, trace_positions
from subbasalt.waveform.rocks import Rocks, gridded_medium, seabed_at

GRID_VELOCITY = 1.48  # km/s: that of cold water, whose wavelength sizes the grids
_CELLS_PER_WAVELENGTH = 3.0  # in water, at the high end of a band
_MAX_REFINEMENT = 2.5  # times finer than that, to resolve shallow water
_VELOCITY_HEADROOM = 1.08  # the factor by which the highest velocity may rise within one band
_MANTLE_VELOCITY = 8.5  # km/s, which no update may exceed
_SAMPLES_PER_PERIOD = 2.4  # at the high end of a band
_ABSORBING_CELLS = 10
_LOW_TAPER, _HIGH_TAPER = 0.25, 0.45  # shares of the width of a band
_MIN_DEPTH_CELLS = 0.03  # a hydrophone at the sea surface itself would record nothing
_SIDE_MARGIN = 0.15  # of the depth of the model: how far it reaches beyond the ends of a spread
_MAX_POWER_RATIO = 3.0  # to the running median, above which a trace is left out as noisy
_MEDIAN_TRACES = 10  # to each side, in that median
_GAIN_FLOOR = 0.03  # of the strongest envelope of a trace, under which the gain grows no more


def cell_size(high: float) -> float:
    """The largest cell (km) for a band that ends at a frequency (Hz)."""
    return GRID_VELOCITY / (_CELLS_PER_WAVELENGTH * high)


@dataclass(frozen=True, eq=False)
class Shot:
    """A gather as one band models it. A receiver gather counts as a shot, by reciprocity."""

    offsets: Array  # rising, km
    period: float  # of the band, s
    propagator: Propagator  # on this shot's part of the grid
    columns: slice  # of the whole grid, which make that part
    source: Points
    receivers: Points
    spans: Array  # the columns that must be stepped at each time sample
    first: Array  # the modelled first-arrival time at each trace, s
    data: Array  # (trace, time), filtered, and with the spreading of a line source
    weights: Array  # the same shape: a time window, times a gain that evens out the recorded envelope

    def predicted(self, medium: Medium, wavelet: Array) -> Array:
        """Model the traces, from the medium of the whole grid and a source wavelet."""
        amounts = self.propagator.injected(wavelet[None, : self.propagator.time.n])
        return self.propagator.record(medium.columns(self.columns), self.source, amounts, self.receivers, self.spans)


@dataclass(frozen=True, eq=False)
class Band:
    """The grid, filter and gathers for one band of frequencies."""

    recorded: Recorded
    rocks: Rocks  # the model at the start of the band
    low: float  # Hz
    high: float  # Hz
    spectrum: Spectrum  # of the records; velocities hold at its dominant frequency
    surface: bool = True  # whether the sea surface reflects

    @property
    def period(self) -> float:
        """The period at the middle of the band, s."""
        return 2 / (self.low + 0.9 * self.high)

    @property
    def length(self) -> float:
        """The time from the peak of a wavelet of the band to where it has died away, s."""
        return 2 / (self.high - self.low)

    @cached_property
    def propagator(self) -> Propagator:
        """The grid and time step for the whole line."""
        vp = self.rocks.vp
        left, right = self.recorded.extent
        # The sea surface needs HALO cells of water, and the grid has the seabed best halfway between two nodes.
        seabed = float(np.median(self.rocks.seabed))
        coarsest = cell_size(self.high)
        cell = max(seabed / (max(math.ceil(seabed / coarsest - 0.5), HALO) + 0.5), coarsest / _MAX_REFINEMENT)
        pad = _SIDE_MARGIN * vp.depth.last + (2 * HALO + _ABSORBING_CELLS + 1) * cell
        x = Axis(math.ceil((right - left + 2 * pad) / cell) + 1, cell, left - pad)
        z = rows_for(0.0, vp.depth.last, cell, _ABSORBING_CELLS, self.surface)
        fastest = _VELOCITY_HEADROOM * self.rocks.fastest
        stable = stable_step(fastest, cell, cell)
        every = max(int(1 / (_SAMPLES_PER_PERIOD * self.high * stable)), 1)
        step = every * stable
        last = self.recorded.spool.time.last + float(self.recorded.delays(np.array(self.recorded.longest)))
        lead = math.ceil(self.length / step)
        time = Axis(lead + int(last / step) + 1, step, -lead * step)
        return Propagator(x, z, time, every, fastest, self.spectrum.dominant, _ABSORBING_CELLS, self.surface)

    @cached_property
    def medium(self) -> Medium:
        """The elastic constants of the starting model, on that grid."""
        return self.medium_of(self.rocks)

    def medium_of(self, rocks: Rocks) -> Medium:
        """The elastic constants of any model, on that grid."""
        return gridded_medium(rocks, self.propagator.x, self.propagator.z)

    def room(self) -> Array:
        """How much ln(v) may rise in each cell before the time step is unstable."""
        grid = self.propagator
        vp, epsilon = (each.at(grid.x.values[:, None], grid.z.values) for each in (self.rocks.vp, self.rocks.epsilon))
        return np.log(min(grid.fastest, _MANTLE_VELOCITY) / (vp * np.sqrt(1 + 2 * epsilon.clip(0)))).clip(0)

    def gain(self, frequencies: Array) -> Array:
        """The response of the band-pass filter at some frequencies, Hz."""
        share = (frequencies - self.low) / (self.high - self.low)
        return ramp(share, 0.0, _LOW_TAPER) * ramp(share, 1.0, 1 - _HIGH_TAPER)

    def shot(self, index: int, chosen: Array | bool = True) -> Shot:
        """Filter and window the chosen traces of a gather, and place them on the grid."""
        gather = self.recorded.spool[index]
        rows = np.flatnonzero(gather.live & chosen)
        rows = rows[np.argsort(gather.offsets[rows], kind="stable")]
        places, offsets = trace_positions(self.recorded, index)[rows], gather.offsets[rows]
        position = float(self.recorded.spool.positions[index])
        grid, columns = self._around(position, places)
        data = self._filtered(Gather(unit_peak(gather.data[rows]), gather.time, offsets))
        stack = _cell_stack(data, offsets, grid.x.d)
        data, places, offsets = stack @ data, stack @ places, stack @ offsets

        zsrc, zrec = self._depths(position, places)
        first = self._first_arrivals(position, zsrc, places, zrec, grid)
        record_end = gather.time.last + self.recorded.delays(offsets)
        until = np.minimum(np.hypot(first, self._bottom) + self.length, record_end)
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
        places = trace_positions(self.recorded, index)
        position = float(self.recorded.spool.positions[index])
        delays = self.recorded.delays(gather.offsets)[:, None]
        grid, columns = self._around(position, places)
        zsrc, zrec = self._depths(position, places)
        source = grid.points(np.array([position]), zsrc, wet=True)
        receivers = grid.points(places, zrec, wet=True)
        medium = self.medium.columns(columns)
        traces = grid.record(medium, source, grid.injected(wavelet[None]), receivers, grid.spans(position))

        def coloured(true: Array) -> Array:
            return (true < self.high) / self.spectrum.whitening(true) * np.exp(2j * np.pi * true * delays)

        faded = traces * ramp(grid.time.values, grid.time.last, grid.time.last - self.period)
        traces = retimed(faded, grid.time, gather.time, grid.stepped_frequency, coloured) / self._spreading(gather)
        observed = band_filter(gather.data, gather.time.d, self.low, self.high)
        wanted, own = (np.linalg.norm(each.astype(float), axis=1, keepdims=True) for each in (observed, traces))
        return (traces * wanted / (own + 1e-300)).astype(np.float32)

    def _filtered(self, gather: Gather) -> Array:
        """Traces in this band, whitened, from a line source, and at the times and frequencies of the grid."""
        grid = self.propagator
        delays = self.recorded.delays(gather.offsets)[:, None]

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
        beside = _SIDE_MARGIN * self.rocks.vp.depth.last
        return self.propagator.around(min(position, places.min()) - beside, max(position, places.max()) + beside)

    def _depths(self, position: float, places: Array) -> tuple[float, Array]:
        """The depth (km) of the station that a gather's traces share, and those of their other stations."""
        recorded = self.recorded
        least = _MIN_DEPTH_CELLS * self.propagator.z.d if self.surface else 0.0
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
        horizontal = np.sqrt(self.medium.c11 / self.medium.density_x)
        return Eikonal.of(Model(horizontal, self.propagator.z, self.propagator.x), "first")

    def _first_arrivals(self, position: float, depth: float, places: Array, depths: Array, grid: Propagator) -> Array:
        """The times (s) from a source to some places (km), at the horizontal velocity."""
        start = round((grid.x.o - self.propagator.x.o) / grid.x.d)
        times = self._eikonal.solve(np.array([position]), np.array([depth]), np.array([start]), grid.x.n)[0]
        return Model(times, grid.z, grid.x).at(places, depths)


def _cell_stack(data: Array, offsets: Array, cell: float) -> sparse.csr_array:
    """The matrix that stacks the traces in each cell (km) of offset by their inverse power, without noisy ones."""
    power = np.sum(data**2, axis=1, dtype=float) + 1e-30
    clean = power <= _MAX_POWER_RATIO * running_median(power, min(_MEDIAN_TRACES, len(power) - 1))
    cells = np.unique(np.floor(offsets[clean] / cell), return_inverse=True)[1]
    shares = 1 / power[clean] / np.bincount(cells, 1 / power[clean])[cells]
    return sparse.csr_array((shares, (cells, np.flatnonzero(clean))), (cells.max() + 1, len(data)))
