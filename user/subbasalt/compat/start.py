"""What is known of a line before any migration, for a model that is built by hand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.numerics.smooth import running_median
from subbasalt.velocity.initial import POOLED
from subbasalt.velocity.picking.soundings import Sounding, fast_velocity, find_refractor, take_soundings
from subbasalt.velocity.survey.line import Line

_BASALT = 4.8  # km/s, where soundings show a fast layer and no credible velocity for it
_SOUNDED = 0.012  # the relative error of the velocities of soundings


@dataclass(frozen=True, eq=False)
class Guide:
    """Soundings along a line.

    Parameters
    ----------
    soundings : velocity profiles, each at its position.
    error : the relative error of their velocities.
    reach : how far to each side they may be pooled, km.
    """

    soundings: Sequence[Sounding]
    error: float
    reach: float = 0.0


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
    refractor = find_refractor(line)
    floors = [float(each.times(each.top)) for each in soundings]
    seen = float(np.median([each.times(each.bottom) for each in soundings]))
    guide = Guide(soundings, _SOUNDED, 2 * POOLED * line.survey.longest)
    start = Start(guide, line.period, (min(floors), max(floors)), seen)
    steps = [step for each in soundings if (step := each.fast_step(line.period))]
    times = [time for each in soundings if refractor and (time := each.refractor_time(*refractor))]
    speeds = []
    refracted = refractor[0] if refractor and times else None
    if 2 * len(steps) > len(soundings):
        times, speeds = running_median(np.array(steps).T, 1).tolist()
    if 2 * len(times) <= len(soundings):
        return start
    return replace(start, step=(min(times), max(times)), fast=fast_velocity(speeds, refracted) or _BASALT)


first_velocities = starting_velocities  # its first released name
