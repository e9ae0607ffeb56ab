"""Where two legs meet as a reflection."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.runtime.jit import kernel

# The columns of a table of reflections: the numbers of the dip and the depth, the time (s), the slope and the vertical
# derivative of time (s/km), and the position (km).
DIP, DEPTH, TIME, SLOPE, VERTICAL, POSITION = range(6)


def reflections(times: Array, slopes: Array, distance: Axis, depth: Axis, dips: Array) -> Array:
    """A row for each specular point, where time is least along a reflector of each dip (radians) at every depth.

    times (s) are the sum of both legs, and slopes (s/km) are read at the same points; both are (distance, depth).
    """
    found = np.empty((4 * len(dips) * depth.n, 6), np.float32)
    count = _specular(times, slopes, np.tan(dips) * distance.d / depth.d, found)
    found = found[:count]
    found[:, VERTICAL] /= depth.d
    found[:, POSITION] = distance.o + distance.d * found[:, POSITION]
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
                    row[DIP], row[DEPTH] = dip, j
                    row[POSITION] = i - 1 + w
                    row[TIME] = times[i - 1, j] + w * (times[i, j] - times[i - 1, j])
                    row[SLOPE] = slopes[i - 1, j] + w * (slopes[i, j] - slopes[i - 1, j])
                    row[VERTICAL] = 0.5 * (times[i, j + 1] - times[i, j - 1])
                    count += 1
    return count
