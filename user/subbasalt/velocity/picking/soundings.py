"""Velocities that need no migration, from the plane waves of supergathers.

A sounding is a velocity profile under one position, found as if the layers were flat. Soundings stand in for the
stacking velocities and Dix inversion from which the paper starts (section 2.2).
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from subbasalt import taup
from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.values import MIN_BASALT_CONTRAST, MIN_BASALT_VELOCITY, Acquisition, Gather, Profile
from subbasalt.runtime.cluster import share
from subbasalt.runtime.stream import progress
from subbasalt.velocity.survey.line import Line
from subbasalt.velocity.survey.seabed import SeabedLine

MAX_SOUNDED_VELOCITY = 6.6  # km/s: a faster sounding has run on into a reflection
_STEP_REACH = 0.2  # wavelengths above and under a depth, between which a step in a sounding is measured
_MIN_GATHERS = 8  # of a streamer line that is not short
_MIN_SOUNDINGS = 9  # a long line has three to a spread
_FAR_OFFSET_SHARE = 0.75  # of the longest offset, which a supergather must exceed
_STATION_SPREAD = 10  # depths of water: the offsets of a station that are analysed, over which layers must be flat
_MAX_SIDE_SHIFT = 0.4  # of the interval between stations: how far from its own a sounding is placed


@dataclass(frozen=True, eq=False)
class Sounding:
    """A velocity profile under one position."""

    position: float  # km
    profile: Profile
    top: float  # the depth from which it is known, km
    bottom: float  # and that down to which it is

    def times(self, depths: Array | float) -> Array:
        """The vertical two-way times (s) from sea level to some depths (km)."""
        v, depth = self.profile.velocity, self.profile.depth
        return np.interp(depths, depth.values, 2 * (depth.o / v[0] + depth.d * (np.cumsum(1 / v) - 1 / v[0])))

    def fast_step(self, period: float) -> tuple[float, float] | None:
        """The two-way time (s) of the first large step into fast rock and the velocity under it (km/s), or None."""
        z, v = self.profile.depth.values, self.profile.velocity
        above, under = (self.profile.at(z + side * _STEP_REACH * period * v) for side in (-1, 1))
        known = (z > self.top) & (z <= self.bottom)
        steps = np.flatnonzero((under > MIN_BASALT_VELOCITY) & (under > MIN_BASALT_CONTRAST * above) & known)
        if not steps.size:
            return None
        run = steps[steps - steps[0] == np.arange(len(steps))]
        sharpest = run[np.gradient(np.log(v))[run].argmax()]
        return float(self.times(z[sharpest])), float(under[run].max())


def take_soundings(line: Line, vwater: float | None) -> list[Sounding]:
    """Depth-slowness analysis (Jones et al. 2007) of supergathers along a line, or of each side of each station.

    Without vwater (km/s), each measures it. Those that fail are left out, and if all do the first error is raised.
    """
    survey = line.survey
    if isinstance(line, SeabedLine):
        count = 2 * len(line)
        each = share(lambda job: _at_station(line, *job), product(range(len(line)), (-1, 1)))
    else:
        acquisition = Acquisition(survey.longest, survey.source, None, vwater, survey.zrec or 0.0)
        places = _places(line)
        count = len(places)
        each = share(lambda x: _sound(x, lambda: line.supergather(x), acquisition, survey.fmax), places)
    tried = list(progress(each, count, step="sounding"))
    found = [one for one in tried if isinstance(one, Sounding)]
    require(found, f"no gather gave a starting velocity: {tried[0]}")
    return found


def is_short(line: Line) -> bool:
    """Whether a streamer has too few gathers, or no midpoint with both near and far offsets."""
    return not isinstance(line, SeabedLine) and (len(line) < _MIN_GATHERS or np.diff(_full_fold(line))[0] <= 0)


def _full_fold(line: Line) -> tuple[float, float]:
    """The ends (km) of the stretch whose midpoints have both near and far offsets. They cross if there is none."""
    longest = line.survey.longest
    covered = line.covered(line.survey.interval)
    offsets = enumerate(line.spool.offsets)
    far = np.concatenate([line.midpoints(n)[np.abs(x) > _FAR_OFFSET_SHARE * longest] for n, x in offsets])
    return max(covered.o + covered.d, far.min()), min(covered.last - covered.d, far.max())


def _places(line: Line) -> list[float]:
    """Even positions (km) along that stretch."""
    left, right = _full_fold(line)
    require(left < right, "the line is too short: no midpoint has both near and far offsets")
    return np.linspace(left, right, max(_MIN_SOUNDINGS, round(3 * (right - left) / line.survey.longest))).tolist()


def _at_station(line: SeabedLine, index: int, side: int) -> Sounding | InputError:
    """Sound the shots on one side, since dip sets the two sides apart. Rays turn about a depth of water away."""
    gather = (line.whole or line.spool)[index]
    depth = float(line.depths[index])
    survey = line.survey
    used = (side * gather.offsets <= 0) & (np.abs(gather.offsets) < _STATION_SPREAD * depth)
    gather = Gather(gather.data[used], gather.time, gather.offsets[used])
    acquisition = Acquisition(float(np.abs(gather.offsets).max(initial=0)), survey.source, None, line.vwater, depth)
    place = float(line.spool.positions[index]) + side * min(depth, _MAX_SIDE_SHIFT * survey.interval)
    return _sound(place, lambda: gather, acquisition, survey.fmax)


def _sound(position: float, read: Callable[[], Gather], survey: Acquisition, fmax: float) -> Sounding | InputError:
    """The sounding from one gather, or the reason why it gives none."""
    try:
        require((gather := read()).live.any(), f"there is no trace at {position:g} km")
        slowness = taup.slowness_axis(gather.time, gather.offsets, fmax=fmax)
        found = taup.find_velocity(taup.to_taup(gather, slowness, source=survey.source), survey, flatten=False)
    except InputError as error:
        return error
    return Sounding(position, found.profile, found.seabed, found.reliable_depth)
