"""Starting velocities: from plane waves, first breaks, a model or a well."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from subbasalt import refraction, taup
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import InputError, require
from subbasalt.core.stream import stream
from subbasalt.core.values import Acquisition, Gather, Model, Picks, Profile
from subbasalt.signal.smooth import running_mean, running_median
from subbasalt.velocity.line import Line

FAST, STEP = 3.4, 1.2  # km/s that basalt exceeds, and the least ratio of velocities across its top
_PLACES, _SHOTS = 9, 24  # at least, that are analysed
_CREDIBLE, _USUAL = 6.6, 4.8  # km/s: above the first, the path has run on into a reflection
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


@dataclass(frozen=True, eq=False)
class Guide:
    """Soundings along a line, the relative error of their velocities, and how far (km) to each side they are pooled."""

    soundings: Sequence[Sounding]
    error: float
    reach: float = 0.0

    @classmethod
    def of_model(cls, model: Model, distance: Axis, error: float) -> "Guide":
        places = np.linspace(distance.o, distance.last, 4 * _PLACES)
        return cls([Sounding(x, model.profile(x), model.depth.o, model.depth.last) for x in places.tolist()], error)

    def layer(
        self, distance: Axis, top: Array, base: Array, usual: float = 0.0, doubt: float = 0.0
    ) -> tuple[Array, float] | None:
        """The velocity under a top, and the gradient down to a base. Both are vertical times along the line.

        Over less time than doubt (s), the gradient leans toward a usual one.
        """
        found = []
        for each in self.soundings:
            z, v = each.profile.depth.values, each.profile.velocity
            t, (first, last) = (
                each.times(z),
                (float(np.interp(each.position, distance.values, at)) for at in (top, base)),
            )
            middle, last = 0.5 * (first + last), min(last, float(each.times(each.bottom)))
            inside = (np.abs(t - 0.5 * (first + last)) < 0.36 * (last - first)) & (z >= each.top)
            if inside.sum() >= 4 and last > middle:
                # A smeared step keeps the mean of the whole layer, but a sharp one a sample off would spoil it.
                whole = (t >= first) & (t <= last) & (z >= each.top)
                mean = v[whole].clip(0.92 * v[inside].min(), 1.05 * v[inside].max()).mean()
                below = z[whole].mean() - np.interp(first, t, z)
                found.append((each.position, below, mean, np.polyfit(z[inside], v[inside], 1)[0]))
        if 2 * len(found) < len(self.soundings):
            return None
        places, below, speeds, gradients = np.array(found).T
        trust = 1 / (1 + (doubt / np.median(base - top)) ** 2)
        gradient = float(trust * np.clip(np.median(gradients), -0.2, 2.0) + (1 - trust) * usual)
        pooled = [np.median((speeds - gradient * below)[np.abs(places - x) <= self.reach]) for x in places]
        return running_mean(np.interp(distance.values, places, pooled), int(0.5 * self.reach / distance.d)), gradient


@dataclass(frozen=True, eq=False)
class Start:
    """What is known before any migration.

    seabed and step are the ranges of vertical time (s) that hold the seabed and the top of any fast layer.
    fast is the velocity of that layer, and seen the time down to which diving waves give velocity.
    """

    guide: Guide
    period: float
    seabed: tuple[float, float]
    seen: float
    step: tuple[float, float] | None = None
    fast: float = 0.0


def first_velocities(line: Line, vwater: float | None = None) -> Start:
    """By depth-slowness analysis of a few supergathers. First breaks give the fast layer where that misses it."""
    soundings = take_soundings(line, vwater)
    floors = [float(each.times(each.top)) for each in soundings]
    seen = float(np.median([each.times(each.bottom) for each in soundings]))
    start = Guide(soundings, 0.012, 0.7 * line.survey.longest), line.period, (min(floors), max(floors)), seen
    steps, refractor = [step for each in soundings if (step := each.fast_step(line.period))], find_refractor(line)
    if 2 * len(steps) > len(soundings):
        times, speeds = running_median(np.array(steps).T, 1)
        fast = float(np.median(speeds))
        # A thin layer turns no rays, and first breaks may come from beneath it.
        if refractor and refractor[0] < 1.1 * fast:
            fast = refractor[0] if fast > 1.1 * refractor[0] else 0.5 * (fast + refractor[0])
        fast = fast if fast < _CREDIBLE else _USUAL
        return Start(*start, (float(times.min()), float(times.max())), fast)
    hits = [time for each in soundings if refractor and (time := refractor_time(each, *refractor))]
    if refractor and 2 * len(hits) > len(soundings):
        return Start(*start, (min(hits), max(hits)), refractor[0])
    return Start(*start)


def take_soundings(line: Line, vwater: float | None) -> list[Sounding]:
    survey, covered = line.survey, line.covered(line.survey.interval)
    middles = np.concatenate(
        [line.midpoints(n)[np.abs(x) > 0.75 * survey.longest] for n, x in enumerate(line.spool.offsets)]
    )
    left, right = max(covered.o + covered.d, middles.min()), min(covered.last - covered.d, middles.max())
    require(left < right, "the line is too short: no midpoint has both near and far offsets")
    acquisition = Acquisition(survey.longest, survey.source, None, vwater, survey.zrec or 0.0)

    def sound(position: float) -> Sounding | InputError:
        try:
            gather = line.supergather(position)
            slowness = taup.slowness_axis(gather.time, gather.offsets, fmax=survey.fmax)
            found = taup.find_velocity(taup.to_taup(gather, slowness, source=survey.source), acquisition)
        except InputError as error:
            return error
        return Sounding(position, found.profile, found.seabed, found.reliable_depth)

    count = max(_PLACES, round(3 * (right - left) / survey.longest))
    tried = list(stream(sound, np.linspace(left, right, count).tolist()))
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
            return float(np.median(alike.velocity)), float(np.median(alike.tau))
    return None


def refractor_time(sounding: Sounding, speed: float, intercept: float) -> float | None:
    """The vertical time at which the profile has that intercept, if the rock there is much slower."""
    v, depth = sounding.profile.velocity, sounding.profile.depth
    reached = np.flatnonzero(2 * depth.d * np.cumsum(np.sqrt((v**-2.0 - speed**-2).clip(0))) >= intercept)
    return float(sounding.times(depth.values[reached[0]])) if reached.size and STEP * v[reached[0]] < speed else None
