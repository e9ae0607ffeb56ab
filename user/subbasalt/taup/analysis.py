"""Velocity against depth from one tau-p panel, with no picking."""

from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Acquisition, Panel, Profile
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.warp import match_samples
from subbasalt.runtime.memory import require_memory
from subbasalt.taup.diving import diving_path, repick
from subbasalt.taup.hidden import Stripped, strip_layers
from subbasalt.taup.published import CUTOFF, iterate_as_published
from subbasalt.taup.tausum import Intercepts, Knots, tau_sum
from subbasalt.taup.water import Water
from subbasalt.taup.wavefield import Wavefield, prepare

VMAX = 8.0  # km/s, the upper mantle
_TRIALS = 12


@dataclass(frozen=True, eq=False)
class Estimate:
    """A velocity function and how far to trust it, in km and km/s.

    bounds has four rows on the depth axis: the lowest and the highest velocity there, and the
    shallowest and deepest place of a reflector imaged there. It is None unless it was asked for.
    """

    profile: Profile
    seabed: float
    reliable_depth: float
    bounds: Array | None = None

    def __str__(self) -> str:
        water = self.profile.velocity[0]
        return f"water {water:.3f} km/s to {self.seabed:.3f} km; velocity measured to {self.reliable_depth:.2f} km"


def depth_axis(time: Axis, longest: float | None = None, *, n: int | None = None, d: float | None = None) -> Axis:
    """Depths (km) fine enough for the time step, and as deep as the record and the longest offset can see."""
    require_positive(nz=n, dz=d)
    deepest = max(min(2.0 * time.last, max(0.5 * (longest or np.inf), 5.0)), 10 * time.d)
    d = d or round_step(0.75 * time.d)
    return regrid(Axis(samples_to(deepest, d), d), n)


def regrid(depth: Axis, n: int | None = None, d: float | None = None) -> Axis:
    """The depths (km) of a model from sea level down, or n of them, d apart."""
    require_positive(nz=n, dz=d)
    d, o = d or depth.d, max(depth.o, 0.0)
    n = n or samples_to(depth.last - o, d)
    require_memory(2e4 * n, f"a panel of {n} depths", "lower nz=, or raise dz=")
    return Axis(n, d, o, "Depth", "km")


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
    """Track the diving path, turn it into velocity, and refine that by continuing down and picking again.

    With hidden, reflections then give the layers that turn no rays. Below the last depth measured the
    velocity is flood (km/s), or else carried on from above. rounds=0 leaves the tau-sum unrefined.
    published takes the paper's own iteration, which finds no hidden layer and no bounds.
    """
    require(vmax > 1.1 * (survey.vwater or 1.5), "vmax= must lie well above the velocity of water")
    require(not (published and bounds), "the published iteration gives no bounds=")
    depth = depth or depth_axis(panel.vertical, survey.longest)
    field = prepare(panel, survey)
    if published:
        knots = iterate_as_published(field, tau_sum(diving_path(field, min(vmax, 1 / CUTOFF)), field.water))
        return Estimate(knots.sample(depth, flood), field.water.depth, float(knots.depth[-1]))
    picks, knots = _iterate(field, diving_path(field, vmax), rounds)
    stripped = strip_layers(field, picks, knots, vmax) if hidden else None
    if stripped:
        knots = stripped.knots(tau_sum(stripped.picks, field.water, stripped.step))
    profile, reliable = knots.sample(depth, flood), float(knots.depth[-1])
    if not bounds:
        return Estimate(profile, field.water.depth, reliable)
    trials = _layer_trials(stripped, field.water) if stripped else _trials(picks, field.water)
    return Estimate(profile, field.water.depth, reliable, _bounds(profile, trials, reliable, vmax))


def _iterate(field: Wavefield, picks: Intercepts, rounds: int) -> tuple[Intercepts, Knots]:
    """After the paper's iteration. Successive picks swing about the answer, so each model is averaged with the last."""
    knots = tau_sum(picks, field.water)
    for _ in range(rounds):
        # The model's own curve in z-p is this curve in tau-p, where a pick is not stretched without limit.
        picks = repick(field, picks.p, knots.intercepts(picks.p, field.water.zrec))
        new = tau_sum(picks, field.water)
        mean = Knots(0.5 * (knots.depth + new.depth), knots.velocity)
        change, knots = np.abs(mean.depth - knots.depth).max() / mean.depth[-1], mean
        if change < 0.005:
            break
    return picks, knots


def _trials(picks: Intercepts, water: Water, fastest: float | None = None) -> list[Knots]:
    """Models from picks moved by their errors: all one way, and at random over long and short stretches."""
    noise = np.random.default_rng(0).normal(size=(_TRIALS // 2 - 1, len(picks.p)))
    wander = np.array([running_mean(row, max(len(row) // (4 << i % 3), 1)) for i, row in enumerate(noise)])
    moves = np.vstack([np.ones(len(picks.p)), wander / wander.std(axis=1, keepdims=True)]) * 1.5 * picks.error
    return [tau_sum(replace(picks, tau=picks.tau + move), water, fastest) for move in np.vstack([moves, -moves])]


def _layer_trials(stripped: Stripped, water: Water) -> list[Knots]:
    """Each trial overburden, on layers that are off by two errors: all one way, or in turn."""
    count = len(stripped.layers)
    patterns = [2 * sign * flip ** np.arange(count) for sign in (1, -1) for flip in (1, -1)]
    overburdens = _trials(stripped.picks, water, stripped.step)
    return [stripped.knots(each, patterns[index % 4]) for index, each in enumerate(overburdens)]


def _bounds(profile: Profile, trials: list[Knots], reliable: float, vmax: float) -> Array:
    depth, z = profile.depth, profile.depth.values
    tried = np.array([profile.velocity] + [trial.sample(depth).velocity for trial in trials])
    unseen = z > reliable
    low = np.where(unseen, profile.velocity.min(), tried.min(axis=0))
    high = np.where(unseen, max(vmax, profile.velocity.max()), tried.max(axis=0))
    times = np.cumsum(1 / profile.velocity)
    extremes = np.vstack([tried, np.where(unseen, low, tried), np.where(unseen, high, tried)])
    places = []
    for velocity in extremes:
        own = np.cumsum(1 / velocity)
        places.append(np.interp(times, own, z) + (times - own[-1]).clip(0) * velocity[-1] * depth.d)
    return np.array([low, high, np.min(places, axis=0), np.max(places, axis=0)])


def between(first: Estimate, second: Estimate, shares: Array) -> list[Estimate]:
    """Estimates at shares of the way from one to the other. Layers move in depth, so their steps stay sharp."""
    depth, z = first.profile.depth, first.profile.depth.values
    i, j = match_samples(np.log(first.profile.velocity), np.log(second.profile.velocity), 0.01)

    def blend(share: float) -> Estimate:
        def curve(a: Array, b: Array) -> Array:
            return np.interp(z, (1 - share) * z[i] + share * z[j], (1 - share) * a[i] + share * b[j])

        both = first.bounds is not None and second.bounds is not None and zip(first.bounds, second.bounds, strict=True)
        return Estimate(
            Profile(curve(first.profile.velocity, second.profile.velocity), depth),
            (1 - share) * first.seabed + share * second.seabed,
            (1 - share) * first.reliable_depth + share * second.reliable_depth,
            np.array([curve(a, b) for a, b in both]) if both else None,
        )

    return [blend(share) for share in shares]
