"""The iteration of Jones et al. (2007, section 4.1 and figure 9) as they print it, to compare ours with."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Panel, Profile
from subbasalt.taup.continuation import continue_down
from subbasalt.taup.tausum import Knots
from subbasalt.taup.wavefield import PICK_STEP, Wavefield

CUTOFF = 0.16  # s/km: the least slowness that the paper searches
_STEADY = 0.05  # the change between averages under which it stops
_ROUNDS = 30  # that its figure 9 shows


def iterate_as_published(field: Wavefield, start: Knots) -> Knots:
    """Continue down, pick the largest amplitude at each slowness, and continue down again with that function.

    Successive functions swing about the answer. The result is the average of the last two, once it changes by
    under 5 % (Jones et al. 2007, section 4.1), which we take as rms.

    Parameters
    ----------
    field : the gather.
    start : a tau-sum. The search ends at its last depth and velocity.

    Returns
    -------
    The averaged function.
    """
    step = PICK_STEP * field.water.velocity * field.period
    depth = Axis(int(start.depth[-1] / step) + 2, step)
    p = field.slowness.values
    rows = np.flatnonzero((p * start.velocity[-1] >= 1) & (p * field.water.velocity < 1))
    envelope = Panel(np.abs(field.panel[rows]), field.tau, Axis(len(rows), field.slowness.d, float(p[rows[0]])))
    velocity = start.sample(depth).velocity
    average = np.full(depth.n, np.inf)
    for _ in range(_ROUNDS):
        picked = _strongest(continue_down(envelope, Profile(velocity, depth), depth, field.water.zrec), field)
        before = average
        average = 0.5 * (velocity + picked)
        velocity = picked
        if np.sqrt(np.mean((before / average - 1) ** 2)) < _STEADY:
            break
    return Knots(depth.values, average)


def _strongest(continued: Panel, field: Wavefield) -> Array:
    """Velocity at each depth of a z-p envelope, from the depth of its peak at each slowness.

    A peak that lies above that of a slower ray is a reflection, and no turning point.
    """
    z = continued.vertical.values
    velocity = 1 / continued.slowness.values[::-1]
    peaks = z[continued.data[::-1].argmax(axis=1)]
    turning = peaks >= np.maximum.accumulate(peaks)
    return np.where(z < field.water.depth, field.water.velocity, np.interp(z, peaks[turning], velocity[turning]))
