"""Where two legs meet as a reflection."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.runtime.jit import kernel


def reflections(times: Array, slopes: Array, distance: Axis, depth: Axis, dips: Array) -> Array:
    """Find specular points. A reflector of each dip is supposed at every depth, and reflects where time is least.

    Parameters
    ----------
    times : (distance, depth), the sum of both legs, s.
    slopes : the same shape; any values to read at the same points, such as slopes in s/km.
    distance, depth : km.
    dips : radians.

    Returns
    -------
    A row for each point: the number of its dip, that of its depth, its time (s), slope (s/km), the vertical derivative
    of its time (s/km), and its position (km).
    """
    found = np.empty((4 * len(dips) * depth.n, 6), np.float32)
    count = _specular(times, slopes, np.tan(dips) * distance.d / depth.d, found)
    found = found[:count]
    found[:, 4] /= depth.d
    found[:, 5] = distance.o + distance.d * found[:, 5]
    return found


@kernel
def _specular(times: Array, slopes: Array, tilts: Array, found: Array) -> int:
    count = 0
    deepest = times.shape[1] - 1
    rise = np.empty((2, deepest + 1), np.float32)
    for dip in range(len(tilts)):
        tilt = np.float32(tilts[dip])
        for i in range(1, len(times) - 1):
            now, before = rise[i % 2], rise[1 - i % 2]
            turned = False
            for j in range(1, deepest):
                now[j] = times[i + 1, j] - times[i - 1, j] + tilt * (times[i, j + 1] - times[i, j - 1])
                turned |= (before[j] < 0) & (now[j] >= 0)
            for j in range(1, deepest if turned and i > 1 else 0):
                if before[j] < 0 <= now[j] and count < len(found):
                    w = before[j] / (before[j] - now[j])
                    row = found[count]
                    row[0] = dip
                    row[1] = j
                    row[5] = i - 1 + w
                    row[2] = times[i - 1, j] + w * (times[i, j] - times[i - 1, j])
                    row[3] = slopes[i - 1, j] + w * (slopes[i, j] - slopes[i - 1, j])
                    row[4] = 0.5 * (times[i, j + 1] - times[i, j - 1])
                    count += 1
    return count
