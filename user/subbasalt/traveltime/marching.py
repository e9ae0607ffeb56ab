"""First arrivals by fast marching of the factored eikonal equation, to second order.

    T = r m,    |m grad r + r grad m| = s

where r is the distance from the source and m the mean slowness on the way. The sweeps of eikonal.py are ten times as
fast, but run early by about a cell's time where velocity doubles within a few cells of the source, as it does in soil.
"""

import math

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Model
from subbasalt.runtime.jit import inner, kernel

_FAR, _DONE = -1, -2  # in place of a node's position in the heap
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
    nx, nz = s.shape
    mean, times = np.zeros(nx * nz), np.full(nx * nz, 1e30)
    heap, place, size, left = np.empty(nx * nz, np.int32), np.full(nx * nz, _FAR, np.int32), 0, needed.sum()
    for i in range(max(math.floor(source[0] + 1e-6), 0), min(math.ceil(source[0] - 1e-6) + 1, nx)):
        for k in range(max(math.floor(source[1] + 1e-6), 0), min(math.ceil(source[1] - 1e-6) + 1, nz)):
            node = i * nz + k
            mean[node] = 0.5 * (at_source + s[i, k])
            times[node] = mean[node] * math.hypot((i - source[0]) * step[0], (k - source[1]) * step[1])
            size += 1
            _lift(heap, place, times, node, size - 1)
    last = 1e29
    while size and times[heap[0]] < last:
        node, size = heap[0], size - 1
        _sink(heap, place, times, heap[size], size)
        place[node] = _DONE
        i, k = node // nz, node % nz
        left -= needed[i, k]
        if not left and last == 1e29:
            last = _MARGIN * times[node] + 4 * max(step[0], step[1]) * s[i, k]
        for a, b in ((i - 1, k), (i + 1, k), (i, k - 1), (i, k + 1)):
            if not (0 <= a < nx and 0 <= b < nz) or place[a * nz + b] == _DONE:
                continue
            if abs(a - source[0]) < 1 - 1e-6 and abs(b - source[1]) < 1 - 1e-6:
                continue
            near, x, z = a * nz + b, (a - source[0]) * step[0], (b - source[1]) * step[1]
            r = math.sqrt(x * x + z * z)
            ax, bx = _upwind(mean, times, place, near, nz, a, nx, x / r, r / step[0])
            az, bz = _upwind(mean, times, place, near, 1, b, nz, z / r, r / step[1])
            mean[near] = _root(ax, bx, az, bz, s[a, b])
            times[near] = r * mean[near]
            if place[near] == _FAR:
                place[near], size = size, size + 1
            _lift(heap, place, times, near, place[near])
    for node in range(nx * nz):
        if not mean[node]:
            mean[node] = last / math.hypot((node // nz - source[0]) * step[0], (node % nz - source[1]) * step[1])
    return mean.reshape(nx, nz)


@inner
def _upwind(
    mean: Array, times: Array, place: Array, node: int, stride: int, index: int, count: int, cosine: float, cells: float
) -> tuple[float, float]:
    """The slope of T along one axis, away from the earlier neighbour, as a m - b. It is 0 if there is none.

    cosine is the derivative of r along that axis, and cells is r over its step.
    """
    before, after = index > 0 and place[node - stride] == _DONE, index < count - 1 and place[node + stride] == _DONE
    if not (before or after):
        # In the rows and columns beside the source, the ray is taken to be straight.
        return (abs(cosine) if abs(cosine) * cells < 1 else 0.0), 0.0
    side = -1 if before and (not after or times[node - stride] < times[node + stride]) else 1
    one, two = node + side * stride, node + 2 * side * stride
    if 0 <= index + 2 * side < count and place[two] == _DONE and times[two] <= times[one]:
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
def _lift(heap: Array, place: Array, times: Array, node: int, at: int) -> None:
    while at and times[heap[(at - 1) // 2]] > times[node]:
        heap[at] = heap[(at - 1) // 2]
        place[heap[at]], at = at, (at - 1) // 2
    heap[at], place[node] = node, at


@inner
def _sink(heap: Array, place: Array, times: Array, node: int, size: int) -> None:
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1 + (2 * at + 2 < size and times[heap[2 * at + 2]] < times[heap[2 * at + 1]])
        if times[heap[child]] >= times[node]:
            break
        heap[at] = heap[child]
        place[heap[at]], at = at, child
    heap[at], place[node] = node, at
