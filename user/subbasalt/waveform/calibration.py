"""The few numbers that P velocity cannot stand in for: the velocity of the water, and those of S waves."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from subbasalt.waveform.band import Band, Shot
from subbasalt.waveform.rocks import Rocks, medium_of, with_faster_water
from subbasalt.waveform.trial import Prediction

_WATER_STEP = 0.01  # relative, of its velocity
# The step by which each relation is tried, and its range among real rocks.
_RELATIONS = {"cemented": (0.35, 0.0, 1.0), "hard_vpvs": (0.05, 1.65, 2.0)}
_CLEARLY = 0.8  # the share of the misfit that rock without S waves may leave; wrong S waves can fit worse than none
_STEPS = np.linspace(-1.5, 1.5, 31)  # among which the best is taken


def calibrated(band: Band, shots: Sequence[Shot]) -> Rocks:
    """The model of a band with each number in turn where a parabola through three fits of some shots peaks."""
    grid = band.propagator
    rocks = band.rocks
    start = Prediction.of(band, band.medium, shots)

    def fit(trial: Rocks) -> float:
        return Prediction.given(medium_of(trial, grid.x, grid.z), shots, start.wavelet).fit

    best = start.fit
    for moved in _knobs(rocks):
        parabola = np.polyfit([-1, 0, 1], [fit(moved(rocks, -1.0)), best, fit(moved(rocks, 1.0))], 2)
        trial = moved(rocks, float(_STEPS[np.polyval(parabola, _STEPS).argmax()]))
        if (found := fit(trial)) > best:
            rocks, best = trial, found
    if rocks.vpvs:
        return rocks
    other = replace(rocks, relations=replace(rocks.relations, acoustic=not rocks.relations.acoustic))
    return other if 1 - fit(other) < (1 if rocks.relations.acoustic else _CLEARLY) * (1 - best) else rocks


def _knobs(rocks: Rocks) -> Iterator[Callable[[Rocks, float], Rocks]]:
    """Each moves one number by so many steps. What was given stays. The water, which is known best, comes last."""

    def relation(name: str) -> Callable[[Rocks, float], Rocks]:
        step, least, most = _RELATIONS[name]

        def moved(own: Rocks, steps: float) -> Rocks:
            value: Any = float(np.clip(getattr(own.relations, name) + steps * step, least, most))
            return replace(own, relations=replace(own.relations, **{name: value}))

        return moved

    if not (rocks.vpvs or rocks.relations.acoustic):
        yield relation("cemented")
        yield relation("hard_vpvs")
    yield lambda own, steps: with_faster_water(own, 1 + _WATER_STEP * steps)
