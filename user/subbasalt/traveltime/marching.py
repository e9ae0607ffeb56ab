"""First arrivals by fast marching of the factored eikonal equation, to second order.

    T = r m,    |m grad r + r grad m| = s

where r is the distance from the source and m the mean slowness on the way. The sweeps of eikonal.py are ten times as
fast, but run early by about a cell's time where velocity doubles within a few cells of the source, as it does in soil.
"""

import math
from typing import Any

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Model
from subbasalt.runtime.jit import inner, kernel
from subbasalt.traveltime.vti import straight_ray_factor, tangent_ellipse

_FAR, _OUTSIDE = -1, -2  # in place of a node's position in the heap: not yet in it, and never again
_RIM = 2  # nodes about the grid
_NEVER = 1e30  # s
_TIME_MARGIN = 1.05  # of the time to the last point wanted: marching goes on so that rays from it stay on known nodes
_GAP_GROWTH = 0.04  # the share by which each gap between rows exceeds the last: a third of that between levels of nodes


def mean_slowness(
    slowness: Model, x: float, z: float, wanted: Array, smooth_under: float = math.inf, epsilon: Array | None = None
) -> Array:
    """First-arrival time over distance (s/km) from a source at x and z (km), which is smooth where time is not.

    Marching stops soon after the points wanted (point, [distance, depth]); later nodes are rough. Under the depth
    smooth_under (km) the model gets ever smoother, and needs fewer rows. With Thomsen's epsilon, and a delta
    of 0, the slowness is the vertical one.
    """
    across, down = slowness.distance, slowness.depth
    rows, gaps = _graded_rows(down.n, (smooth_under - down.o) / down.d)
    source = np.array([(x - across.o) / across.d, (z - down.o) / down.d])
    cells = np.array([(wanted[:, 0] - across.o) / across.d, np.searchsorted(down.o + down.d * rows, wanted[:, 1])])
    grid = _regridded(slowness.data.astype(float, copy=False), rows)
    at_source = float(slowness.at(np.array(x), np.array(z)))
    if epsilon is not None:
        epsilon = _regridded(epsilon.astype(float, copy=False), rows)
    below = down.d * (rows - source[1])
    mean = _march(grid, epsilon, source, across.d, below, down.d * gaps, at_source, _around(cells, grid))
    return _regridded(mean, np.interp(np.arange(down.n), rows, np.arange(len(rows))))


def _graded_rows(count: int, even: float) -> tuple[Array, Array]:
    """Places among count rows, and the gaps there: every row down to a given one, and then ever fewer."""
    even = math.ceil(min(even, count - 1))
    steps = np.arange(1, math.ceil(math.log1p(_GAP_GROWTH * (count - 1 - even)) / _GAP_GROWTH) + 1)
    growth = np.exp(_GAP_GROWTH * steps)
    return np.r_[: even + 1, even + (growth - 1) / _GAP_GROWTH], np.r_[np.ones(even + 1), growth]


@kernel
def _regridded(values: Array, rows: Array) -> Array:
    """Each column read between its samples, and constant under the last."""
    result = np.empty((len(values), len(rows)))
    last = values.shape[1] - 1
    above = np.minimum(rows, last).astype(np.uint32)
    under = np.minimum(above + 1, last).astype(np.uint32)
    share = rows - above
    for i in range(len(values)):
        for k in range(len(rows)):
            result[i, k] = values[i, above[k]] + share[k] * (values[i, under[k]] - values[i, above[k]])
    return result


@kernel
def _around(cells: Array, grid: Array) -> Array:
    """True at the four nodes of a grid around each of the places (2, point), which are in cells."""
    near = np.zeros(grid.shape, np.bool_)
    for n in range(cells.shape[1]):
        i = min(max(math.ceil(cells[0, n]), 0), len(grid) - 1)
        k = min(math.ceil(cells[1, n]), grid.shape[1] - 1)
        near[max(i - 1, 0) : i + 1, max(k - 1, 0) : k + 1] = True
    return near


