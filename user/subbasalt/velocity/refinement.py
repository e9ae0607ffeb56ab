"""After the rounds of rays: fit the waveforms, and then the moveout that they leave."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from subbasalt.velocity.checks.uncertainty import Uncertainty
from subbasalt.velocity.convergence import SEPARATION_ERROR, Interim, round_flatness
from subbasalt.velocity.finish import named_and_tied
from subbasalt.velocity.rounds import Controls, Outcome, fit_round, pick_round
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.waveforms import Waveforms, fitted_waveforms, reason_to_skip, with_background
from subbasalt.waveform import Inverted


def refined(
    imager: Imager,
    rays: Outcome,
    state: Interim,
    controls: Controls,
    waveforms: Waveforms,
    report: Callable[[str], None],
) -> tuple[Outcome, Interim, Inverted | str]:
    """The last round and the state before it, as `converged` gives them, and the inversion or why there was none."""
    errors = Uncertainty.of(rays.fit, controls.delta is not None)
    covered = imager.distance
    tied = named_and_tied(rays, errors, controls, covered, imager.line.period)[0]
    depth = float(np.median(tied.columns(covered).depth_of(errors.floor.at(covered.values)[:, None])))
    if reason := reason_to_skip(waveforms, depth):
        return rays, state, reason
    inverted = fitted_waveforms(waveforms, tied, depth, controls.known.eta is not None, report)
    if not inverted.changed:
        return rays, state, inverted
    model = with_background(rays.fit.model, inverted.rocks, covered, waveforms.recorded.longest)
    picked = pick_round(imager.separated(model, SEPARATION_ERROR), model, controls)
    outcome = fit_round(picked, controls)
    report(f"moveout and the other picks then changed velocity by {100 * outcome.change:.1f} %")
    return outcome, replace(state, model=model, history=(*state.history, round_flatness(rays))), inverted
