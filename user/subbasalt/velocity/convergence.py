"""Rounds until the model has converged, and what is kept of them: to resume a killed run, or to fit the picks again."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.refractions import Refractions
from subbasalt.velocity.picking.soundings import Sounding
from subbasalt.velocity.rounds import (
    CONVERGED_CHANGE,
    SEPARATION_ERROR,
    Controls,
    Outcome,
    Picked,
    fit_round,
    pick_round,
)
from subbasalt.velocity.survey.final import Migrated
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.waveform import Inverted

_MIN_ROUNDS, _MAX_ROUNDS = 3, 8
_MAX_REFIT_CHANGE = 2 * CONVERGED_CHANGE  # that new constraints may add to the last round's, for its picks to serve


@dataclass(frozen=True, eq=False)
class Interim:
    """The state of velocity building between two rounds."""

    vwater: float  # as it was first given or measured, km/s
    model: Subsurface
    history: tuple[Array, ...] = ()  # Outcome.flatness of each round so far


@dataclass(frozen=True, eq=False)
class Surveyed:
    """What is measured on a line once, before its rounds."""

    vwater: float  # as it was first given or measured, km/s
    soundings: tuple[Sounding, ...]
    turn: float  # the degrees by which the traces are rotated to zero phase
    multiples: bool  # whether sea-surface multiples are to be separated
    refractions: Refractions


@dataclass(frozen=True, eq=False)
class LinePicks:
    """All that was picked on a line, from which it can be fitted again with other wells, horizons or velocities."""

    surveyed: Surveyed
    picked: Picked  # in the last round
    history: tuple[Array, ...]  # as in Interim, of the rounds before that
    change: float  # of ln(v) in the last round, rms
    first: Array  # ln(km/s) of the first guess, under its columns
    migrated: Migrated | None = None  # the final image
    waveforms: Inverted | str | None = None  # their inversion, or why there was none; None if it was not asked for

    @classmethod
    def of(
        cls, surveyed: Surveyed, outcome: Outcome, first: Subsurface, waveforms: Inverted | str | None
    ) -> "LinePicks":
        """Keep the picks of a last round, with the first guess that led to it."""
        return cls(surveyed, outcome.picked, outcome.history, outcome.change, _under_columns(first), None, waveforms)


def run_rounds(
    imager: Imager, state: Interim, controls: Controls, report: Callable[[str], None], keep: Callable[[Interim], None]
) -> Outcome:
    """Migrate, pick and fit until the model no longer changes, and return the last round."""
    while True:
        number = len(state.history) + 1
        # Separation needs a model that has been fitted once, and the gathers of stations one that has been twice.
        separated = imager.separated(state.model, SEPARATION_ERROR) if number > 1 else imager
        picked = pick_round(separated, state.model, controls if number > 2 else replace(controls, stations=None))
        del separated
        outcome = fit_round(picked, controls, state.history)
        pieces = len(outcome.fit.model.mesh.horizons)
        picks = len(picked.reflections[0].recorded)
        change = f"velocity changed by {100 * outcome.change:.1f} %"
        report(f"round {number}: {pieces} horizon segments and {picks} moveout picks; {change}")
        if number >= _MAX_ROUNDS or (number >= _MIN_ROUNDS and outcome.change < CONVERGED_CHANGE):
            return outcome
        state = Interim(state.vwater, outcome.fit.model, (*state.history, outcome.flatness))
        del outcome, picked  # their rays are large
        keep(state)


def refit_picks(
    picks: LinePicks, controls: Controls, first: Subsurface, report: Callable[[str], None]
) -> Outcome | Interim:
    """Fit kept picks again. If the model then changes too much for them, return the state to pick the line anew from.

    first is the first guess. If that has changed, the fit starts from it.
    """
    vwater = picks.surveyed.vwater
    same_start = np.allclose(_under_columns(first), picks.first, atol=1e-4)
    if picks.picked.migrated.mesh.held and not same_start:  # waveforms were fitted from another start
        return Interim(vwater, first)
    outcome = fit_round(picks.picked, controls, picks.history, None if same_start else first)
    report(f"the picks of the last run were fitted again; velocity changed by {100 * outcome.change:.1f} %")
    if outcome.change < picks.change + _MAX_REFIT_CHANGE:
        return outcome
    return Interim(vwater, outcome.fit.model, (*picks.history, outcome.flatness)[: _MIN_ROUNDS - 1])


def _under_columns(model: Subsurface) -> Array:
    return model.log_velocity(model.mesh.columns.values)
