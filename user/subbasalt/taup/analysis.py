"""Velocity against depth from one tau-p panel, with no picking."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Acquisition, Panel, Profile
from subbasalt.taup.bounds import model_range, trial_models
from subbasalt.taup.continuation import depth_axis
from subbasalt.taup.diving import diving_path, repick
from subbasalt.taup.hidden import strip_layers
from subbasalt.taup.published import CUTOFF, iterate_as_published
from subbasalt.taup.tausum import Intercepts, Knots, tau_sum
from subbasalt.taup.turning import extend_path
from subbasalt.taup.water import WATER
from subbasalt.taup.wavefield import Wavefield, prepare

VMAX = 8.0  # km/s, the upper mantle
_ABOVE_WATER = 1.1  # the least vmax, over the velocity of water
_STEADY = 0.005  # of the last depth: the change of any depth under which the iteration stops


@dataclass(frozen=True, eq=False)
class Estimate:
    """A velocity function, and how well it is known.

    Parameters
    ----------
    profile : P velocity against depth.
    seabed : its depth, km.
    reliable_depth : the last depth at which velocity was measured, km.
    bounds : if asked for, (4, depth): the lowest and the highest velocity there, km/s, and the shallowest and
        deepest place of a reflector imaged there, km.
    """

    profile: Profile
    seabed: float
    reliable_depth: float
    bounds: Array | None = None

    def __str__(self) -> str:
        water = self.profile.velocity[0]
        return f"water {water:.3f} km/s to {self.seabed:.3f} km; velocity measured to {self.reliable_depth:.2f} km"


def find_velocity(
    panel: Panel,
    survey: Acquisition,
    depth: Axis | None = None,
    *,
    vmax: float = VMAX,
    flood: float | None = None,
    hidden: bool = True,
    rounds: int = 10,
    bounds: bool = False,
    published: bool = False,
) -> Estimate:
    """Velocity against depth from the diving rays and reflections of one gather.

    After section 4.1 of Jones et al. (2007): a tau-sum, an iteration, and a flood below the last depth measured.
    The tracker of the diving path, the hidden layers and the bounds are not in the paper.

    Parameters
    ----------
    panel : plane waves in intercept time.
    survey : how they were recorded and transformed.
    depth : of the result, km; by default from depth_axis.
    vmax : highest velocity looked for, km/s.
    flood : velocity below the last depth measured, km/s; by default carried on from above.
    hidden : whether reflections give the layers that turn no rays.
    rounds : of the iteration, at most; 0 leaves the tau-sum as it is.
    bounds : whether to bound velocity and depth.
    published : whether to iterate as the paper prints it, which finds no hidden layer and no bounds.

    Returns
    -------
    The velocity function.
    """
    require(vmax > _ABOVE_WATER * (survey.vwater or WATER), "vmax= must lie well above the velocity of water")
    require(not (published and bounds), "the published iteration gives no bounds=")
    depth, vmax = depth or depth_axis(panel.vertical, survey.longest), min(vmax, 1 / CUTOFF) if published else vmax
    field = prepare(panel, survey)
    picks = extend_path(field, diving_path(field, vmax), vmax)
    knots, stripped = tau_sum(picks, field.water), None
    if published:
        knots = iterate_as_published(field, knots)
    else:
        picks, knots = iterate(field, picks, knots, rounds)
        if hidden and (stripped := strip_layers(field, picks, knots, vmax)):
            knots = stripped.knots(tau_sum(stripped.picks, field.water, stripped.step))
    profile, reliable = knots.sample(depth, flood), float(knots.depth[-1])
    ranges = model_range(profile, trial_models(picks, stripped, field.water), reliable, vmax) if bounds else None
    return Estimate(profile, field.water.depth, reliable, ranges)


def iterate(field: Wavefield, picks: Intercepts, knots: Knots, rounds: int) -> tuple[Intercepts, Knots]:
    """Pick again along the model's own curve, fit, and average with the last model, until it is steady.

    After section 4.1 of Jones et al. (2007), whose iterates also swing about the answer. They pick in z-p. This is
    the same curve in tau-p, where a pick at a turning point is not stretched without limit.

    Parameters
    ----------
    field : the gather.
    picks : the diving path.
    knots : its tau-sum.
    rounds : the most that are made.

    Returns
    -------
    The last picks and the averaged model.
    """
    for _ in range(rounds):
        picks = repick(field, picks.p, knots.intercepts(picks.p, field.water.zrec))
        before, knots = knots, Knots(0.5 * (knots.depth + tau_sum(picks, field.water).depth), knots.velocity)
        if np.abs(knots.depth - before.depth).max() < _STEADY * knots.depth[-1]:
            break
    return picks, knots
