"""Refractions as a term: their times from the eikonal equation, and their rays down its gradient."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, sparse

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model, Picks
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.stream import progress, stream
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.sensitivity import Sensitivity
from subbasalt.traveltime.marching import mean_slowness
from subbasalt.traveltime.vti import norm_rates

_SPREAD_MARGIN = 0.05  # share of a spread by which rays may stray beyond its ends
_STRAIGHT_CELLS = 1.5  # from the source, within which a ray runs straight to it
_MIN_REFRACTOR_CONTRAST = 1.05  # to all rock above it: a refractor that is slower is traced as if it were that fast
_ENTRY_CELLS = 2.0  # under its top, at which a wave is taken to have entered a refractor
_ENTRY_REACH = 0.7  # of the longest offset: how far from a station such points are tried


@dataclass(frozen=True, eq=False)
class Medium:
    """A model on the grid of the eikonal solver."""

    slowness: Model  # vertical, s/km
    eta: Array | None  # on the same grid; None if it is 0 everywhere
    sensitivity: Sensitivity
    smooth_under: float = math.inf  # a depth (km) under all stations and steps, beneath which the grid may coarsen

    @classmethod
    def of(
        cls, model: Subsurface, depth: Axis, smooth_under: float = math.inf, distance: Axis | None = None
    ) -> "Medium":
        """Sample a model at some depths (km), which hold all stations and rays, and by default at its own positions."""
        velocity = model.velocity(depth, distance)
        eta = model.eta(depth, distance).data.astype(float) if model.mesh.timed else None
        slowness = replace(velocity, data=1 / velocity.data.astype(float))
        return cls(slowness, eta, Sensitivity.of(model, depth, velocity.distance), smooth_under)


def on_coarse_grid(model: Subsurface, depth: Axis) -> Medium:
    """Sample a model at every second position, which is enough for waves that run along the beds."""
    distance = model.mesh.distance
    return Medium.of(model, depth, distance=replace(distance, n=distance.n // 2 + 1, d=2 * distance.d))


def first_arrivals(medium: Medium, picks: Picks) -> tuple[Array, sparse.csr_array]:
    """The time of the first arrival of each pick (s), and its derivatives (pick, unknown).

    By reciprocity the waves start from whichever end has fewer stations.
    """
    ends = np.c_[picks.source, picks.zsrc], np.c_[picks.receiver, picks.zrec]
    stations, others = sorted(ends, key=lambda end: len(np.unique(end, axis=0)))
    return _between(medium, stations, others, medium.sensitivity.along)


def later_arrivals(model: Subsurface, depth: Axis, picks: Picks, refractor: Horizon) -> tuple[Array, sparse.csr_array]:
    """The same for the earliest wave that enters a refractor, though another may come sooner through rock above it.

    Its time is the least T(source, Q) + T(Q, receiver) over the points Q just inside the refractor. No such wave runs
    along rock that is slower than its cover, so there the time is linearised about a refractor that is fast enough.
    """
    medium = on_coarse_grid(model, depth)
    slowness = medium.slowness
    x = slowness.distance.values
    tops = model.columns(slowness.distance).depth_of(refractor.at(x)[:, None])[:, 0]
    under = depth.values >= tops[:, None]
    inside = np.minimum(tops + _ENTRY_CELLS * depth.d, depth.last)
    horizontal = slowness.data / np.sqrt(1 + 2 * medium.eta) if medium.eta is not None else slowness.data
    cover = np.median(np.min(horizontal, axis=1, where=depth.values < tops[:, None] - depth.d, initial=np.inf))
    factor = min(cover / _MIN_REFRACTOR_CONTRAST / np.median(replace(slowness, data=horizontal).at(x, inside)), 1.0)
    medium = replace(medium, slowness=replace(slowness, data=slowness.data * np.where(under, factor, 1)))

    ends = np.r_[np.c_[picks.source, picks.zsrc], np.c_[picks.receiver, picks.zrec]]
    stations, owner = np.unique(ends, axis=0, return_inverse=True)
    station, point = np.nonzero(np.abs(stations[:, :1] - x) < _ENTRY_REACH * np.abs(picks.offset).max())
    table = np.full((len(stations), len(x)), np.inf, np.float32)
    table[station, point] = _between(medium, stations[station], np.c_[x, inside][point], None)[0]
    best = [int(np.argmin(table[one] + table[other])) for one, other in owner.reshape(2, -1).T]

    def with_time_inside(points: Array, bounds: Array) -> sparse.csr_array:
        """The derivatives of each ray, and in one more column the time that it spends in the refractor."""
        steps = np.abs(np.sum(np.diff(points[:, :2], axis=0) * points[1:, 2:], axis=1))
        steps *= points[1:, 1] >= np.interp(points[1:, 0], x, tops)
        steps[bounds[:-1] - 1] = 0
        spent = np.diff(np.r_[0, np.cumsum(steps)][np.r_[0, bounds - 1]])
        return sparse.hstack([medium.sensitivity.along(points, bounds), sparse.csr_array(spent[:, None])], "csr")

    times, rows = _between(medium, ends, np.tile(np.c_[x, inside][best], (2, 1)), with_time_inside)
    times += (1 / factor - 1) * rows[:, [-1]].toarray()[:, 0]
    count = len(picks.time)
    return times[:count] + times[count:], sparse.csr_array(rows[:count, :-1] + rows[count:, :-1], dtype=np.float32)


def _between(
    medium: Medium, stations: Array, others: Array, along: Callable[[Array, Array], sparse.csr_array] | None
) -> tuple[Array, sparse.csr_array]:
    """First-arrival times (s) between pairs of points (km), and what along makes of their rays."""
    sources, owner = np.unique(stations, axis=0, return_inverse=True)
    order = np.argsort(owner.ravel(), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(owner.ravel()))[:-1])
    across, down = medium.slowness.distance, medium.slowness.depth
    step = np.array([across.d, down.d])

    def shoot(number: int) -> tuple[Array, sparse.csr_array]:
        source, receivers = sources[number], others[groups[number]]
        places = (np.r_[source[0], receivers[:, 0]] - across.o) / across.d
        margin = _SPREAD_MARGIN * np.ptp(places) + 3
        first = min(max(int(places.min() - margin), 0), across.n - 2)
        span = slice(first, max(int(places.max() + margin), 2))
        part = medium.slowness.data[span]
        origin = np.array([across.o + first * across.d, down.o])
        spread = Model(part, down, Axis(len(part), across.d, origin[0]))
        eta = medium.eta[span] if medium.eta is not None and medium.eta.any() else None
        mean = mean_slowness(spread, source[0], source[1], receivers, medium.smooth_under, eta)
        cells = (receivers - origin) / step
        times = np.hypot(*(receivers - source).T) * ndimage.map_coordinates(mean, cells.T, order=1, mode="nearest")
        if not along:
            return times, sparse.csr_array((len(times), 1))
        points, bounds = _descend(mean, np.zeros((1, 1)) if eta is None else eta, (source - origin) / step, cells, step)
        points[:, :2] = origin + step * points[:, :2]
        return times, along(points, bounds)

    times, rows = zip(*progress(stream(shoot, range(len(sources))), len(sources), "station", "rays"), strict=True)
    return np.concatenate(times)[np.argsort(order)], sparse.vstack(rows, "csr")[np.argsort(order)]


@kernel
def _descend(mean: Array, eta: Array, source: Array, receivers: Array, step: Array) -> tuple[Array, Array]:
    """Rays from the receivers back to the source, by the midpoint rule, a cell at a time.

    A point is its place in cells, and then the slowness of a wave that goes that way, s/km.
    """
    most = 2 * (mean.shape[0] + mean.shape[1])
    points = np.empty((len(receivers) * (most + 2), 4))
    ends = np.empty(len(receivers), np.int64)
    count = 0
    for ray in range(len(receivers)):
        i, k = receivers[ray, 0], receivers[ray, 1]
        p = q = 0.0
        for _ in range(most):
            across, down, p, q = _downhill(mean, eta, i, k, source, step)
            points[count, 0], points[count, 1], points[count, 2], points[count, 3] = i, k, p, q
            count += 1
            if max(abs(i - source[0]), abs(k - source[1])) < _STRAIGHT_CELLS:
                break
            across, down, _, _ = _downhill(mean, eta, i + 0.5 * across, k + 0.5 * down, source, step)
            i = min(max(i + across, 0.0), mean.shape[0] - 1.0)
            k = min(max(k + down, 0.0), mean.shape[1] - 1.0)
        points[count, 0], points[count, 1], points[count, 2], points[count, 3] = source[0], source[1], p, q
        count += 1
        ends[ray] = count
    return points[:count], ends


@inner
def _downhill(
    s: Array, eta: Array, i: float, k: float, source: Array, step: Array
) -> tuple[float, float, float, float]:
    """A move of one cell along the group direction, and the slowness that it belongs to.

    That is minus the gradient of T = r s, with r the distance from the source and s the mean slowness.
    """
    a, b = min(max(int(i), 0), s.shape[0] - 2), min(max(int(k), 0), s.shape[1] - 2)
    u, w = i - a, k - b
    left = s[a, b] + w * (s[a, b + 1] - s[a, b])
    right = s[a + 1, b] + w * (s[a + 1, b + 1] - s[a + 1, b])
    rise = (1 - u) * (s[a, b + 1] - s[a, b]) + u * (s[a + 1, b + 1] - s[a + 1, b])
    x = (i - source[0]) * step[0]
    z = (k - source[1]) * step[1] + 1e-9
    here = left + u * (right - left)
    r = math.sqrt(x * x + z * z)
    p = -here * x / r - r * (right - left) / step[0]
    q = -here * z / r - r * rise / step[1]
    across, down = p, q
    if eta.size > 1:
        across, down, _ = norm_rates(p, q, eta[a, b], 0.0)
    size = math.hypot(across / step[0], down / step[1]) + 1e-300
    return across / step[0] / size, down / step[1] / size, p, q
