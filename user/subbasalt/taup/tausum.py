"""Velocity from the intercept times of turning rays: the tau-sum of Diebold & Stoffa (1981).

tau(p) = water delay + 2 * sum over layers of  thickness * mean sqrt(u^2 - p^2)
"""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import WATER_VELOCITY, Profile
from subbasalt.numerics.robust import reweighted, robust_weights
from subbasalt.taup.continuation import depth_axis
from subbasalt.taup.water import Water
from subbasalt.traveltime.tausum import layer_delays

_LAYER_STEP = 0.012  # the relative change of velocity across a layer
_SMOOTHING = 1.5  # weight of a change in thickness per unit of velocity, over its mean, beside a pick off by one error
_KINK_SIZE = 0.1  # of such a change, from which it is smoothed less
_ROUNDS = 4  # of reweighting
_SOLVER_STEPS_PER_LAYER = 30  # at most, of the non-negative solver
_MAX_WATER_SINE = 0.999  # of a ray that still enters rock
_CURVE_SAMPLES = 250  # in the longest time of a picked curve, for its default depths


@dataclass(frozen=True, eq=False)
class Intercepts:
    """Picks in tau-p: slownesses (s/km), intercept times and their standard errors (s). Adding two sets joins them."""

    p: Array
    tau: Array
    error: Array

    def __add__(self, other: "Intercepts") -> "Intercepts":
        return Intercepts(np.r_[self.p, other.p], np.r_[self.tau, other.tau], np.r_[self.error, other.error])

    def where(self, kept: Array) -> "Intercepts":
        """The picks for which kept is true."""
        return Intercepts(self.p[kept], self.tau[kept], self.error[kept])


@dataclass(frozen=True, eq=False)
class Knots:
    """Velocity (km/s) that is linear between knots of depth from sea level (km). A repeated depth is a step."""

    depth: Array
    velocity: Array

    def sample(self, depth: Axis, flood: float | None = None) -> Profile:
        """The model on a grid (km), with the flood velocity (km/s) or else the last one below the last knot."""
        apart = self.depth + 1e-9 * (np.arange(len(self.depth)) - len(self.depth))
        return Profile(np.interp(depth.values, apart, self.velocity, right=flood), depth)

    def until(self, velocity: float) -> "Knots":
        """The part of a model that never slows with depth, down to a velocity (km/s); beyond the last, by a step."""
        slower = self.velocity < velocity
        depth = np.interp(velocity, self.velocity[1:], self.depth[1:])
        return Knots(np.r_[self.depth[slower], depth], np.r_[self.velocity[slower], velocity])

    def down_to(self, depth: float) -> "Knots":
        """The part of the model above a depth (km)."""
        above = self.depth < depth
        velocity = np.interp(depth, self.depth, self.velocity)
        return Knots(np.r_[self.depth[above], depth], np.r_[self.velocity[above], velocity])

    def with_layer(self, thickness: float, top: float, base: float) -> "Knots":
        """The model with a layer (km) under its last knot, whose velocity runs from top to base (km/s)."""
        return Knots(np.r_[self.depth, self.depth[-1], self.depth[-1] + thickness], np.r_[self.velocity, top, base])

    def intercepts(self, p: Array, zrec: float = 0.0) -> Array:
        """The intercept times (s) of rays (s/km) that turn in the model or are reflected at its last knot."""
        slowness = 1 / self.velocity
        reached = np.minimum.accumulate(slowness)[:-1] >= p[:, None]
        two_way = (layer_delays(p, slowness) * reached) @ np.diff(self.depth)
        return two_way - zrec * np.sqrt((slowness[0] ** 2 - p**2).clip(0))


def ray_offsets(tau: Array, p: Array | float) -> Array:
    """The offsets x = -d tau / d p (km) at which rays emerge, for slownesses (or their step) along the first axis."""
    return -np.gradient(tau, p, axis=0)


