"""What is known of a line before any migration, for a model that is built by hand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt import refraction
from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError
from subbasalt.core.values import MIN_BASALT_CONTRAST, MIN_BASALT_VELOCITY, Picks
from subbasalt.numerics.smooth import running_median
from subbasalt.runtime.cluster import share
from subbasalt.traveltime.flatlayers import layer_intercepts
from subbasalt.velocity.initial import POOLING_REACH
from subbasalt.velocity.picking.soundings import MAX_SOUNDED_VELOCITY, Sounding, take_soundings
from subbasalt.velocity.survey.line import Line
from subbasalt.velocity.survey.seabed import SeabedLine

_DEFAULT_BASALT_VELOCITY = 4.8  # km/s, where soundings show a fast layer and no credible velocity for it
_SOUNDING_ERROR = 0.012  # of velocity, relative
_MIN_GATHERS = 24  # whose first breaks are picked
_MAX_TAU_ERROR = 0.3  # s, of an intercept time that is used, as in sftauvel
_TRIAL_VELOCITIES = np.geomspace(MIN_BASALT_VELOCITY, 7, 20)  # of a refractor, km/s
_VELOCITY_TOLERANCE = 0.07  # half the relative range of apparent velocities that count as one refractor
_OFFSET_BINS = 20  # of which a refractor must fill three
_MIN_BIN_SHARE = 0.3  # of the mean number of first breaks in a bin, which fill it


@dataclass(frozen=True, eq=False)
class Guide:
    """Soundings along a line."""

    soundings: Sequence[Sounding]
    error: float  # of their velocities, relative
    reach: float = 0.0  # how far to each side they may be pooled, km


@dataclass(frozen=True, eq=False)
class Start:
    """What is known of a line before any migration. Times are vertical and two-way.

    Parameters
    ----------
    guide : the soundings.
    period : the dominant one, s.
    seabed : the range of times that holds the seabed, s.
    seen : the time down to which diving waves give velocity, s.
    step : the range of times that holds the top of a fast layer, s; None if there is none.
    fast : the velocity of that layer, km/s.
    """

    guide: Guide
    period: float
    seabed: tuple[float, float]
    seen: float
    step: tuple[float, float] | None = None
    fast: float = 0.0


def starting_velocities(line: Line, vwater: float | None = None) -> Start:
    """Find the seabed, the cover and any fast layer from soundings and first breaks. `first_velocities` is the same.

    Parameters
    ----------
    line : the gathers.
    vwater : km/s; by default it is measured.

    Returns
    -------
    The soundings, with a fast layer if most of them show it or can place the refractor of the first breaks.
    """
    soundings = take_soundings(line, vwater)
    refractor = _find_refractor(line)
    floors = [float(each.times(each.top)) for each in soundings]
    seen = float(np.median([each.times(each.bottom) for each in soundings]))
    guide = Guide(soundings, _SOUNDING_ERROR, 2 * POOLING_REACH * line.survey.longest)
    start = Start(guide, line.period, (min(floors), max(floors)), seen)
    steps = [step for each in soundings if (step := each.fast_step(line.period))]
    times = [time for each in soundings if refractor and (time := _refractor_time(each, *refractor))]
    speeds = []
    refracted = refractor[0] if refractor and times else None
    if 2 * len(steps) > len(soundings):
        times, speeds = running_median(np.array(steps).T, 1).tolist()
    if 2 * len(times) <= len(soundings):
        return start
    speeds = [speed for speed in speeds if speed < MAX_SOUNDED_VELOCITY]
    if refracted:  # first breaks have a third of the votes
        speeds += [refracted] * max(len(speeds) // 2, 1)
    fast = float(np.median(speeds)) if speeds else _DEFAULT_BASALT_VELOCITY
    return replace(start, step=(min(times), max(times)), fast=fast)


first_velocities = starting_velocities  # its first released name


def _find_refractor(line: Line) -> tuple[float, float] | None:
    """The velocity (km/s) and intercept time (s) of the slowest fast rock that first breaks show (Barton & Barker)."""

    def pick(index: int) -> Array:
        gather, position = line.spool[index], line.spool.positions[index]
        breaks = refraction.pick_first_breaks(gather)
        ends = line.survey.stations(position, gather.offsets[breaks.traces])
        zeros = np.zeros(len(breaks.traces))
        return np.c_[position + zeros, ends, breaks.time, breaks.error, zeros, zeros]

    try:
        rows = np.vstack(list(share(pick, range(0, len(line), max(len(line) // _MIN_GATHERS, 1)))))
        cloud = refraction.tau_cloud(Picks.from_table(rows)).certain(_MAX_TAU_ERROR)
    except InputError:
        return None
    # The top of a reflection looks fast too, but only a refraction keeps its slope over a long stretch.
    for slowest in _TRIAL_VELOCITIES:
        alike = cloud.where(np.abs(cloud.velocity / slowest - (1 + _VELOCITY_TOLERANCE)) < _VELOCITY_TOLERANCE)
        counts = np.bincount((_OFFSET_BINS * np.abs(alike.offset) / line.survey.longest).astype(int))
        if np.sum(counts > _MIN_BIN_SHARE * len(cloud.tau) / _OFFSET_BINS) >= 3:
            velocity, tau = float(np.median(alike.velocity)), float(np.median(alike.tau))
            if isinstance(line, SeabedLine):  # add the way up through the water
                tau += float(np.median(line.depths) * np.sqrt(line.vwater**-2 - velocity**-2))
            return velocity, tau
    return None


def _refractor_time(sounding: Sounding, speed: float, intercept: float) -> float | None:
    """The vertical time (s) that gives a refractor (km/s) its intercept time (s), if the rock there is much slower."""
    v, depth = sounding.profile.velocity, sounding.profile.depth
    reached = np.flatnonzero(np.cumsum(layer_intercepts(1 / speed, v, 2 * depth.d)) >= intercept)
    slower = reached.size and MIN_BASALT_CONTRAST * v[reached[0]] < speed
    return float(sounding.times(depth.values[reached[0]])) if slower else None
