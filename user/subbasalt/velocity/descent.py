"""Down through the earth, one region at a time: flood, pick the boundary under it, update, and open the next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.tomography.controls import horizon_evidence, sounding_evidence, well_evidence
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.sensitivity import Sensitivity
from subbasalt.tomography.solver import Evidence, Solution, solve
from subbasalt.velocity.boundaries import Boundary, base_of_body, next_rise, placed, reflection_near
from subbasalt.velocity.floods import Hints, as_body, opened, sounded, step_gain, velocity_under
from subbasalt.velocity.imaging import Imager
from subbasalt.velocity.rounds import Known, Update, View, check_region, update_region
from subbasalt.velocity.soundings import FAST, STEP
from subbasalt.velocity.steps import TimeImage

_SOUNDED, _GUESSED = 0.1, 0.25  # how far off a first velocity may be: from soundings, and from an amplitude
_SOFT = 1.25  # the first velocity under the seabed, over that of water, where no sounding gives one
_FLOODED = 0.06  # the error of a flood that separation allows for
_CONFIRMED = 0.1  # events in each wavelength (in water) of a true base: a quarter of the gathers that are picked
_LOBE = 1.3  # periods under a top that its own wavelet reaches
_RIVAL = 0.7  # of the step at its top: rock that is followed by such a rise is no fast body


@dataclass(frozen=True, eq=False)
class Stage:
    """A model whose last region is open, the top of each region under the water, and the update of each closed one."""

    model: Regions
    boundaries: tuple[Boundary, ...]
    updates: tuple[Update, ...] = ()
    view: View | None = None

    @property
    def finished(self) -> bool:
        return len(self.updates) == len(self.boundaries)


def under_seabed(imager: Imager, water: Regions, seabed: Array, hints: Hints) -> Stage:
    """The first stage: the cover floods all under the seabed, whose times (s) are at the positions of the image."""
    times, period = _spread(imager, water, seabed), imager.line.period
    depths, soft = water.depth_at(times), _SOFT * imager.wavelength / period
    own, reach = (times, period) if hints.timed else (depths, 0.5 * imager.wavelength)
    matches = [n for n, each in enumerate(hints.horizons) if np.median(np.abs(each - own)) < reach]
    model = sounded(opened(water, "cover", depths, soft, period, imager.bottom), hints, times, None, period)
    return Stage(model, (Boundary(seabed, np.ones(len(seabed)), seabed > 0, next(iter(matches), None)),))


def descend(imager: Imager, stage: Stage, hints: Hints) -> Stage:
    """Close the open region at the next boundary and update it. Where there is none, update it to the bottom."""
    model, top, index, period = stage.model, stage.boundaries[-1], len(stage.boundaries), imager.line.period
    imager = imager.separated(model, _FLOODED) if index > 1 else imager
    view = _view(imager, model, stage.boundaries)
    # The step to a new flood distorts the wavelet at the top itself, and its side lobe would pass for a thin body.
    view = view.under(stage.view, top.time + _LOBE * period) if stage.view else view
    base = _next_boundary(imager, stage, view, hints)
    ahead = replace(stage, boundaries=(*stage.boundaries, base)) if base else stage

    def known(stage: Stage) -> Known:
        return lambda model: _evidence(imager, replace(stage, model=model), hints)

    def to_the_bottom() -> Stage:
        update = update_region(imager, model, index, view, known(stage), _SOUNDED if top.strength > 0 else _GUESSED)
        return Stage(update.model, stage.boundaries, (*stage.updates, update), view)

    if base is None:
        return to_the_bottom()
    if index == 1 or hints.given:
        model = sounded(model, hints, _spread(imager, model, top.time), _spread(imager, model, base.time), period)
    search = _SOUNDED if index == 1 and not hints.dix else _GUESSED
    fast = model.regions[index].name == "fast" and base.strength < 0
    closed = _closed(imager, as_body(model) if fast else model, base, view, hints)
    update = update_region(imager, closed, index, view, known(ahead), search, fast)
    if fast and _is_multiple(imager, top, base, update):
        return to_the_bottom()

    # The boundary is placed again on the better image, and the rock under it guessed again from the better velocity.
    better = update.model.upper(index + 1)
    seen = _view(imager, better, stage.boundaries).under(view, top.time + _LOBE * period)
    base = placed(seen.image, seen.spikes, base, top.time)
    doubtful = index > 1 and base.given is None and _among_peg_legs(stage, base, period)
    if doubtful and not imager.confirms(better, seen.image.depth_of(base.time), base.seen):
        return to_the_bottom()
    return Stage(_closed(imager, better, base, seen, hints), (*stage.boundaries, base), (*stage.updates, update), seen)


def second_opinion(imager: Imager, stage: Stage) -> list[Evidence]:
    """From another survey: the moveout in each region of a finished stage that has reflections."""
    assert stage.view
    measured = [index for index, update in enumerate(stage.updates, 1) if len(update.moveout.residual)]
    return [check_region(imager, stage.model, index, stage.view) for index in measured]


def fit_together(imager: Imager, stage: Stage, hints: Hints, more: Sequence[Evidence] = ()) -> Solution:
    """All regions to all the evidence, and more. A boundary that matches a given horizon then takes its depths."""
    assert stage.view
    model, x = stage.model, imager.distance.values
    beds, _ = stage.view.beds(model.velocity(imager.depth(), imager.distance), model.tops(x)[1:], imager.wavelength)
    solution = solve(model, [*_evidence(imager, stage, hints), *more], imager.bottom, beds)
    model = solution.model
    for index, boundary in enumerate(stage.boundaries, 1):
        if (depths := hints.held_depths(boundary)) is not None:
            model = model.with_top(index, depths)
    return replace(solution, model=model)


def _next_boundary(imager: Imager, stage: Stage, view: View, hints: Hints) -> Boundary | None:
    """The base of a fast body, or else the next rise, unless a given horizon has a reflection as soon."""
    top, image, wavelength = stage.boundaries[-1], view.image, imager.wavelength
    rise = next_rise(image, view.spikes, top, wavelength, math.log(STEP) / view.gain)
    base = base_of_body(image, view.spikes, top, wavelength) if stage.model.regions[-1].name == "fast" else None
    if base and rise and rise.strength > _RIVAL * top.strength and np.median((base.time - rise.time)[base.seen]) > 0:
        base = None
    chosen = base or rise
    for number, horizon in enumerate(hints.horizons):
        own = np.interp(image.distance.values, stage.model.distance.values, horizon)
        fresh = number not in [boundary.given for boundary in stage.boundaries]
        if fresh and (match := reflection_near(image, view.spikes, top.time, own, hints.timed, wavelength)):
            lead = image.period * (0.5 if chosen and chosen.given is None else 0)
            if not chosen or np.median((match.time - chosen.time)[match.seen]) < lead:
                chosen = replace(match, given=number)
    return chosen


def _is_multiple(imager: Imager, top: Boundary, base: Boundary, update: Update) -> bool:
    """Whether the base of a body is far enough from its top to be picked, and yet is hardly anywhere nearly flat."""
    clear = base.seen & (base.time > top.time + 3 * imager.line.period)
    events = len(np.unique(update.moveout.event)) if update.moveout.event is not None else 0
    return bool(base.given is None and events + 1 < _CONFIRMED * clear.sum() * imager.distance.d / imager.wavelength)


def _among_peg_legs(stage: Stage, base: Boundary, period: float) -> bool:
    """Whether it is a fall, as the water multiple of a rise is, and no earlier than that of the base of the cover."""
    seabed, cover = stage.boundaries[:2]
    return bool(base.strength < 0 and np.median(base.time - seabed.time - cover.time) > -period)


def _evidence(imager: Imager, stage: Stage, hints: Hints) -> list[Evidence]:
    """The moveout of the closed regions, the diving waves of the cover, the well, and the matched horizons."""
    model, evidence = stage.model, [update.moveout for update in stage.updates]
    held = enumerate(map(hints.held_depths, stage.boundaries[1:]), 2)
    step = 0.25 * imager.wavelength
    sensitivity = Sensitivity.of(model, Axis(samples_to(imager.bottom, step), step), model.columns)
    evidence += [horizon_evidence(model, sensitivity, index, depths) for index, depths in held if depths is not None]
    if len(intervals := _sounded_intervals(model, hints, imager.wavelength)):
        evidence.append(sounding_evidence(model, sensitivity, *intervals.T))
    if hints.well:
        position, well = hints.well
        # Until the end, the last region is a flood that may cross boundaries not yet found.
        bottom = min(well.extent[1], imager.bottom if stage.finished else float(model.tops(np.r_[position])[-1, 0]))
        depths = np.arange(well.extent[0], bottom, 0.5 * imager.wavelength)
        evidence.append(well_evidence(model, sensitivity, position, depths, 0.5 * well.times(depths)))
    return evidence


def _sounded_intervals(model: Regions, hints: Hints, wavelength: float) -> Array:
    """Rows of position, top and base (km) and one-way time (s), clear of the ends of the cover, once it has two."""
    rows: list[tuple[float, ...]] = []
    for each in hints.soundings if len(model.regions) > 2 else ():
        top, base = model.tops(np.r_[each.position])[1:3, 0]
        top, base = max(top, each.top) + 0.5 * wavelength, min(base - 0.7 * wavelength, each.bottom)
        depths = np.linspace(top, base, max(round((base - top) / (2 * wavelength)), 0) + 1)
        rows += zip(
            np.full(len(depths), each.position), depths, depths[1:], np.diff(each.times(depths)) / 2, strict=False
        )
    return np.array(rows)


def _view(imager: Imager, model: Regions, boundaries: tuple[Boundary, ...]) -> View:
    image = TimeImage.of(imager.near_gathers(model))
    return View(image, image.spikes(boundaries[0].time), step_gain(model, boundaries, imager.distance.values))


def _closed(imager: Imager, model: Regions, base: Boundary, view: View, hints: Hints) -> Regions:
    """With a new region under a boundary."""
    period, times = imager.line.period, _spread(imager, model, base.time)
    top = model.depth_at(times)
    inside = np.interp(imager.distance.values, model.distance.values, top)
    above = float(np.median(1 / model.slowness(len(model.regions) - 1, imager.distance.values, inside)[base.seen]))
    # Soundings strip flat layers, and what they say under one fast layer is seldom right.
    trusted = base.strength > 0 and (hints.given or all(region.name != "fast" for region in model.regions))
    velocity = hints.fast_velocity(base, imager.distance, period) if trusted else None
    velocity = velocity or velocity_under(above, base, view.gain)
    name = "fast" if velocity > max(FAST, STEP * above) else "sediments"
    model = opened(model, name, top, velocity, period, imager.bottom)
    return sounded(model, hints, times, None, period) if hints.given else model


def _spread(imager: Imager, model: Regions, values: Array) -> Array:
    """From the positions of the image to those of the model, level beyond its ends."""
    return np.interp(model.distance.values, imager.distance.values, values)
