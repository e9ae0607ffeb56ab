"""Between rms and interval velocities, by the equation of Dix (1955): v^2 = d(t v_rms^2) / dt."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.tomography.mesh import hats
from subbasalt.traveltime.vertical import vertical_times

_MIN_VELOCITY, _MAX_VELOCITY = 1.4, 7.0  # km/s, to which an interval velocity is clipped: close picks give wild ones
_TIME_STEP = 0.008  # s
_MIN_DEPTH_STEP, _MAX_DEPTH_STEP = 0.002, 0.025  # km
_MAX_COLUMNS = 2000


def interval_section(x: Array, functions: list[tuple[Array, Array]], timed: bool, rms: bool) -> Model:
    """Interval velocity (km/s) on a grid, from functions at some positions (km) of rising times (s) or depths (km)."""
    closest = min(np.diff(levels).min(initial=_MAX_DEPTH_STEP) for levels, _ in functions)
    step = _TIME_STEP if timed else max(closest, _MIN_DEPTH_STEP)
    down = Axis(int(max(levels[-1] for levels, _ in functions) / step) + 2, float(step))
    rows = np.array([_intervals(*each, down) if rms else np.interp(down.values, *each) for each in functions])
    x, first = np.unique(x.round(6), return_index=True)
    count = min(round(np.ptp(x) / np.diff(x).min(initial=np.inf)) + 1, _MAX_COLUMNS)
    along = Axis(count, float(np.ptp(x)) / max(count - 1, 1) or 1.0, float(x[0]))
    return Model((hats(x, along.values) @ rows[first]).astype(np.float32), down, along)


def rms_velocities(vp: Model, delta: Array | float) -> Array:
    """At each sample of a vertical velocity (km/s), that which stacks short offsets: rms of v sqrt(1 + 2 delta)."""
    times = np.gradient(vertical_times(vp), axis=1)
    return np.sqrt(np.cumsum(vp.data**2 * (1 + 2 * delta) * times, axis=1) / np.cumsum(times, axis=1))


def _intervals(times: Array, velocities: Array, down: Axis) -> Array:
    times, velocities = times[times > 0], velocities[times > 0]
    if not len(times):
        return np.full(down.n, _MIN_VELOCITY)
    squares = np.diff(times * velocities**2, prepend=0) / np.diff(times, prepend=0)
    return np.sqrt(squares.clip(_MIN_VELOCITY**2, _MAX_VELOCITY**2))[np.searchsorted(times[:-1], down.values)]