def tau_sum(picks: Intercepts, water: Water, fastest: float | None = None, deeper_water: bool = False) -> Knots:
    """The model whose turning rays fit the picks: the starting model of Jones et al. (2007, section 4.1).

    The velocity of each thin layer is fixed, and all thicknesses are fitted together, non-negative and smooth.
    Solving ray by ray, as traveltime.tausum.strip_column does, passes each pick's error on to all deeper layers, and
    leaves two to four times the error on such picks. The model ends at the velocity of the steepest ray, or at
    fastest (km/s), where steeper rays are reflected. With deeper_water the fit may lower the seabed too.
    """
    p = picks.p
    last = 1 / fastest if fastest else picks.p.min()
    require(last > 0 and last * water.velocity < _MAX_WATER_SINE, "no slowness lies between 0 and that of the water")
    count = max(int(np.ceil(-np.log(last * water.velocity) / _LAYER_STEP)), 2)
    edges = np.geomspace(1 / water.velocity, last, count + 1)
    of_water = 2 * water.vertical_slowness(p) if deeper_water else np.zeros(len(p))
    kernel = np.c_[of_water, layer_delays(p, edges)]
    depth = water.depth + np.cumsum(_fit(kernel, picks.tau - water.delay(p), picks.error, np.diff(1 / edges)))
    return Knots(np.r_[0, depth], np.r_[water.velocity, 1 / edges])


def _fit(kernel: Array, delays: Array, error: Array, steps: Array) -> Array:
    """Thicknesses (km) of extra water and of layers that span steps of velocity, such that kernel @ them = delays.

    Stray picks lose weight from round to round, and so does the smoothing across a change of gradient.
    """
    from scipy.optimize import nnls  # slow to load, and most programs never get here

    rows_per_cell = np.sqrt(len(delays) / len(steps))
    # Depth per unit of velocity is compared with its mean, so thin and thick sections are smoothed alike.
    scale = max(delays.max(), error.min()) / (kernel[:, 1:] @ steps).max()
    rough = np.diff(np.diag(1 / (steps * scale)), axis=0) * _SMOOTHING * rows_per_cell
    rough = np.pad(rough, ((0, 0), (1, 0)))  # the water is not smoothed

    def fit(weights: tuple[Array, Array]) -> Array:
        of_picks = np.sqrt(weights[0]) / error
        of_smoothing = np.sqrt(weights[1])
        system = np.vstack([kernel * of_picks[:, None], rough * of_smoothing[:, None]])
        return nnls(
            system, np.r_[delays * of_picks, np.zeros(len(rough))], maxiter=_SOLVER_STEPS_PER_LAYER * len(steps)
        )[0]

    def weigh(thickness: Array) -> tuple[Array, Array]:
        kinks = np.diff(thickness[1:] / steps) / (_KINK_SIZE * scale)
        return robust_weights((kernel @ thickness - delays) / (2 * error)), 4 * robust_weights(kinks, 0.5)

    return reweighted(fit, weigh, (np.ones(len(delays)), np.ones(len(rough))), _ROUNDS)


def curve_depths(tau: Array, n: int | None, d: float | None) -> Axis:
    """Depths (km) for the tau-sum of picked curves (s): those of a record twice as long, unless n or d is given."""
    require(tau.max() > 0, "the curve holds no time above 0")
    return depth_axis(Axis(2 * _CURVE_SAMPLES, float(tau.max()) / _CURVE_SAMPLES), n=n, d=d)


def curve_velocity(p: Array, tau: Array, depth: Axis, vwater: float = WATER_VELOCITY, zrec: float = 0.0) -> Profile:
    """Velocity against depth from a picked tau(p) curve, by tau_sum. The depth of the water is fitted too.

    Parameters
    ----------
    p : slownesses, s/km.
    tau : intercept time at each, s; 0 or less is a gap.
    depth : of the result, km.
    vwater : velocity of the water, km/s.
    zrec : receiver depth, km.

    Returns
    -------
    The profile.
    """
    used = (tau > 0) & (p > 0) & (p * vwater < _MAX_WATER_SINE)
    require(used.sum() >= 3, "the curve needs 3 times above 0 at slownesses below that of the water")
    error = np.full(used.sum(), 1e-3 * tau.max())
    return tau_sum(Intercepts(p[used], tau[used], error), Water(vwater, zrec, zrec), deeper_water=True).sample(depth)
