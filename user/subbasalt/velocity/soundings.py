"""Velocities that need no migration: from the plane waves of supergathers, and from first breaks."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from subbasalt import refraction, taup
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import InputError, require
from subbasalt.core.values import Acquisition, Gather, Model, Picks, Profile
from subbasalt.runtime.stream import stream
from subbasalt.velocity.line import Line
from subbasalt.velocity.seabed import SeabedLine

FAST, STEP = 3.4, 1.2  # km/s that basalt exceeds, and the least ratio of velocities across its top
_PLACES, _SHOTS = 9, 24  # at least, that are analysed
FASTEST_ROCK = 6.6  # km/s: a faster sounding has run on into a reflection
_SOUNDED = 10  # depths of water: the offsets of a station that are analysed, over which layers must be flat
_CELLS = 20  # ranges of offset


@dataclass(frozen=True, eq=False)
class Sounding:
    """A profile at a position (km), and the depths between which it is known."""

    position: float
    profile: Profile
    top: float
    bottom: float

    def times(self, depths: Array | float) -> Array:
        v, depth = self.profile.velocity, self.profile.depth
        return np.interp(depths, depth.values, 2 * (depth.o / v[0] + depth.d * (np.cumsum(1 / v) - 1 / v[0])))

    def fast_step(self, period: float) -> tuple[float, float] | None:
        """The time of the first step into fast rock, and the velocity under it."""
        z, v = self.profile.depth.values, self.profile.velocity
        above, under = self.profile.at(z - 0.2 * period * v), self.profile.at(z + 0.2 * period * v)
        steps = np.flatnonzero((under > FAST) & (under > STEP * above) & (z > self.top) & (z <= self.bottom))
        if not steps.size:
            return None
        run = steps[steps - steps[0] == np.arange(len(steps))]
        sharpest = run[np.gradient(np.log(v))[run].argmax()]
        return float(self.times(z[sharpest])), float(under[run].max())


def from_time(intervals: Model, position: float) -> Sounding:
    """Interval velocities (km/s) against two-way time (s), stretched vertically to depth under a position (km)."""
    time, velocity = intervals.depth, intervals.column(position)
    require(time.n > 1 and time.o >= 0, "velocities in time need two samples or more, from time 0 or later")
    depths = 0.5 * (time.o * velocity[0] + time.d * (np.cumsum(velocity) - 0.5 * (velocity + velocity[0])))
    depth = Axis(2 * time.n, depths[-1] / (2 * time.n - 1))
    return Sounding(position, Profile(np.interp(depth.values, depths, velocity), depth), 0.0, depth.last)


def take_soundings(line: Line, vwater: float | None) -> list[Sounding]:
    """Depth-slowness analysis of nine or more supergathers along the line. vwater is in km/s."""
    survey, covered = line.survey, line.covered(line.survey.interval)
    if isinstance(line, SeabedLine):
        return _found(list(stream(lambda job: _at_station(line, *job), product(range(len(line)), (-1, 1)))))
    middles = np.concatenate(
        [line.midpoints(n)[np.abs(x) > 0.75 * survey.longest] for n, x in enumerate(line.spool.offsets)]
    )
    left, right = max(covered.o + covered.d, middles.min()), min(covered.last - covered.d, middles.max())
    require(left < right, "the line is too short: no midpoint has both near and far offsets")
    acquisition = Acquisition(survey.longest, survey.source, None, vwater, survey.zrec or 0.0)
    places = np.linspace(left, right, max(_PLACES, round(3 * (right - left) / survey.longest))).tolist()
    return _found(list(stream(lambda x: _sound(x, lambda: line.supergather(x), acquisition, survey.fmax), places)))


def _at_station(line: SeabedLine, index: int, side: int) -> Sounding | InputError:
    """From the shots on one side, since dip sets the two sides apart. Rays turn in the cover about a depth away."""
    gather, depth, survey = line.spool[index], float(line.depths[index]), line.survey
    used = (side * gather.offsets <= 0) & (np.abs(gather.offsets) < _SOUNDED * depth)
    gather = Gather(gather.data[used], gather.time, gather.offsets[used])
    acquisition = Acquisition(float(np.abs(gather.offsets).max(initial=0)), survey.source, None, line.vwater, depth)
    place = float(line.spool.positions[index]) + side * min(depth, 0.4 * survey.interval)
    return _sound(place, lambda: gather, acquisition, survey.fmax)


def _sound(position: float, read: Callable[[], Gather], survey: Acquisition, fmax: float) -> Sounding | InputError:
    try:
        require((gather := read()).live.any(), f"there is no trace at {position:g} km")
        slowness = taup.slowness_axis(gather.time, gather.offsets, fmax=fmax)
        found = taup.find_velocity(taup.to_taup(gather, slowness, source=survey.source), survey)
    except InputError as error:
        return error
    return Sounding(position, found.profile, found.seabed, found.reliable_depth)


def _found(tried: list[Sounding | InputError]) -> list[Sounding]:
    found = [each for each in tried if isinstance(each, Sounding)]
    require(found, f"no gather gave a starting velocity: {tried[0]}")
    return found


def find_refractor(line: Line) -> tuple[float, float] | None:
    """The velocity and intercept time of the first fast rock that first breaks show."""
    side = 1 if line.survey.common == "shot" else -1

    def pick(index: int) -> Array:
        gather: Gather = line.spool[index]
        breaks = refraction.pick_first_breaks(gather)
        at, none = np.full(len(breaks.traces), line.spool.positions[index]), np.zeros(len(breaks.traces))
        return np.c_[at, at + side * gather.offsets[breaks.traces], breaks.time, breaks.error, none, none]

    try:
        rows = np.vstack(list(stream(pick, range(0, len(line), max(len(line) // _SHOTS, 1)))))
        cloud = refraction.tau_cloud(Picks.from_table(rows)).certain(0.3)
    except InputError:
        return None
    # The top of a reflection looks fast too, but only a refraction keeps its slope over a long stretch.
    for speed in np.geomspace(FAST, 7, 20):
        alike = cloud.where(np.abs(cloud.velocity / speed - 1.07) < 0.07)
        cells = np.bincount((_CELLS * np.abs(alike.offset) / line.survey.longest).astype(int))
        if np.sum(cells > 0.3 * len(cloud.tau) / _CELLS) >= 0.15 * _CELLS:
            velocity, tau = float(np.median(alike.velocity)), float(np.median(alike.tau))
            if isinstance(line, SeabedLine):  # as a streamer would have it
                tau += float(np.median(line.depths) * np.sqrt(line.vwater**-2 - velocity**-2))
            return velocity, tau
    return None


def refractor_time(sounding: Sounding, speed: float, intercept: float) -> float | None:
    """The vertical time at which the profile has that intercept, if the rock there is much slower."""
    v, depth = sounding.profile.velocity, sounding.profile.depth
    reached = np.flatnonzero(2 * depth.d * np.cumsum(np.sqrt((v**-2.0 - speed**-2).clip(0))) >= intercept)
    return float(sounding.times(depth.values[reached[0]])) if reached.size and STEP * v[reached[0]] < speed else None
