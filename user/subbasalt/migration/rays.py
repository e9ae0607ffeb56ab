"""The time, slope and weight of a trace at each node of the image."""

import math
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Model
from subbasalt.migration.grid import Grid
from subbasalt.migration.summation import ROW, TIME, WEIGHT
from subbasalt.migration.survey import Survey
from subbasalt.migration.traces import DIRECT_MUTE_WAVELENGTHS
from subbasalt.runtime.jit import inner
from subbasalt.runtime.simd import SHORT, Vector, larger, load_short, root, smaller, store
from subbasalt.runtime.world import thread_count
from subbasalt.traveltime.legs import Legs
from subbasalt.traveltime.modes import MODES, Earth, is_zero, thomsen_at
from subbasalt.traveltime.vti import norm_squared

_CONVERTS = 0.1  # s/km: the slope by which a conversion at the seabed has gained most of its strength
_OPENS = 0.25  # the same for one at the reflector, and the sine of the angle between the legs
_FACTORS = {"P": 0, "S": 1, "PSP": 4}  # factors of slope in its weight; S enters basalt mostly where P cannot
_STRETCH, _CONVERTED_STRETCH = 1.7, 2.0  # the defaults of Mutes.stretch for PP, and for the other modes
_UNTAPERED = 0.8  # of the steepest dip
_BLEND = 3  # rows to each side over which weights are smoothed
_WIDE = 1.75  # the default aperture, in depths of the image
_FLAT = 4.0  # the same for a shallow part of it, beyond which rays are too flat to matter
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
        return self.aperture or _WIDE * max(depth.last, depth.last - depth.o, depth.d)


class Rays:
    """The traveltimes of both legs of a mode on the rows of a grid, and the limits on the weights of their rays.

    Parameters
    ----------
    earth, mode : the velocities, and PP, PS, SP, SS or PSPPSP.
    legs : the tables down from the sources and from the receivers.
    grid, survey, mutes : those of the migration.

    Attributes
    ----------
    fixed, moving : the tables of the station that a gather shares, and of its other stations.
    steepest : the largest slope that a ray has at those others, s/km.
    powers : how many factors of the weight change sign with the slope at the fixed end, with that at the moving end,
        and with the angle between the legs. The last has the sign of that angle.
    thomsen : (column, [epsilon, delta], row) at the nodes; None if the legs are isotropic, or of different waves.
    widening : the most by which the horizontal velocity exceeds the vertical one, as a factor.
    """

    def __init__(self, earth: Earth, mode: str, legs: Legs, grid: Grid, survey: Survey, mutes: Mutes) -> None:
        on_floor = survey.zrec is None and survey.common == "shot"
        self.steepest = 1 / (earth.slowest(mode) if on_floor else float(earth.vp.data.min()))
        self.stretch = mutes.stretch or (_STRETCH if mode == "PP" else _CONVERTED_STRETCH)
        self.grid = grid
        self.survey = survey
        self.aperture = mutes.aside(grid.depth)
        legs = legs.at_depths(grid.rows)
        turned = survey.common == "receiver"
        self.fixed, self.moving = (legs.up, legs.down) if turned else (legs.down, legs.up)
        first, second = MODES[mode]
        self.thomsen = _at_nodes(earth.vp, *earth.anisotropy(first), grid) if first == second else None
        epsilon = earth.epsilon.data.max() if isinstance(earth.epsilon, Model) else earth.epsilon
        self.widening = math.sqrt(1 + 2 * max(epsilon, 0))
        # A conversion changes sign with its angle, and so does a horizontal geophone.
        odd = [_FACTORS[first], _FACTORS[second]]
        if survey.horizontal:
            odd[1] += -1 if second == "S" else 1
        self.powers = np.array([*odd[:: -1 if turned else 1], (first != second) * (-1 if turned else 1)])
        self.sign = (-1) ** odd[0]
        per_slope = earth.basalt_velocity() if first == "PSP" else 1 / _CONVERTS
        # Beyond the gap in the traces, the direct wave could be specular only right beside a station.
        self.unmuted = (
            DIRECT_MUTE_WAVELENGTHS * float(earth.vp.data.min()) / survey.frequency if mutes.direct else math.inf
        )
        dips = (math.cos(math.radians(share * mutes.dip)) for share in (1, _UNTAPERED))
        steps = 0.5 / grid.columns.d, 0.5 / grid.rows.d
        self.limits = np.array([*dips, 1 / self.stretch, self.stretch**-0.5, *steps, per_slope], np.float32)


def _at_nodes(vp: Model, epsilon: Model | float, delta: Model | float, grid: Grid) -> Array | None:
    if is_zero(epsilon) and is_zero(delta):
        return None
    x, z = grid.columns.values[:, None], grid.rows.values
    return np.stack([thomsen_at(values, vp, x, z) for values in (epsilon, delta)], axis=1).astype(np.float32)


