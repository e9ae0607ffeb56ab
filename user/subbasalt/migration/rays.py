"""The time, slope and weight of a trace at each node of the image."""

import math
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Model
from subbasalt.migration.grid import Grid
from subbasalt.migration.summation import ROW, TIME, WEIGHT
from subbasalt.migration.survey import Survey, moves_on_seabed
from subbasalt.migration.traces import DIRECT_MUTE_WAVELENGTHS
from subbasalt.runtime.jit import inner
from subbasalt.runtime.simd import SHORT, Vector, larger, load_short, root, smaller, store
from subbasalt.runtime.world import thread_count
from subbasalt.traveltime.legs import Legs
from subbasalt.traveltime.modes import MODES, Earth, is_zero, thomsen_at
from subbasalt.traveltime.vti import norm_squared

_CONVERSION_SLOPE = 0.1  # s/km, by which a conversion at the seabed has gained most of its strength
_CONVERSION_SINE = 0.25  # of the angle between the legs: the same for a conversion at the reflector
_SLOPE_FACTORS = {"P": 0, "S": 1, "PSP": 4}  # in the weight of a leg; S enters basalt mostly where P cannot
_PP_STRETCH = 1.7  # the default of Mutes.stretch for PP
_CONVERTED_STRETCH = 2.0  # and for the other modes
_DIP_TAPER_START = 0.8  # of the steepest dip
_SMOOTHING_ROWS = 3  # to each side, over which weights are smoothed
_APERTURE_DEPTHS = 1.75  # the default aperture, in depths of the image
_MAX_APERTURE_DEPTHS = 4.0  # the same for a shallow part of it, beyond which rays are too flat to matter
_ISOTROPIC = np.zeros((0, 0, 0), np.float32)


@dataclass(frozen=True)
class Mutes:
    """What is left out of an image. Each limit is the end of a taper.

    Parameters
    ----------
    dip : of the steepest reflector, degrees.
    stretch : how many times longer than at zero offset the wavelet may be; by default 1.7 for PP, and else 2.
    aperture : the distance beyond source and receiver, km; by default 1.75 times the depth of the image.
    direct : mute a band about the direct wave.
    """

    dip: float = 80.0
    stretch: float | None = None
    aperture: float | None = None
    direct: bool = True

    def __post_init__(self) -> None:
        require(0 < self.dip <= 90, "dip= is in degrees, above 0 and up to 90")
        require(self.stretch is None or self.stretch > 1, "stretch= is a factor, and must be above 1")
        require_positive(aperture=self.aperture)

    def aside(self, depth: Axis) -> float:
        """Give the aperture, or its default.

        Parameters
        ----------
        depth : of the image, km.

        Returns
        -------
        The distance beyond source and receiver that a trace reaches, km.
        """
        return self.aperture or _APERTURE_DEPTHS * max(depth.last, depth.last - depth.o, depth.d)


class Rays:
    """The traveltimes of both legs of a mode on the rows of a grid, and the limits on the weights of their rays.

    The fixed leg is that of the station which a gather shares, and the moving leg that of its other stations.
    """

    def __init__(self, earth: Earth, mode: str, legs: Legs, grid: Grid, survey: Survey, mutes: Mutes) -> None:
        self.grid = grid
        self.survey = survey
        self.aperture = mutes.aside(grid.depth)
        self.stretch = mutes.stretch or (_PP_STRETCH if mode == "PP" else _CONVERTED_STRETCH)
        slowest_p = float(earth.vp.data.min())
        self.max_slope = 1 / (earth.slowest(mode) if moves_on_seabed(survey) else slowest_p)  # of the moving leg, s/km
        # Beyond the gap in the traces, the direct wave could be specular only right beside a station.
        self.direct_mute_offset = DIRECT_MUTE_WAVELENGTHS * slowest_p / survey.frequency if mutes.direct else math.inf

        down, up = MODES[mode]
        self.thomsen = _thomsen_at_nodes(earth.vp, *earth.anisotropy(down), grid) if down == up else None
        epsilon = earth.epsilon.data.max() if isinstance(earth.epsilon, Model) else earth.epsilon
        self.horizontal_ratio = math.sqrt(1 + 2 * max(epsilon, 0))  # the most of horizontal over vertical velocity

        # A conversion changes sign with its angle, and so does a horizontal geophone. powers counts the factors of the
        # weight that change sign with the slope of the fixed leg, that of the moving leg, and the angle between them.
        down_factors, up_factors = _SLOPE_FACTORS[down], _SLOPE_FACTORS[up]
        if survey.horizontal:
            up_factors += -1 if up == "S" else 1
        angle_factors = int(down != up)
        self.sign = (-1) ** down_factors
        legs = legs.at_depths(grid.rows)
        if survey.common == "shot":
            self.fixed, self.moving = legs.down, legs.up
            self.powers = np.array([down_factors, up_factors, angle_factors])
        else:
            self.fixed, self.moving = legs.up, legs.down
            self.powers = np.array([up_factors, down_factors, -angle_factors])  # the angle is then the other way

        dip_cosines = (math.cos(math.radians(share * mutes.dip)) for share in (1, _DIP_TAPER_START))
        inverse_stretches = 1 / self.stretch, self.stretch**-0.5
        per_step = 0.5 / grid.columns.d, 0.5 / grid.rows.d
        per_slope = earth.basalt_velocity() if down == "PSP" else 1 / _CONVERSION_SLOPE
        self.limits = np.array([*dip_cosines, *inverse_stretches, *per_step, per_slope], np.float32)


