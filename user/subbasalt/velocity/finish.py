"""The last steps of the main job: name the horizons, tie the model, migrate with it, and check the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.names import Names, name_horizons
from subbasalt.interpretation.overrule import followed, in_time, overruled
from subbasalt.interpretation.tie import Tied
from subbasalt.traveltime import Earth
from subbasalt.velocity.checks.findings import (
    check_named,
    check_well,
    describe_attenuation,
    describe_layers,
    without_well,
)
from subbasalt.velocity.checks.quality import check_gathers, check_terms, summarise_zones
from subbasalt.velocity.checks.uncertainty import Uncertainty
from subbasalt.velocity.grid import gather_offsets
from subbasalt.velocity.picking.given import named_by_well
from subbasalt.velocity.result import Built, boundary_depths, fitted_picks, main_boundaries, named_horizons
from subbasalt.velocity.rounds import CONVERGED, Controls, Outcome
from subbasalt.velocity.short import midpoint_span, short_line
from subbasalt.velocity.survey.final import FinalImage, Migrated, compensated, migrate_final, mute_water
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.survey.line import Line
from subbasalt.waveform.shown import Compared

_SEPARATION_ERROR = 0.02  # the relative error of the final model that separation allows for


@dataclass(frozen=True)
class Wanted:
    """The grid of a result (km), at how many of its positions a gather is kept, and whether attenuation is undone."""

    depth: Axis
    distance: Axis
    every: int = 1
    compensate: bool = False


def finished(
    imager: Imager,
    outcome: Outcome,
    errors: Uncertainty,
    controls: Controls,
    history: Sequence[Array],
    wanted: Wanted,
    short: Line | None,
    kept: Migrated | None,
    keep: Callable[[Migrated], None],
    waveforms: Callable[[Tied], tuple[list[str], Compared | None]],
) -> Built:
    """The model of the last round at true depths, with its names, errors, image and checks.

    short is the line as recorded, if that of the imager repeats it. kept is an image from the same picks, which
    is stretched to the new depths if it still serves. Else keep is shown the new one.
    waveforms gives sentences on their fit by the tied model, and the shots that show it.
    """
    model, period, depth, distance = outcome.fit.model, imager.line.period, wanted.depth, wanted.distance
    covered = midpoint_span(short, imager.distance.d) if short else imager.distance
    wells = list(zip((well for _, well in controls.wells), controls.well_terms(model), strict=True))
    tied, names, own, interpreted = named_and_tied(outcome, errors, controls, covered, period)

    pairs = zip(outcome.matches, controls.horizons, strict=True)
    given = [(match, piece) for match, piece in pairs if match and not piece.timed]
    boundaries = main_boundaries(tied, names, covered, period)
    tops = boundary_depths(tied, boundaries, given, distance, period)
    named = tuple(errors.in_depth(each, tied, covered, period) for each in named_horizons(tied, names))
    vp, deltas, epsilons = tied.sections(depth, distance)
    error = errors.section(tied, covered, depth, distance)
    misfit = outcome.fit.data[0].misfit()
    if kept and kept.serves(vp, misfit, wanted.every, period):
        final = kept.stretched(vp)
    else:
        final = _final_image(imager, tied, vp, wanted.every, short)
        keep(Migrated(final, vp, misfit))

    findings = [text for well, term in wells for text in check_well(tied, names, well, term, period)]
    findings += [short_line(short)] if short else []
    findings += describe_layers(tied, names, named, vp, error, covered, period, interpreted)
    findings += check_named(interpreted, own, tied, outcome.picked.image, covered)
    findings += [] if wells else [without_well(controls.delta is not None)]
    said, compared = waveforms(tied)
    findings += said + _check_fit(outcome, period)
    gathers = np.asarray(final.image.gathers)
    positions = final.gather_positions
    findings += check_gathers(gathers, gather_offsets(imager.line), vp, error, tops, covered, period, wanted.every)
    if wanted.compensate:
        floor = float(np.median(model.mesh.level_of(errors.floor, covered.values)))
        findings.append(describe_attenuation(compensated(final, vp, tops[0], floor, period), floor))
    mute_water(final, tops[0], imager.wavelength)
    zones = boundaries[1:3] if names.top else (boundaries[1:2] or [errors.floor]) * 2
    return Built(
        vp,
        error,
        tops,
        tops[1:3] if names.top else None,
        final.image,
        summarise_zones(history, zones, model.mesh.horizons, [match for match, _ in given], period),
        tuple(findings),
        deltas,
        epsilons,
        bool(wells) or controls.delta is not None,
        named,
        tuple(replace(vp, data=each) for each in final.angles),
        positions,
        fitted_picks(outcome),
        compared,
    )


def named_and_tied(
    outcome: Outcome, errors: Uncertainty, controls: Controls, covered: Axis, period: float
) -> tuple[Tied, Names, Names, list[Horizon]]:
    """The model of a round at true depths; its names with and without the user's horizons; and those, in time."""
    model = outcome.fit.model
    own = name_horizons(model, covered, errors.floor.at(covered.values), period)
    for (_, well), term in zip(controls.wells, controls.well_terms(model), strict=True):
        own = named_by_well(own, well, term, model, outcome.picked.image)

    def with_given(tied: Tied) -> tuple[Names, list[Horizon]]:
        pieces = in_time(controls.named, tied, covered)
        carried = followed(pieces, own, outcome.picked.image, covered) if pieces else []
        return overruled(own, carried, covered, period), pieces

    # A pick in depth needs the tie for its time, and the tie follows the picks.
    tied = controls.tied(model, with_given(controls.tied(model, own))[0])
    names, interpreted = with_given(tied)
    return tied, names, own, interpreted


def _final_image(imager: Imager, tied: Tied, grid: Model, every: int, short: Line | None) -> FinalImage:
    """The stacks of a short line have only the traces that were recorded."""
    vp, delta, epsilon = tied.sections(imager.depth(), tied.model.mesh.distance)

    def migrated(line: Line) -> FinalImage:
        separated = replace(imager, line=line).separated(tied.model, _SEPARATION_ERROR)
        return migrate_final(separated, Earth(vp, epsilon=epsilon, delta=delta), grid, gather_offsets(line), every)

    final = migrated(imager.line)
    if not short:
        return final
    recorded = migrated(short)
    return replace(recorded, image=replace(final.image, stack=recorded.image.stack))


def _check_fit(outcome: Outcome, period: float) -> list[str]:
    """Sentences on the times that were fitted, on a model that still changes, and on horizons that went unused."""
    terms = zip(outcome.terms, outcome.fit.data, strict=True)
    # Rays run early along the thin fast beds that waveforms find, so those are then the test of the refractions.
    unchecked = ("well", "horizon", "head", *("first", "later") * bool(outcome.fit.model.mesh.held))
    times = {name: each for name, each in terms if name.split()[0] not in unchecked}
    lines = check_terms(times, period)
    if outcome.change > 2 * CONVERGED:
        change = f"{100 * outcome.change:.1f} %"
        lines.append(f"warning: the model had not settled, and still changed by {change} in the last round")
    if unused := sum(match is None for match in outcome.matches):
        lines.append(f"{unused} of the given horizons match no reflection, and were not used")
    return lines
