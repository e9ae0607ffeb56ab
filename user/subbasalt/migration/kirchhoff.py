"""Kirchhoff migration: each trace along its whole isochrons, low-passed where the operator would alias."""

import math
from collections.abc import Iterator

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.migration.rays import Fan, Rays
from subbasalt.migration.summation import END, Term, sum_cells
from subbasalt.migration.traces import Filter, Spread
from subbasalt.runtime.jit import inner


class Kirchhoff:
    """The conventional migration of Druzhinin et al. (2003): a sample at time t goes wherever equation 1 gives t."""

    def __init__(self, rays: Rays, antialias: float) -> None:
        self._rays = rays
        self._survey = rays.survey
        self._filter = Filter(rays.survey)
        self._per_delay = 2 * antialias * rays.survey.fmax
        self._rows = slice(0, rays.grid.rows.n)

    def terms(self, position: float, traces: Array, spread: Spread) -> Iterator[Term]:
        """A term for each weighted trace of the gather at a position (km), whose bank holds ever lower bands of it."""
        gains = self._gains(spread)
        spectra = self._filter.spectra(traces)
        for index, span, nodes in self._nodes(position, spread, len(gains)):
            bank = self._filter.bank(spectra[index] * gains)
            yield Term(spread.offsets[index], span, self._rows, nodes, bank, spread.lengths[index])

    def model(self, image: Array, position: float, spread: Spread) -> Array:
        """Traces (yet to be weighted) from an image in whole cells: the exact adjoint of the sum of their terms."""
        gains = self._gains(spread)
        grid = self._rays.grid
        traces = np.zeros_like(spread.weights)
        for index, span, nodes in self._nodes(position, spread, len(gains)):
            bank = np.zeros((len(gains), self._filter.fine), np.float32)
            sum_cells(nodes, bank, image[span.start * grid.jx :], grid.jx, grid.jz, True)
            traces[index] = self._filter.traces(bank, gains)
        return traces

    def _gains(self, spread: Spread) -> Array:
        delay = self._rays.max_slope * (spread.step or 2 * self._survey.interval)
        return self._filter.levels(math.ceil(self._per_delay * delay))

    def _nodes(self, position: float, spread: Spread, levels: int) -> Iterator[tuple[int, slice, Array]]:
        """The number, the columns and the nodes of each trace, with times and rows in samples of its bank."""
        time, interval = self._filter.time, self._survey.interval
        stations = self._survey.stations(position, spread.offsets)
        fan = Fan(self._rays, position, stations, self._rows)
        # The double sum is unaliased if either the gathers or the common-offset sections are. A step of 0 is no sum.
        steps = self._per_delay * np.array([spread.step or 1e6 * interval, interval or 1e6 * spread.step])
        bounds = np.array([time.o, 1 / time.d, time.n - END, *steps, max(levels - END, 0)], np.float32)
        for index, station in enumerate(stations.tolist()):
            if found := fan.nodes(station):
                span, nodes, slopes = found
                times, rows, weights = nodes.reshape(3, -1)
                _to_bank(times, rows, weights, slopes.reshape(-1), bounds)
                yield index, span, nodes


@inner
def _to_bank(times: Array, rows: Array, weights: Array, slopes: Array, bounds: Array) -> None:
    """Turn times into samples, and the slopes in rows into the low-pass level that avoids aliasing."""
    first, rate, last, along, across, top = bounds
    zero = np.float32(0)
    for n in range(len(slopes)):
        t = (times[n] - first) * rate
        p = rows[n]
        level = min(abs(p) * along, abs(p + slopes[n]) * across) - np.float32(1)
        weights[n] *= np.float32((t >= zero) & (t <= last))
        times[n] = min(max(t, zero), last)
        rows[n] = min(max(level, zero), top)
