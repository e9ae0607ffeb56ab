"""Velocities that need no migration: soundings from the plane waves of supergathers, and a refractor from first breaks.

A sounding is a velocity profile under one position, found as if the layers were flat. Soundings stand in for the
stacking velocities and Dix inversion from which the paper starts (section 2.2).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from subbasalt import refraction, taup
from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.values import MIN_BASALT_CONTRAST, MIN_BASALT_VELOCITY, Acquisition, Gather, Picks, Profile
from subbasalt.runtime.cluster import share
from subbasalt.runtime.stream import progress
from subbasalt.velocity.survey.line import Line
from subbasalt.velocity.survey.seabed import SeabedLine

FASTEST_ROCK = 6.6  # km/s: a faster sounding has run on into a reflection
_STEP_REACH = 0.2  # wavelengths above and under a depth, between which a step in a sounding is measured
_PLACES = 9  # supergathers, at the least; a long line has three to a spread
_FAR = 0.75  # of the longest offset: a supergather must reach beyond it
_STATION_SPREAD = 10  # depths of water: the offsets of a station that are analysed, over which layers must be flat
_OWN_SIDE = 0.4  # of the interval between stations: the farthest from its own that a sounding is placed
_SHOTS = 24  # gathers whose first breaks are picked, at the least
_TAU_ERROR = 0.3  # s: the largest error of an intercept time that is used, as in sftauvel
_TRIALS, _FASTEST_TRIAL = 20, 7  # how many velocities are tried for a refractor, and the last of them, km/s
_ALIKE = 0.07  # half the relative range of apparent velocities that count as one refractor
_CELLS = 20  # ranges of offset, of which a refractor must fill three
_FILLED = 0.3  # of the mean number of first breaks in such a range


@dataclass(frozen=True, eq=False)
class Sounding:
    """A velocity profile under one position.

    Parameters
    ----------
    position : km.
    profile : P velocity against depth.
    top, bottom : the depths between which it is known, km.
    """

    position: float
    profile: Profile
    top: float
    bottom: float

    def times(self, depths: Array | float) -> Array:
        """Convert depths to time with the profile.

        Parameters
        ----------
        depths : km.

        Returns
        -------
        Vertical two-way times from sea level, s.
        """
        v, depth = self.profile.velocity, self.profile.depth
        return np.interp(depths, depth.values, 2 * (depth.o / v[0] + depth.d * (np.cumsum(1 / v) - 1 / v[0])))

    def fast_step(self, period: float) -> tuple[float, float] | None:
        """Find the first large step into fast rock.

        Parameters
        ----------
        period : the dominant one, s.

        Returns
        -------
        Its vertical two-way time (s) and the velocity under it (km/s), or None.
        """
        z, v = self.profile.depth.values, self.profile.velocity
        above, under = (self.profile.at(z + side * _STEP_REACH * period * v) for side in (-1, 1))
        steps = np.flatnonzero(
            (under > MIN_BASALT_VELOCITY) & (under > MIN_BASALT_CONTRAST * above) & (z > self.top) & (z <= self.bottom)
        )
        if not steps.size:
            return None
        run = steps[steps - steps[0] == np.arange(len(steps))]
        sharpest = run[np.gradient(np.log(v))[run].argmax()]
        return float(self.times(z[sharpest])), float(under[run].max())

    def refractor_time(self, speed: float, intercept: float) -> float | None:
        """Place a refractor under the profile, by its intercept time: tau = 2 sum of dz sqrt(1 / v^2 - 1 / speed^2).

        Parameters
        ----------
        speed : of the refractor, km/s.
        intercept : tau, s.

        Returns
        -------
        Its vertical two-way time (s), or None unless the rock of the profile is much slower there.
        """
        v, depth = self.profile.velocity, self.profile.depth
        reached = np.flatnonzero(2 * depth.d * np.cumsum(np.sqrt((v**-2.0 - speed**-2).clip(0))) >= intercept)
        slower = reached.size and MIN_BASALT_CONTRAST * v[reached[0]] < speed
        return float(self.times(depth.values[reached[0]])) if slower else None


def take_soundings(line: Line, vwater: float | None) -> list[Sounding]:
    """Depth-slowness analysis (Jones et al. 2007) of supergathers along a line, or of each side of each station.

    Parameters
    ----------
    line : with its direct wave, if it has one.
    vwater : km/s; by default each supergather measures it.

    Returns
    -------
    The soundings that succeeded. If none did, the error of the first is raised.
    """
    survey = line.survey
    if isinstance(line, SeabedLine):
        count = 2 * len(line)
        each = share(lambda job: _at_station(line, *job), product(range(len(line)), (-1, 1)))
    else:
        acquisition = Acquisition(survey.longest, survey.source, None, vwater, survey.zrec or 0.0)
        count = len(places := _places(line))
        each = share(lambda x: _sound(x, lambda: line.supergather(x), acquisition, survey.fmax), places)
    tried = list(progress(each, count, step="sounding"))
    found = [one for one in tried if isinstance(one, Sounding)]
    require(found, f"no gather gave a starting velocity: {tried[0]}")
    return found


def full_fold(line: Line) -> tuple[float, float]:
    """The ends (km) of the stretch whose midpoints have both near and far offsets. They cross if there is none."""
    longest = line.survey.longest
    covered = line.covered(line.survey.interval)
    far = np.concatenate([line.midpoints(n)[np.abs(x) > _FAR * longest] for n, x in enumerate(line.spool.offsets)])
    return max(covered.o + covered.d, far.min()), min(covered.last - covered.d, far.max())


def _places(line: Line) -> list[float]:
    """Even positions (km) along that stretch."""
    left, right = full_fold(line)
    require(left < right, "the line is too short: no midpoint has both near and far offsets")
    return np.linspace(left, right, max(_PLACES, round(3 * (right - left) / line.survey.longest))).tolist()


def _at_station(line: SeabedLine, index: int, side: int) -> Sounding | InputError:
    """From the shots on one side, since dip sets the two sides apart. Rays turn in the cover about a depth away."""
    gather = (line.whole or line.spool)[index]
    depth = float(line.depths[index])
    survey = line.survey
    used = (side * gather.offsets <= 0) & (np.abs(gather.offsets) < _STATION_SPREAD * depth)
    gather = Gather(gather.data[used], gather.time, gather.offsets[used])
    acquisition = Acquisition(float(np.abs(gather.offsets).max(initial=0)), survey.source, None, line.vwater, depth)
    place = float(line.spool.positions[index]) + side * min(depth, _OWN_SIDE * survey.interval)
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


def find_refractor(line: Line) -> tuple[float, float] | None:
    """Find the slowest fast rock that first breaks show, from their slopes and intercepts (Barton & Barker).

    Parameters
    ----------
    line : some of its gathers are picked.

    Returns
    -------
    Its velocity (km/s) and its intercept time at sea level (s), or None.
    """

    def pick(index: int) -> Array:
        gather, position = line.spool[index], line.spool.positions[index]
        breaks = refraction.pick_first_breaks(gather)
        ends = line.survey.stations(position, gather.offsets[breaks.traces])
        zeros = np.zeros(len(breaks.traces))
        return np.c_[position + zeros, ends, breaks.time, breaks.error, zeros, zeros]

    try:
        rows = np.vstack(list(share(pick, range(0, len(line), max(len(line) // _SHOTS, 1)))))
        cloud = refraction.tau_cloud(Picks.from_table(rows)).certain(_TAU_ERROR)
    except InputError:
        return None
    # The top of a reflection looks fast too, but only a refraction keeps its slope over a long stretch.
    for slowest in np.geomspace(MIN_BASALT_VELOCITY, _FASTEST_TRIAL, _TRIALS):
        alike = cloud.where(np.abs(cloud.velocity / slowest - (1 + _ALIKE)) < _ALIKE)
        cells = np.bincount((_CELLS * np.abs(alike.offset) / line.survey.longest).astype(int))
        if np.sum(cells > _FILLED * len(cloud.tau) / _CELLS) >= 3:
            velocity, tau = float(np.median(alike.velocity)), float(np.median(alike.tau))
            if isinstance(line, SeabedLine):  # add the way up through the water
                tau += float(np.median(line.depths) * np.sqrt(line.vwater**-2 - velocity**-2))
            return velocity, tau
    return None


def fast_velocity(sounded: Sequence[float], refracted: float | None) -> float | None:
    """Pool the estimates of the velocity of one fast layer: their median, in which first breaks have a third of a say.

    Parameters
    ----------
    sounded : the velocities under its top in soundings, km/s.
    refracted : that of its refraction, if there is one, km/s.

    Returns
    -------
    km/s, or None if there is no credible estimate.
    """
    speeds = [speed for speed in sounded if speed < FASTEST_ROCK]
    speeds += [refracted] * max(len(speeds) // 2, 1) if refracted else []
    return float(np.median(speeds)) if speeds else None
