"""Which event each beam of a focused panel belongs to."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.numerics.smooth import Ends, moving_sum

_MIN_POWER_SHARE = 1e-5  # of the strongest power at the same time: fainter beams are not judged, and stay
_EVENT_RADIUS = 2  # cells to each side, in time, Q and P, over which an event spreads


def events(power: Array, times: Array, p: Axis, q: Axis) -> tuple[Array, Array]:
    """The flat indices of the stronger beams of a panel (sample, Q, P), and the centre (time, Q, P) of their events.

    An event between the nodes of a panel spreads over several. Judged at its centre, it passes or fails whole.
    """
    judged = power > _MIN_POWER_SHARE * power.max(axis=(1, 2), keepdims=True)
    steps = np.arange(-_EVENT_RADIUS, _EVENT_RADIUS + 1)
    taper = _EVENT_RADIUS + 1 - np.abs(steps)
    # The mass under a triangular taper, and its moment along each axis. Time is circular.
    sums = [power]
    for axis in (2, 1, 0):
        ends: Ends = "constant" if axis else "wrap"
        sums = [*(moving_sum(each, taper, axis, ends) for each in sums), moving_sum(sums[0], taper * steps, axis, ends)]
    mass, moment_p, moment_q, moment_t = sums
    mass += np.float32(1e-37)
    at = times[:, None, None].astype(np.float32) + np.float32(times[1] - times[0]) * moment_t / mass
    bend = q.values[:, None].astype(np.float32) + np.float32(q.d) * moment_q / mass
    slope = p.values.astype(np.float32) + np.float32(p.d) * moment_p / mass
    index = np.flatnonzero(judged)
    return index, np.array([each.take(index) for each in (at, bend, slope)], float).T
