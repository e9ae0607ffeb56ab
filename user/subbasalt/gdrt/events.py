"""Which event each beam of a focused panel belongs to."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.runtime.jit import kernel

_FAINT = 1e-5  # of the strongest power at the same time: fainter beams are not judged, and stay
_RADIUS = 2  # cells to each side, in time, Q and P, over which an event spreads


def events(panel: Array, times: Array, p: Axis, q: Axis) -> tuple[Array, Array]:
    """Find the centre of the event that each beam of a panel belongs to.

    An event between the nodes of a panel spreads over several. Judged at its centre, it passes or fails whole.

    Parameters
    ----------
    panel : (complex sample, Q, P).
    times : of its samples, s.
    p, q : its slopes, s/km, and curvatures, s/km^2.

    Returns
    -------
    The flat indices of the beams that matter, and a row (time, Q, P) for each.
    """
    power = panel.real**2 + panel.imag**2
    index = np.flatnonzero(power > _FAINT * power.max(axis=(1, 2), keepdims=True))
    steps = _centroids(power, index, _RADIUS)
    i, j, k = np.unravel_index(index, panel.shape)
    at = times[i] + steps[:, 0] * (times[1] - times[0])
    return index, np.c_[at, q.o + q.d * (j + steps[:, 1]), p.o + p.d * (k + steps[:, 2])]


@kernel
def _centroids(mass: Array, index: Array, r: int) -> Array:
    """The steps from each cell to the centre of mass of those within r, under a triangular taper. Time is circular."""
    count, bends, slopes = mass.shape
    steps = np.zeros((len(index), 3))
    for n in range(len(index)):
        i, j, k = index[n] // (bends * slopes), index[n] // slopes % bends, index[n] % slopes
        total, later, bent, steeper = 1e-300, 0.0, 0.0, 0.0
        for a in range(-r, r + 1):
            plane = mass[(i + a) % count]
            for b in range(max(-r, -j), min(r + 1, bends - j)):
                row = moment = 0.0
                for c in range(max(-r, -k), min(r + 1, slopes - k)):
                    w = plane[j + b, k + c] * (r + 1 - abs(c))
                    row, moment = row + w, moment + w * c
                w = (r + 1 - abs(a)) * (r + 1 - abs(b))
                total, steeper = total + w * row, steeper + w * moment
                later, bent = later + w * row * a, bent + w * row * b
        steps[n, 0], steps[n, 1], steps[n, 2] = later / total, bent / total, steeper / total
    return steps
