"""The iteration of Jones et al. (2007, section 4.1 and figure 9) as they print it, to compare ours with."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Panel, Profile
from subbasalt.taup.continuation import continue_down
from subbasalt.taup.tausum import Knots
from subbasalt.taup.wavefield import PICK_STEP_PERIODS, Wavefield

MIN_SLOWNESS = 0.16  # s/km: the least that the paper searches
_TOLERANCE = 0.05  # the change between averages under which it stops
_MAX_ROUNDS = 30  # that its figure 9 shows


def iterate_as_published(field: Wavefield, start: Knots) -> Knots:
    """From a tau-sum, continue down, pick the largest amplitude at each slowness, and repeat with that function.

    Successive functions swing about the answer. The result is the average of the last two, once it changes by
    under 5 % (Jones et al. 2007, section 4.1), which we take as rms. It ends at the last depth of the start.
    """
    step = PICK_STEP_PERIODS * field.water.velocity * field.period
    depth = Axis(int(start.depth[-1] / step) + 2, step)
    p = field.slowness.values
    rows = np.flatnonzero((p * start.velocity[-1] >= 1) & (p * field.water.velocity < 1))
    envelope = Panel(np.abs(field.panel[rows]), field.tau, Axis(len(rows), field.slowness.d, float(p[rows[0]])))
    velocity = start.sample(depth).velocity
    average = np.full(depth.n, np.inf)
    for _ in range(_MAX_ROUNDS):
        picked = _peak_velocities(continue_down(envelope, Profile(velocity, depth), depth, field.water.zrec), field)
        before = average
        average = 0.5 * (velocity + picked)
        velocity = picked
        if np.sqrt(np.mean((before / average - 1) ** 2)) < _TOLERANCE:
            break
    return Knots(depth.values, average)


def _peak_velocities(continued: Panel, field: Wavefield) -> Array:
    """Velocity at each depth of a z-p envelope, from the depth of its peak at each slowness.

    A peak that lies above that of a slower ray is a reflection, and no turning point.
    """
    z = continued.vertical.values
    velocity = 1 / continued.slowness.values[::-1]
    peaks = z[continued.data[::-1].argmax(axis=1)]
    turning = peaks >= np.maximum.accumulate(peaks)
    return np.where(z < field.water.depth, field.water.velocity, np.interp(z, peaks[turning], velocity[turning]))
