"""The one loop of tomography: linearise each term about the model, solve, and test the step by tracing again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.solver import Evidence, Posterior, solve

Term = Callable[[Subsurface], Evidence]  # data with their errors, which linearise themselves about any model

_TARGET_CHI = 0.97  # the rms residual that Occam's inversion seeks, in errors: the model fits a little of the noise
_EASING_POWER = 5  # each step multiplies the stiffness by the misfit to minus this power,
_MIN_EASING, _MAX_EASING = 0.4, 0.8  # within this range
_POOR_GAIN_RATIO, _GOOD_GAIN_RATIO = 0.25, 0.75  # actual over predicted: damping rises under one, falls over the other
_MIN_GAIN = 0.04  # the share of the misfit that a step must remove, to count as progress
_BACKTRACK_PARTS = 20  # a step that overfits the data is cut back in this many parts
_MAX_CHANGE = 0.5  # of any unknown in one step, beyond which no linearisation holds
_MIN_WEIGHT = 0.2  # the share of its full weight under which a datum is an outlier


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, with the evidence of each term of data and of the prior as traced through it."""

    model: Subsurface
    data: list[Evidence]
    prior: list[Evidence]
    posterior: Posterior | None = None  # of the step that led to it

    @property
    def chi(self) -> float:
        """The rms residual of all data that can be modelled, in errors."""
        scaled = np.concatenate([(each.misfit() / each.error)[np.isfinite(each.error)] for each in self.data])
        return float(np.sqrt(np.mean(scaled**2))) if len(scaled) else 0.0

    def crossed_nodes(self) -> Array:
        """True at each (column, level) that some datum depends on, other than an outlier."""
        touched = np.zeros(self.model.mesh.size)
        for each in self.data:
            trusted = each.weights() * each.redundancy > _MIN_WEIGHT * each.error**-2
            touched += trusted.astype(np.float32) @ abs(each.jacobian)
        return touched[self.model.mesh.nodes] > 0

    def relative_errors(self) -> Array:
        """The relative standard error of velocity at (column, level), with what it inherits from the rock above."""
        assert self.posterior
        return np.sqrt(np.mean(self.model.mesh.at_nodes(self.posterior.draws()) ** 2, axis=2))


def invert(
    model: Subsurface,
    terms: Sequence[Term],
    priors: Sequence[Term],
    steps: int,
    patience: float = 1.0,
    stiffness: float | None = None,
    slowest: float | None = None,
) -> Fit:
    """Fit a model to its terms by Gauss-Newton steps, damped as by Levenberg and Marquardt.

    It ends after so many steps, or when patience of them in a row have gained little. Given a stiffness, this is
    Occam's inversion: the priors count that many times at first, and ever less until the data fit to their errors.
    slowest (km/s) bounds the nodes of a model that has no steps or background.
    """

    def traced(trial: Subsurface, posterior: Posterior | None = None) -> Fit:
        return Fit(trial, [term(trial) for term in terms], [prior(trial) for prior in priors], posterior)

    fit = traced(model)
    weight = stiffness or 1.0
    damping = 0.0
    stalled = 0.0
    linearised = fit.data
    nodes = model.mesh.nodes
    for _ in range(steps):
        weights = [each.weights() for each in fit.data] + [weight * each.weights() for each in fit.prior]
        change, posterior = _step(replace(fit, data=linearised), weights, damping / weight)
        if slowest:
            change[nodes] = np.maximum(change[nodes], np.log(slowest) - fit.model.unknowns[nodes])
        trial = traced(replace(fit.model, unknowns=fit.model.unknowns + change), posterior)
        if stiffness and (share := _needed_share(fit, trial)) < 1:
            change = share * change
            trial = traced(replace(fit.model, unknowns=fit.model.unknowns + change), posterior)

        counted = len(terms) if stiffness else len(weights)
        old, new = [*linearised, *fit.prior], [*trial.data, *trial.prior]
        before, predicted, after = _costs(old, new, weights[:counted], change)
        gain_ratio = (before - after) / max(before - predicted, 1e-9 * before)
        damping = _next_damping(damping, weight, gain_ratio)
        fit = trial if after < before else replace(fit, posterior=posterior)
        linearised = fit.data if gain_ratio > _GOOD_GAIN_RATIO else _mean_derivatives(fit.data, linearised, trial.data)

        if after < (1 - _MIN_GAIN) * before:
            stalled = 0.0
        elif after < before:
            stalled += 1.0
        else:  # a step that was turned down says less: the damped one after it may well gain
            stalled += 0.5
        if stalled >= patience or (stiffness and fit.chi < _TARGET_CHI):
            break
        if stiffness and after < before:
            weight *= np.clip((fit.chi / _TARGET_CHI) ** -_EASING_POWER, _MIN_EASING, _MAX_EASING)
    return fit


def _step(fit: Fit, weights: list[Array], damping: float) -> tuple[Array, Posterior]:
    """The change of the unknowns. Damping is a factor on the priors' measure of that change itself."""
    count = len(fit.data)
    priors = [replace(each, residual=each.residual / (1 + damping)) for each in fit.prior]
    damped = weights[:count] + [(1 + damping) * each for each in weights[count:]]
    change, posterior = solve([*fit.data, *priors], damped, fit.model.mesh.water)
    return change.clip(-_MAX_CHANGE, _MAX_CHANGE), posterior


def _costs(old: list[Evidence], new: list[Evidence], weights: list[Array], change: Array) -> Array:
    """The weighted squares of the data that both models explain: before a step, as predicted, and as traced."""
    costs = np.full(3, 1e-300)
    for before, after, weight in zip(old, new, weights, strict=False):
        weight = weight * np.isfinite(after.error)
        misfits = before.misfit(weight), before.misfit(weight, change), after.misfit(weight)
        costs += [np.sum(weight * each**2) for each in misfits]
    return costs


def _mean_derivatives(kept: list[Evidence], old: list[Evidence], new: list[Evidence]) -> list[Evidence]:
    """Average the derivatives of old and new rays. A step falls short where rays jump, and they would jump back."""
    triples = zip(kept, old, new, strict=True)
    return [replace(own, jacobian=0.5 * (one.jacobian + other.jacobian)) for own, one, other in triples]


def _next_damping(last: float, stiffness: float, gain_ratio: float) -> float:
    """Raise or lower the damping, by the ratio of the gain of the last step to its predicted gain."""
    if gain_ratio < _POOR_GAIN_RATIO:
        return (2 if gain_ratio > 0 else 4) * max(last, stiffness)
    return 0.5 * last if gain_ratio > _GOOD_GAIN_RATIO else last


def _needed_share(before: Fit, after: Fit) -> float:
    """The part of a step that is enough to fit the data to their errors; 1 unless it would fit them better."""
    if after.chi > (1 - 1 / _BACKTRACK_PARTS) * _TARGET_CHI:
        return 1.0
    pairs = list(zip(before.data, after.data, strict=True))
    for share in np.linspace(0, 1, _BACKTRACK_PARTS + 1)[1:-1]:
        mixed = [replace(new, residual=(1 - share) * old.residual + share * new.residual) for old, new in pairs]
        if replace(after, data=mixed).chi < _TARGET_CHI:
            return float(share)
    return 1.0
