"""Rounds until the model has converged, and what is kept of them: to resume a killed run, or to fit the picks again."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.refractions import Refractions
from subbasalt.velocity.checks.quality import flatness
from subbasalt.velocity.picking.soundings import Sounding
from subbasalt.velocity.rounds import CONVERGED, Controls, Outcome, Picked, fit_round, pick_round
from subbasalt.velocity.survey.final import Migrated
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.waveform import Inverted

SEPARATION_ERROR = 0.06  # the relative error of an early model that separation allows for
_ROUNDS = 3, 8  # the fewest and the most
_REPICKED = (
    2 * CONVERGED
)  # what new constraints may add to the change of the last round, before the line is picked again


@dataclass(frozen=True, eq=False)
class Interim:
    """All that velocity building has found by the end of a round.

    Parameters
    ----------
    vwater : as it was first given or measured, km/s.
    model : the fitted one.
    history : for each round so far, rows of the position (km), time (s) and flatness of its picks.
    """

    vwater: float
    model: Subsurface
    history: tuple[Array, ...] = ()


@dataclass(frozen=True, eq=False)
class Surveyed:
    """What is measured on a line once, before its rounds.

    Parameters
    ----------
    vwater : as it was first given or measured, km/s.
    soundings : from the plane waves of supergathers.
    turn : the degrees by which the traces are rotated to zero phase.
    multiples : whether sea-surface multiples are to be separated.
    refractions : their picks.
    """

    vwater: float
    soundings: tuple[Sounding, ...]
    turn: float
    multiples: bool
    refractions: Refractions


@dataclass(frozen=True, eq=False)
class LinePicks:
    """All that was picked on a line, from which it can be fitted again with other wells, horizons or velocities.

    Parameters
    ----------
    surveyed : before the rounds.
    picked : in the last of them.
    history : as in Interim, for the rounds before that.
    change : of ln(v) in the last round, rms.
    first : ln(km/s) of the model that the rounds began with, under its columns.
    migrated : the final image.
    waveforms : their inversion before the last round, or why there was none; None if it was not asked for.
    """

    surveyed: Surveyed
    picked: Picked
    history: tuple[Array, ...]
    change: float
    first: Array
    migrated: Migrated | None = None
    waveforms: Inverted | str | None = None


def refitted(
    picks: LinePicks, controls: Controls, first: Subsurface, report: Callable[[str], None]
) -> tuple[Outcome | None, Interim]:
    """The last round fitted again, or None if its picks no longer serve; and the state to go on from.

    first is the model that the rounds would begin with. If that has changed, the fit starts from it.
    """
    picked, surveyed = picks.picked, picks.surveyed
    same = np.allclose(first.log_velocity(first.mesh.columns.values), picks.first, atol=1e-4)
    if picked.migrated.mesh.held and not same:  # waveforms were fitted from another start
        return None, Interim(surveyed.vwater, first)
    outcome = fit_round(picked, controls, None if same else first)
    report(f"the picks of the last run were fitted again; velocity changed by {100 * outcome.change:.1f} %")
    if outcome.change < picks.change + _REPICKED:
        return outcome, Interim(surveyed.vwater, picked.migrated, picks.history)
    return None, Interim(
        surveyed.vwater, outcome.fit.model, (*picks.history, round_flatness(outcome))[: _ROUNDS[0] - 1]
    )


def converged(
    imager: Imager, state: Interim, controls: Controls, report: Callable[[str], None], keep: Callable[[Interim], None]
) -> tuple[Outcome, Interim]:
    """The last round, and the state before it."""
    while True:
        number = len(state.history) + 1
        own = imager.separated(state.model, SEPARATION_ERROR) if number > 1 else imager
        picked = pick_round(own, state.model, controls if number > 2 else replace(controls, stations=None))
        del own
        outcome = fit_round(picked, controls)
        pieces = len(outcome.fit.model.mesh.horizons)
        picks = len(picked.reflections[0].recorded)
        change = f"velocity changed by {100 * outcome.change:.1f} %"
        report(f"round {number}: {pieces} pieces of horizon and {picks} moveout picks; {change}")
        if number >= _ROUNDS[1] or (number >= _ROUNDS[0] and outcome.change < CONVERGED):
            return outcome, state
        state = replace(state, model=outcome.fit.model, history=(*state.history, round_flatness(outcome)))
        del outcome, picked  # their rays are large
        keep(state)


def round_flatness(outcome: Outcome) -> Array:
    """The rows of a round in Interim.history."""
    picks = outcome.picked.reflections[0].picks
    delays = picks.delay - (np.bincount(picks.event, picks.delay) / np.bincount(picks.event).clip(1))[picks.event]
    return np.c_[picks.x, picks.time, flatness(delays, outcome.picked.image.period)].astype(np.float32)
