"""One round of velocity building: migrate, pick all that can be picked, and fit the whole model to every term."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import BASE, BASEMENT, TOP, Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.names import Names, deep_refractor
from subbasalt.interpretation.overrule import in_time
from subbasalt.interpretation.tie import Tied, tied_to_delta, tied_to_wells
from subbasalt.tomography.controls import HorizonDepths, WellTimes
from subbasalt.tomography.inversion import Fit, Term, invert
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.reflections import Reflections
from subbasalt.tomography.refractions import Refractions
from subbasalt.tomography.rocks import Known, RockPrior
from subbasalt.velocity.checks.quality import flatness
from subbasalt.velocity.picking.drilled import drilled_horizons, well_times
from subbasalt.velocity.picking.given import against_background, as_boundaries, match_reflections, merge_pieces
from subbasalt.velocity.picking.reflections import beds_of, migrate_zones, near_image, pick_reflections, picked_horizons
from subbasalt.velocity.picking.refractions import diving_waves, head_waves
from subbasalt.velocity.picking.screening import keep_primaries
from subbasalt.velocity.picking.soundings import Sounding
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.well import Well

CONVERGED_CHANGE = 0.015  # of ln(v), rms, under which another migration is not worth its time
SEPARATION_ERROR = 0.06  # the relative error of the model of a round that the separation of multiples allows for
_FITTED_WATER_ERROR = 1e-4  # relative, which holds the water at the velocity that waveforms gave it
_MAX_STEPS = 3  # of the inversion in one round


@dataclass(frozen=True, eq=False)
class Controls:
    """All that a line is fitted to beside its own reflections."""

    known: Known
    refractions: Refractions
    soundings: Sequence[Sounding]
    pieces: Sequence[Horizon]  # the user's
    wells: Sequence[tuple[float, Well]]  # each after its position, km, in order
    stations: Imager | None  # of an ocean-bottom line under the streamer
    delta: Model | float | None  # Thomsen's, if it is given

    @property
    def named(self) -> list[Horizon]:
        """The user's pieces of the top and base of the basalt and of basement, which stand as they are."""
        return [piece for piece in self.pieces if piece.name in (TOP, BASE, BASEMENT)]

    @property
    def horizons(self) -> list[Horizon]:
        """The other pieces, which count only where a reflection matches them."""
        return [piece for piece in self.pieces if piece.name not in (TOP, BASE, BASEMENT)]

    def well_terms(self, model: Subsurface) -> list[tuple[Well, WellTimes]]:
        """Each well, with its time-depth curve as a term."""
        return [(well, well_times(position, well, model.mesh)) for position, well in self.wells]

    def tied(self, model: Subsurface, names: Names) -> Tied:
        """Put a model at the true depths that the wells or the given delta imply."""
        if not self.wells:
            return tied_to_delta(model, self.delta or 0.0)
        terms = [term for _, term in self.well_terms(model)]
        deepest = [float(each.times_in(model)[-1] - model.mesh.surface_at(np.array(each.position))) for each in terms]
        return tied_to_wells(model, names, deepest)


