"""The time, slope and weight of a trace at each node of the image."""

import math
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_positive
from subbasalt.migration.grid import Grid
from subbasalt.migration.summation import ROW, TIME, WEIGHT
from subbasalt.migration.survey import Survey
from subbasalt.migration.traces import DIRECT_REACH
from subbasalt.runtime.jit import inner
from subbasalt.traveltime.legs import Legs
from subbasalt.traveltime.modes import MODES, Earth

_CONVERTS = 0.1  # s/km: the slope by which a conversion at the seabed has gained most of its strength
_OPENS = 0.25  # the same for one at the reflector, and the sine of the angle between the legs
_FACTORS = {"P": 0, "S": 1, "PSP": 4}  # factors of slope in its weight; S enters basalt mostly where P cannot
_STRETCH, _CONVERTED_STRETCH = 1.7, 2.0  # the defaults of Mutes.stretch for PP, and for the other modes
_UNTAPERED = 0.8  # of the steepest dip
_BLEND = 3  # rows to each side over which weights are smoothed
_WIDE = 1.75  # the default aperture, in depths of the image
_FLAT = 4.0  # the same for a shallow part of it, beyond which rays are too flat to matter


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
    """

    def __init__(self, earth: Earth, mode: str, legs: Legs, grid: Grid, survey: Survey, mutes: Mutes) -> None:
        on_floor = survey.zrec is None and survey.common == "shot"
        self.steepest = 1 / (earth.slowest(mode) if on_floor else float(earth.vp.data.min()))
        self.stretch = mutes.stretch or (_STRETCH if mode == "PP" else _CONVERTED_STRETCH)
        self.grid, self.survey, self.aperture = grid, survey, mutes.aside(grid.depth)
        legs, turned = legs.at_depths(grid.rows), survey.common == "receiver"
        self.fixed, self.moving = (legs.up, legs.down) if turned else (legs.down, legs.up)
        first, second = MODES[mode]
        # A conversion changes sign with its angle, and so does a horizontal geophone.
        odd = [_FACTORS[first], _FACTORS[second]]
        if survey.horizontal:
            odd[1] += -1 if second == "S" else 1
        self.powers = np.array([*odd[:: -1 if turned else 1], (first != second) * (-1 if turned else 1)])
        self.sign = (-1) ** odd[0]
        per_slope = earth.basalt_velocity() if first == "PSP" else 1 / _CONVERTS
        # Beyond the gap in the traces, the direct wave could be specular only right beside a station.
        self.unmuted = DIRECT_REACH * float(earth.vp.data.min()) / survey.frequency if mutes.direct else math.inf
        dips = (math.cos(math.radians(share * mutes.dip)) for share in (1, _UNTAPERED))
        steps = 0.5 / grid.columns.d, 0.5 / grid.rows.d
        self.limits = np.array([*dips, 1 / self.stretch, self.stretch**-0.5, *steps, per_slope], np.float32)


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
        rays, span = self._rays, self._reach(station, station)
        span = slice(max(span.start, self._span.start), min(span.stop, self._span.stop))
        if span.stop - span.start < 2:
            return None
        columns = self._columns(span)
        times, slopes = rays.moving.on(station - spread, columns, self.rows)
        if spread:
            other = rays.moving.on(station + spread, columns, self.rows)[0]
            _secant(times.reshape(-1), other.reshape(-1), np.float32(0.5 / spread), slopes.reshape(-1))
        own = slice(span.start - self._span.start, span.stop - self._span.start + 2)
        nodes, taper = np.empty((3, columns.n - 2, times.shape[1]), np.float32), np.empty(columns.n, np.float32)
        _aperture_taper(columns.o, columns.d, station, self.position, self._aperture, rays.sign, taper)
        per_period = np.float32(rays.survey.frequency if abs(station - self.position) > rays.unmuted else 1e6)
        fixed = self._times[own], self._slopes[own]
        _weigh(*fixed, times, slopes, taper, per_period, rays.limits, rays.powers, nodes)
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
        taper[i] = sign * _rise(np.float32(4 - 4 * beyond / reach))


@inner
def _weigh(
    ts: Array, ps: Array, tr: Array, pr: Array, taper: Array, rate: np.float32, limits: Array, powers: Array, out: Array
) -> None:
    """Fill the nodes from the times t and slopes p of the fixed leg s and of the moving leg r.

    The weight is that of a true-amplitude common-offset sum in constant velocity, with the angles of the rays. It is
    muted by dip, by aperture (taper), within 1 to 2 times 1 / rate (s) of a station, and by stretch.
    """
    tiny, last = np.float32(1e-12), ts.shape[1] - 1
    steepest, untapered, longest, unstretched, per_x, per_z, per_slope = limits
    dips, stretches = np.float32(1) / (untapered - steepest), np.float32(1) / (unstretched - longest)
    for i in range(out.shape[1]):
        weight, s, r, edge = out[WEIGHT, i], ts[i + 1], tr[i + 1], taper[i + 1]
        opening, spare = out[ROW, i], out[TIME, i]
        for j in range(last - 1):
            # The gradients of the two times are slowness vectors, whose sum is normal to the reflector.
            k = j + 1
            sx, sz = (ts[i + 2, k] - ts[i, k]) * per_x, (s[j + 2] - s[j]) * per_z
            rx, rz = (tr[i + 2, k] - tr[i, k]) * per_x, (r[j + 2] - r[j]) * per_z
            ss, rr, x, z = sx * sx + sz * sz + tiny, rx * rx + rz * rz + tiny, sx + rx, sz + rz
            per_s, per_r, both = np.float32(1) / np.sqrt(ss), np.float32(1) / np.sqrt(rr), x * x + z * z + tiny
            per_both = np.float32(1) / np.sqrt(both)
            mute = _rise((z * per_both - steepest) * dips) * _rise(min(s[k], r[k]) * rate - np.float32(1)) * edge
            mute *= _rise((both * per_both / (ss * per_s + rr * per_r) - longest) * stretches)
            obliquity = max(sz * per_s * r[k] + rz * per_r * s[k], np.float32(0))
            weight[k] = mute * obliquity / np.sqrt(s[k] * r[k] + np.float32(1e-6))
            opening[k] = (sx * rz - sz * rx) * per_s * per_r
        weight[0], weight[last], opening[0], opening[last] = weight[1], weight[last - 1], opening[1], opening[last - 1]
        # A mute that opening at an interface would keep half a wavelet, and move its peak.
        _mean_of_three(weight, 1, spare)
        _mean_of_three(spare, min(_BLEND, last // 2), weight)
        for _ in range(powers[0]):
            _signed(weight, ps[i + 1], per_slope)
        for _ in range(powers[1]):
            _signed(weight, pr[i + 1], per_slope)
        if powers[2]:
            _signed(weight, opening, np.float32(powers[2] / _OPENS))
        for k in range(last + 1):
            out[TIME, i, k], out[ROW, i, k] = s[k] + r[k], pr[i + 1, k]


@inner
def _mean_of_three(values: Array, apart: int, result: Array) -> None:
    third, count = np.float32(1 / 3), len(values)
    middle, last, inside = values[apart:], values[2 * apart :], result[apart:]
    for k in range(count - 2 * apart):
        inside[k] = third * (values[k] + middle[k] + last[k])
    for k in range(apart):
        result[k], result[count - 1 - k] = values[k], values[count - 1 - k]


@inner
def _rise(x: np.float32) -> np.float32:
    """A smooth step from 0 at x = 0 to 1 at x = 1."""
    u = min(max(x, np.float32(0)), np.float32(1))
    return u * u * (np.float32(3) - u - u)


@inner
def _signed(weight: Array, angles: Array, scale: np.float32) -> None:
    """Multiply by a factor that has the sign of the angle, and nears 1 in size beyond 1 / scale."""
    for k in range(len(weight)):
        x = angles[k] * scale
        weight[k] *= x / np.sqrt(x * x + np.float32(1))
