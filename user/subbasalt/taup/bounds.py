"""Bounds on velocity and depth, from the range of models that fit the picks within their errors.

Jones et al. (2007, section 4.1) suggest such an envelope of velocity functions, and do not compute one.
"""

from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Profile
from subbasalt.numerics.smooth import running_mean
from subbasalt.taup.hidden import Stripped
from subbasalt.taup.tausum import Intercepts, Knots, tau_sum
from subbasalt.taup.water import Water

_TRIALS = 12
_PERTURBATION_ERRORS = 1.5  # by which picks are moved, rms


def trial_models(picks: Intercepts, stripped: Stripped | None, water: Water) -> list[Knots]:
    """Models refitted to picks that are moved: all one way, and at random over long and short stretches.

    With hidden layers their own picks serve, and each layer is off by two of its errors, all one way or in turn.
    """
    picks, step = (stripped.picks, stripped.step) if stripped else (picks, None)
    noise = np.random.default_rng(0).normal(size=(_TRIALS // 2 - 1, len(picks.p)))
    halves = [max(len(picks.p) // parts, 1) for parts in (4, 8, 16)]
    drift = np.array([running_mean(row, halves[i % 3]) for i, row in enumerate(noise)])
    drift /= drift.std(axis=1, keepdims=True)
    moves = np.vstack([np.ones(len(picks.p)), drift]) * _PERTURBATION_ERRORS * picks.error
    trials = [tau_sum(replace(picks, tau=picks.tau + move), water, step) for move in np.vstack([moves, -moves])]
    if not stripped:
        return trials
    patterns = [2 * sign * flip ** np.arange(len(stripped.layers)) for sign in (1, -1) for flip in (1, -1)]
    return [stripped.knots(trial, patterns[index % 4]) for index, trial in enumerate(trials)]


def model_range(profile: Profile, trials: list[Knots], reliable: float, vmax: float) -> Array:
    """The bounds of an Estimate: the range of velocity, and of depth at equal time, over a model and its trials.

    Below the reliable depth (km), velocity may run from that of water to vmax (km/s).
    """
    depth, z = profile.depth, profile.depth.values
    tried = np.array([profile.velocity] + [trial.sample(depth).velocity for trial in trials])
    unseen = z > reliable
    low = np.where(unseen, profile.velocity.min(), tried.min(axis=0))
    high = np.where(unseen, max(vmax, profile.velocity.max()), tried.max(axis=0))
    times = np.cumsum(1 / profile.velocity)
    places = []
    for velocity in np.vstack([tried, np.where(unseen, low, tried), np.where(unseen, high, tried)]):
        own = np.cumsum(1 / velocity)
        places.append(np.interp(times, own, z) + (times - own[-1]).clip(0) * velocity[-1] * depth.d)
    return np.array([low, high, np.min(places, axis=0), np.max(places, axis=0)])