@kernel
def _march(
    s: Array, epsilon: Array | None, source: Array, dx: float, below: Array, dz: Array, at_source: float, needed: Array
) -> Array:
    """On a grid with a rim of nodes that never join, so that no step has to ask where the edge is.

    The source is in cells. below is the depth of each row under it, and dz the gap between rows there, km.
    """
    nx, nz = s.shape
    stride = nz + 2 * _RIM
    per_x = 1 / dx
    per_z = 1 / dz
    count = (nx + 2 * _RIM) * stride
    mean, known = np.zeros(count), np.full(count, _NEVER)  # a time is known once its node has left the heap
    place = np.full(count, _OUTSIDE, np.int32)
    heap = np.empty(count, np.int32)
    keys = np.full(count, _NEVER)
    place.reshape(-1, stride)[_RIM:-_RIM, _RIM:-_RIM] = _FAR
    size = 0
    awaited = needed.sum()
    stop_time = 0.1 * _NEVER
    for i in range(max(math.floor(source[0] + 1e-6), 0), min(math.ceil(source[0] - 1e-6) + 1, nx)):
        for k in range(max(math.floor(source[1] + 1e-6), 0), min(math.ceil(source[1] - 1e-6) + 1, nz)):
            node = (i + _RIM) * stride + k + _RIM
            mean[node] = 0.5 * (at_source + s[i, k])
            if epsilon is not None:
                mean[node] *= straight_ray_factor((i - source[0]) * dx, below[k], epsilon[i, k], 0.0)
            time = mean[node] * math.hypot((i - source[0]) * dx, below[k])
            _lift(heap, keys, place, node, time, size)
            size += 1
    while size and keys[0] < stop_time:
        node = np.int64(heap[0])
        size -= 1
        time = keys[0]
        _sink(heap, keys, place, size)
        place[_u(node)] = _OUTSIDE
        known[_u(node)] = time
        i = int(np.int64(np.uint32(node) // np.uint32(stride)))
        k = node - i * stride - _RIM
        i -= _RIM
        awaited -= needed[_u(i), _u(k)]
        if not awaited and stop_time == 0.1 * _NEVER:
            stop_time = _TIME_MARGIN * time + 4 * max(dx, dz[k]) * s[i, k]
        for way in range(4):
            across, down = (way == 1) - (way == 0), (way == 3) - (way == 2)
            near = node + across * stride + down
            cells_x = i + across - source[0]
            cells_z = k + down - source[1]
            at = place[_u(near)]
            if at == _OUTSIDE or max(abs(cells_x), abs(cells_z)) < 1 - 1e-6:
                continue
            x = cells_x * dx
            z = below[_u(k + down)]
            r = math.sqrt(x * x + z * z)
            per_r = 1 / r
            ax, bx = _upwind(mean, known, near, stride, x * per_r, r * per_x)
            az, bz = _upwind(mean, known, near, 1, z * per_r, r * per_z[_u(k + down)])
            column, row = _u(i + across), _u(k + down)
            if epsilon is None:
                m = _root(ax, bx, az, bz, s[column, row])
            else:
                m = _anisotropic_root(ax, bx, az, bz, s[column, row], epsilon[column, row])
            mean[_u(near)] = m
            _lift(heap, keys, place, near, r * m, size if at == _FAR else at)
            size += at == _FAR
    result = np.empty((nx, nz))
    for i in range(nx):
        for k in range(nz):
            x = (i - source[0]) * dx
            z = below[k]
            result[i, k] = mean[(i + _RIM) * stride + k + _RIM] or stop_time / math.sqrt(x * x + z * z)
    return result


@inner
def _u(index: Any) -> np.uint64:
    """An index that is spared the test for a negative one."""
    return np.uint64(index)


@inner
def _upwind(mean: Array, known: Array, node: int, stride: int, cosine: float, cells: float) -> tuple[float, float]:
    """The slope of T along one axis, away from the earlier neighbour, as a m - b. It is 0 if there is none.

    cosine is the derivative of r along that axis, and cells is r over its step.
    """
    before, after = known[_u(node - stride)], known[_u(node + stride)]
    if min(before, after) == _NEVER:
        # In the rows and columns beside the source, the ray is taken to be straight.
        return (abs(cosine) if abs(cosine) * cells < 1 else 0.0), 0.0
    side = -1 if before < after else 1
    one, two = _u(node + side * stride), _u(node + 2 * side * stride)
    if known[two] <= known[one]:
        return 1.5 * cells - side * cosine, cells * (2 * mean[one] - 0.5 * mean[two])
    return cells - side * cosine, cells * mean[one]


@inner
def _root(ax: float, bx: float, az: float, bz: float, s: float) -> float:
    """m from (ax m - bx)^2 + (az m - bz)^2 = s^2, or from one axis alone if the wave does not come along both."""
    total = ax * ax + az * az
    square = total * s * s - (ax * bz - az * bx) ** 2
    m = (ax * bx + az * bz + math.sqrt(max(square, 0.0))) / total
    if square >= 0 and ax * m >= bx and az * m >= bz:
        return m
    return min((s + bx) / ax if bx else _NEVER, (s + bz) / az if bz else _NEVER)


@inner
def _anisotropic_root(ax: float, bx: float, az: float, bz: float, s: float, epsilon: float) -> float:
    """m from N(ax m - bx, az m - bz) = s: on the ellipse with the axes of N, and then on the tangent one there."""
    across = math.sqrt(1 + 2 * epsilon)
    m = _root(across * ax, across * bx, az, bz, s)
    if epsilon == 0:
        return m
    across, down = tangent_ellipse(max(ax * m - bx, 0.0), max(az * m - bz, 1e-9), epsilon, 0.0)
    across, down = math.sqrt(across), math.sqrt(down)
    return _root(across * ax, across * bx, down * az, down * bz, s)


@inner
def _lift(heap: Array, keys: Array, place: Array, node: int, key: float, at: int) -> None:
    """Put a node, with its time as the key, at a place in the heap or above it."""
    while at and keys[_u((at - 1) >> 1)] > key:
        above = _u((at - 1) >> 1)
        _put(heap, keys, place, heap[above], keys[above], at)
        at = (at - 1) >> 1
    _put(heap, keys, place, node, key, at)


@inner
def _sink(heap: Array, keys: Array, place: Array, size: int) -> None:
    """Drop the top of a heap, of which size nodes stay. The gap goes to the bottom, and the last node fills it."""
    node, key = heap[_u(size)], keys[_u(size)]
    keys[_u(size)] = _NEVER
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1 + (keys[_u(2 * at + 2)] < keys[_u(2 * at + 1)])  # the earlier, without a branch
        _put(heap, keys, place, heap[_u(child)], keys[_u(child)], at)
        at = child
    if size:
        _lift(heap, keys, place, node, key, at)


@inner
def _put(heap: Array, keys: Array, place: Array, node: int, key: float, at: int) -> None:
    heap[_u(at)] = node
    keys[_u(at)] = key
    place[_u(node)] = at
