"""Which event each beam of a focused panel belongs to."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.numerics.smooth import Ends, moving_sum

_FAINT = 1e-5  # of the strongest power at the same time: fainter beams are not judged, and stay
_RADIUS = 2  # cells to each side, in time, Q and P, over which an event spreads


def events(power: Array, times: Array, p: Axis, q: Axis) -> tuple[Array, Array]:
    """Find the centre of the event that each beam of a panel belongs to.

    An event between the nodes of a panel spreads over several. Judged at its centre, it passes or fails whole.

    Parameters
    ----------
    power : of each beam (complex sample, Q, P).
    times : of its samples, s.
    p, q : its slopes, s/km, and curvatures, s/km^2.

    Returns
    -------
    The flat indices of the beams that matter, and a row (time, Q, P) for each.
    """
    judged = power > _FAINT * power.max(axis=(1, 2), keepdims=True)
    steps = np.arange(-_RADIUS, _RADIUS + 1)
    taper = _RADIUS + 1 - np.abs(steps)
    # The mass under a triangular taper, and its moment along each axis. Time is circular.
    sums = [power]
    for axis in (2, 1, 0):
        ends: Ends = "constant" if axis else "wrap"
        sums = [*(moving_sum(each, taper, axis, ends) for each in sums), moving_sum(sums[0], taper * steps, axis, ends)]
    mass, steeper, bent, later = sums
    mass += np.float32(1e-37)
    at = times[:, None, None].astype(np.float32) + np.float32(times[1] - times[0]) * later / mass
    bend = q.values[:, None].astype(np.float32) + np.float32(q.d) * bent / mass
    slope = p.values.astype(np.float32) + np.float32(p.d) * steeper / mass
    index = np.flatnonzero(judged)
    return index, np.array([each.take(index) for each in (at, bend, slope)], float).T
