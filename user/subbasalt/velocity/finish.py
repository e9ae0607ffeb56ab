"""The last steps of the main job: name the horizons, tie the model, migrate with it, and check the result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.interpretation.names import Names, name_horizons
from subbasalt.interpretation.tie import Tied, tied_to_delta, tied_to_well, untied
from subbasalt.migration import Image
from subbasalt.tomography.controls import WellTimes
from subbasalt.tomography.model import Subsurface
from subbasalt.traveltime import Earth
from subbasalt.velocity.findings import check_well, describe_layers, without_well
from subbasalt.velocity.given import named_by_well
from subbasalt.velocity.grid import gather_offsets
from subbasalt.velocity.imaging import Imager
from subbasalt.velocity.line import Line
from subbasalt.velocity.quality import check_gathers, check_terms, summarise_zones
from subbasalt.velocity.result import Built, boundary_depths, main_boundaries, named_horizons
from subbasalt.velocity.rounds import CONVERGED, Controls, Outcome
from subbasalt.velocity.short import midpoint_span, short_line
from subbasalt.velocity.uncertainty import Uncertainty
from subbasalt.velocity.waterbottom import without_water

_SEPARATION_ERROR = 0.02  # the relative error of the final model that separation allows for


def finished(
    imager: Imager,
    outcome: Outcome,
    controls: Controls,
    history: Sequence[Array],
    delta: Model | float | None,
    grid: tuple[Axis, Axis],
    short: Line | None,
) -> Built:
    """The model of the last round at true depths, with its names, errors, image and checks.

    short is the line as recorded, if that of the imager repeats it.
    """
    model, period, (depth, distance) = outcome.fit.model, imager.line.period, grid
    covered = midpoint_span(short, imager.distance.d) if short else imager.distance
    well = term if isinstance(term := outcome.terms.get("well"), WellTimes) else None
    copies = max(len(imager.line) / len(short), 1.0) if short else 1.0
    errors = Uncertainty.of(outcome.fit, well.position if well else None, delta is not None, copies)
    names = name_horizons(model, covered, errors.floor.at(covered.values), period)
    if well and controls.well:
        names = named_by_well(names, controls.well[1], well, model, outcome.image.dips(), period)
    tied = _tied(model, names, well, delta)

    pairs = zip(outcome.matches, controls.horizons, strict=True)
    given = [(match, own) for match, own in pairs if match and not own.timed]
    boundaries = main_boundaries(tied, names, covered, period)
    tops = boundary_depths(tied, boundaries, given, distance, period)
    named = tuple(errors.in_depth(each, tied, covered, period) for each in named_horizons(tied, names))
    vp, deltas, epsilons = tied.sections(depth, distance)
    error = errors.section(tied, covered, depth, distance)
    image = _final_image(imager, tied, grid, short)
    image = replace(image, stack=without_water(image.stack, tops[0], imager.wavelength))

    findings = check_well(tied, names, controls.well[1], well, period) if well and controls.well else []
    findings += [short_line(short)] if short else []
    findings += describe_layers(tied, names, named, vp, error, covered, period)
    findings += [] if well else [without_well(delta is not None)]
    findings += _check_fit(outcome, period)
    findings += check_gathers(np.asarray(image.gathers), gather_offsets(imager.line), vp, error, tops, covered, period)
    zones = boundaries[1:3] if names.top else (boundaries[1:2] or [errors.floor]) * 2
    rounds = summarise_zones(history, zones, model.mesh.horizons, [match for match, _ in given], period)
    basalt, is_tied = tops[1:3] if names.top else None, bool(well) or delta is not None
    return Built(vp, error, tops, basalt, image, rounds, tuple(findings), deltas, epsilons, is_tied, named)


def _tied(model: Subsurface, names: Names, well: WellTimes | None, delta: Model | float | None) -> Tied:
    if not well:
        return untied(model) if delta is None else tied_to_delta(model, delta)
    deepest = well.times_in(model)[-1] - model.mesh.surface_at(np.array(well.position))
    return tied_to_well(model, names, well.position, float(deepest))


def _final_image(imager: Imager, tied: Tied, grid: tuple[Axis, Axis], short: Line | None) -> Image:
    """The stack of a short line has only the traces that were recorded."""
    vp, delta, epsilon = tied.sections(imager.depth(), tied.model.mesh.distance)

    def migrated(line: Line) -> Image:
        separated = replace(imager, line=line).separated(tied.model, _SEPARATION_ERROR)
        return separated.final_image(Earth(vp, epsilon=epsilon, delta=delta), *grid, gather_offsets(line))

    image = migrated(imager.line)
    return replace(image, stack=migrated(short).stack) if short else image


def _check_fit(outcome: Outcome, period: float) -> list[str]:
    """Sentences on the times that were fitted, on a model that still changes, and on horizons that went unused."""
    terms = zip(outcome.terms, outcome.fit.data, strict=True)
    times = {name: each for name, each in terms if name.split()[0] not in ("well", "horizon", "head")}
    lines = check_terms(times, period)
    if outcome.change > 2 * CONVERGED:
        change = f"{100 * outcome.change:.1f} %"
        lines.append(f"warning: the model had not settled, and still changed by {change} in the last round")
    if unused := sum(match is None for match in outcome.matches):
        lines.append(f"{unused} of the given horizons match no reflection, and were not used")
    return lines