def _thomsen_at_nodes(vp: Model, epsilon: Model | float, delta: Model | float, grid: Grid) -> Array | None:
    """(column, [epsilon, delta], row), or None in isotropic rock."""
    if is_zero(epsilon) and is_zero(delta):
        return None
    x, z = grid.columns.values[:, None], grid.rows.values
    return np.stack([thomsen_at(values, vp, x, z) for values in (epsilon, delta)], axis=1).astype(np.float32)


class Fan:
    """The rays to some rows of nodes from the gather at a position, and from its other stations (km)."""

    def __init__(self, rays: Rays, position: float, stations: Array, rows: slice) -> None:
        self._rays = rays
        self.grid = rays.grid
        self.position = position
        self.rows = rows
        depths = self.grid.rows.values[rows]
        self._aperture = min(rays.aperture, _MAX_APERTURE_DEPTHS * (depths[-1] - min(self.grid.rows.o, 0)))
        self._span = self._reach(float(stations.min()), float(stations.max()))
        for tables in (rays.fixed, rays.moving):
            tables.hold(float(np.ptp(np.r_[position, stations])) + thread_count() * rays.survey.interval)
        if self._span.stop - self._span.start > 1:
            self._times, self._slopes = rays.fixed.on(position, self._columns(self._span), rows)

    def nodes(self, station: float, spread: float = 0.0) -> tuple[slice, Array, Array] | None:
        """The time of the trace to a station (km) at each node Q: equation 1 of Druzhinin et al. (2003),

            tau(S, Q, R) = tau(S, Q) + tau(Q, R),

        where each leg has the velocity of its own mode. A spread (rms) gives the mean for traces about it.

        Returns the columns in reach; nodes (3, column, row) of TIME (s), the slope at the station in ROW (s/km), and
        WEIGHT; and the slopes of the fixed leg. None if no cell is in reach.
        """
        rays = self._rays
        span = self._reach(station, station)
        span = slice(max(span.start, self._span.start), min(span.stop, self._span.stop))
        if span.stop - span.start < 2:
            return None
        columns = self._columns(span)
        times, slopes = rays.moving.on(station - spread, columns, self.rows)
        if spread:
            other = rays.moving.on(station + spread, columns, self.rows)[0]
            _mean_and_slope(times.reshape(-1), other.reshape(-1), np.float32(0.5 / spread), slopes.reshape(-1))
        own = slice(span.start - self._span.start, span.stop - self._span.start + 2)
        nodes = np.empty((3, columns.n - 2, times.shape[1]), np.float32)
        taper = np.empty(columns.n, np.float32)
        _aperture_taper(columns.o, columns.d, station, self.position, self._aperture, rays.sign, taper)
        beyond_gap = abs(station - self.position) > rays.direct_mute_offset
        per_period = np.float32(rays.survey.frequency if beyond_gap else 1e6)
        fixed = self._times[own], self._slopes[own]
        thomsen = _ISOTROPIC if rays.thomsen is None else np.ascontiguousarray(rays.thomsen[span, :, self.rows])
        _weigh(*fixed, times, slopes, thomsen, taper, per_period, rays.limits, rays.powers, nodes)
        return span, nodes, self._slopes[own][1:-1]

    def _reach(self, left: float, right: float) -> slice:
        return self.grid.between(min(left, self.position) - self._aperture, max(right, self.position) + self._aperture)

    def _columns(self, span: slice) -> Axis:
        """The positions of some columns of nodes, with one more to each side for gradients."""
        columns = self.grid.columns
        return Axis(span.stop - span.start + 2, columns.d, columns.o + (span.start - 1) * columns.d)


