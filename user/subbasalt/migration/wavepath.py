"""Windows of traces, slant stacked and spread only about their specular points.

A node is specular for an event if its ray leaves the window at the slope of that event. The stack at the slope of
any other node fades as the two part by half a period across the window, and a window is about a Fresnel zone long.
So an event reaches the Fresnel zone of its reflection point, and a gate cuts off what lies beyond.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.migration.rays import Fan, Rays
from subbasalt.migration.reflectors import Reflectors
from subbasalt.migration.summation import ROW, TIME, WEIGHT, Term
from subbasalt.migration.survey import Survey
from subbasalt.migration.traces import Filter, Spread
from subbasalt.migration.windows import Window, Zone, windows
from subbasalt.runtime.jit import inner, kernel

_SLOPES = 6  # rows of a bank from the peak of an event to its first null
_FAR = 1.5  # times the offset at which a straight ray to the bottom of a zone is muted


class Wavepath:
    """threshold is the gate, as a share of the power of the strongest slope at the same time.

    With reflectors, only the nodes at which an isochron touches one of them can be specular.
    """

    def __init__(
        self,
        rays: Rays,
        survey: Survey,
        antialias: float,
        zones: list[Zone],
        threshold: float,
        reflectors: Reflectors | None = None,
    ) -> None:
        self._reflectors = reflectors
        self._rays, self._survey, self._zones, self._antialias = rays, survey, zones, antialias
        self._filter, self._threshold = Filter.of(survey, reads=2), np.float32(threshold)
        self._block = max(round(0.5 / (survey.frequency * self._filter.time.d)), 1)
        self._windows = lru_cache(8)(self._lay_out)

    def terms(self, position: float, traces: Array, spread: Spread) -> Iterator[Term]:
        survey, time, steepest = self._survey, self._filter.time, self._rays.steepest
        per_slope = 2 * self._antialias * spread.step * survey.fmax
        gains = self._filter.levels(round(per_slope * steepest))
        levels = self._filter.bank(self._filter.spectra(traces) * gains[:, None])
        stations, side = survey.stations(position, spread.offsets), 1 if survey.common == "shot" else -1
        bounds = np.array([time.o, 1 / time.d, time.n - 1.01, steepest], np.float32)
        for zone in self._zones:
            fan, step = Fan(self._rays, position, stations, zone.rows), 1 / (_SLOPES * survey.frequency * zone.half)
            for window in self._windows(spread, zone):
                centre = position + side * window.centre
                # A slant stack lacks the bend of the diffraction curve, so the nodes supply its mean delay.
                if found := fan.nodes(centre, window.spread):
                    span, nodes, _ = found
                    if self._reflectors:
                        nodes[WEIGHT] *= self._reflectors.specular(nodes[TIME], span, zone.rows, 1 / survey.frequency)
                    shifts = (stations[window.traces] - centre) / time.d
                    chosen = window.traces, window.taper, shifts
                    bank = _beam(
                        levels, *chosen, per_slope, step, nodes, zone.taper, bounds, self._block, self._threshold
                    )
                    if len(bank):
                        yield Term(window.offset, span, zone.rows, nodes, bank, window.length)

    def _lay_out(self, spread: Spread, zone: Zone) -> list[Window]:
        rows = self._rays.grid.rows
        bottom = rows.values[zone.rows][-1] - min(rows.o, 0)
        farthest = _FAR * 2 * bottom * math.sqrt(self._rays.stretch**2 - 1) if zone.rows.stop < rows.n else math.inf
        return windows(spread.offsets, spread.lengths, zone.half, farthest)


@kernel
def _beam(
    levels: Array,
    traces: Array,
    taper: Array,
    shifts: Array,
    per_slope: float,
    step: float,
    nodes: Array,
    join: Array,
    bounds: Array,
    block: int,
    threshold: np.float32,
) -> Array:
    """The bank for the times and slopes that the nodes ask for. It puts them in its samples, and gates them."""
    low, high, early, late = _asked(nodes, join, bounds)
    if low > high:
        return np.empty((0, 0), np.float32)
    first, start = math.floor(low / step), max(early - 2 * block, 0)
    blocks = (late - start) // block + 3
    bank = np.zeros((math.floor(high / step) - first + 2, blocks * block), np.float32)
    for row in range(len(bank)):
        slope = (first + row) * step
        level = levels[min(max(round(abs(slope) * per_slope) - 1, 0), len(levels) - 1)]
        for n in range(len(traces)):
            _shifted(level[traces[n]], start + slope * shifts[n], taper[n], bank[row])
    gate = np.empty((len(bank) + 2, blocks), np.float32)
    _open(bank, block, threshold, gate[2:], gate[0], gate[1])
    scales = np.array([first, 1 / step, len(bank) - 1.01, start, bank.shape[1] - 1.01, 1 / block], np.float32)
    _shut(nodes[TIME].ravel(), nodes[ROW].ravel(), nodes[WEIGHT].ravel(), gate[2:], scales)
    return bank


@inner
def _asked(nodes: Array, taper: Array, bounds: Array) -> tuple[float, float, int, int]:
    """Put times in samples and taper the weights. Returns the ranges of slope and time that have weight."""
    first, rate, last, steepest, zero = bounds[0], bounds[1], bounds[2], bounds[3], np.float32(0)
    huge = np.int32(1 << 30)
    low, high, early, late = huge, np.int32(-huge), huge, np.int32(-huge)
    for i in range(nodes.shape[1]):
        times, rows, weights = nodes[TIME, i], nodes[ROW, i], nodes[WEIGHT, i]
        for k in range(len(taper)):
            times[k] = (times[k] - first) * rate
            weights[k] *= taper[k] * np.float32((times[k] >= zero) & (times[k] <= last))
        for k in range(len(taper)):  # as integers, whose extremes vectorise
            idle = np.int32(huge if weights[k] == zero else 0)
            p, t = np.int32(min(max(rows[k], -steepest), steepest) * np.float32(1e6)), np.int32(times[k])
            low, high = min(low, np.int32(p + idle)), max(high, np.int32(p - idle))
            early, late = min(early, np.int32(t + idle)), max(late, np.int32(t - idle))
    return 1e-6 * low, 1e-6 * high, int(early), int(late)


@inner
def _shifted(trace: Array, start: float, weight: np.float32, total: Array) -> None:
    whole = math.floor(start)
    late = weight * np.float32(start - whole)
    skip = max(-whole, 0)
    before, after, into, early = trace[whole + skip :], trace[whole + skip + 1 :], total[skip:], weight - late
    for k in range(min(len(into), len(after))):
        into[k] += early * before[k] + late * after[k]


@inner
def _open(bank: Array, block: int, threshold: np.float32, gate: Array, power: Array, strongest: Array) -> None:
    """gate (slope, block of time) rises from 0 to 1 about that share of the strongest slope at the same time."""
    count = len(power)
    strongest[:] = 1e-36
    for row in range(len(bank)):
        for n in range(count):
            total = np.float32(0)
            for k in range(np.uint64(n * block), np.uint64((n + 1) * block)):
                total += bank[row, k] * bank[row, k]
            power[n] = total
        for n in range(count):
            gate[row, n] = power[max(n - 1, 0)] + power[n] + power[n] + power[min(n + 1, count - 1)]
            strongest[n] = max(strongest[n], gate[row, n])
    for row in range(len(bank)):
        for n in range(count):
            share = np.sqrt(gate[row, n] / (strongest[n] * threshold + np.float32(1e-36)))
            gate[row, n] = min(max(share - np.float32(0.5), np.float32(0)), np.float32(1))


@inner
def _shut(times: Array, rows: Array, weights: Array, gate: Array, scales: Array) -> None:
    first, rate, top, start, last, blocks = scales[0], scales[1], scales[2], scales[3], scales[4], scales[5]
    for n in range(len(rows)):
        rows[n] = min(max(rows[n] * rate - first, np.float32(0)), top)
        times[n] = min(max(times[n] - start, np.float32(0)), last)
    for n in range(len(rows)):
        weights[n] *= gate[np.uint32(np.int32(rows[n] + np.float32(0.5))), np.uint32(np.int32(times[n] * blocks))]
