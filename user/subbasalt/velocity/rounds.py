"""One round of velocity building: migrate, pick all that can be picked, and fit the whole model to every term."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.names import Names, deep_refractor
from subbasalt.interpretation.overrule import in_time
from subbasalt.interpretation.tie import Tied, tied_to_delta, tied_to_wells, untied
from subbasalt.tomography.controls import HorizonDepths, WellTimes
from subbasalt.tomography.errors import crossed_nodes
from subbasalt.tomography.inversion import Fit, Term, invert
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.reflections import Reflections
from subbasalt.tomography.refractions import Refractions
from subbasalt.tomography.rocks import Known, RockPrior
from subbasalt.velocity.picking.given import (
    against_background,
    as_boundaries,
    drilled_horizons,
    matched,
    well_times,
    with_pieces,
)
from subbasalt.velocity.picking.measure import (
    beds_of,
    diving_waves,
    head_waves,
    migrate_zones,
    near_image,
    pick_reflections,
    picked_horizons,
)
from subbasalt.velocity.picking.screening import credible
from subbasalt.velocity.picking.soundings import Sounding
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.well import Well

CONVERGED = 0.015  # the rms change of ln(v) under which another migration is not worth its time
_FITTED_WATER = 1e-4  # the spread of ln(v) that holds the water where waveforms put it
_STEPS = 3  # of the inversion in one round, at the most


@dataclass(frozen=True, eq=False)
class Controls:
    """All that a line is fitted to beside its own reflections.

    Parameters
    ----------
    known : what is given of the water and the anisotropy.
    refractions : of the line.
    horizons : the user's, which are sought as reflections.
    wells : the rising position (km) of each, and its log.
    stations : an imager of stations under the streamer.
    soundings : from the plane waves of supergathers.
    named : the user's pieces of the top and base of the basalt and of basement, which stand as they are.
    delta : Thomsen's, if it is given.
    """

    known: Known
    refractions: Refractions
    horizons: Sequence[Horizon] = ()
    wells: Sequence[tuple[float, Well]] = ()
    stations: Imager | None = None
    soundings: Sequence[Sounding] = ()
    named: Sequence[Horizon] = ()
    delta: Model | float | None = None

    def well_terms(self, model: Subsurface) -> list[WellTimes]:
        """One for each well."""
        return [well_times(position, well, model.mesh) for position, well in self.wells]

    def tied(self, model: Subsurface, names: Names | None = None) -> Tied:
        """A model at the true depths that the wells or the given delta put it at."""
        if not self.wells:
            return untied(model) if self.delta is None else tied_to_delta(model, self.delta)
        terms = self.well_terms(model)
        deepest = [float(each.times_in(model)[-1] - model.mesh.surface_at(np.array(each.position))) for each in terms]
        return tied_to_wells(model, names or Names(None, None, (), None), deepest)


@dataclass(frozen=True, eq=False)
class Picked:
    """What one migration showed. It is kept as times, and so holds for any model.

    Parameters
    ----------
    migrated : the model of that migration.
    image : its near stack, levelled.
    horizons : the pieces in that image.
    reflections : those of the line, and then those of any stations under it.
    """

    migrated: Subsurface
    image: TimeImage
    horizons: tuple[Horizon, ...]
    reflections: tuple[Reflections, ...]


@dataclass(frozen=True, eq=False)
class Outcome:
    """The end of a round.

    Parameters
    ----------
    fit : the model, and the evidence of each term as traced through it.
    terms : by name, in the order of that evidence.
    picked : what was fitted.
    matches : the reflection of each of the user's horizons, or None.
    change : the rms change of ln(v) that the round made where the data reach.
    """

    fit: Fit
    terms: dict[str, Term]
    picked: Picked
    matches: list[Horizon | None]
    change: float

    def without_rays(self) -> "Outcome":
        """With the misfits of the fit but not its derivatives, which are most of its memory."""
        data = [replace(each, jacobian=sparse.csr_array(each.jacobian.shape)) for each in self.fit.data]
        return replace(self, fit=replace(self.fit, data=data, prior=[]))


def pick_round(imager: Imager, model: Subsurface, controls: Controls) -> Picked:
    """Migrate the line with a model, and pick its horizons and its residual moveout."""
    zones = migrate_zones(imager, model)
    near = near_image(imager, zones)
    image = near.levelled(model.mesh.surface_at(near.distance.values))
    dips = image.dips()
    found = picked_horizons(image, dips, model.mesh)
    horizons = with_pieces(
        found, [each for each in matched(controls.horizons, image, dips, model) if each], image, model.mesh
    )

    def reflections(own: Imager) -> Reflections:
        picked = pick_reflections(own, model, zones if own is imager else migrate_zones(own, model), dips, horizons)
        return credible(picked, model, horizons, near, image)

    return Picked(model, image, found, tuple(reflections(own) for own in (imager, controls.stations) if own))


def fit_round(picked: Picked, controls: Controls, start: Subsurface | None = None) -> Outcome:
    """Fit a model to the picks of a migration and to all else that is known, from that migration's or another.

    A named pick in depth has its time through the model, so the fit is repeated if it moves that.
    """

    def times(model: Subsurface) -> list[Horizon]:
        return in_time(controls.named, controls.tied(model), picked.image.distance) if controls.named else []

    model = start or picked.migrated
    wells = tuple(position for position, _ in controls.wells)
    if wells != model.mesh.wells:
        model = model.with_horizons(replace(model.mesh, wells=wells))
    named = times(model)
    outcome = _fitted(picked, controls, model, named, _STEPS * (1 + bool(start)))
    moves = [np.median(np.abs(new.level - old.level)) for new, old in zip(times(outcome.fit.model), named, strict=True)]
    if max(moves, default=0) > 0.25 * picked.image.period:
        model = outcome.fit.model
        del outcome
        return _fitted(picked, controls, model, times(model), _STEPS)
    return outcome


def _fitted(picked: Picked, controls: Controls, start: Subsurface, named: Sequence[Horizon], steps: int) -> Outcome:
    image = picked.image
    mesh = start.mesh
    dips = picked.image.dips()
    matches = matched(controls.horizons, image, dips, picked.migrated)
    horizons = with_pieces(picked.horizons, [each for each in matches if each], image, mesh)
    terms: dict[str, Term] = dict(zip(("reflections", "reflections at the stations"), picked.reflections, strict=False))
    terms["diving waves"] = diving_waves(controls.soundings, image.period)
    terms["head waves"] = head_waves(controls.soundings, horizons, image.period)
    for number, ((_, well), term) in enumerate(zip(controls.wells, controls.well_terms(start), strict=True), 1):
        terms[f"well {number}"] = term
        horizons = with_pieces(horizons, drilled_horizons(well, term, start, image, dips, horizons), image, mesh)
    horizons = with_pieces(horizons, as_boundaries(named, horizons, image, mesh), image, mesh)
    for number, (given, match) in enumerate(zip(controls.horizons, matches, strict=True), 1):
        if match and not given.timed:
            terms[f"horizon {number}"] = HorizonDepths(match, given)

    model = start.with_horizons(replace(mesh, horizons=against_background(horizons, mesh, image.period)))
    refractor = deep_refractor(model, image.distance, image.period)
    terms["first arrivals"], terms["later refractions"] = controls.refractions.sorted_by_wave(model, refractor)
    known = _as_waveforms_left(picked.migrated, controls.known, mesh.wells) if mesh.held else controls.known
    prior = RockPrior(model.mesh, beds_of(image, dips, model.mesh), known)
    fit = replace(invert(model, list(terms.values()), prior.terms, steps), posterior=None)
    return Outcome(fit, terms, picked, matches, _change(picked.migrated, fit, image.distance))


def _as_waveforms_left(model: Subsurface, known: Known, wells: tuple[float, ...]) -> Known:
    """With the tie, water and eta of a model that fits the waveforms, which measure the last two better than picks."""
    tie = model.unknowns[model.mesh.stretch] if wells and wells == model.mesh.wells else None
    eta = model.unknowns[model.mesh.eta] if known.eta is None else known.eta
    return replace(known, water=model.water, water_error=_FITTED_WATER, eta=eta, tie=tie)


def _change(old: Subsurface, fit: Fit, covered: Axis) -> float:
    """Between the thicknesses from each level to the one two under it, which a horizon that moves a little keeps."""
    mesh = fit.model.mesh
    times = mesh.surface_at(mesh.columns.values)[:, None] + mesh.levels
    before, after = (each.columns(mesh.columns).depth_of(times) for each in (old, fit.model))
    changes: Array = np.log((after[:, 2:] - after[:, :-2]) / (before[:, 2:] - before[:, :-2]))
    inside = np.abs(mesh.columns.values - np.clip(mesh.columns.values, covered.o, covered.last)) < mesh.columns.d
    counted = crossed_nodes(fit)[:, 2:] & inside[:, None]
    return float(np.sqrt(np.mean(changes[counted] ** 2))) if counted.any() else 0.0
