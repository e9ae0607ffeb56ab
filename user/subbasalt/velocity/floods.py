"""The first velocity of each new region: from soundings, from a given model, or from the reflection at its top."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.tomography.regions import Regions, Smoothness
from subbasalt.velocity.boundaries import Boundary
from subbasalt.velocity.soundings import FAST, FASTEST_ROCK, STEP, Sounding, refractor_time
from subbasalt.velocity.well import Well

# Sediments may change by about 3 % in a km along a bed, and their mean is hardly known. Lava does not compact, so it
# changes half as much.
_SEDIMENTS = Smoothness(spread=0.045, along=40.0, across=4.0, finest=6.0)
_LAVA = Smoothness(spread=0.023, along=80.0, across=8.0, finest=6.0)
_LEVELS = 3  # of nodes in a wavelength
_GARDNER = 0.25  # density goes as this power of velocity, from 1.74 g/cm3 at 1 km/s
_LOSS = 1.2  # how much weaker a step reflects than the same step at the boundaries above it
_CREDIBLE = 1.5, FASTEST_ROCK  # km/s


@dataclass(frozen=True, eq=False)
class Hints:
    """What is known of velocity before any migration.

    Parameters
    ----------
    soundings : profiles along the line, from the data.
    reach : how far to each side they are pooled, km.
    refractor : the velocity (km/s) and intercept time (s) of the first fast rock that first breaks show.
    given : the profiles of the user's model, which regions then start from.
    horizons : depths (km) that the user gave, each at the positions of the model.
    well : its position (km), and its log.
    dix : profiles from the time route, which the cover starts from.
    timed : whether horizons are vertical two-way times (s). They then choose boundaries, but hold no depth.
    """

    soundings: Sequence[Sounding]
    reach: float
    refractor: tuple[float, float] | None = None
    given: Sequence[Sounding] = ()
    horizons: Sequence[Array] = ()
    well: tuple[float, Well] | None = None
    dix: Sequence[Sounding] = ()
    timed: bool = False

    def held_depths(self, boundary: Boundary) -> Array | None:
        """The depths (km) that the user gave for a boundary, if any."""
        return None if self.timed or boundary.given is None else self.horizons[boundary.given]

    def fast_velocity(self, top: Boundary, distance: Axis, period: float) -> float | None:
        """Of the rock under a boundary (km/s), if soundings or first breaks show a step into fast rock there."""

        def at_top(sounding: Sounding, time: float | None) -> bool:
            seen, own = (np.interp(sounding.position, distance.values, each) for each in (top.seen, top.time))
            return bool(time is not None and seen > 0.5 and abs(time - own) < 1.5 * period)

        steps = [
            step[1]
            for each in self.given or self.soundings
            if (step := each.fast_step(period)) and at_top(each, step[0])
        ]
        speeds = [speed for speed in steps if speed < FASTEST_ROCK]
        if self.refractor and any(at_top(each, refractor_time(each, *self.refractor)) for each in self.soundings):
            speeds += [self.refractor[0]] * max(len(speeds) // 2, 1)
        return float(np.median(speeds)) if speeds else None


def opened(model: Regions, name: str, top: Array, velocity: float, period: float, bottom: float) -> Regions:
    """With a new last region of one velocity (km/s), whose nodes reach from its top down to the bottom (km)."""
    step = velocity * period / _LEVELS
    datum = top if len(model.regions) == 1 else np.full(len(top), top.min())
    levels = step * np.arange(max(int((bottom - datum.min()) / step), 0) + 3)
    return model.over(name, top, velocity, _SEDIMENTS, levels, datum)


def as_body(model: Regions) -> Regions:
    """With the last region, whose base was found, smoothed as lava is."""
    return replace(model, regions=(*model.regions[:-1], replace(model.regions[-1], smoothness=_LAVA)))


def sounded(model: Regions, hints: Hints, top: Array, base: Array | None, period: float) -> Regions:
    """With the last region at the velocities of the soundings between two vertical times (s) along the line.

    Each is read from a little under the top to a little above the base, or to its own next large step.
    """
    region, x, rows, places = model.regions[-1], model.distance.values, [], []
    for each in hints.given or hints.dix or hints.soundings:
        z, v = each.profile.depth.values, each.profile.velocity
        times, half = each.times(z), 0.5 * period
        first = np.interp(each.position, x, top)
        last = np.inf if base is None else np.interp(each.position, x, base)
        above, under = (np.interp(times + side * half / 2, times, v) for side in (-1, 1))
        sharp = np.abs(np.log(under / above)) > np.log(STEP)
        # Well above a base that the image shows, a step into slow rock only makes up for an error higher up.
        sharp &= base is None or bool(hints.given) or (under > FAST) | (times > last - 2 * period)
        last = min(last - half, times[sharp & (times > first + 1.5 * period)].min(initial=np.inf))
        inside = (times > first + half) & (times < last) & (z > each.top) & (z <= each.bottom) & ~sharp
        if inside.any():
            under = np.interp(each.position, x, region.datum - region.top) + region.levels
            rows.append(np.interp(np.interp(first, times, z) + under, z[inside], np.log(v[inside])))
            places.append(each.position)
    if not rows:
        return model
    pooled = np.array(
        [
            np.median(np.array(rows)[np.abs(np.array(places) - at) <= hints.reach * (not hints.given)], axis=0)
            for at in places
        ]
    )
    logs = np.array([np.interp(model.columns.values, places, level) for level in pooled.T]).T
    if not hints.given:
        logs = ndimage.gaussian_filter1d(logs, 0.5 * hints.reach / model.columns.d, axis=0, mode="nearest")
    upper = model.upper(len(model.regions) - 1)
    return upper.over(region.name, region.top, np.exp(logs), region.smoothness, region.levels, region.datum)


def step_gain(model: Regions, boundaries: Sequence[Boundary], x: Array) -> float:
    """The change of ln(v) that a unit step in the image stands for, under the boundaries whose change is known.

    The boundaries lie at positions x (km). Only the seabed is known at first, and there Gardner's density must stand
    in for the true one.
    """
    tops, jumps, steps = model.tops(x), [], []
    for index, boundary in enumerate(boundaries, 1):
        above, under = (1 / model.slowness(n, x, tops[index]) for n in (index - 1, index))
        if index == 1:
            water, rock = 1.03 * above, 1.74 * under ** (1 + _GARDNER)
            under = above * np.exp(2 * (rock - water) / (rock + water) / (1 + _GARDNER))
        jumps.append(abs(np.median(np.log(under / above)[boundary.seen])))
        steps.append(abs(boundary.strength))
    used = slice(1 if sum(steps[1:]) > 0.5 * steps[0] else 0, None)
    return _LOSS * sum(jumps[used]) / sum(steps[used])


def velocity_under(above: float, boundary: Boundary, gain: float) -> float:
    """Of the rock under a boundary (km/s), from the velocity above it and the size of its step."""
    return float(np.clip(above * np.exp(gain * boundary.strength), *_CREDIBLE))
