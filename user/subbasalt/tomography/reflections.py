"""Reflections as a term: two rays from each reflector up to the surface (Stork 1992).

A pick of residual moveout holds only in the model of its migration. So it is turned back into what was recorded: a
source, a receiver, a time and two slopes. Those hold in any model, and are traced anew in each.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse, spatial

from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.core.values import Model
from subbasalt.numerics.smooth import gaussian
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.stream import stream
from subbasalt.tomography.gathers import MoveoutPicks
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.sensitivity import Sensitivity
from subbasalt.tomography.solver import Evidence
from subbasalt.traveltime.vti import norm_rates, norm_squared

UNPICKED_SEABED_ERROR = 0.004  # s for each km that a ray runs beyond the stretch where the seabed was picked
_REDUNDANCY = 4.0  # picks that share one error, since neighbouring gathers overlap and offsets are mixed
_PEERS = 15  # the nearest events, against whose misfit that of an event is judged
_PEER_ASPECT = 3.0  # wavelengths along the line that count as near as a period
_BATCH_EVENTS = 48  # whose rays are held at a time
_SMOOTHING_DOWN, _SMOOTHING_ALONG = 0.35, 1.0  # of the model for rays, wavelengths in water
_CLEAR_CELLS = 2.6  # above its reflector, within which a ray ignores what smoothing has brought up from beneath
_MAX_STEP_CONTRAST = 0.07  # the change of ln(v) within one step of a ray
_MAX_STEP_CELLS = 4.0
_MAX_TRIES = 4  # rays that are shot at one pick
_MAX_MISS, _MAX_LAST_MISS = 0.04, 0.15  # of offset plus depth, by which a ray, or the last try, may miss its offset
_LEG_SEPARATOR = 1e10  # in place of the slowness of a point between two legs
_SOURCE, _RECEIVER, _TIME, _SOURCE_SLOPE, _RECEIVER_SLOPE, _PER_DEPTH = range(6)  # the columns of traced rays


@dataclass(frozen=True, eq=False)
class Reflections:
    """Picked reflections, as a term in which the depth of each event is left unknown."""

    picks: MoveoutPicks  # the place of each event in vertical time, and the offset and the error of each pick
    recorded: Array  # (pick, [source, receiver, time, slope at the source, slope at the receiver]), km and s
    wavelength: float  # the dominant one in water, km

    @classmethod
    def demigrated(cls, picks: MoveoutPicks, model: Subsurface, wavelength: float, covered: Axis) -> "Reflections":
        """Turn picks on gathers migrated with a model into recorded times. covered is the imaged stretch, km."""
        rays = _traced(picks, model, wavelength, False)[0]
        found = np.isfinite(rays[:, _TIME])
        picks = picks.where(found)
        rays = rays[found]
        rays[:, _TIME] += picks.delay
        beyond = np.maximum(covered.o - rays[:, _SOURCE], rays[:, _RECEIVER] - covered.last).clip(0)
        errors = np.hypot(picks.error, UNPICKED_SEABED_ERROR * beyond)
        return cls(replace(picks, offset=rays[:, _RECEIVER] - rays[:, _SOURCE], error=errors), rays[:, :5], wavelength)

    @property
    def slowness(self) -> Array:
        """The slope of each pick against offset, s/km."""
        return 0.5 * (self.recorded[:, _RECEIVER_SLOPE] - self.recorded[:, _SOURCE_SLOPE])

    def where(self, kept: Array) -> "Reflections":
        """Those of the picks that a mask selects."""
        return replace(self, picks=self.picks.where(kept), recorded=self.recorded[kept])

    def __call__(self, model: Subsurface) -> Evidence:
        """The recorded time is carried along its slopes to where the new rays end."""
        rays, jacobian = _traced(self.picks, model, self.wavelength, True)
        ends = slice(_SOURCE, _RECEIVER + 1)
        slopes = slice(_SOURCE_SLOPE, _RECEIVER_SLOPE + 1)
        moved = (rays[:, ends] - self.recorded[:, ends]) * 0.5 * (rays[:, slopes] + self.recorded[:, slopes])
        residual = self.recorded[:, _TIME] + moved.sum(axis=1) - rays[:, _TIME]
        errors = np.where(np.isfinite(residual), self.picks.error, np.inf)
        shift = np.nan_to_num(rays[:, _PER_DEPTH])
        peers = self._peers(self.wavelength / model.water)
        return Evidence(jacobian, np.nan_to_num(residual), errors, self.picks.event, shift, _REDUNDANCY, peers=peers)

    def _peers(self, period: float) -> Array:
        """(event, neighbour): the numbers of the nearest events."""
        first = self.picks.firsts
        places = np.c_[self.picks.x / (_PEER_ASPECT * self.wavelength), self.picks.time / period][first]
        return spatial.KDTree(places).query(places, np.arange(1, min(_PEERS, len(first)) + 1))[1]


def _traced(picks: MoveoutPicks, model: Subsurface, wavelength: float, derive: bool) -> tuple[Array, sparse.csr_array]:
    """The rays of each pick, NaN where there are none, and if asked for the derivatives of their times."""
    mesh = model.mesh
    columns = model.columns()
    none = sparse.csr_array((0, mesh.size), dtype=np.float32)
    if not len(picks.x):
        return np.zeros((0, _PER_DEPTH + 1)), none
    time = Axis(len(model.edges), (picks.time.max() + model.edges[-1] / len(mesh.levels)) / (len(model.edges) - 1))
    depths = Model(columns.depth_of(time.values), time, mesh.distance)
    beside = _SMOOTHING_ALONG * wavelength * np.array([[-2], [0], [2]])
    left, z, right = depths.at(picks.x + beside, picks.time + beside * picks.slope)
    starts = np.c_[picks.x, z, (right - left) / np.ptp(beside), picks.offset]

    step = 0.25 * wavelength
    depth = Axis(samples_to(z.max(), step) + 4, step)
    fields = _fields(model, depth, wavelength)
    frame = np.array([mesh.distance.o, mesh.distance.d, step])
    sensitivity = Sensitivity.of(model, depth, mesh.distance) if derive else None

    def batch(rows: Array) -> tuple[Array, sparse.csr_array]:
        rays, points, ends = _shoot(fields, frame, starts[rows], picks.event[rows])
        rays[rays[:, _TIME] < 0] = np.nan
        return rays, sensitivity.along(points, ends) if sensitivity else none

    batches = np.split(np.arange(len(picks.x)), np.flatnonzero(np.diff(picks.event // _BATCH_EVENTS)) + 1)
    rays, rows = zip(*stream(batch, batches), strict=True)
    return np.vstack(rays), sparse.vstack(rows, "csr")


def _fields(model: Subsurface, depth: Axis, wavelength: float) -> Array:
    """(distance, depth, [slowness, the gradient of ln(v) across and down, eta, its gradient down]), smoothed."""
    distance = model.mesh.distance
    widths = _SMOOTHING_ALONG * wavelength / distance.d, _SMOOTHING_DOWN * wavelength / depth.d
    slowness, eta = (gaussian(each, widths) for each in (1 / model.velocity(depth).data, model.eta(depth).data))
    across, down = np.gradient(-np.log(slowness), distance.d, depth.d)
    return np.stack([slowness, across, down, eta, np.gradient(eta, depth.d, axis=1)], axis=-1).astype(float)


@kernel
def _shoot(fields: Array, frame: Array, starts: Array, events: Array) -> tuple[Array, Array, Array]:
    """Find the pair of rays of each pick: rows of x, z, dz/dx and offset, in order of offset within each event.

    The secant rule adjusts the tangent of their angle. Returns their columns, with a time of -1 for a miss, their
    points, and the index one past the last of each pair.
    """
    most = 6 * fields.shape[1]
    rays = np.full((len(starts), _PER_DEPTH + 1), -1.0)
    ends = np.zeros(len(starts), np.int64)
    points = np.empty((8 * most, 4))
    count = 0
    tangent = offset = rate = 0.0
    for n in range(len(starts)):
        x, z, slope, wanted = starts[n]
        if not n or events[n] != events[n - 1]:
            tangent = 0.0
            offset = 0.0
            rate = 0.7 / max(z, frame[2])
        if count + 2 * most + 1 > len(points):
            points = np.concatenate((points, points))
        for attempt in range(_MAX_TRIES):
            trial = max(tangent + rate * (wanted - offset), 0.0)
            used = _pair(fields, frame, x, z, slope, trial, points[count : count + 2 * most + 1], rays[n])
            if not used:
                rate *= 0.4
                continue
            reached = rays[n, _RECEIVER] - rays[n, _SOURCE]
            if (trial - tangent) * (reached - offset) > 1e-9:
                rate = (trial - tangent) / (reached - offset)
            tangent, offset = trial, reached
            allowed = _MAX_LAST_MISS if attempt == _MAX_TRIES - 1 else _MAX_MISS
            if abs(offset - wanted) < allowed * (wanted + z):
                count += used
                break
        else:
            rays[n, _TIME] = -1.0
        ends[n] = count
    return rays, points[:count], ends


@inner
def _pair(
    fields: Array, frame: Array, x: float, z: float, slope: float, tangent: float, path: Array, ray: Array
) -> int:
    """Trace both legs of a reflection into path, and fill the columns of ray. Returns the points used, or 0.

    By Snell's law their slownesses along the reflector are opposite. tangent is that over the slowness across it.
    """
    slowness, _, _, eta, _ = _sample(fields, frame, x, z, z - _CLEAR_CELLS * frame[2])
    cosine = 1 / math.sqrt(1 + slope * slope)
    along = slowness * tangent / math.sqrt(norm_squared(tangent, 1.0, eta, 0.0))
    used = 0
    ray[_TIME] = ray[_PER_DEPTH] = 0.0
    for end in range(2):
        own = (2 * end - 1) * along
        normal = along / tangent if tangent else slowness
        p = q = 0.0
        for _ in range(3):  # Newton's method, since a dip makes the two legs differ
            p = cosine * (own + slope * normal)
            q = cosine * (own * slope - normal)
            across, down, _ = norm_rates(p, q, eta, 0.0)
            excess = 0.5 * math.log(norm_squared(p, q, eta, 0.0) / slowness**2)
            normal -= excess / (cosine * (across * slope - down))
        count, time = _rise(fields, frame, x, z, p, q, path[used : used + len(path) // 2])
        if not count:
            return 0
        used += count
        ray[_SOURCE + end], ray[_SOURCE_SLOPE + end] = path[used - 1, 0], path[used - 1, 2]
        ray[_TIME] += time
        ray[_PER_DEPTH] -= q
        if not end:
            path[used] = _LEG_SEPARATOR
            used += 1
    return used


@inner
def _rise(fields: Array, frame: Array, x: float, z: float, p: float, q: float, path: Array) -> tuple[int, float]:
    """Follow a ray to the surface by the midpoint rule: the points written to path, or 0, and its time, s."""
    time = 0.0
    lowest = z - _CLEAR_CELLS * frame[2]
    for n in range(len(path)):
        slowness, across, down, eta, eta_down = _sample(fields, frame, x, z, lowest)
        scale = slowness / math.sqrt(norm_squared(p, q, eta, 0.0))
        p, q = p * scale, q * scale
        path[n, 0], path[n, 1], path[n, 2], path[n, 3] = x, z, p, q
        if z < 1e-4:
            return n + 1, time
        if q > -0.02 * slowness:
            break
        vx, vz, by_eta = norm_rates(p, q, eta, 0.0)
        ahead = _sample(fields, frame, x, z - 0.5 * _MAX_STEP_CELLS * frame[2], lowest)[2]
        length = min(_MAX_STEP_CELLS * frame[2], _MAX_STEP_CONTRAST / (max(abs(down), abs(ahead)) + abs(across) + 1e-9))
        half = 0.5 * min(max(length, 0.5 * frame[2]) * slowness, z / -vz)
        middle = p - half * across, q - half * (down + by_eta * eta_down)
        slowness, across, down, eta, eta_down = _sample(fields, frame, x + half * vx, z + half * vz, lowest)
        scale = slowness / math.sqrt(norm_squared(middle[0], middle[1], eta, 0.0))
        vx, vz, by_eta = norm_rates(scale * middle[0], scale * middle[1], eta, 0.0)
        step = min(2 * half, z / max(-vz, 1e-9))
        x += step * vx
        z += step * vz
        time += step
        p -= step * across
        q -= step * (down + by_eta * eta_down)
    return 0, 0.0


@inner
def _sample(fields: Array, frame: Array, x: float, z: float, lowest: float) -> tuple[Any, Any, Any, Any, Any]:
    """The fields at a point, which under the lowest depth are those at that depth."""
    varying = z < lowest
    i = min(max((x - frame[0]) / frame[1], 0.0), fields.shape[0] - 1.001)
    k = min(max(min(z, lowest) / frame[2], 0.0), fields.shape[1] - 1.001)
    a, b = np.uint32(i), np.uint32(k)
    u = i - a
    w = k - b
    right = a + np.uint32(1)
    lower = b + np.uint32(1)

    def value(n: int) -> Any:
        upper = fields[a, b, n] + u * (fields[right, b, n] - fields[a, b, n])
        return upper + w * (fields[a, lower, n] + u * (fields[right, lower, n] - fields[a, lower, n]) - upper)

    return value(0), value(1), value(2) * varying, fields[a, b, 3], fields[a, b, 4] * varying