@inner
def _mean_and_slope(times: Array, others: Array, rate: np.float32, slopes: Array) -> None:
    """From the times to two stations, put their mean in times, and their difference times rate in slopes."""
    for n in range(len(times)):
        slopes[n] = (others[n] - times[n]) * rate
        times[n] = np.float32(0.5) * (times[n] + others[n])


@inner
def _aperture_taper(first: float, step: float, one: float, other: float, reach: float, sign: int, taper: Array) -> None:
    """The taper of the aperture beyond two stations, over its outer quarter, for regular columns."""
    for i in range(len(taper)):
        beyond = abs(first + i * step - 0.5 * (one + other)) - 0.5 * abs(one - other)
        u = min(max(4 - 4 * beyond / reach, 0.0), 1.0)
        taper[i] = sign * u * u * (3 - 2 * u)


@inner
def _weigh(
    fixed_times: Array,
    fixed_slopes: Array,
    moving_times: Array,
    moving_slopes: Array,
    thomsen: Array,
    taper: Array,
    per_period: np.float32,
    limits: Array,
    powers: Array,
    nodes: Array,
) -> None:
    """Fill the nodes from the times and slopes of both legs, which have a spare column to each side.

    The weight is that of a true-amplitude common-offset sum in constant velocity, with the angles of the rays. It is
    muted by dip, by aperture (taper), within 1 to 2 periods of a station, and by stretch. In VTI rock the angles are
    those of the wavefronts, which obey Snell's law.
    """
    rows = fixed_times.shape[1]
    plane = nodes[0].size
    muted_cosine, full_cosine, muted_inverse_stretch, full_inverse_stretch, per_x, per_z, per_slope = limits
    dip_rate = np.float32(1) / (full_cosine - muted_cosine)
    stretch_rate = np.float32(1) / (full_inverse_stretch - muted_inverse_stretch)
    weights = np.zeros((3, rows + SHORT), np.float32)  # of one column: as computed, and smoothed once and twice
    sines = np.empty(rows, np.float32)  # of the angle between the legs
    vti_inverse_stretch = np.zeros(rows, np.float32)
    for column in range(nodes.shape[1]):
        if len(thomsen):
            epsilon, delta = thomsen[column, 0], thomsen[column, 1]
            _inverse_stretch(fixed_times, moving_times, column + 1, epsilon, delta, per_x, per_z, vti_inverse_stretch)
        for start in range(0, rows, SHORT):
            row = min(start, rows - SHORT)
            at = (column + 1) * rows + row
            fixed_time, moving_time = load_short(fixed_times, at), load_short(moving_times, at)
            # The gradients of the two times are slowness vectors, whose sum is normal to the reflector.
            fixed_x, fixed_z = _gradient(fixed_times, at, rows, per_x, per_z)
            moving_x, moving_z = _gradient(moving_times, at, rows, per_x, per_z)
            fixed_square = fixed_x * fixed_x + fixed_z * fixed_z + 1e-12
            moving_square = moving_x * moving_x + moving_z * moving_z + 1e-12
            normal_x, normal_z = fixed_x + moving_x, fixed_z + moving_z
            normal_square = normal_x * normal_x + normal_z * normal_z + 1e-12
            per_fixed, per_moving, per_normal = 1 / root(fixed_square), 1 / root(moving_square), 1 / root(normal_square)

            mute = _smooth_step((normal_z * per_normal - muted_cosine) * dip_rate)
            mute *= _smooth_step(smaller(fixed_time, moving_time) * per_period - 1)
            mute *= taper[column + 1]
            if len(thomsen):
                inverse_stretch = load_short(vti_inverse_stretch, row)
            else:
                inverse_stretch = normal_square * per_normal / (fixed_square * per_fixed + moving_square * per_moving)
            mute *= _smooth_step((inverse_stretch - muted_inverse_stretch) * stretch_rate)
            obliquity = larger(fixed_z * per_fixed * moving_time + moving_z * per_moving * fixed_time, 0)
            store(weights, row, mute * obliquity / root(fixed_time * moving_time + 1e-6))
            store(sines, row, (fixed_x * moving_z - fixed_z * moving_x) * per_fixed * per_moving)
            store(nodes, TIME * plane + at - rows, fixed_time + moving_time)
            store(nodes, ROW * plane + at - rows, load_short(moving_slopes, at))

        # The first and last rows have no vertical gradient of their own.
        weights[0, 0], weights[0, rows - 1] = weights[0, 1], weights[0, rows - 2]
        sines[0], sines[-1] = sines[1], sines[-2]
        # A mute that opens at an interface would keep half a wavelet, and move its peak.
        _mean_of_three(weights, 0, 1, rows)
        _mean_of_three(weights, 1, _SMOOTHING_ROWS, rows)
        for start in range(0, rows, SHORT):
            row = min(start, rows - SHORT)
            at = (column + 1) * rows + row
            weight = load_short(weights, 2 * weights.shape[1] + row)
            for _ in range(powers[0]):
                weight *= _smooth_sign(load_short(fixed_slopes, at) * per_slope)
            for _ in range(powers[1]):
                weight *= _smooth_sign(load_short(moving_slopes, at) * per_slope)
            if powers[2]:
                weight *= _smooth_sign(load_short(sines, row) * (powers[2] / _CONVERSION_SINE))
            store(nodes, WEIGHT * plane + at - rows, weight)


