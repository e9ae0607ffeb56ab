"""Velocity against depth from one tau-p panel, with no picking."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Acquisition, Panel, Profile
from subbasalt.taup.bounds import model_range, trial_models
from subbasalt.taup.continuation import depth_axis
from subbasalt.taup.diving import diving_path, repick
from subbasalt.taup.hidden import Stripped, refit_layers, strip_layers
from subbasalt.taup.published import CUTOFF, iterate_as_published
from subbasalt.taup.tausum import Intercepts, Knots, tau_sum
from subbasalt.taup.turning import extend_path
from subbasalt.taup.water import WATER
from subbasalt.taup.wavefield import Wavefield, measure_panel, prepare

VMAX = 8.0  # km/s, the upper mantle
_ABOVE_WATER = 1.1  # the least vmax, over the velocity of water
_ALIKE = 0.9  # the correlation from which two panels hold the same events, within a third of a period
_COMPARED, _BANDS = 60, 6  # slownesses that are enough for that, and the bands that are judged each alone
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
    search: dict[str, Any] = {"vmax": vmax, "flood": flood, "hidden": hidden, "rounds": rounds, "bounds": bounds}
    return analyse(panel, survey, depth, None, published=published, **search)[0]


@dataclass(frozen=True, eq=False)
class Findings:
    """What the analysis of a panel found, from which that of its neighbour can start.

    Parameters
    ----------
    field : the panel, measured.
    picks, knots : its diving path, and the model of that.
    stripped : any layers that turn no rays.
    """

    field: Wavefield
    picks: Intercepts
    knots: Knots
    stripped: Stripped | None


def analyse(
    panel: Panel,
    survey: Acquisition,
    depth: Axis | None,
    start: Findings | None,
    *,
    vmax: float = VMAX,
    flood: float | None = None,
    hidden: bool = True,
    rounds: int = 10,
    bounds: bool = False,
    published: bool = False,
) -> tuple[Estimate, Findings]:
    """Do the work of find_velocity. If the panel is like a neighbour's, pick its events again, and search for none.

    Parameters
    ----------
    panel, survey, depth, vmax, flood, hidden, rounds, bounds, published : as in find_velocity.
    start : the findings of the neighbour, if any.

    Returns
    -------
    The velocity, and the findings for the next panel.
    """
    require(vmax > _ABOVE_WATER * (survey.vwater or WATER), "vmax= must lie well above the velocity of water")
    require(not (published and bounds), "the published iteration gives no bounds=")
    depth, vmax = depth or depth_axis(panel.vertical, survey.longest), min(vmax, 1 / CUTOFF) if published else vmax
    found = _followed(panel, survey, start, rounds) if start and not published else None
    found = found or _searched(prepare(panel, survey), vmax, hidden, rounds, published)
    water, stripped = found.field.water, found.stripped
    knots = stripped.knots(stripped.reflectors[0].above) if stripped else found.knots
    profile, reliable = knots.sample(depth, flood), float(knots.depth[-1])
    ranges = model_range(profile, trial_models(found.picks, stripped, water), reliable, vmax) if bounds else None
    return Estimate(profile, water.depth, reliable, ranges), found


def _searched(field: Wavefield, vmax: float, hidden: bool, rounds: int, published: bool) -> Findings:
    picks = extend_path(field, diving_path(field, vmax), vmax)
    knots = tau_sum(picks, field.water)
    if published:
        return Findings(field, picks, iterate_as_published(field, knots), None)
    picks, knots = iterate(field, picks, knots, rounds)
    return Findings(field, picks, knots, strip_layers(field, picks, knots, vmax) if hidden else None)


def _followed(panel: Panel, survey: Acquisition, start: Findings, rounds: int) -> Findings | None:
    """The events of a neighbour, picked on this panel and fitted; None if they are not all there."""
    old, p = start.field, start.picks.p
    waves, period, water = measure_panel(panel, survey)
    # Only the search needs the traces in offset.
    field = replace(old, panel=waves, tau=panel.vertical, period=period, water=water, traces=old.traces[:0])
    if panel.slowness != old.slowness or p.max() * water.velocity >= 1 or _likeness(old, field) < _ALIKE:
        return None
    picks = repick(field, p, start.knots.intercepts(p, water.zrec) + water.delay(p) - old.water.delay(p))
    picks, knots = iterate(field, picks, tau_sum(picks, water), rounds)
    stripped = refit_layers(field, picks, knots, start.stripped) if start.stripped else None
    return Findings(field, picks, knots, stripped) if stripped or not start.stripped else None


def _likeness(one: Wavefield, other: Wavefield) -> float:
    """The least correlation of the power of two panels in any band of slowness but the first, where noise gathers."""
    p = one.slowness.values[one.slowness.values * one.water.velocity < 1]
    p, tau = p[:: max(len(p) // _COMPARED, 1)], np.arange(one.tau.o, one.tau.last, 0.5 * one.period)
    both = np.array([field.envelope(p, np.tile(tau, (len(p), 1))) for field in (one, other)], float) ** 2
    bands = np.array_split(both - both.mean(axis=2, keepdims=True), _BANDS, axis=1)[1:]
    return min(float(np.vdot(a, b) / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300)) for a, b in bands)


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
