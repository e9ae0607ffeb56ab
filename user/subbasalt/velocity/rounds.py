"""One round of velocity building: migrate, pick all that can be picked, and fit the whole model to every term."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.horizon import Horizon
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.names import deep_refractor
from subbasalt.tomography.controls import HorizonDepths
from subbasalt.tomography.errors import crossed_nodes
from subbasalt.tomography.inversion import Fit, Term, invert
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.reflections import Reflections
from subbasalt.tomography.refractions import Refractions
from subbasalt.tomography.rocks import Known, RockPrior
from subbasalt.velocity.given import against_background, drilled_horizons, matched, well_times, with_pieces
from subbasalt.velocity.imaging import Imager
from subbasalt.velocity.measure import (
    beds_of,
    diving_waves,
    head_waves,
    migrate_zones,
    near_image,
    pick_reflections,
    picked_horizons,
)
from subbasalt.velocity.screening import credible
from subbasalt.velocity.soundings import Sounding
from subbasalt.velocity.well import Well

CONVERGED = 0.015  # the rms change of ln(v) under which another migration is not worth its time
_STEPS = 3  # of the inversion in one round, at the most


@dataclass(frozen=True, eq=False)
class Controls:
    """All that a line is fitted to beside its own reflections.

    Parameters
    ----------
    known : what is given of the water and the anisotropy.
    refractions : of the line.
    horizons : the user's.
    well : its position (km), and its log.
    stations : an imager of stations under the streamer.
    soundings : from the plane waves of supergathers.
    """

    known: Known
    refractions: Refractions
    horizons: Sequence[Horizon] = ()
    well: tuple[float, Well] | None = None
    stations: Imager | None = None
    soundings: Sequence[Sounding] = ()


@dataclass(frozen=True, eq=False)
class Outcome:
    """The end of a round.

    Parameters
    ----------
    fit : the model, and the evidence of each term as traced through it.
    terms : by name, in the order of that evidence.
    prior : of that fit.
    image : from the migration that was picked, levelled.
    matches : the reflection of each of the user's horizons, or None.
    change : the rms change of ln(v) that the round made where the data reach.
    """

    fit: Fit
    terms: dict[str, Term]
    prior: RockPrior
    image: TimeImage
    matches: list[Horizon | None]
    change: float

    @property
    def reflections(self) -> Reflections:
        """Those of the line itself."""
        term = self.terms["reflections"]
        assert isinstance(term, Reflections)
        return term


def run_round(imager: Imager, start: Subsurface, controls: Controls) -> Outcome:
    """Migrate the line with a model, and fit a new one to what that shows."""
    zones = migrate_zones(imager, start)
    near = near_image(imager, zones)
    image = near.levelled(start.mesh.surface_at(near.distance.values))
    dips = image.dips()
    horizons = picked_horizons(image, dips, start.mesh)
    matches = matched(controls.horizons, image, dips, start)
    horizons = with_pieces(horizons, [each for each in matches if each], image, start.mesh)

    def reflections(own: Imager) -> Reflections:
        picked = pick_reflections(own, start, zones if own is imager else migrate_zones(own, start), dips, horizons)
        return credible(picked, start, horizons, near, image)

    terms: dict[str, Term] = {"reflections": reflections(imager)}
    terms["diving waves"] = diving_waves(controls.soundings, image.period)
    terms["head waves"] = head_waves(controls.soundings, horizons, image.period)
    if controls.stations:
        terms["reflections at the stations"] = reflections(controls.stations)
    zones.clear()  # they are large, and so are the normal equations
    if controls.well:
        terms["well"] = well = well_times(*controls.well, start.mesh)
        horizons = with_pieces(
            horizons, drilled_horizons(controls.well[1], well, start, image, dips, horizons), image, start.mesh
        )
    for number, (given, match) in enumerate(zip(controls.horizons, matches, strict=True), 1):
        if match and not given.timed:
            terms[f"horizon {number}"] = HorizonDepths(match, given)

    model = start.with_horizons(replace(start.mesh, horizons=against_background(horizons, start.mesh, image.period)))
    refractor = deep_refractor(model, imager.distance, image.period)
    terms["first arrivals"], terms["later refractions"] = controls.refractions.sorted_by_wave(model, refractor)
    prior = RockPrior(model.mesh, beds_of(image, dips, model.mesh), controls.known)
    fit = replace(invert(model, list(terms.values()), prior.terms, _STEPS), posterior=None)
    return Outcome(fit, terms, prior, image, matches, _change(start, fit, imager))


def _change(old: Subsurface, fit: Fit, imager: Imager) -> float:
    """Between the thicknesses from each level to the one two under it, which a horizon that moves a little keeps."""
    mesh = fit.model.mesh
    times = mesh.surface_at(mesh.columns.values)[:, None] + mesh.levels
    before, after = (each.columns(mesh.columns).depth_of(times) for each in (old, fit.model))
    changes: Array = np.log((after[:, 2:] - after[:, :-2]) / (before[:, 2:] - before[:, :-2]))
    inside = (
        np.abs(mesh.columns.values - np.clip(mesh.columns.values, imager.distance.o, imager.distance.last))
        < mesh.columns.d
    )
    counted = crossed_nodes(fit)[:, 2:] & inside[:, None]
    return float(np.sqrt(np.mean(changes[counted] ** 2))) if counted.any() else 0.0
