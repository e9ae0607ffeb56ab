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
_MOVE = 1.5  # errors by which picks are moved, rms


def trial_models(picks: Intercepts, stripped: Stripped | None, water: Water) -> list[Knots]:
    """Refit the model to picks that are moved: all one way, and at random over long and short stretches.

    Parameters
    ----------
    picks : the diving path.
    stripped : hidden layers, if any. Their own picks then serve, and each layer is off by two of its errors,
        all one way or in turn.
    water : the water layer.

    Returns
    -------
    Twelve models.
    """
    picks, step = (stripped.picks, stripped.step) if stripped else (picks, None)
    noise = np.random.default_rng(0).normal(size=(_TRIALS // 2 - 1, len(picks.p)))
    wander = np.array([running_mean(row, max(len(row) // (4 << i % 3), 1)) for i, row in enumerate(noise)])
    moves = np.vstack([np.ones(len(picks.p)), wander / wander.std(axis=1, keepdims=True)]) * _MOVE * picks.error
    trials = [tau_sum(replace(picks, tau=picks.tau + move), water, step) for move in np.vstack([moves, -moves])]
    if not stripped:
        return trials
    patterns = [2 * sign * flip ** np.arange(len(stripped.layers)) for sign in (1, -1) for flip in (1, -1)]
    return [stripped.knots(trial, patterns[index % 4]) for index, trial in enumerate(trials)]


def model_range(profile: Profile, trials: list[Knots], reliable: float, vmax: float) -> Array:
    """The range of velocity, and of the depth at equal vertical time, over a model and its trials.

    Parameters
    ----------
    profile : the best model.
    trials : others that fit.
    reliable : depth below which nothing was measured, km. There velocity may run from that of water to vmax.
    vmax : km/s.

    Returns
    -------
    (4, depth): the lowest and highest velocity, km/s, and the shallowest and deepest place of a reflector, km.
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