class Fan:
    """The rays from the stations of one gather to some rows of nodes.

    Parameters
    ----------
    rays : of the mode.
    position : of the station that the gather shares, km.
    stations : the positions of its other stations, km.
    rows : of nodes.
    """

    def __init__(self, rays: Rays, position: float, stations: Array, rows: slice) -> None:
        self.grid, self.position, self.rows, self._rays = rays.grid, position, rows, rays
        depths = self.grid.rows.values[rows]
        self._aperture = min(rays.aperture, _FLAT * (depths[-1] - min(self.grid.rows.o, 0)))
        self._span = self._reach(float(stations.min()), float(stations.max()))
        for tables in (rays.fixed, rays.moving):
            tables.hold(float(np.ptp(np.r_[position, stations])) + thread_count() * rays.survey.interval)
        if self._span.stop - self._span.start > 1:
            self._times, self._slopes = rays.fixed.on(position, self._columns(self._span), rows)

    def nodes(self, station: float, spread: float = 0.0) -> tuple[slice, Array, Array] | None:
        """Compute the time of a trace at each node Q: equation 1 of Druzhinin et al. (2003),

            tau(S, Q, R) = tau(S, Q) + tau(Q, R),

        where each leg has the velocity of its own mode. Its slope and weight come with it.

        Parameters
        ----------
        station : the position of the moving end of the trace, km.
        spread : gives the means for traces that lie this far, rms, about the station, km.

        Returns
        -------
        The columns in reach; nodes (3, column, row) of TIME (s), the slope at the station in ROW (s/km), and WEIGHT;
        and the slopes at the fixed end. None if no cell is in reach.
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
            _secant(times.reshape(-1), other.reshape(-1), np.float32(0.5 / spread), slopes.reshape(-1))
        own = slice(span.start - self._span.start, span.stop - self._span.start + 2)
        nodes = np.empty((3, columns.n - 2, times.shape[1]), np.float32)
        taper = np.empty(columns.n, np.float32)
        _aperture_taper(columns.o, columns.d, station, self.position, self._aperture, rays.sign, taper)
        per_period = np.float32(rays.survey.frequency if abs(station - self.position) > rays.unmuted else 1e6)
        fixed = self._times[own], self._slopes[own]
        thomsen = _ISOTROPIC if rays.thomsen is None else np.ascontiguousarray(rays.thomsen[span, :, self.rows])
        _weigh(*fixed, times, slopes, thomsen, taper, per_period, rays.limits, rays.powers, nodes)
        return span, nodes, self._slopes[own][1:-1]

    def _reach(self, left: float, right: float) -> slice:
        return self.grid.between(min(left, self.position) - self._aperture, max(right, self.position) + self._aperture)

    def _columns(self, span: slice) -> Axis:
        """With one more to each side, for gradients."""
        columns = self.grid.columns
        return Axis(span.stop - span.start + 2, columns.d, columns.o + (span.start - 1) * columns.d)


@inner
def _secant(times: Array, others: Array, rate: np.float32, slopes: Array) -> None:
    """From the times to two stations: their mean, in times, and their slope."""
    for n in range(len(times)):
        slopes[n], times[n] = (others[n] - times[n]) * rate, np.float32(0.5) * (times[n] + others[n])


@inner
def _aperture_taper(first: float, step: float, one: float, other: float, reach: float, sign: int, taper: Array) -> None:
    """The taper of the aperture beyond two stations, over its outer quarter, for regular columns."""
    for i in range(len(taper)):
        beyond = abs(first + i * step - 0.5 * (one + other)) - 0.5 * abs(one - other)
        u = min(max(4 - 4 * beyond / reach, 0.0), 1.0)
        taper[i] = sign * u * u * (3 - 2 * u)


@inner
def _weigh(
    ts: Array,
    ps: Array,
    tr: Array,
    pr: Array,
    thomsen: Array,
    taper: Array,
    rate: np.float32,
    limits: Array,
    powers: Array,
    out: Array,
) -> None:
    """Fill the nodes from the times t and slopes p of the fixed leg s and of the moving leg r.

    The weight is that of a true-amplitude common-offset sum in constant velocity, with the angles of the rays. It is
    muted by dip, by aperture (taper), within 1 to 2 times 1 / rate (s) of a station, and by stretch. In VTI rock
    the angles are those of the wavefronts, which obey Snell's law.
    """
    rows, plane = ts.shape[1], out[0].size
    steepest, untapered, longest, unstretched, per_x, per_z, per_slope = limits
    dips = np.float32(1) / (untapered - steepest)
    stretches = np.float32(1) / (unstretched - longest)
    raw = np.zeros((3, rows + SHORT), np.float32)
    opening = np.empty(rows, np.float32)
    spare = rows + SHORT
    shortening = np.zeros(rows, np.float32)
    for i in range(out.shape[1]):
        if len(thomsen):
            _inverse_stretch(ts, tr, i + 1, thomsen[i, 0], thomsen[i, 1], per_x, per_z, shortening)
        for start in range(0, rows, SHORT):
            j = min(start, rows - SHORT)
            k = (i + 1) * rows + j
            s, r = load_short(ts, k), load_short(tr, k)
            # The gradients of the two times are slowness vectors, whose sum is normal to the reflector.
            sx = (load_short(ts, k + rows) - load_short(ts, k - rows)) * per_x
            sz = (load_short(ts, k + 1) - load_short(ts, k - 1)) * per_z
            rx = (load_short(tr, k + rows) - load_short(tr, k - rows)) * per_x
            rz = (load_short(tr, k + 1) - load_short(tr, k - 1)) * per_z
            ss = sx * sx + sz * sz + 1e-12
            rr = rx * rx + rz * rz + 1e-12
            x = sx + rx
            z = sz + rz
            both = x * x + z * z + 1e-12
            per_s, per_r, per_both = 1 / root(ss), 1 / root(rr), 1 / root(both)
            mute = _rise((z * per_both - steepest) * dips) * _rise(smaller(s, r) * rate - 1) * taper[i + 1]
            shorter = load_short(shortening, j) if len(thomsen) else both * per_both / (ss * per_s + rr * per_r)
            mute *= _rise((shorter - longest) * stretches)
            store(raw, j, mute * larger(sz * per_s * r + rz * per_r * s, 0) / root(s * r + 1e-6))
            store(opening, j, (sx * rz - sz * rx) * per_s * per_r)
            store(out, TIME * plane + k - rows, s + r)
            store(out, ROW * plane + k - rows, load_short(pr, k))
        raw[0, 0], raw[0, rows - 1], opening[0], opening[-1] = raw[0, 1], raw[0, rows - 2], opening[1], opening[-2]
        # A mute that opens at an interface would keep half a wavelet, and move its peak.
        _mean_of_three(raw, 0, 1, rows)
        _mean_of_three(raw, 1, _BLEND, rows)
        for start in range(0, rows, SHORT):
            j = min(start, rows - SHORT)
            k = (i + 1) * rows + j
            weight = load_short(raw, 2 * spare + j)
            for _ in range(powers[0]):
                weight *= _signed(load_short(ps, k) * per_slope)
            for _ in range(powers[1]):
                weight *= _signed(load_short(pr, k) * per_slope)
            if powers[2]:
                weight *= _signed(load_short(opening, j) * (powers[2] / _OPENS))
            store(out, WEIGHT * plane + k - rows, weight)


@inner
def _inverse_stretch(
    ts: Array, tr: Array, i: int, epsilon: Array, delta: Array, per_x: np.float32, per_z: np.float32, out: Array
) -> None:
    """N(s + r) / (N(s) + N(r)) down a column, for the slownesses of the legs: cos(incidence) in isotropic rock."""
    tiny = np.float32(1e-12)
    for above in range(len(out) - 2):
        j, below = above + 1, above + 2
        sx = (ts[i + 1, j] - ts[i - 1, j]) * per_x
        sz = (ts[i, below] - ts[i, above]) * per_z
        rx = (tr[i + 1, j] - tr[i - 1, j]) * per_x
        rz = (tr[i, below] - tr[i, above]) * per_z
        s = norm_squared(sx, sz, epsilon[j], delta[j])
        r = norm_squared(rx, rz, epsilon[j], delta[j])
        both = norm_squared(sx + rx, sz + rz, epsilon[j], delta[j])
        out[j] = np.sqrt(both) / (np.sqrt(s) + np.sqrt(r) + tiny)


@inner
def _mean_of_three(lines: Array, line: int, apart: int, count: int) -> None:
    """Smooth a line into the next, but for its ends. Lines have a vector to spare."""
    size = lines.shape[1]
    for k in range(line * size + apart, line * size + count - apart, SHORT):
        store(
            lines,
            k + size,
            (load_short(lines, k - apart) + load_short(lines, k) + load_short(lines, k + apart)) * (1 / 3),
        )
    for k in range(apart):
        lines[line + 1, k], lines[line + 1, count - 1 - k] = lines[line, k], lines[line, count - 1 - k]


@inner
def _rise(x: Vector) -> Vector:
    """A smooth step from 0 at x = 0 to 1 at x = 1."""
    u = smaller(larger(x, 0), 1)
    return u * u * (3 - u - u)


@inner
def _signed(x: Vector) -> Vector:
    """A factor that has the sign of x, and nears 1 in size beyond 1."""
    return x / root(x * x + 1)