@inner
def _gradient(times: Array, at: int, rows: int, per_x: np.float32, per_z: np.float32) -> tuple[Vector, Vector]:
    across = (load_short(times, at + rows) - load_short(times, at - rows)) * per_x
    down = (load_short(times, at + 1) - load_short(times, at - 1)) * per_z
    return across, down


@inner
def _inverse_stretch(
    fixed: Array, moving: Array, i: int, epsilon: Array, delta: Array, per_x: np.float32, per_z: np.float32, out: Array
) -> None:
    """N(s + r) / (N(s) + N(r)) down column i, for the slownesses of the legs: cos(incidence) in isotropic rock."""
    for above in range(len(out) - 2):
        row, below = above + 1, above + 2
        fixed_x = (fixed[i + 1, row] - fixed[i - 1, row]) * per_x
        fixed_z = (fixed[i, below] - fixed[i, above]) * per_z
        moving_x = (moving[i + 1, row] - moving[i - 1, row]) * per_x
        moving_z = (moving[i, below] - moving[i, above]) * per_z
        fixed_square = norm_squared(fixed_x, fixed_z, epsilon[row], delta[row])
        moving_square = norm_squared(moving_x, moving_z, epsilon[row], delta[row])
        normal_square = norm_squared(fixed_x + moving_x, fixed_z + moving_z, epsilon[row], delta[row])
        out[row] = np.sqrt(normal_square) / (np.sqrt(fixed_square) + np.sqrt(moving_square) + np.float32(1e-12))


@inner
def _mean_of_three(lines: Array, line: int, apart: int, count: int) -> None:
    """Smooth a line into the next, but for its ends. Lines have a vector to spare."""
    size = lines.shape[1]
    for k in range(line * size + apart, line * size + count - apart, SHORT):
        total = load_short(lines, k - apart) + load_short(lines, k) + load_short(lines, k + apart)
        store(lines, k + size, total * (1 / 3))
    for k in range(apart):
        lines[line + 1, k], lines[line + 1, count - 1 - k] = lines[line, k], lines[line, count - 1 - k]


@inner
def _smooth_step(x: Vector) -> Vector:
    """A smooth step from 0 at x = 0 to 1 at x = 1."""
    u = smaller(larger(x, 0), 1)
    return u * u * (3 - u - u)


@inner
def _smooth_sign(x: Vector) -> Vector:
    """A factor that has the sign of x, and nears 1 in size beyond 1."""
    return x / root(x * x + 1)
