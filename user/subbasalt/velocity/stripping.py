"""Layer stripping: flood under the last boundary, pick the next one, update the region between, and go on down."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.tomography.controls import horizon_evidence, sounding_evidence, well_evidence
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.sensitivity import Sensitivity
from subbasalt.tomography.solver import Evidence, Solution, solve
from subbasalt.velocity.boundaries import Boundary, base_of_body, next_rise, refined, reflection_near
from subbasalt.velocity.imaging import Imager, StationImager
from subbasalt.velocity.impedance import Reflectivity, TimeImage
from subbasalt.velocity.initial import Priors, as_lava, flood, flood_under, on_model, start_from_soundings, step_gain
from subbasalt.velocity.soundings import RESOLVED
from subbasalt.velocity.update import Update, layering, update_region

_SOUNDED, _GUESSED = 0.1, 0.25  # the relative error of a first velocity: from soundings, and from an amplitude
_SOFT = 1.25  # the first velocity under the seabed, over that of water, where no sounding gives one
_FLOOD_ERROR = 0.06  # the relative error of a flood that separation allows for
_CONFIRMED = 0.1  # events in each wavelength (in water) of a true base: a quarter of the gathers that are picked
_SIDE_LOBE = 1.3  # periods under a top that its own wavelet reaches
_RIVAL = 0.7  # of the step at its top: rock that is followed by such a rise is no fast body
_SMEARED = 0.7  # wavelengths (in water) above the base of the cover, within which a sounding is not fitted


@dataclass(frozen=True, eq=False)
class Stage:
    """How far layer stripping has come.

    Parameters
    ----------
    model : the regions so far. The last floods all under its top.
    boundaries : the top of each region under the water.
    near : the reflectivity of the latest near-offset migration.
    updates : one for each region under the water whose velocity has been measured.
    """

    model: Regions
    boundaries: tuple[Boundary, ...]
    near: Reflectivity
    updates: tuple[Update, ...] = ()

    @property
    def finished(self) -> bool:
        """Whether the last region has been measured too, since it has no base."""
        return len(self.updates) == len(self.boundaries)

    @property
    def measured(self) -> list[int]:
        """The numbers of the regions in which moveout was picked; the water is 0."""
        return [index for index, update in enumerate(self.updates, 1) if len(update.moveout.residual)]


def flood_with_cover(imager: Imager, water: Regions, times: Array, priors: Priors) -> Stage:
    """Begin: flood all under the seabed with the cover, as the soundings have it, and migrate the near offsets.

    Parameters
    ----------
    imager : of the zero-phase line.
    water : a model of water alone.
    times : of the seabed at the positions of the image, two-way, s.
    priors : soundings, and what the user gave.

    Returns
    -------
    The first stage.
    """
    period, spread = imager.line.period, on_model(imager, water, times)
    depths = water.depth_at(spread)
    own, reach = (spread, period) if priors.timed else (depths, 0.5 * imager.wavelength)
    matches = (n for n, horizon in enumerate(priors.horizons) if np.median(np.abs(horizon - own)) < reach)
    seabed = Boundary(times, np.ones(len(times)), times > 0, next(matches, None))
    model = flood(imager, water, "cover", depths, _SOFT * imager.wavelength / period)
    model = start_from_soundings(imager, model, priors, seabed)
    return Stage(model, (seabed,), _near_reflectivity(imager, model, (seabed,)))


def strip_layer(imager: Imager, stage: Stage, priors: Priors) -> Stage:
    """Pick the base of the region that floods the model, update its velocity, and flood under it.

    Parameters
    ----------
    imager : of the zero-phase line.
    stage : not yet finished.
    priors : soundings, and what the user gave.

    Returns
    -------
    The next stage. If no base is found, or it proves false, the region is updated to the bottom, which finishes.
    """
    top, index = stage.boundaries[-1], len(stage.boundaries)
    if index > 1:
        imager = imager.separated(stage.model, _FLOOD_ERROR)
        stage = replace(stage, near=_near_reflectivity(imager, stage.model, stage.boundaries, stage.near))
    if base := _pick_base(stage, priors):
        if index == 1 or priors.given:
            stage = replace(stage, model=start_from_soundings(imager, stage.model, priors, top, base))
        if deeper := _update_to_base(imager, stage, base, priors):
            return deeper
    others, search = partial(_evidence, imager, stage, priors), _SOUNDED if top.strength > 0 else _GUESSED
    update = update_region(imager, stage.model, index, stage.near, others, search, fast=False)
    return replace(stage, model=update.model, updates=(*stage.updates, update))


def _update_to_base(imager: Imager, stage: Stage, base: Boundary, priors: Priors) -> Stage | None:
    """The next stage, with the last region ended at a base and updated, or None if that base proves a multiple."""
    top, index = stage.boundaries[-1], len(stage.boundaries)
    fast = stage.model.regions[index].name == "fast" and base.strength < 0
    model = flood_under(imager, as_lava(stage.model) if fast else stage.model, base, stage.near.gain, priors)
    others = partial(_evidence, imager, replace(stage, boundaries=(*stage.boundaries, base)), priors)
    search = _SOUNDED if index == 1 and not priors.dix else _GUESSED
    update = update_region(imager, model, index, stage.near, others, search, fast)
    if fast and _is_multiple(imager, top, base, update):
        return None

    # The base is placed again on the better image, and the rock under it guessed again from the better velocity.
    model = update.model.upper(index + 1)
    near = _near_reflectivity(imager, model, stage.boundaries, stage.near)
    base = refined(near, base, top)
    suspect, depths = index > 1 and base.given is None and _may_be_peg_leg(stage, base), near.image.depth_of(base.time)
    if suspect and isinstance(imager, StationImager) and not imager.is_reflector(model, depths, base.seen):
        return None
    model = flood_under(imager, model, base, near.gain, priors)
    return Stage(model, (*stage.boundaries, base), near, (*stage.updates, update))


def fit_together(imager: Imager, stage: Stage, priors: Priors, more: Sequence[Evidence] = ()) -> Solution:
    """Fit all regions to all the evidence at once. A boundary that matches a given horizon then takes its depths.

    Parameters
    ----------
    imager : of the line.
    stage : finished.
    priors : soundings, the well and the horizons.
    more : further evidence, such as the moveout of another survey.

    Returns
    -------
    The final model, with what its errors are computed from.
    """
    model, x = stage.model, imager.distance.values
    beds, _ = layering(stage.near, model.velocity(imager.depth(), imager.distance), model.tops(x)[1:])
    solution = solve(model, [*_evidence(imager, stage, priors, model), *more], imager.bottom, beds)
    for index, boundary in enumerate(stage.boundaries, 1):
        if (depths := priors.held_depths(boundary)) is not None:
            solution = replace(solution, model=solution.model.with_top(index, depths))
    return solution


def _near_reflectivity(
    imager: Imager, model: Regions, boundaries: tuple[Boundary, ...], earlier: Reflectivity | None = None
) -> Reflectivity:
    """Migrate the near offsets and deconvolve them. Down to just under the last boundary, earlier spikes stand."""
    image = TimeImage.of(imager.near_gathers(model), imager.wavelength)
    gain = step_gain(model, boundaries, image.distance.values)
    near = Reflectivity(image, image.deconvolved(boundaries[0].time), gain)
    # The step to a new flood distorts the wavelet at the top itself, and its side lobe would pass for a thin body.
    return near.spliced(earlier, boundaries[-1].time + _SIDE_LOBE * image.period) if earlier else near


def _pick_base(stage: Stage, priors: Priors) -> Boundary | None:
    """The base of a fast body, or else the next rise, unless a given horizon has a reflection as soon."""
    top, near = stage.boundaries[-1], stage.near
    rise = next_rise(near, top)
    base = base_of_body(near, top) if stage.model.regions[-1].name == "fast" else None
    if base and rise and rise.strength > _RIVAL * top.strength and np.median((base.time - rise.time)[base.seen]) > 0:
        base = None
    chosen = base or rise
    for number, horizon in enumerate(priors.horizons):
        own = np.interp(near.image.distance.values, stage.model.distance.values, horizon)
        unused = number not in [boundary.given for boundary in stage.boundaries]
        if unused and (match := reflection_near(near, top, own, priors.timed)):
            lead = near.image.period * (0.5 if chosen and chosen.given is None else 0)
            if not chosen or np.median((match.time - chosen.time)[match.seen]) < lead:
                chosen = replace(match, given=number)
    return chosen


def _is_multiple(imager: Imager, top: Boundary, base: Boundary, update: Update) -> bool:
    """Whether the base of a body is far enough from its top to be picked, and yet is hardly anywhere nearly flat."""
    clear = base.seen & (base.time > top.time + 2 * RESOLVED * imager.line.period)
    events = len(np.unique(update.moveout.event)) if update.moveout.event is not None else 0
    return bool(base.given is None and events + 1 < _CONFIRMED * clear.sum() * imager.distance.d / imager.wavelength)


def _may_be_peg_leg(stage: Stage, base: Boundary) -> bool:
    """Whether it is a fall, as the water multiple of a rise is, and no earlier than that of the base of the cover."""
    seabed, cover = stage.boundaries[:2]
    return bool(base.strength < 0 and np.median(base.time - seabed.time - cover.time) > -stage.near.image.period)


def _evidence(imager: Imager, stage: Stage, priors: Priors, model: Regions) -> list[Evidence]:
    """For a model: the moveout of the measured regions, the matched horizons, the soundings and the well."""
    step = 0.25 * imager.wavelength
    sensitivity = Sensitivity.of(model, Axis(samples_to(imager.bottom, step), step), model.columns)
    evidence = [update.moveout for update in stage.updates]
    held = enumerate(map(priors.held_depths, stage.boundaries[1:]), 2)
    evidence += [horizon_evidence(model, sensitivity, index, depths) for index, depths in held if depths is not None]
    if len(intervals := _sounded_intervals(model, priors, imager.wavelength)):
        evidence.append(sounding_evidence(model, sensitivity, *intervals.T))
    if priors.well:
        position, well = priors.well
        # Until the end, the last region is a flood that may cross boundaries not yet found.
        bottom = min(well.extent[1], imager.bottom if stage.finished else float(model.tops(np.r_[position])[-1, 0]))
        depths = np.arange(well.extent[0], bottom, 0.5 * imager.wavelength)
        evidence.append(well_evidence(model, sensitivity, position, depths, 0.5 * well.times(depths)))
    return evidence


def _sounded_intervals(model: Regions, priors: Priors, wavelength: float) -> Array:
    """Rows of position, top and base (km) and one-way time (s), inside the cover once that has a base."""
    rows = []
    for each in priors.soundings if len(model.regions) > 2 else ():
        top, base = model.tops(np.r_[each.position])[1:3, 0]
        top, base = max(top, each.top) + 0.5 * wavelength, min(base - _SMEARED * wavelength, each.bottom)
        depths = np.linspace(top, base, max(round((base - top) / (2 * wavelength)), 0) + 1)
        rows += [(each.position, *row) for row in np.c_[depths[:-1], depths[1:], np.diff(each.times(depths)) / 2]]
    return np.array(rows)
