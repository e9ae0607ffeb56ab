"""From the last round to the result: name the horizons, tie the model to the wells, and migrate with it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import SEABED, Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.names import Names, name_horizons
from subbasalt.interpretation.overrule import extend_given, in_time, overrule_names
from subbasalt.interpretation.tie import Tied
from subbasalt.tomography.reflections import Reflections
from subbasalt.tomography.refractions import Refractions
from subbasalt.traveltime import Earth
from subbasalt.velocity.checks.quality import summarise_zones
from subbasalt.velocity.checks.uncertainty import Uncertainty
from subbasalt.velocity.grid import gather_offsets
from subbasalt.velocity.picking.drilled import named_by_well
from subbasalt.velocity.result import Built
from subbasalt.velocity.rounds import Controls, Outcome
from subbasalt.velocity.survey.final import FinalImage, migrate_final
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.survey.line import Line
from subbasalt.waveform.shown import Compared

_SEPARATION_ERROR = 0.02  # the relative error of the final model that the separation of multiples allows for
_MIN_BOUNDARY_STEP = 0.1  # in ln(v), of a horizon that is listed among the main boundaries
_MIN_BOUNDARY_LENGTH = 0.5  # of the line


@dataclass(frozen=True, eq=False)
class FinalModel:
    """The model of the last round at true depths, with its names and errors, and on the grid of the result."""

    tied: Tied
    names: Names  # with the user's pieces in place of the automatic ones
    automatic: Names
    given: list[Horizon]  # those pieces, in time
    floor: Horizon  # the time under which no ray passes
    covered: Axis  # the positions that reflections reach, km
    period: float  # the dominant one, s
    boundaries: list[Horizon]  # the main ones, in time, from the seabed down
    tops: Array  # (boundary, distance), their depths, km
    named: tuple[Horizon, ...]  # the seabed and the horizons of names, in depth, with their errors
    vp: Model  # km/s
    delta: Model
    epsilon: Model
    error: Model  # of vp, relative

    @property
    def duration(self) -> float:
        """The usual time from the seabed to the floor, s."""
        return float(np.median(self.tied.model.mesh.level_of(self.floor, self.covered.values)))


def final_model(
    outcome: Outcome, errors: Uncertainty, controls: Controls, covered: Axis, depth: Axis, distance: Axis
) -> FinalModel:
    """Name and tie the model of a round, and sample it on a grid (km)."""
    period = outcome.picked.image.period
    tied, names, automatic, given = name_and_tie(outcome, errors, controls, covered)
    mesh = tied.model.mesh
    seabed = Horizon(mesh.distance.values, mesh.surface, name=SEABED)
    boundaries = _main_boundaries(tied, seabed, names, covered, period)
    tops = _boundary_depths(tied, boundaries, _fixed_depths(outcome, controls), distance, period)
    listed = seabed, names.top, names.base, *sorted(names.sills, key=lambda each: each.x[0]), names.basement
    named = tuple(errors.in_depth(each, tied, covered, period) for each in listed if each)
    sections = *tied.sections(depth, distance), errors.section(tied, covered, depth, distance)
    return FinalModel(tied, names, automatic, given, errors.floor, covered, period, boundaries, tops, named, *sections)


def name_and_tie(
    outcome: Outcome, errors: Uncertainty, controls: Controls, covered: Axis
) -> tuple[Tied, Names, Names, list[Horizon]]:
    """The first four fields of FinalModel, for the model of a round."""
    model, image = outcome.fit.model, outcome.picked.image
    automatic = name_horizons(model, covered, errors.floor.at(covered.values), image.period)
    for well, term in controls.well_terms(model):
        automatic = named_by_well(automatic, well, term, model, image)

    def with_given(tied: Tied) -> tuple[Names, list[Horizon]]:
        given = in_time(controls.named, tied, covered)
        extended = extend_given(given, automatic, image, covered) if given else []
        return overrule_names(automatic, extended, covered, image.period), given

    # A pick in depth needs the tie for its time, and the tie follows the picks.
    names, _ = with_given(controls.tied(model, automatic))
    tied = controls.tied(model, names)
    names, given = with_given(tied)
    return tied, names, automatic, given


def final_image(imager: Imager, model: FinalModel, every: int, short: Line | None) -> FinalImage:
    """Migrate a line with all its offsets, and keep a gather at every so many positions.

    If the line repeats a short one, the stacks have only the traces of that, which were really recorded.
    """
    imager = replace(imager, bottom=model.vp.depth.last)
    vp, delta, epsilon = model.tied.sections(imager.depth(), model.tied.model.mesh.distance)

    def migrated(line: Line) -> FinalImage:
        separated = replace(imager, line=line).separated(model.tied.model, _SEPARATION_ERROR)
        return migrate_final(separated, Earth(vp, epsilon=epsilon, delta=delta), model.vp, gather_offsets(line), every)

    final = migrated(imager.line)
    if not short:
        return final
    recorded = migrated(short)
    return replace(recorded, image=replace(final.image, stack=recorded.image.stack))


def assemble(
    model: FinalModel,
    final: FinalImage,
    outcome: Outcome,
    controls: Controls,
    findings: list[str],
    compared: Compared | None,
) -> Built:
    """Gather the results of all steps."""
    # Without basalt, the zones meet at the first boundary under the seabed.
    zones = model.boundaries[1:3] if model.names.top else (model.boundaries[1:2] or [model.floor]) * 2
    fixed = [reflection for reflection, _ in _fixed_depths(outcome, controls)]
    history = *outcome.history, outcome.flatness
    return Built(
        vp=model.vp,
        error=model.error,
        horizons=model.tops,
        basalt=model.tops[1:3] if model.names.top else None,
        image=final.image,
        rounds=summarise_zones(history, zones, outcome.fit.model.mesh.horizons, fixed, model.period),
        findings=tuple(findings),
        delta=model.delta,
        epsilon=model.epsilon,
        tied=bool(controls.wells) or controls.delta is not None,
        named=model.named,
        angles=tuple(replace(model.vp, data=each) for each in final.angles),
        gather_positions=final.gather_positions,
        fitted=_fitted_picks(outcome),
        compared=compared,
    )


def _fixed_depths(outcome: Outcome, controls: Controls) -> list[tuple[Horizon, Horizon]]:
    """Each reflection whose depths the user gave, and those depths."""
    pairs = zip(outcome.matches, controls.horizons, strict=True)
    return [(reflection, given) for reflection, given in pairs if reflection and not given.timed]


def _main_boundaries(tied: Tied, seabed: Horizon, names: Names, covered: Axis, period: float) -> list[Horizon]:
    """The seabed, the pile, and under those the long horizons with a large step, down to basement."""
    x = covered.values
    mesh, steps = tied.model.mesh, tied.model.mesh.steps
    upper = [each for each in (seabed, names.top, names.base) if each]
    others = [names.basement] if names.basement else []
    for number, piece in enumerate(mesh.horizons):
        own = (steps.horizon == number) & (steps.bedded == steps.level)
        large = own.any() and abs(np.median(tied.model.unknowns[steps.unknown[own]])) > _MIN_BOUNDARY_STEP
        apart = all(np.median(np.abs(piece.at(x) - each.at(x))) > period for each in (*upper, *others))
        over = not names.basement or np.median(names.basement.at(x) - piece.at(x)) > 0
        if large and apart and over and np.isfinite(piece.at(x, np.nan)).mean() > _MIN_BOUNDARY_LENGTH:
            others.append(piece)
    deeper = [each for each in others if np.median(each.at(x) - upper[-1].at(x)) > 0]
    return upper + sorted(deeper, key=lambda each: np.median(each.at(x)))


def _boundary_depths(
    tied: Tied, boundaries: Sequence[Horizon], fixed: Sequence[tuple[Horizon, Horizon]], distance: Axis, period: float
) -> Array:
    """(boundary, distance), km. A boundary on a reflection whose depths the user gave takes those."""
    x = distance.values
    depths = tied.columns(distance).depth_of(np.transpose([each.at(x) for each in boundaries])).T
    for row, boundary in zip(depths, boundaries, strict=True):
        for reflection, given in fixed:
            if np.median(np.abs(boundary.at(reflection.x) - reflection.level)) < 0.5 * period:
                np.copyto(row, given.at(x), where=np.isfinite(given.at(x, np.nan)))
    return np.maximum.accumulate(depths)


def _fitted_picks(outcome: Outcome) -> Array:
    """The rows of Built.fitted, for the line's own reflections and refractions."""
    rows = [np.zeros((0, 5))]
    for (name, term), evidence in zip(outcome.terms.items(), outcome.fit.data, strict=True):
        if name == "reflections" and isinstance(term, Reflections):
            picks = term.recorded[:, :3]
        elif isinstance(term, Refractions):
            picks = term.picks.table[:, :3]
        else:
            continue
        misfit = evidence.misfit(evidence.weights())[: len(picks)]
        known = np.isfinite(evidence.error[: len(picks)])
        rows.append(np.c_[picks, picks[:, 2] - misfit, np.full(len(picks), isinstance(term, Refractions))][known])
    return np.vstack(rows)