@dataclass(frozen=True, eq=False)
class Picked:
    """What one migration showed. It is kept as times, and so holds for any model."""

    migrated: Subsurface  # the model of that migration
    image: TimeImage  # its near stack, levelled
    horizons: tuple[Horizon, ...]  # the pieces in that image
    reflections: tuple[Reflections, ...]  # those of the line, and then those of any stations under it


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of a round."""

    fit: Fit
    terms: dict[str, Term]  # by name, in the order of fit.data
    picked: Picked
    matches: list[Horizon | None]  # the reflection of each of Controls.horizons, if it has one
    change: float  # of ln(v) from the model of the migration, rms, where the data reach
    history: tuple[Array, ...]  # the flatness of each round before this

    @property
    def flatness(self) -> Array:
        """For each pick of moveout, its position (km), its time (s), and how well it stacked in the migration."""
        picks = self.picked.reflections[0].picks
        stacked = flatness(picks.less_event_means(picks.delay), self.picked.image.period)
        return np.c_[picks.x, picks.time, stacked].astype(np.float32)

    def without_rays(self) -> "Outcome":
        """Drop the derivatives of the fit, which are most of its memory, and keep its misfits."""
        data = [replace(each, jacobian=sparse.csr_array(each.jacobian.shape)) for each in self.fit.data]
        return replace(self, fit=replace(self.fit, data=data, prior=[]))


def pick_round(imager: Imager, model: Subsurface, controls: Controls) -> Picked:
    """Migrate the line with a model, and pick its horizons and its residual moveout."""
    zones = migrate_zones(imager, model)
    near = near_image(imager, zones)
    image = near.levelled(model.mesh.surface_at(near.distance.values))
    dips = image.dips()
    found = picked_horizons(image, dips, model.mesh)
    matches = match_reflections(controls.horizons, image, dips, model)
    horizons = merge_pieces(found, matches, image, model.mesh)
    moveout = [pick_reflections(imager, model, zones, dips, horizons)]
    if stations := controls.stations:
        moveout.append(pick_reflections(stations, model, migrate_zones(stations, model), dips, horizons))
    return Picked(model, image, found, tuple(keep_primaries(each, model, horizons, near, image) for each in moveout))


def fit_round(
    picked: Picked, controls: Controls, history: tuple[Array, ...], start: Subsurface | None = None
) -> Outcome:
    """Fit a model to the picks of a migration and to all else that is known, from that migration's or another.

    A named pick in depth gets its time through the model, so the fit is repeated if it moves that.
    """

    def named_times(model: Subsurface) -> list[Horizon]:
        return in_time(controls.named, controls.tied(model, Names()), picked.image.distance) if controls.named else []

    model = start or picked.migrated
    wells = tuple(position for position, _ in controls.wells)
    if wells != model.mesh.wells:
        model = model.on_mesh(replace(model.mesh, wells=wells))
    before = named_times(model)
    fit, terms, matches = _fit(picked, controls, model, before, 2 * _MAX_STEPS if start else _MAX_STEPS)
    after = named_times(fit.model)
    moves = [np.median(np.abs(new.level - old.level)) for new, old in zip(after, before, strict=True)]
    if max(moves, default=0) > 0.25 * picked.image.period:
        model = fit.model
        del fit
        fit, terms, matches = _fit(picked, controls, model, after, _MAX_STEPS)
    return Outcome(fit, terms, picked, matches, _change(picked.migrated, fit, picked.image.distance), history)


def _fit(
    picked: Picked, controls: Controls, start: Subsurface, named: Sequence[Horizon], steps: int
) -> tuple[Fit, dict[str, Term], list[Horizon | None]]:
    """Gather the horizons of the mesh and the terms, and invert. The results are the fields of Outcome."""
    image = picked.image
    mesh = start.mesh
    dips = image.dips()
    wells = controls.well_terms(start)
    matches = match_reflections(controls.horizons, image, dips, picked.migrated)
    seen = horizons = merge_pieces(picked.horizons, matches, image, mesh)
    for well, term in wells:
        horizons = merge_pieces(horizons, drilled_horizons(well, term, start, image, dips, horizons), image, mesh)
    horizons = merge_pieces(horizons, as_boundaries(named, horizons, image, mesh), image, mesh)
    model = start.on_mesh(replace(mesh, horizons=against_background(horizons, mesh, image.period)))

    terms: dict[str, Term] = dict(zip(("reflections", "reflections at the stations"), picked.reflections, strict=False))
    terms["diving waves"] = diving_waves(controls.soundings, image.period)
    terms["head waves"] = head_waves(controls.soundings, seen, image.period)
    for number, (_, term) in enumerate(wells, 1):
        terms[f"well {number}"] = term
    for number, (given, match) in enumerate(zip(controls.horizons, matches, strict=True), 1):
        if match and not given.timed:
            terms[f"horizon {number}"] = HorizonDepths(match, given)
    refractor = deep_refractor(model, image.distance, image.period)
    terms["first arrivals"], terms["later refractions"] = controls.refractions.sorted_by_wave(model, refractor)

    known = _known_from_waveforms(picked.migrated, controls.known, mesh.wells) if mesh.held else controls.known
    prior = RockPrior(model.mesh, beds_of(image, dips, model.mesh), known)
    return replace(invert(model, list(terms.values()), prior.terms, steps), posterior=None), terms, matches


def _known_from_waveforms(model: Subsurface, known: Known, wells: tuple[float, ...]) -> Known:
    """Take the tie, water and eta from a model that fits the waveforms, which measure those better than picks."""
    tie = model.unknowns[model.mesh.stretch] if wells and wells == model.mesh.wells else None
    eta = model.unknowns[model.mesh.eta] if known.eta is None else known.eta
    return replace(known, water=model.water, water_error=_FITTED_WATER_ERROR, eta=eta, tie=tie)


def _change(old: Subsurface, fit: Fit, covered: Axis) -> float:
    """The rms change of ln(v), averaged over two levels of nodes so that a horizon that moves a little adds none."""
    mesh = fit.model.mesh
    x = mesh.columns.values
    times = mesh.surface_at(x)[:, None] + mesh.levels
    before, after = (each.columns(mesh.columns).depth_of(times) for each in (old, fit.model))
    changes: Array = np.log((after[:, 2:] - after[:, :-2]) / (before[:, 2:] - before[:, :-2]))
    inside = np.abs(x - x.clip(covered.o, covered.last)) < mesh.columns.d
    counted = fit.crossed_nodes()[:, 2:] & inside[:, None]
    return float(np.sqrt(np.mean(changes[counted] ** 2))) if counted.any() else 0.0
