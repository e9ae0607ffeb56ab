"""Wavepath migration: windows of traces, slant stacked and spread only about their specular points."""

import math
from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.migration.rays import Fan, Rays
from subbasalt.migration.reflectors import Reflectors
from subbasalt.migration.summation import END, ROW, TIME, WEIGHT, Term
from subbasalt.migration.traces import Filter, Spread
from subbasalt.migration.windows import Window, Zone, windows
from subbasalt.numerics.delay import delay_and_sum
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.simd import WIDTH, between, floor, load, splat, store, total

_SLOPES_PER_LOBE = 6  # rows of a bank from the peak of an event to its first null
_OFFSET_MARGIN = 1.5  # times the offset at which a straight ray to the bottom of a zone is muted


class Wavepath:
    """The wavepath migration of Druzhinin, House & Pajchel (2003), steps 3 and 4.

    Slopes with less than a share threshold of the strongest power at the same time are left out. With reflectors,
    only the nodes at which an isochron touches one of them can be specular.
    """

    def __init__(
        self, rays: Rays, antialias: float, zones: list[Zone], threshold: float, reflectors: Reflectors | None
    ) -> None:
        self._rays = rays
        self._survey = rays.survey
        self._zones = zones
        self._antialias = antialias
        self._threshold = np.float32(threshold)
        self._reflectors = reflectors
        self._filter = Filter(rays.survey, reads=2)
        time = self._filter.time
        self._block = max(round(0.5 / (rays.survey.frequency * time.d)), 1)  # samples in half a period
        self._bounds = np.array([time.o, 1 / time.d, time.n - END, rays.max_slope], np.float32)
        self._windows = lru_cache(8)(partial(_zone_windows, rays))

    def terms(self, position: float, traces: Array, spread: Spread) -> Iterator[Term]:
        """A term for each window of each zone of the weighted gather at a position (km), with its slant stacks."""
        survey = self._survey
        per_slope = 2 * self._antialias * spread.step * survey.fmax
        gains = self._filter.levels(round(per_slope * self._rays.max_slope))
        spectra = self._filter.spectra(traces)
        levels = np.empty((len(gains), len(traces), self._filter.fine), np.float32)
        for level, gain in zip(levels, gains, strict=True):
            level[:] = self._filter.bank(spectra * gain)
        stations = survey.stations(position, spread.offsets)
        side = 1 if survey.common == "shot" else -1
        for zone in self._zones:
            fan = Fan(self._rays, position, stations, zone.rows)
            for window in self._windows(spread, zone):
                centre = position + side * window.centre
                # A slant stack lacks the bend of the diffraction curve, so the nodes supply its mean delay.
                if not (found := fan.nodes(centre, window.spread)):
                    continue
                span, nodes, _ = found
                if self._reflectors:
                    nodes[WEIGHT] *= self._reflectors.specular(nodes[TIME], span, zone.rows, 1 / survey.frequency)
                bank = self.fresnel_stack(levels, per_slope, zone, window, stations[window.traces] - centre, nodes)
                if bank is not None:
                    yield Term(window.offset, span, zone.rows, nodes, bank, window.length)

    def fresnel_stack(
        self, levels: Array, per_slope: float, zone: Zone, window: Window, distances: Array, nodes: Array
    ) -> Array | None:
        """Slant stack a window, and confine each event to its Fresnel zone: condition 2 of Druzhinin et al. (2003),

            |tau(S, Q, R) - tau(S0, Q0, R0)| < T / 2,

        for the time tau of equation 1 through an image point Q, the specular ray S0 Q0 R0, and the dominant period T.

        The paper finds Q0, and cuts there. Here the condition is a taper, and Q0 is never listed. Each node Q reads
        the slant stack at the time and the slope p of its own ray. For a trace at a distance h (km) from the middle of
        the window, its time parts from that of an event of slope p0 by (p - p0) h. At Q0 the slopes are equal, and the
        stack is whole. Where the difference reaches T / 2 at the ends of the window it has fallen to 0.4, and at T
        to 0. A window is about a Fresnel zone long, and so then is the piece of isochron that the event reaches.

        levels (level, trace, time) are the gather in ever lower bands, per_slope of them for each s/km of slope. In
        place, the times and slopes of the nodes become samples of the bank, and those whose slope holds too little
        power lose their weight. Returns that bank (slope, time), or None if no node has weight.
        """
        low, high, early, late = _needed_ranges(nodes, zone.taper, self._bounds)
        if low > high:
            return None
        step = 1 / (_SLOPES_PER_LOBE * self._survey.frequency * zone.half)
        block = self._block
        rate = 1 / self._filter.time.d
        first = math.floor(low / step)
        start = max(early - 2 * block, 0)
        slopes = step * np.arange(first, math.floor(high / step) + 2)
        count = ((late - start) // block + 3) * block
        rows, delays = _slant_paths(levels, per_slope, slopes, window.traces, distances * rate, start)
        bank = delay_and_sum(levels.reshape(-1, levels.shape[2]), rows, delays, window.taper, count)
        times, rows, weights = nodes.reshape(3, -1)
        _apply_gate(times, rows, weights, bank, self._threshold, first, step, start, block)
        return bank


def _zone_windows(rays: Rays, spread: Spread, zone: Zone) -> list[Window]:
    """The windows of a zone, short of offsets that the stretch mute would take in any case."""
    rows = rays.grid.rows
    bottom = rows.values[zone.rows][-1] - min(rows.o, 0)
    muted = 2 * bottom * rays.horizontal_ratio * math.sqrt(rays.stretch**2 - 1)
    farthest = _OFFSET_MARGIN * muted if zone.rows.stop < rows.n else math.inf
    return windows(spread.offsets, spread.lengths, zone.half, farthest)


@kernel
def _needed_ranges(nodes: Array, taper: Array, bounds: Array) -> tuple[float, float, int, int]:
    """Put times in samples and taper the weights. Returns the ranges of slope (s/km) and time that have weight."""
    first, rate, last, steepest = bounds
    zero = np.float32(0)
    huge = np.int32(1 << 30)
    low = early = huge
    high = late = np.int32(-huge)
    for i in range(nodes.shape[1]):
        times, rows, weights = nodes[TIME, i], nodes[ROW, i], nodes[WEIGHT, i]
        for k in range(len(taper)):
            times[k] = (times[k] - first) * rate
            weights[k] *= taper[k] * np.float32((times[k] >= zero) & (times[k] <= last))
        for k in range(len(taper)):  # as integers, whose extremes vectorise
            idle = np.int32(huge if weights[k] == zero else 0)
            p = np.int32(min(max(rows[k], -steepest), steepest) * np.float32(1e6))
            t = np.int32(times[k])
            low = min(low, np.int32(p + idle))
            high = max(high, np.int32(p - idle))
            early = min(early, np.int32(t + idle))
            late = max(late, np.int32(t - idle))
    return 1e-6 * low, 1e-6 * high, int(early), int(late)


@kernel
def _slant_paths(
    levels: Array, per_slope: float, slopes: Array, traces: Array, shifts: Array, start: int
) -> tuple[Array, Array]:
    """The rows and delays of delay_and_sum: each slope reads the traces in the widest band that it does not alias."""
    level = np.minimum(np.maximum(np.abs(slopes) * per_slope - 0.5, 0).astype(np.int64), len(levels) - 1)
    return level[:, None] * levels.shape[1] + traces, start + slopes[:, None] * shifts


@inner
def _gate(bank: Array, block: int, threshold: np.float32) -> Array:
    """Weights (slope, block of time) that rise from 0 to 1 about a share of the strongest power at the same time."""
    count = bank.shape[1] // block
    gate = np.zeros((len(bank), count + 1), np.float32)
    power, strongest = np.empty((2, count), np.float32)
    strongest[:] = 1e-36
    for row in range(len(bank)):
        for n in range(count):
            summed = np.float32(0)
            for k in range(np.uint64(n * block), np.uint64((n + 1) * block)):
                summed += bank[row, k] * bank[row, k]
            power[n] = summed
        for n in range(count):
            gate[row, n] = power[max(n - 1, 0)] + power[n] + power[n] + power[min(n + 1, count - 1)]
            strongest[n] = max(strongest[n], gate[row, n])
    for row in range(len(bank)):
        for n in range(count):
            share = np.sqrt(gate[row, n] / (strongest[n] * threshold + np.float32(1e-36)))
            gate[row, n] = min(max(share - np.float32(0.5), np.float32(0)), np.float32(1))
    return gate


@kernel
def _apply_gate(
    times: Array,
    rows: Array,
    weights: Array,
    bank: Array,
    threshold: np.float32,
    first: int,
    step: float,
    start: int,
    block: int,
) -> None:
    """Count slopes in steps from the first row of the bank, and times from its start, and gate the weights there."""
    gate = _gate(bank, block, threshold)
    blocks = np.float32(1 / block)
    rate = np.float32(1 / step)
    top = np.float32(len(gate) - END)
    last = np.float32(bank.shape[1] - END)
    for n in range(len(rows)):
        rows[n] = min(max(rows[n] * rate - np.float32(first), np.float32(0)), top)
        times[n] = min(max(times[n] - np.float32(start), np.float32(0)), last)
    whole = len(rows) // WIDTH * WIDTH
    for n in range(0, whole, WIDTH):
        weight = load(weights, n)
        if total(weight * weight) > 0:
            at = floor(load(rows, n) + 0.5) * gate.shape[1] + floor(load(times, n) * blocks)
            store(weights, n, weight * between(gate, at, splat(0)))
    for n in range(whole, len(rows)):
        weights[n] *= gate[int(rows[n] + np.float32(0.5)), int(times[n] * blocks)]
