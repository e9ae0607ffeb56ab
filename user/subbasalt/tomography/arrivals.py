"""First arrivals through a model: their times from the eikonal equation, and their rays down its gradient."""

import math

import numpy as np
from scipy import ndimage, sparse

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model, Picks
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.stream import progress, stream
from subbasalt.tomography.sensitivity import Sensitivity
from subbasalt.traveltime.marching import mean_slowness

_MARGIN = 0.05  # share of a spread by which rays may stray beyond its ends
_ARRIVED = 1.5  # cells from the source, within which a ray runs straight to it


def first_arrivals(
    velocity: Model, picks: Picks, sensitivity: Sensitivity, smooth_under: float = math.inf
) -> tuple[Array, sparse.csr_array]:
    """Model the first arrival of each pick, and trace its ray for the derivatives.

    By reciprocity the waves start from whichever end has fewer stations.

    Parameters
    ----------
    velocity : km/s, on a grid that holds all stations.
    picks : only the places of their ends are used.
    sensitivity : of the model that velocity was sampled from.
    smooth_under : a depth (km) under all stations and boundaries, beneath which the model gets ever smoother.

    Returns
    -------
    The times, s, and their derivatives (pick, unknown), s for a unit change of ln(v).
    """
    ends = np.c_[picks.source, picks.zsrc], np.c_[picks.receiver, picks.zrec]
    stations = [np.unique(end, axis=0, return_inverse=True) for end in ends]
    near = int(len(stations[1][0]) < len(stations[0][0]))
    (sources, owner), others = stations[near], ends[1 - near]
    order = np.argsort(owner.ravel(), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(owner.ravel()))[:-1])
    across, down = velocity.distance, velocity.depth
    step, slowness = np.array([across.d, down.d]), 1 / velocity.data.astype(float)

    def shoot(number: int) -> tuple[Array, sparse.csr_array]:
        source, receivers = sources[number], others[groups[number]]
        places = (np.r_[source[0], receivers[:, 0]] - across.o) / across.d
        margin = _MARGIN * np.ptp(places) + 3
        first = max(int(places.min() - margin), 0)
        part, origin = slowness[first : int(places.max() + margin)], np.array([across.o + first * across.d, down.o])
        spread = Model(part, down, Axis(len(part), across.d, origin[0]))
        mean = mean_slowness(spread, source[0], source[1], receivers, smooth_under)
        cells = (receivers - origin) / step
        times = np.hypot(*(receivers - source).T) * ndimage.map_coordinates(mean, cells.T, order=1, mode="nearest")
        points, bounds = _descend(mean, (source - origin) / step, cells, step)
        return times, sensitivity.along(origin + step * points, bounds)

    times, rows = zip(*progress(stream(shoot, range(len(sources))), len(sources), "station", "rays"), strict=True)
    return np.concatenate(times)[np.argsort(order)], sparse.vstack(rows, "csr")[np.argsort(order)]


@kernel
def _descend(mean: Array, source: Array, receivers: Array, step: Array) -> tuple[Array, Array]:
    """Rays from the receivers back to the source, by the midpoint rule, a cell at a time. Places are in cells."""
    most = 2 * (mean.shape[0] + mean.shape[1])
    points, ends, count = np.empty((len(receivers) * (most + 2), 2)), np.empty(len(receivers), np.int64), 0
    for ray in range(len(receivers)):
        i, k = receivers[ray, 0], receivers[ray, 1]
        for _ in range(most):
            points[count, 0], points[count, 1] = i, k
            count += 1
            if max(abs(i - source[0]), abs(k - source[1])) < _ARRIVED:
                break
            across, down = _downhill(mean, i, k, source, step)
            across, down = _downhill(mean, i + 0.5 * across, k + 0.5 * down, source, step)
            i = min(max(i + across, 0.0), mean.shape[0] - 1.0)
            k = min(max(k + down, 0.0), mean.shape[1] - 1.0)
        points[count, 0], points[count, 1] = source[0], source[1]
        count += 1
        ends[ray] = count
    return points[:count], ends


@inner
def _downhill(s: Array, i: float, k: float, source: Array, step: Array) -> tuple[float, float]:
    """A move of one cell against the gradient of T = r s, with r the distance from the source, s the mean slowness."""
    a, b = min(max(int(i), 0), s.shape[0] - 2), min(max(int(k), 0), s.shape[1] - 2)
    u, w = i - a, k - b
    left, right = s[a, b] + w * (s[a, b + 1] - s[a, b]), s[a + 1, b] + w * (s[a + 1, b + 1] - s[a + 1, b])
    rise = (1 - u) * (s[a, b + 1] - s[a, b]) + u * (s[a + 1, b + 1] - s[a + 1, b])
    x, z, here = (i - source[0]) * step[0], (k - source[1]) * step[1], left + u * (right - left)
    across = (here * x + (x * x + z * z) * (right - left) / step[0]) / step[0]
    down = (here * z + (x * x + z * z) * rise / step[1]) / step[1]
    size = math.sqrt(across * across + down * down) + 1e-300
    return -across / size, -down / size
