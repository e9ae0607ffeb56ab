"""Waveform inversion after the rounds of tomography: whether to run it, its start, and its result as a background."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Axis, samples_to
from subbasalt.core.values import Model
from subbasalt.interpretation.tie import Tied
from subbasalt.numerics.smooth import gaussian
from subbasalt.tomography.model import Subsurface, each_row
from subbasalt.traveltime.vertical import vertical_times
from subbasalt.velocity.checks.uncertainty import Uncertainty
from subbasalt.velocity.finish import name_and_tie
from subbasalt.velocity.rounds import SEPARATION_ERROR, Controls, Outcome, fit_round, pick_round
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.waveform import Inverted, Recorded, Rocks, invert_waveforms
from subbasalt.waveform.band import GRID_VELOCITY
from subbasalt.waveform.inversion import MAX_OFFSET_WAVELENGTHS, Progress, finest_cell
from subbasalt.waveform.recorded import signal_spectrum
from subbasalt.waveform.shown import Compared, compared_shots

_TURNING_RATIO = 3.0  # the offset at which a diving wave returns, over the depth at which it turns
_MIN_OFFSET_RATIO = 2.0  # the longest offset over the depth that rays constrain, from which waveforms are fitted
_USABLE_FREQUENCY_RATIO = 1.25  # to the lowest frequency of the signal, from which it is strong enough to fit
_DEPTH_MARGIN = 1.1  # times the depth that rays constrain, down to which waveforms are modelled
_DEPTHS_PER_CELL = 4  # of the model, in a cell of the last band
_TURNED_SPREAD, _HIDDEN_SPREAD = 0.005, 0.05  # of ln(v) that waveforms leave: where waves turn, and where none do
_HIDING_FALL = 0.1  # in ln(v) under the fastest rock above, from which no wave turns


@dataclass(frozen=True, eq=False)
class Waveforms:
    """The records whose waveforms velocity building may fit.

    Parameters
    ----------
    recorded : the same line before it was prepared.
    forced : fit them even if they lack the low frequencies or the offsets.
    resume, keep : as in invert_waveforms.
    """

    recorded: Recorded
    forced: bool = False
    resume: Progress | None = None
    keep: Callable[[Progress], None] = lambda _: None


def refine_by_waveforms(
    imager: Imager, rays: Outcome, controls: Controls, waveforms: Waveforms, short: bool, report: Callable[[str], None]
) -> tuple[Outcome, Inverted | str]:
    """Fit the waveforms from the model of the last round, and then the moveout that they leave in one more round.

    Returns whichever round is then the last, and the inversion or a sentence on why there was none.
    """
    if short and not waveforms.forced:
        return rays, _not_fitted("the line is short")
    covered = imager.distance
    errors = Uncertainty.of(rays.fit, controls.delta is not None)
    tied = name_and_tie(rays, errors, controls, covered)[0]
    depth = float(np.median(tied.columns(covered).depth_of(errors.floor.at(covered.values)[:, None])))
    if reason := reason_to_skip(waveforms, depth):
        return rays, reason

    recorded = waveforms.recorded
    step = finest_cell(recorded) / _DEPTHS_PER_CELL
    bottom = max(_DEPTH_MARGIN * depth, recorded.longest / _TURNING_RATIO)
    start = _rocks(tied, Axis(samples_to(bottom, step), step))
    hold = controls.known.eta is not None
    resume, keep = waveforms.resume, waveforms.keep
    inverted = invert_waveforms(recorded, start, hold_epsilon=hold, report=report, resume=resume, keep=keep)
    if not inverted.changed:
        return rays, inverted

    model = _with_background(rays.fit.model, inverted.rocks, covered, recorded.longest)
    picked = pick_round(imager.separated(model, SEPARATION_ERROR), model, controls)
    outcome = fit_round(picked, controls, (*rays.history, rays.flatness))
    report(f"a last round of tomography then changed velocity by {100 * outcome.change:.1f} %")
    return outcome, inverted


def compare_waveforms(
    waveforms: Waveforms | None, inverted: Inverted | str | None, tied: Tied
) -> tuple[list[str], Compared | None]:
    """Sentences on an inversion or on why there was none, and its left-out shots as the final model predicts them."""
    if not (waveforms and isinstance(inverted, Inverted)):
        return [inverted] if isinstance(inverted, str) else [], None
    rocks = replace(_rocks(tied, inverted.rocks.vp.depth), relations=inverted.rocks.relations)
    compared = compared_shots(waveforms.recorded, replace(inverted, rocks=rocks))
    findings = inverted.findings
    if inverted.changed:
        findings.insert(1, f"with the final model, after a last round of tomography, they correlate {compared.fit:.2f}")
    return findings, compared


def reason_to_skip(waveforms: Waveforms, depth: float) -> str:
    """Why waveforms are not fitted on a line that rays constrain to a depth (km); empty if they are."""
    if waveforms.forced:
        return ""
    longest = waveforms.recorded.longest
    if longest < (needed := _MIN_OFFSET_RATIO * depth):
        return _not_fitted(f"offsets reach {longest:.1f} km, and a model {depth:.1f} km deep needs {needed:.1f} km")
    lowest = signal_spectrum(waveforms.recorded).lowest
    if longest > MAX_OFFSET_WAVELENGTHS * GRID_VELOCITY / (_USABLE_FREQUENCY_RATIO * lowest):
        return _not_fitted(f"the signal begins at {lowest:.1f} Hz, which is too high for offsets of {longest:.1f} km")
    return ""


def _not_fitted(reason: str) -> str:
    return f"waveforms were not fitted: {reason}; fwi=y runs waveform inversion anyway"


def _rocks(tied: Tied, depth: Axis) -> Rocks:
    mesh = tied.model.mesh
    vp, delta, epsilon = tied.sections(depth, mesh.distance)
    return Rocks(vp, 0.5 * tied.model.water * mesh.surface, delta, epsilon)


def _with_background(model: Subsurface, rocks: Rocks, covered: Axis, longest: float) -> Subsurface:
    """Make the result of waveform inversion the background of a model, whose nodes and steps are then 0.

    The prior holds it as firmly as offsets up to the longest (km) fix it. covered are the positions that rays reach.
    """
    mesh, edges, slices = model.mesh, model.edges, model.slices
    x, z = mesh.distance.values, rocks.vp.depth.values
    in_rock = np.maximum(z, rocks.seabed[:, None] + z[1])
    vp, delta, epsilon = (each.at(x[:, None], in_rock) for each in (rocks.vp, rocks.delta, rocks.epsilon))
    levels = vertical_times(replace(rocks.vp, data=vp))
    levels -= each_row(rocks.seabed[:, None], z, levels)
    depths = each_row(slices.values, levels, z)
    nmo = 2 * np.diff(each_row(edges, levels, z)) / edges[1] * np.sqrt(1 + 2 * each_row(depths, z, delta))
    logs = np.where(edges[1:] < levels[:, -1:], np.log(nmo.clip(1e-3)), model.log_velocity(x))

    down = mesh.coarse[0]
    eta = each_row(depths, z, (epsilon - delta) / (1 + 2 * delta))
    eta_change = (eta - model.eta_at(x[:, None], slices.values))[(x >= covered.o) & (x <= covered.last)].mean(axis=0)
    unknowns = model.unknowns.copy()
    unknowns[: mesh.water] = 0
    unknowns[mesh.water] = math.log(rocks.vp.data[0, 0])
    unknowns[mesh.eta] += np.interp(down.values, slices.values, gaussian(eta_change, (0.3 * down.d / slices.d,)))

    # No wave turns in a slow layer, whose errors pass into all under it, or deeper than the longest offset allows.
    smooth = gaussian(logs, (longest / 30 / mesh.distance.d, mesh.levels[1] / slices.d))
    under_slow = np.maximum.accumulate((np.maximum.accumulate(smooth, axis=1) - smooth) / _HIDING_FALL, axis=1)
    hidden = np.maximum(under_slow, 4 * (_TURNING_RATIO * depths / longest - 1)).clip(0, 1)
    held = Model(_TURNED_SPREAD + (_HIDDEN_SPREAD - _TURNED_SPREAD) * hidden, slices, mesh.distance)
    return Subsurface(replace(mesh, background=Model(logs, slices, mesh.distance), held=held), unknowns)
