"""Traveltimes from any station of a line, out of coarse tables that are made as they are needed."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Model
from subbasalt.runtime.jit import inner
from subbasalt.runtime.simd import SHORT, load_short, prefetch, store
from subbasalt.traveltime.eikonal import LANES, Eikonal
from subbasalt.traveltime.modes import thomsen_on, widened

_HELD_BYTES = 1e8  # of tables that may be held, even if a gather needs fewer
_PREFETCH_COLUMNS = 6  # the part of each column that is read is too short for the CPU to foresee the next
_NODES_PER_WAVELENGTH = 7  # of the eikonal, across. It has twice as many in depth, and a table keeps every second


class Tables:
    """Times (reach from the station, depth) in s, for stations at equal steps (km), or without end if their n is 0.

    Neighbours are blended at equal distance from their stations, which is exact over flat layers and leaves out the
    cusp at the source. Only the blocks near the last one made are kept, so memory does not grow with the line.
    make gives the tables for the numbers of some stations. With places (km), each serves one sparse station alone.
    """

    def __init__(
        self, stations: Axis, reach: Axis, depth: Axis, make: Callable[[Array], Array], places: Array | None = None
    ) -> None:
        self.stations, self.reach, self.depth = stations, reach, depth
        self._make = make
        self._places = places
        self._blocks: dict[int, Future[Array]] = {}
        self._lock = threading.Lock()
        self._heading = 1
        self._max_blocks = max(_HELD_BYTES / (4 * LANES * reach.n * depth.n), 4)

    @classmethod
    def through(
        cls,
        velocity: Model,
        wavelength: float,
        reach: float,
        top: float,
        bottom: float,
        height: Callable[[Array], Array] | float = 0.0,
        *,
        apart: float = 0.5,
        only: Array | None = None,
        epsilon: Model | float = 0.0,
        delta: Model | float = 0.0,
    ) -> "Tables":
        """Tables of downgoing times through a vertical velocity (km/s), which the eikonal makes as they are needed.

        They are sampled for the shortest dominant wavelength, and reach to each side of a station from top to bottom,
        all in km. height is the depth of the stations, or gives it for their positions. Tables lie apart by so many
        wavelengths, or only at the positions of sparse stations.
        """
        depths = height if callable(height) else lambda x: np.full(len(x), height)
        velocity = widened(velocity, epsilon, delta)
        down = _regrid(velocity.depth, wavelength / (2 * _NODES_PER_WAVELENGTH), top, bottom)
        across = velocity.distance
        dx = wavelength / _NODES_PER_WAVELENGTH
        across = Axis(1, dx) if across.n == 1 else _regrid(across, dx, across.o, across.last)

        def averaged(values: Array) -> Array:
            return _average(_average(values, velocity.depth, down).T, velocity.distance, across).T

        thomsen = thomsen_on(velocity, epsilon, delta)
        if thomsen is not None:
            thomsen = np.array([averaged(values) for values in thomsen])
        eikonal = Eikonal.of(Model(1 / averaged(1 / velocity.data), down, across), "downgoing", thomsen)
        half = math.ceil(reach / (2 * across.d)) + 2
        step = max(round(apart * wavelength / across.d), 1)
        stations = Axis(0, step * across.d, across.o)

        def make(numbers: Array) -> Array:
            x = stations.o + stations.d * numbers if only is None else only[numbers]
            columns = np.round((x - across.o) / across.d).astype(int)
            return eikonal.solve(x, depths(x), columns - 2 * half, 4 * half + 1, 2, 2)

        coarse = replace(down, n=(down.n + 1) // 2, d=2 * down.d)
        beside = Axis(2 * half + 1, 2 * across.d, -2 * half * across.d)
        if only is None:
            return cls(stations, beside, coarse, make)
        places = across.o + across.d * np.round((only - across.o) / across.d)
        return cls(Axis(len(only), reach), beside, coarse, make, places)

    def at_depths(self, depth: Axis) -> "Tables":
        """The same times interpolated to other depths (km), which may go on deeper."""
        if (depth.d, depth.o) == (self.depth.d, self.depth.o) and depth.n <= self.depth.n:
            return self
        where = ((depth.values - self.depth.o) / self.depth.d).clip(0, self.depth.n - 1)
        above = where.astype(int).clip(0, self.depth.n - 2)
        share = (where - above).astype(np.float32)

        def make(numbers: Array) -> Array:
            return _resampled(self._make(numbers), above.astype(np.uint32), share)

        return Tables(self.stations, self.reach, depth, make, self._places)

    def hold(self, stretch: float) -> None:
        """Make room for the tables of a stretch of line (km). With less, each gather would make its tables again."""
        self._max_blocks = max(self._max_blocks, math.ceil(stretch / (LANES * abs(self.stations.d))) + 2)

    def on(self, position: float, distance: Axis, rows: slice = slice(None)) -> tuple[Array, Array]:
        """Times (distance, depth) in s from the station at a position (km), and their slopes as it moves, s/km.

        rows are at least eight. Beyond the reach of the tables, times are those at their edge.
        """
        where = (position - self.stations.o) / self.stations.d
        left = math.floor(where + 1e-6)
        if self._places is not None:
            where = left = int(np.abs(self._places - position).argmin())
            position = float(self._places[left])
        elif self.stations.n:
            require(
                -1.001 <= where <= self.stations.n + 0.001,
                f"the tables are for stations from {self.stations.o:g} to {self.stations.last:g} km, not {position:g}",
            )
            left = min(max(left, 0), self.stations.n - 2)
        top, end, _ = rows.indices(self.depth.n)
        assert end - top >= SHORT
        times, slopes = np.empty((2, distance.n, end - top), np.float32)
        first = (distance.o - position - self.reach.o) / self.reach.d
        steps = np.array([distance.d / self.reach.d, self.reach.d, self.stations.d])
        right = left + 1 if self._places is None else left
        _blend(self._table(left), self._table(right), where - left, first, top, steps, times, slopes)
        return times, slopes

    def _table(self, number: int) -> Array:
        """While another thread makes this table, make the block that the line will need next, and do not idle."""
        block, row = divmod(number, LANES)
        future = self._block(block)
        if not future.done():
            ahead = block + self._heading
            if not self.stations.n or 0 <= LANES * ahead < self.stations.n:
                self._block(ahead)
        return future.result()[row]

    def _block(self, block: int) -> Future[Array]:
        """The future of a block of tables, which is done unless another thread is at work on it."""
        with self._lock:
            mine = block not in self._blocks
            if mine:
                self._heading = -1 if block + 1 in self._blocks and block - 1 not in self._blocks else 1
                self._blocks[block] = Future()
            future = self._blocks[block]
            while len(self._blocks) > self._max_blocks:  # the farthest, which the line has left behind
                del self._blocks[max(self._blocks, key=lambda held: abs(held - block))]
        if mine:
            numbers = LANES * block + np.arange(LANES)
            try:
                future.set_result(self._make(numbers[numbers < self.stations.n] if self.stations.n else numbers))
            except BaseException as error:  # other threads may be waiting for it
                future.set_exception(error)
        return future


@dataclass(frozen=True, eq=False)
class Stored:
    """Tables that were made before, on axes in km."""

    stations: Axis
    distance: Axis
    depth: Axis
    relative: bool  # whether distance counts from the station
    read: Callable[[int], Array]  # the times (distance, depth) in s, for the number of a station

    def tables(self, wavelength: float, reach: float) -> Tables:
        """The same resampled as they are needed, for a dominant wavelength and a reach to each side (km)."""
        across = self.distance
        step = abs(across.d) * max(round(wavelength / (_NODES_PER_WAVELENGTH / 2) / abs(across.d)), 1)
        half = math.ceil(reach / step) + 2
        beside = Axis(2 * half + 1, step, -half * step)

        def one(number: int) -> Array:
            origin = 0.0 if self.relative else self.stations.values[number]
            where = (beside.values + origin - across.o) / across.d
            left = np.floor(where + 1e-6).astype(int).clip(0, across.n - 2)
            times = self.read(number)
            share = (where - left).astype(np.float32)[:, None]
            return times[left] + share * (times[left + 1] - times[left])  # beyond an edge, the slope continues

        return Tables(self.stations, beside, self.depth, lambda ns: np.array([one(n) for n in ns.tolist()], np.float32))


def _regrid(old: Axis, target: float, first: float, last: float) -> Axis:
    """Whole multiples or parts of the old step, near the target and through the old nodes, with an odd count."""
    ratio = target / abs(old.d)
    step = abs(old.d) * (round(ratio) if ratio >= 1 else 1 / round(1 / ratio))
    first, last = sorted((first, last))
    start = old.o + step * math.floor((first - old.o) / step + 1e-6)
    return Axis(2 * max(math.ceil((last - start) / (2 * step) - 1e-6), SHORT - 2) + 3, step, start)


def _average(values: Array, old: Axis, new: Axis) -> Array:
    """Along the last axis: the mean over each new cell, so that a thin layer keeps its delay."""
    if old.n == 1:
        return np.repeat(values, new.n, axis=-1)
    width = max(new.d / abs(old.d), 1.0)
    centre = ((new.values - old.o) / old.d).clip(0, old.n - 1) + 0.5
    sums = np.c_[np.zeros(len(values)), np.cumsum(values, axis=-1, dtype=np.float64)]

    def integral(edge: Array) -> Array:
        cell = np.floor(edge).astype(int).clip(0, old.n - 1)
        return sums[:, cell] + (edge - cell) * values[:, cell]

    return ((integral(centre + 0.5 * width) - integral(centre - 0.5 * width)) / width).astype(np.float32)


@inner
def _resampled(times: Array, above: Array, share: Array) -> Array:
    """Along the last axis: each new sample lies a share of the way down from an old one."""
    result = np.empty((times.shape[0], times.shape[1], len(above)), np.float32)
    for table in range(len(times)):
        for i in range(times.shape[1]):
            old, new = times[table, i], result[table, i]
            for k in range(len(above)):
                new[k] = old[above[k]] + share[k] * (old[above[k] + np.uint32(1)] - old[above[k]])
    return result


@inner
def _blend(
    left: Array, right: Array, share: float, first: float, top: int, steps: Array, times: Array, slopes: Array
) -> None:
    """Fill times and slopes from the tables of two stations: linear between those, and parabolic across each.

    steps are that of the output in columns of a table, and those of the tables and of the stations in km.
    """
    w = np.float32(share)
    per_reach = np.float32(1 / steps[1])
    per_station = np.float32(1 / steps[2])
    count, depths = times.shape[1], left.shape[1]
    for i in range(len(times)):
        where = min(max(first + i * steps[0], 0.0), len(left) - 1.0)
        k = min(max(int(where + 0.5), 1), len(left) - 2)
        u = np.float32(where - k)
        ahead = min(_PREFETCH_COLUMNS, len(left) - 1 - k) * depths
        for start in range(0, count, SHORT):
            n = min(start, count - SHORT)
            j = k * depths + top + n
            prefetch(left, j + ahead)
            prefetch(right, j + ahead)
            before = load_short(left, j - depths)
            at = load_short(left, j)
            after = load_short(left, j + depths)
            gain = load_short(right, j) - at
            before = before + w * (load_short(right, j - depths) - before)
            at = at + w * gain
            after += w * (load_short(right, j + depths) - after)
            tilt = 0.5 * (after - before)
            bend = after - at - at + before
            store(times, i * count + n, at + u * (tilt + np.float32(0.5) * u * bend))
            store(slopes, i * count + n, gain * per_station - (tilt + u * bend) * per_reach)
