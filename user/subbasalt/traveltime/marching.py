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

_FAR, _OUTSIDE = -1, -2  # in place of a node's position in the heap: not yet in it, and never again
_RIM, _NEVER = 2, 1e30  # nodes about the grid; s
_MARGIN = 1.05  # of the time to the last point wanted: marching goes on so that rays back from it stay on known nodes


def mean_slowness(slowness: Model, x: float, z: float, wanted: Array) -> Array:
    """First-arrival time over distance from a source, which is smooth where time is not.

    Parameters
    ----------
    slowness : the model, s/km.
    x, z : the position and depth of the source, km.
    wanted : (point, [distance, depth]), km. Marching stops soon after it has passed them; later nodes are rough.

    Returns
    -------
    (distance, depth), s/km.
    """
    across, down = slowness.distance, slowness.depth
    origin, step = np.array([across.o, down.o]), np.array([across.d, down.d])
    cells = np.ceil((wanted - origin) / step).astype(int).clip(0, [across.n - 1, down.n - 1])
    needed = np.zeros((across.n, down.n), bool)
    for i, k in np.ndindex(2, 2):
        needed[(cells[:, 0] - i).clip(0), (cells[:, 1] - k).clip(0)] = True
    at_source = float(slowness.at(np.array(x), np.array(z)))
    return _march(slowness.data.astype(float), (np.array([x, z]) - origin) / step, step, at_source, needed)


@kernel
def _march(s: Array, source: Array, step: Array, at_source: float, needed: Array) -> Array:
    """On a grid with a rim of nodes that never join, so that no step has to ask where the edge is."""
    nx, nz = s.shape
    stride, per_x, per_z = nz + 2 * _RIM, 1 / step[0], 1 / step[1]
    count = (nx + 2 * _RIM) * stride
    mean, known = np.zeros(count), np.full(count, _NEVER)  # a time is known once its node has left the heap
    place, heap, keys = np.full(count, _OUTSIDE, np.int32), np.empty(count, np.int32), np.full(count, _NEVER)
    place.reshape(-1, stride)[_RIM:-_RIM, _RIM:-_RIM] = _FAR
    size, left, last = 0, needed.sum(), 0.1 * _NEVER
    for i in range(max(math.floor(source[0] + 1e-6), 0), min(math.ceil(source[0] - 1e-6) + 1, nx)):
        for k in range(max(math.floor(source[1] + 1e-6), 0), min(math.ceil(source[1] - 1e-6) + 1, nz)):
            node = (i + _RIM) * stride + k + _RIM
            mean[node] = 0.5 * (at_source + s[i, k])
            time = mean[node] * math.hypot((i - source[0]) * step[0], (k - source[1]) * step[1])
            _lift(heap, keys, place, node, time, size)
            size += 1
    while size and keys[0] < last:
        node, size, time = np.int64(heap[0]), size - 1, keys[0]
        _sink(heap, keys, place, size)
        place[_u(node)], known[_u(node)] = _OUTSIDE, time
        i = int(np.int64(np.uint32(node) // np.uint32(stride)))
        i, k = i - _RIM, node - i * stride - _RIM
        left -= needed[_u(i), _u(k)]
        if not left and last == 0.1 * _NEVER:
            last = _MARGIN * time + 4 * max(step[0], step[1]) * s[i, k]
        for way in range(4):
            across, down = (way == 1) - (way == 0), (way == 3) - (way == 2)
            near, u, w = node + across * stride + down, i + across - source[0], k + down - source[1]
            at = place[_u(near)]
            if at == _OUTSIDE or max(abs(u), abs(w)) < 1 - 1e-6:
                continue
            x, z = u * step[0], w * step[1]
            r = math.sqrt(x * x + z * z)
            per_r = 1 / r
            ax, bx = _upwind(mean, known, near, stride, x * per_r, r * per_x)
            az, bz = _upwind(mean, known, near, 1, z * per_r, r * per_z)
            mean[_u(near)] = m = _root(ax, bx, az, bz, s[_u(i + across), _u(k + down)])
            _lift(heap, keys, place, near, r * m, size if at == _FAR else at)
            size += at == _FAR
    result = np.empty((nx, nz))
    for i in range(nx):
        for k in range(nz):
            x, z = (i - source[0]) * step[0], (k - source[1]) * step[1]
            result[i, k] = mean[(i + _RIM) * stride + k + _RIM] or last / math.sqrt(x * x + z * z)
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
    total, square = ax * ax + az * az, (ax * ax + az * az) * s * s - (ax * bz - az * bx) ** 2
    m = (ax * bx + az * bz + math.sqrt(max(square, 0.0))) / total
    if square >= 0 and ax * m >= bx and az * m >= bz:
        return m
    return min((s + bx) / ax if bx else 1e30, (s + bz) / az if bz else 1e30)


@inner
def _lift(heap: Array, keys: Array, place: Array, node: int, key: float, at: int) -> None:
    """Put a node, with its time as the key, at a place in the heap or above it."""
    while at and keys[_u((at - 1) >> 1)] > key:
        above = _u((at - 1) >> 1)
        heap[_u(at)], keys[_u(at)], place[_u(heap[above])] = heap[above], keys[above], at
        at = (at - 1) >> 1
    heap[_u(at)], keys[_u(at)], place[_u(node)] = node, key, at


@inner
def _sink(heap: Array, keys: Array, place: Array, size: int) -> None:
    """Drop the top of a heap, of which size nodes stay. The gap goes to the bottom, and the last node fills it."""
    node, key, at = heap[_u(size)], keys[_u(size)], 0
    keys[_u(size)] = _NEVER
    while 2 * at + 1 < size:
        child = 2 * at + 1 + (keys[_u(2 * at + 2)] < keys[_u(2 * at + 1)])
        heap[_u(at)], keys[_u(at)], place[_u(heap[_u(child)])] = heap[_u(child)], keys[_u(child)], at
        at = child
    if size:
        _lift(heap, keys, place, node, key, at)
