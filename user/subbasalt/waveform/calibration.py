"""A line search for what an update of P velocity cannot stand in for: the water velocity, and Vp/Vs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from subbasalt.waveform.band import Band, Shot
from subbasalt.waveform.rocks import Rocks, with_faster_water
from subbasalt.waveform.trial import Prediction

_ACOUSTIC_MISFIT = 0.8  # of the elastic one, under which rock is made acoustic: wrong S waves can fit worse than none
_TRIAL_STEPS = np.linspace(-1.5, 1.5, 31)


def calibrate(band: Band, shots: Sequence[Shot]) -> Rocks:
    """Move each parameter in turn to the peak of a parabola through three fits of some shots."""
    rocks = band.rocks
    start = Prediction.of(band, band.medium, shots)

    def fit(trial: Rocks) -> float:
        return Prediction.given(band.medium_of(trial), shots, start.wavelet).fit

    best = start.fit
    # A given Vp/Vs stays. The water, which is known best, comes last.
    for step in (_step_water,) if rocks.vpvs or rocks.relations.acoustic else (_step_cement, _step_vpvs, _step_water):
        parabola = np.polyfit([-1, 0, 1], [fit(step(rocks, -1.0)), best, fit(step(rocks, 1.0))], 2)
        trial = step(rocks, float(_TRIAL_STEPS[np.polyval(parabola, _TRIAL_STEPS).argmax()]))
        if (found := fit(trial)) > best:
            rocks, best = trial, found
    if rocks.vpvs:
        return rocks
    other = replace(rocks, relations=replace(rocks.relations, acoustic=not rocks.relations.acoustic))
    margin = 1 if rocks.relations.acoustic else _ACOUSTIC_MISFIT
    return other if 1 - fit(other) < margin * (1 - best) else rocks


def _step_cement(rocks: Rocks, steps: float) -> Rocks:
    cemented = float(np.clip(rocks.relations.cemented + 0.35 * steps, 0.0, 1.0))
    return replace(rocks, relations=replace(rocks.relations, cemented=cemented))


def _step_vpvs(rocks: Rocks, steps: float) -> Rocks:
    ratio = float(np.clip(rocks.relations.hard_vpvs + 0.05 * steps, 1.65, 2.0))  # the range among hard rocks
    return replace(rocks, relations=replace(rocks.relations, hard_vpvs=ratio))


def _step_water(rocks: Rocks, steps: float) -> Rocks:
    return with_faster_water(rocks, 1 + 0.01 * steps)
