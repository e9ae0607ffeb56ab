"""The first velocity of each new region: from soundings, from a given model, or from the reflection at its top.

A new region is a flood: it fills all under its top until its base has been picked.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.tomography.regions import Regions, Smoothness
from subbasalt.velocity.boundaries import Boundary
from subbasalt.velocity.imaging import Imager
from subbasalt.velocity.soundings import FAST_ROCK, FASTEST_ROCK, LARGE_STEP, RESOLVED, Sounding, fast_velocity
from subbasalt.velocity.well import Well

# Sediments may change by about 3 % in a km along a bed, and their mean is hardly known. Lava does not compact, so it
# changes half as much.
SEDIMENTS = Smoothness(spread=0.045, along=40.0, across=4.0, finest=6.0)
_LAVA = Smoothness(spread=0.023, along=80.0, across=8.0, finest=6.0)
POOLED = 0.35  # of the longest offset: how far to each side soundings are pooled
_COLUMNS = 2.5  # wavelengths in water between columns of nodes
_LEVELS = 3  # of nodes in a wavelength
_GARDNER_DENSITY, _GARDNER_POWER = 1.74, 0.25  # Gardner's relation: g/cm3 at 1 km/s, and the power of velocity
_WATER_DENSITY = 1.03  # g/cm3
_LOSS = 1.2  # how much weaker a step reflects than the same step at the boundaries above it
_SLOWEST_ROCK = 1.5  # km/s


@dataclass(frozen=True, eq=False)
class Priors:
    """What is known of velocity before any migration.

    Parameters
    ----------
    soundings : profiles along the line, from the data.
    refractor : the velocity (km/s) and intercept time (s) of the first fast rock that first breaks show.
    given : the profiles of the user's model in depth, which every region then starts from.
    dix : those of the user's model in time, which only the cover starts from.
    horizons : the user's depths (km), each at the positions of the model.
    timed : whether horizons are vertical two-way times (s). They then choose boundaries, but hold no depth.
    well : its position (km), and its log.
    """

    soundings: Sequence[Sounding]
    refractor: tuple[float, float] | None = None
    given: Sequence[Sounding] = ()
    dix: Sequence[Sounding] = ()
    horizons: Sequence[Array] = ()
    timed: bool = False
    well: tuple[float, Well] | None = None

    def held_depths(self, boundary: Boundary) -> Array | None:
        """The depths at which the user holds a boundary.

        Parameters
        ----------
        boundary : as picked.

        Returns
        -------
        km at each position of the model, or None if it is free.
        """
        return None if self.timed or boundary.given is None else self.horizons[boundary.given]


def node_columns(distance: Axis, wavelength: float) -> Axis:
    """Where along a line the tomography has its nodes.

    Parameters
    ----------
    distance : the positions of the model, km.
    wavelength : the dominant one in water, km.

    Returns
    -------
    Four or more even positions from its first to its last, km.
    """
    span = distance.last - distance.o or wavelength
    count = max(math.ceil(span / (_COLUMNS * wavelength)), 3)
    return Axis(count + 1, span / count, distance.o)


def flood(imager: Imager, model: Regions, name: str, top: Array, velocity: float) -> Regions:
    """Add a last region of one velocity, with nodes from its top down to the bottom.

    Parameters
    ----------
    imager : gives the period and the bottom.
    model : the regions above.
    name : cover, fast or sediments. The nodes of the cover follow the seabed, and deeper ones are level.
    top : at each position of the model, km.
    velocity : km/s.

    Returns
    -------
    The model with that region.
    """
    step = velocity * imager.line.period / _LEVELS
    datum = top if len(model.regions) == 1 else np.full(len(top), top.min())
    levels = step * np.arange(max(int((imager.bottom - datum.min()) / step), 0) + 3)
    return model.over(name, top, velocity, SEDIMENTS, levels, datum)


def flood_under(imager: Imager, model: Regions, base: Boundary, gain: float, priors: Priors) -> Regions:
    """End the last region at a boundary, and flood all under it with a first guess of the velocity there.

    Soundings and first breaks give that of the first fast rock. Any other comes from the size of the reflection.

    Parameters
    ----------
    imager : on whose positions the boundary was picked.
    model : whose last region is still a flood.
    base : of that region.
    gain : the change of ln(v) that a unit step stands for.
    priors : soundings, first breaks and any given model.

    Returns
    -------
    The model with one more region, which is named fast if it may be basalt.
    """
    x, top = imager.distance.values, model.depth_at(on_model(imager, model, base.time))
    slowness = model.slowness(len(model.regions) - 1, x, np.interp(x, model.distance.values, top))
    above = float(np.median(1 / slowness[base.seen]))
    # Soundings strip flat layers, and what they say under one fast layer is seldom right.
    sounded = base.strength > 0 and (priors.given or all(region.name != "fast" for region in model.regions))
    velocity = _sounded_fast_rock(imager, base, priors) if sounded else None
    velocity = velocity or float(np.clip(above * np.exp(gain * base.strength), _SLOWEST_ROCK, FASTEST_ROCK))
    name = "fast" if velocity > max(FAST_ROCK, LARGE_STEP * above) else "sediments"
    model = flood(imager, model, name, top, velocity)
    return start_from_soundings(imager, model, priors, base) if priors.given else model


def _sounded_fast_rock(imager: Imager, top: Boundary, priors: Priors) -> float | None:
    """The velocity (km/s) under a boundary, if soundings or first breaks show a step into fast rock there."""
    period, refractor = imager.line.period, priors.refractor

    def at_top(sounding: Sounding, time: float | None) -> bool:
        seen, own = (np.interp(sounding.position, imager.distance.values, each) for each in (top.seen, top.time))
        return bool(time is not None and seen > 0.5 and abs(time - own) < RESOLVED * period)

    profiles = priors.given or priors.soundings
    speeds = [step[1] for each in profiles if (step := each.fast_step(period)) and at_top(each, step[0])]
    refracted = refractor and any(at_top(each, each.refractor_time(*refractor)) for each in priors.soundings)
    return fast_velocity(speeds, refractor[0] if refractor and refracted else None)


def as_lava(model: Regions) -> Regions:
    """Smooth the last region as lava is, once it is known to have a base.

    Parameters
    ----------
    model : whose last region is fast.

    Returns
    -------
    The same velocities, with a stiffer prior there.
    """
    return replace(model, regions=(*model.regions[:-1], replace(model.regions[-1], smoothness=_LAVA)))


def start_from_soundings(
    imager: Imager, model: Regions, priors: Priors, top: Boundary, base: Boundary | None = None
) -> Regions:
    """Give the last region the velocities of the user's model, or else those of the soundings, pooled along the line.

    Parameters
    ----------
    imager : on whose positions the boundaries were picked.
    model : whose last region is set.
    priors : the profiles.
    top, base : of the region. Without a base, each profile is read down to its own next large step.

    Returns
    -------
    The model, unchanged if no profile reaches into the region.
    """
    region, x, rows, places = model.regions[-1], model.distance.values, [], []
    tops, bases = on_model(imager, model, top.time), on_model(imager, model, base.time) if base else None
    for each in priors.given or priors.dix or priors.soundings:
        z, first = each.profile.depth.values, float(np.interp(each.position, x, tops))
        last = np.inf if bases is None else float(np.interp(each.position, x, bases))
        inside = _inside_region(each, first, last, imager.line.period, bool(priors.given))
        if inside.any():
            # The profile has the top at the same time as the image, but at another depth.
            under_top = np.interp(each.position, x, region.datum - region.top) + region.levels
            nodes = np.interp(first, each.times(z), z) + under_top
            rows.append(np.interp(nodes, z[inside], np.log(each.profile.velocity[inside])))
            places.append(each.position)
    if not rows:
        return model
    logs = _pooled(
        np.array(rows), np.array(places), model, 0.0 if priors.given else POOLED * imager.line.survey.longest
    )
    upper = model.upper(len(model.regions) - 1)
    return upper.over(region.name, region.top, np.exp(logs), region.smoothness, region.levels, region.datum)


def _inside_region(sounding: Sounding, first: float, last: float, period: float, given: bool) -> Array:
    """Which samples of a profile lie half a period clear of two times (s), and above its own next large step."""
    z, v = sounding.profile.depth.values, sounding.profile.velocity
    times, half = sounding.times(z), 0.5 * period
    above, under = (np.interp(times + side * half / 2, times, v) for side in (-1, 1))
    step = np.abs(np.log(under / above)) > np.log(LARGE_STEP)
    if np.isfinite(last) and not given:
        # Well above a base that the image shows, a step into slow rock only makes up for an error higher up.
        step &= (under > FAST_ROCK) | (times > last - 2 * period)
    last = min(last - half, times[step & (times > first + RESOLVED * period)].min(initial=np.inf))
    return (times > first + half) & (times < last) & (z > sounding.top) & (z <= sounding.bottom) & ~step


def _pooled(rows: Array, places: Array, model: Regions, reach: float) -> Array:
    """Rows (place, level) at the columns of a model, after a median and a Gaussian over a reach (km) that may be 0."""
    medians = np.array([np.median(rows[np.abs(places - at) <= reach], axis=0) for at in places])
    logs = np.array([np.interp(model.columns.values, places, level) for level in medians.T]).T
    return ndimage.gaussian_filter(logs, (0.5 * reach / model.columns.d, 0), mode="nearest")


def step_gain(model: Regions, boundaries: Sequence[Boundary], x: Array) -> float:
    """Calibrate the amplitudes of an image on the boundaries whose change of velocity the model already has.

    The seabed serves until deeper ones are half as strong. Density makes much of its reflection, so it counts as the
    change of velocity that would reflect as strongly between rocks that obey Gardner's relation.

    Parameters
    ----------
    model : with a region under each boundary.
    boundaries : from the seabed down.
    x : their positions, km.

    Returns
    -------
    The change of ln(v) that a unit step stands for, beneath those boundaries.
    """
    tops, jumps, steps = model.tops(x), [], [abs(boundary.strength) for boundary in boundaries]
    for index, boundary in enumerate(boundaries, 1):
        above, under = (1 / model.slowness(n, x, tops[index]) for n in (index - 1, index))
        if index == 1:
            water, rock = _WATER_DENSITY * above, _GARDNER_DENSITY * under ** (1 + _GARDNER_POWER)
            under = above * np.exp(2 * (rock - water) / (rock + water) / (1 + _GARDNER_POWER))
        jumps.append(abs(np.median(np.log(under / above)[boundary.seen])))
    used = slice(1 if sum(steps[1:]) > 0.5 * steps[0] else 0, None)
    return _LOSS * sum(jumps[used]) / sum(steps[used])


def on_model(imager: Imager, model: Regions, values: Array) -> Array:
    """Carry a horizon from the positions of the image to those of the model, level beyond its ends.

    Parameters
    ----------
    imager, model : give the two sets of positions.
    values : at each position of the image.

    Returns
    -------
    A value at each position of the model.
    """
    return np.interp(model.distance.values, imager.distance.values, values)
