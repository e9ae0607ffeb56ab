"""The one loop of tomography: linearise each term about the model, solve, and test the step by tracing again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.solver import Evidence, Posterior, solve

Term = Callable[[Subsurface], Evidence]  # data with their errors, which linearise themselves about any model

FITTED = 0.97  # the rms residual that Occam's inversion seeks, in errors: the model takes up a little of the noise
_RELAX = 0.4, 0.8  # the range of the factor on the stiffness, from one step to the next
_RELAX_POWER = 5  # within that range, the factor is the misfit to minus this power
_BORNE_OUT = 0.25, 0.75  # shares of the promised gain: under one the damping rises, and over the other it falls
_LEAST_GAIN = 0.04  # the share of the misfit that a step must remove, to count as progress
_SHARES = 20  # a step that fits the data too well is cut back in this many parts
_MAX_CHANGE = 0.5  # of any unknown in one step, beyond which no linearisation holds


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, and what it leaves of each term.

    Parameters
    ----------
    model : the fitted one.
    data, prior : the evidence of each term, as traced through that model.
    posterior : of the step that led to it.
    """

    model: Subsurface
    data: list[Evidence]
    prior: list[Evidence]
    posterior: Posterior | None = None

    @property
    def chi(self) -> float:
        """The rms residual of all data that can be modelled, in errors."""
        scaled = np.concatenate([(each.misfit() / each.error)[np.isfinite(each.error)] for each in self.data])
        return float(np.sqrt(np.mean(scaled**2))) if len(scaled) else 0.0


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
    guide, nodes = fit.data, model.mesh.nodes
    for _ in range(steps):
        weights = [each.weights() for each in fit.data] + [weight * each.weights() for each in fit.prior]
        change, posterior = _step(replace(fit, data=guide), weights, damping / weight)
        if slowest:
            change[nodes] = np.maximum(change[nodes], np.log(slowest) - fit.model.unknowns[nodes])
        trial = traced(replace(fit.model, unknowns=fit.model.unknowns + change), posterior)
        if stiffness and (share := _needed_share(fit, trial)) < 1:
            change = share * change
            trial = traced(replace(fit.model, unknowns=fit.model.unknowns + change), posterior)

        counted = len(terms) if stiffness else len(weights)
        before, promised, after = _costs([*guide, *fit.prior], [*trial.data, *trial.prior], weights[:counted], change)
        borne_out = (before - after) / max(before - promised, 1e-9 * before)
        damping = _damping(damping, weight, borne_out)
        fit = trial if after < before else replace(fit, posterior=posterior)
        guide = fit.data if borne_out > _BORNE_OUT[1] else _minding_both(fit.data, guide, trial.data)

        if after < (1 - _LEAST_GAIN) * before:
            stalled = 0.0
        elif after < before:
            stalled += 1.0
        else:  # a step that was turned down says less: the damped one after it may well gain
            stalled += 0.5
        if stalled >= patience or (stiffness and fit.chi < FITTED):
            break
        if stiffness and after < before:
            weight *= np.clip((fit.chi / FITTED) ** -_RELAX_POWER, *_RELAX)
    return fit


def _step(fit: Fit, weights: list[Array], damping: float) -> tuple[Array, Posterior]:
    """The change of the unknowns. Damping is a factor on the priors' measure of that change itself."""
    count = len(fit.data)
    priors = [replace(each, residual=each.residual / (1 + damping)) for each in fit.prior]
    damped = weights[:count] + [(1 + damping) * each for each in weights[count:]]
    change, posterior = solve([*fit.data, *priors], damped, fit.model.mesh.water)
    return change.clip(-_MAX_CHANGE, _MAX_CHANGE), posterior


def _costs(old: list[Evidence], new: list[Evidence], weights: list[Array], change: Array) -> Array:
    """The weighted squares of the data that both models explain: before a step, as promised, and as traced."""
    costs = np.full(3, 1e-300)
    for before, after, weight in zip(old, new, weights, strict=False):
        weight = weight * np.isfinite(after.error)
        misfits = before.misfit(weight), before.misfit(weight, change), after.misfit(weight)
        costs += [np.sum(weight * each**2) for each in misfits]
    return costs


def _minding_both(kept: list[Evidence], old: list[Evidence], new: list[Evidence]) -> list[Evidence]:
    """With the mean derivatives of old and new rays. A step falls short where rays jump, and they would jump back."""
    triples = zip(kept, old, new, strict=True)
    return [replace(own, jacobian=0.5 * (one.jacobian + other.jacobian)) for own, one, other in triples]


def _damping(last: float, stiffness: float, borne_out: float) -> float:
    """That of the next step, from the share of the gain that the old rays promised which the new ones bore out."""
    if borne_out < _BORNE_OUT[0]:
        return (2 if borne_out > 0 else 4) * max(last, stiffness)
    return 0.5 * last if borne_out > _BORNE_OUT[1] else last


def _needed_share(before: Fit, after: Fit) -> float:
    """The part of a step that is enough to fit the data to their errors; 1 unless it would fit them better."""
    if after.chi > (1 - 1 / _SHARES) * FITTED:
        return 1.0
    pairs = list(zip(before.data, after.data, strict=True))
    for share in np.linspace(0, 1, _SHARES + 1)[1:-1]:
        mixed = [replace(new, residual=(1 - share) * old.residual + share * new.residual) for old, new in pairs]
        if replace(after, data=mixed).chi < FITTED:
            return float(share)
    return 1.0
