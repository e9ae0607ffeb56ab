"""Traveltimes from point sources, by sweeping the factored eikonal equation to second order.

    T = s0 r + u,    |grad T| = s

s0 r is the time at the slowness of the source, so u is smooth there and a source need not lie on a node.
Sources go through together, one in each vector lane: a row holds lane after lane for each column.

In VTI rock the norm is N of vti.py. A node takes the ellipse that touches N at the horizontal slowness of the row
before, so the error is of second order in the change of angle from row to row, and the sweeps along a row cost no more.
Horizontal distance is shortened in r by the ratio of the vertical to the horizontal velocity at the source.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice
from subbasalt.core.values import Model
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.memory import require_memory
from subbasalt.traveltime.vti import straight_ray_factor, tangent_ellipse, vertical_slowness

ARRIVALS = ("transmitted", "first", "downgoing")
LANES = 16
_MAX_GRADIENT = 2.5  # per km: a relative gain of velocity with depth beyond which rock is an interface
_FROM_BELOW, _FROM_LEFT, _FROM_RIGHT = 1, 2, 4  # bits for the ways into a node that only a head wave takes
_UNSET = np.float32(1e6)  # s, at a node that no wave has reached
_MAX_KNOWN = np.float32(1e5)  # s: any smaller value is a time
_BAND_ROWS = 32  # that are swept before their times are collected
_MAX_SWEEPS = 12  # each lets a ray turn once more
_TOLERANCE = 2e-3  # of the least time across a cell: a sweep that changes no more is the last
_JUMP_RATIO = 1.05  # times the greatest slowness: a steeper rise between nodes is a jump, and gets first order
_ISOTROPIC = np.zeros((0, 0, 0), np.float32)


@dataclass(frozen=True, eq=False)
class Eikonal:
    """A medium ready for sweeping."""

    slowness: Array  # the vertical one (depth, distance), s/km
    gates: Array  # the same shape; bits for the ways into a node that are shut to head waves
    depth: Axis  # km
    distance: Axis  # km, rising
    arrival: str  # one of ARRIVALS
    thomsen: Array | None = None  # ([epsilon, delta], depth, distance), or None in isotropic rock

    @classmethod
    def of(cls, velocity: Model, arrival: str = "transmitted", thomsen: Array | None = None) -> "Eikonal":
        """Prepare a vertical velocity (km/s), with ([epsilon, delta], distance, depth) on its grid.

        Transmitted arrivals may turn in a gradient, but never rise out of an interface as head waves do. First
        arrivals may do both, and downgoing ones neither.
        """
        require_choice("arrival", arrival, ARRIVALS)
        require(velocity.data.min() > 0, "velocity must be above 0")
        across = velocity.distance
        order = slice(None, None, 1 if across.d > 0 else -1)
        s = np.ascontiguousarray(1 / velocity.data[order].T, np.float32)
        if thomsen is not None:
            thomsen = np.ascontiguousarray(thomsen[:, order].transpose(0, 2, 1), np.float32)
        if across.d < 0:
            across = Axis(across.n, -across.d, across.last)
        gates = np.zeros(s.shape, np.uint8)
        if arrival != "first":
            over_interface = np.zeros(s.shape, bool)
            over_interface[:-1] = s[:-1] > s[1:] * (1 + _MAX_GRADIENT * velocity.depth.d)
            topmost = over_interface & ~np.roll(over_interface, 1, axis=0)
            gates[over_interface] = _FROM_BELOW
            gates[:, 1:][topmost[:, 1:] & (s[:, 1:] > s[:, :-1])] |= _FROM_LEFT
            gates[:, :-1][topmost[:, :-1] & (s[:, :-1] > s[:, 1:])] |= _FROM_RIGHT
        return cls(s, gates, velocity.depth, across, arrival, thomsen)

    @cached_property
    def _slowness_range(self) -> tuple[float, float]:
        """Bounds on the slowness in any direction, s/km."""
        if self.thomsen is None:
            return self.slowness.min(), self.slowness.max()
        oblique = self.slowness / np.sqrt(1 + 2 * self.thomsen)
        return min(self.slowness.min(), oblique.min()), max(self.slowness.max(), oblique.max())

    def solve(self, x: Array, z: Array, starts: Array, width: int, jx: int = 1, jz: int = 1) -> Array:
        """Times (source, distance, depth) in s from up to LANES sources at x and z (km), by sweeps down and up.

        Each table spans width columns from its start, which may lie beyond the model, sampled every jx and jz.
        """
        down, across = self.depth, self.distance
        count = len(x)
        top = max(int((z.min() - down.o) / down.d), 0)
        bottom = min(int((z.max() - down.o) / down.d) + 1, down.n - 1)
        # A wave that only descends needs no row again, so the rows go through in bands that stay in the cache.
        band = min(max(bottom + 3, _BAND_ROWS), down.n) if self.arrival == "downgoing" else down.n
        cells = (width + 4) * (band + 4) + width * down.n / (jx * jz)
        require_memory(4.0 * LANES * cells, "a block of tables", "lower aperture=")
        x, z, starts = (np.resize(values, LANES) for values in (x, z, starts))
        columns = starts + np.arange(-2, width + 2)[:, None]
        beside = (across.o + across.d * columns - x).astype(np.float32)
        inside = columns.clip(0, across.n - 1).astype(np.uint32)
        s0 = Model(self.slowness.T, down, across).at(x, z).astype(np.float32)
        shrink = np.ones(LANES, np.float32)
        if self.thomsen is not None:
            shrink[:] = (1 + 2 * Model(self.thomsen[0].T, down, across).at(x, z)) ** -0.5
        u = np.full((band + 4, width + 4, LANES), _UNSET)
        for lane in range(LANES):  # straight rays to the nodes around the source
            rows = np.flatnonzero(np.abs(down.values - z[lane]) < 1.01 * down.d)[:, None]
            near = np.flatnonzero(np.abs(beside[2:-2, lane]) < 1.01 * across.d) + 2
            ray_x, ray_z = beside[near, lane], down.o + down.d * rows - z[lane]
            r = np.hypot(ray_z, ray_x)
            u[rows + 2, near, lane] = 0.5 * (self.slowness[rows, inside[near, lane]] - s0[lane]) * r
            if self.thomsen is not None:
                rock = self.thomsen[:, rows, inside[near, lane]]
                factor = np.vectorize(straight_ray_factor, [float])(ray_x, ray_z, *rock)
                times = (u[rows + 2, near, lane] + s0[lane] * r) * factor
                u[rows + 2, near, lane] = times - s0[lane] * np.hypot(shrink[lane] * ray_x, ray_z)

        below = (z - down.o).astype(np.float32)
        lanes = [np.tile(values, width + 4) for values in (below, s0, shrink**2)]
        bounds = np.array([down.d, across.d, *self._slowness_range], np.float32)
        thomsen = _ISOTROPIC if self.thomsen is None else self.thomsen
        flat = u.reshape(band + 4, -1)

        def sweep(first: int, end: int, step: int, base: int = 0) -> float:
            grid = self.slowness, thomsen, self.gates, inside.ravel(), beside.ravel()
            return _sweep(flat, base, first, end, step, *grid, lanes[0], lanes[1], lanes[2], bounds)

        sweep(top, band, 1)
        if self.arrival == "downgoing":
            sweep(bottom, -1, -1)
        else:
            for turn in range(_MAX_SWEEPS):
                change = sweep(0, down.n, 1) if turn % 2 else sweep(down.n - 1, -1, -1)
                if change < _TOLERANCE * down.d * bounds[2]:
                    break
        times = np.empty((count, (width - 1) // jx + 1, (down.n - 1) // jz + 1), np.float32)
        limits = bounds / np.array([1, 1, max(shrink.max(), 1), min(shrink.min(), 1)], np.float32)
        for base in range(0, down.n, band):
            if base:
                u[:2] = u[band : band + 2]
                u[2:] = _UNSET
                sweep(base, min(base + band, down.n), 1, base)
            _collect(u, base, beside * shrink, below, s0, limits, jx, jz, times)
        return times


@kernel
def _sweep(
    u: Array,
    base: int,
    first: int,
    end: int,
    step: int,
    slowness: Array,
    thomsen: Array,
    gates: Array,
    columns: Array,
    beside: Array,
    below: Array,
    s0: Array,
    squeeze: Array,
    bounds: Array,
) -> float:
    """Update rows first to end, each from the two before it and then along itself. Returns the largest change, s.

    u holds the rows from base on, and two more at each end. beside is x of each node from its source, and below the
    depth of that source (km); squeeze is the weight of x^2 in r^2. bounds are dz, dx and the range of slowness.
    """
    size = u.shape[1]
    rim = 2 * LANES
    work, gate = np.empty((8, size), np.float32), np.empty(size, np.uint8)
    s, gx, uz, az, flat = work[0], work[1], work[2], work[3], work[4]  # of one row, as in _vertical
    left, right = work[5], work[6]  # as in _floors
    before = work[7]
    dz, dx = bounds[0], bounds[1]
    steepest = np.float32(_JUMP_RATIO) * bounds[3]
    change = np.float32(0)
    for j in range(first, end, step):
        at = j - base + 2
        row = u[at]
        z = np.float32(j * dz)
        for k in range(size):
            s[k] = slowness[j, columns[k]]
            gate[k] = gates[j, columns[k]]
            before[k] = row[k]
        one, two = u[at - step], u[at - 2 * step]
        _vertical(
            one, two, s, gate, beside, below, s0, squeeze, z, np.float32(step), dz, dx, steepest, gx, uz, az, flat
        )
        if len(thomsen):
            for k in range(size):  # left and right are free until _floors fills them
                left[k], right[k] = thomsen[0, j, columns[k]], thomsen[1, j, columns[k]]
            _anisotropic(one, gx, left, right, dx, s, az, flat)
        _descend(row[rim : size - rim], s[rim:], beside[rim:], gx[rim:], uz[rim:], az[rim:], dx)
        _floors(u[at - 1], u[at - 2], gate, beside, dx, left, right)
        _rightward(row, s, gx, uz, az, flat, left, dx, steepest)
        _leftward(row, s, gx, uz, az, flat, right, dx, steepest)
        gained = np.int32(0)
        for k in range(size):  # as integers, whose maximum vectorises
            gained = max(gained, np.int32(min(before[k] - row[k], np.float32(1)) * np.float32(1e9)))
        change = max(change, np.float32(1e-9 * gained))
    return float(change)


@inner
def _vertical(
    one: Array,
    two: Array,
    s: Array,
    gate: Array,
    beside: Array,
    below: Array,
    s0: Array,
    squeeze: Array,
    z: np.float32,
    sign: np.float32,
    dz: np.float32,
    dx: np.float32,
    steepest: np.float32,
    gx: Array,
    uz: Array,
    az: Array,
    flat: Array,
) -> None:
    """Fill in the vertical derivative of T as az (u - uz), and the horizontal one of s0 r as gx.

    one and two are the rows before. flat is the horizontal slowness of a wave that comes from neither.
    """
    zero = np.float32(0)
    for k in range(len(s)):
        height = z - below[k]
        aside = squeeze[k] * beside[k]
        scale = s0[k] / np.sqrt(height * height + aside * beside[k] + np.float32(1e-18))
        gz = sign * height * scale
        base, order = _upwind(one[k], two[k], gz * dz, steepest * dz)
        fixed = (abs(height) < dz) & (abs(beside[k]) < dx)  # or the nodes around the source would lower each other
        stopped = fixed | ((sign < zero) & (height > zero) & (gate[k] & _FROM_BELOW != 0))
        gx[k] = aside * scale
        uz[k] = _UNSET if stopped else base
        az[k] = order / dz
        # Beside the source no row is upwind, and the straight ray gives the vertical slowness.
        vertical_square = gz * gz if abs(height) < dz else zero
        flat[k] = _UNSET if fixed else np.sqrt(max(s[k] * s[k] - vertical_square, zero))


@inner
def _anisotropic(
    one: Array, gx: Array, epsilon: Array, delta: Array, dx: np.float32, s: Array, az: Array, flat: Array
) -> None:
    """Scale s, az and flat so that the isotropic update solves for the tangent ellipse. one is the row before."""
    lanes = np.uint64(LANES)
    unit = np.float32(1)
    for k in range(lanes, np.uint64(len(s) - LANES)):
        rise = max((one[k] - one[k - lanes]) / dx + gx[k], (one[k] - one[k + lanes]) / dx - gx[k])
        p = min(max(rise, np.float32(0)), s[k] + s[k])
        across, down = tangent_ellipse(p, vertical_slowness(p, s[k], epsilon[k], delta[k]), epsilon[k], delta[k])
        scale = unit / np.sqrt(across)
        s[k] *= scale
        az[k] *= scale * np.sqrt(down)
        flat[k] /= np.sqrt(unit + epsilon[k] + epsilon[k])


@inner
def _descend(row: Array, s: Array, beside: Array, gx: Array, uz: Array, az: Array, dx: np.float32) -> None:
    """Update a row from the rows before it alone."""
    for k in range(len(row)):
        sideways = gx[k] * gx[k] if abs(beside[k]) < dx else np.float32(0)
        row[k] = min(row[k], uz[k] + np.sqrt(max(s[k] * s[k] - sideways, np.float32(0))) / az[k])


@inner
def _floors(one: Array, two: Array, gate: Array, beside: Array, dx: np.float32, left: Array, right: Array) -> None:
    """Lower bounds on the neighbours to the left and right: where a head wave may run, what the rows above give.

    A floor above -_MAX_KNOWN also means first order, as is needed by the source, whose far side is not yet swept.
    """
    lanes = np.uint64(LANES)
    for k in range(lanes, np.uint64(len(gate) - LANES)):
        a, b = one[k - lanes], two[k - lanes]
        c, d = one[k + lanes], two[k + lanes]
        no_floor = -_MAX_KNOWN if abs(beside[k]) < np.float32(3) * dx else -_UNSET
        left[k] = a + a - b if (gate[k] & _FROM_LEFT != 0) & (max(a, b) < _MAX_KNOWN) else no_floor
        right[k] = c + c - d if (gate[k] & _FROM_RIGHT != 0) & (max(c, d) < _MAX_KNOWN) else no_floor


@inner
def _rightward(
    row: Array, s: Array, gx: Array, uz: Array, az: Array, flat: Array, floor: Array, dx: np.float32, limit: np.float32
) -> None:
    """Update a row from left to right. A slope of time beyond the limit (s/km) is a jump."""
    for index in range(len(row) - 4 * LANES):
        k = index + 2 * LANES
        ux, order = _sideways(row[index + LANES], row[index], floor[k], gx[k] * dx, limit * dx)
        row[k] = min(row[k], _update(ux, order / dx, uz[k], az[k], s[k], flat[k]))


@inner
def _leftward(
    row: Array, s: Array, gx: Array, uz: Array, az: Array, flat: Array, floor: Array, dx: np.float32, limit: np.float32
) -> None:
    lanes, last = np.uint64(LANES), np.uint64(len(row) - 2 * LANES - 1)
    for index in range(np.uint64(len(row) - 4 * LANES)):
        k = last - index
        ux, order = _sideways(row[k + lanes], row[k + lanes + lanes], floor[k], -gx[k] * dx, limit * dx)
        row[k] = min(row[k], _update(ux, order / dx, uz[k], az[k], s[k], flat[k]))


@inner
def _sideways(
    one: np.float32, two: np.float32, floor: np.float32, straight: np.float32, max_rise: np.float32
) -> tuple[np.float32, np.float32]:
    """The upwind difference along a row, for a neighbour that has a floor."""
    return _upwind(max(one, floor), two if floor < -_MAX_KNOWN else _UNSET, straight, max_rise)


@inner
def _upwind(
    one: np.float32, two: np.float32, straight: np.float32, max_rise: np.float32
) -> tuple[np.float32, np.float32]:
    """The upwind difference as order (u - value): of second order if the wave came through both without a jump."""
    rise = one - two + straight
    second = (two < _MAX_KNOWN) & (rise >= np.float32(0)) & (rise <= max_rise)
    lift = (one - two - straight - straight) * np.float32(1 / 3) if second else -straight
    return one + lift, np.float32(1.5) if second else np.float32(1)


@inner
def _update(
    ux: np.float32, ax: np.float32, uz: np.float32, az: np.float32, s: np.float32, flat: np.float32
) -> np.float32:
    """u from ax^2 (u - ux)^2 + az^2 (u - uz)^2 = s^2, if the wave comes from both sides."""
    gap = uz - ux
    total = ax * ax + az * az
    root = np.sqrt(max(total * s * s - (ax * az * gap) * (ax * az * gap), np.float32(0)))
    both = (gap * ax < s) & (-gap * az < s)
    return ux + min((az * az * gap + root) / total if both else _UNSET, flat / ax)


@inner
def _collect(
    u: Array, base: int, beside: Array, below: Array, s0: Array, bounds: Array, jx: int, jz: int, times: Array
) -> None:
    """Write T = s0 r + u for the rows from base into times, within the bounds that the range of slowness sets."""
    end = min((base + len(u) - 5) // jz + 1, times.shape[2])
    for start in range(-(-base // jz), end, 16):  # in bands that stay in the cache
        for i in range(times.shape[1]):
            for lane in range(times.shape[0]):
                x = beside[i * jx + 2, lane]
                for j in range(start, min(start + 16, end)):
                    z = np.float32(j * jz) * bounds[0] - below[lane]
                    r = np.sqrt(x * x + z * z)
                    time = s0[lane] * r + u[j * jz - base + 2, i * jx + 2, lane]
                    times[lane, i, j] = min(max(time, r * bounds[2]), r * bounds[3])
