"""Velocity from the intercept times of turning rays: the tau-sum of Diebold & Stoffa (1981).

    tau(p) = water delay + 2 * sum over layers of  thickness * mean sqrt(u^2 - p^2)

Solving this row by row, as they do, magnifies pick errors and gives negative layers. Here the slowness u
of each layer is fixed and all thicknesses are fitted together, non-negative and smooth.
"""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Profile
from subbasalt.taup.water import Water
from subbasalt.traveltime.tausum import layer_delays

_CELL = 0.012  # change of velocity across a layer
_SMOOTHING = 1.5
_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Intercepts:
    """Intercept times (s) and their errors (s) at slownesses (s/km)."""

    p: Array
    tau: Array
    error: Array

    def __add__(self, other: "Intercepts") -> "Intercepts":
        return Intercepts(np.r_[self.p, other.p], np.r_[self.tau, other.tau], np.r_[self.error, other.error])

    def where(self, kept: Array) -> "Intercepts":
        return Intercepts(self.p[kept], self.tau[kept], self.error[kept])


@dataclass(frozen=True, eq=False)
class Knots:
    """Velocity, linear between depths that never decrease. A repeated depth is a step."""

    depth: Array
    velocity: Array

    def sample(self, depth: Axis, flood: float | None = None) -> Profile:
        """On a grid, with flood, or else the last velocity, below the last knot."""
        apart = self.depth + 1e-9 * (np.arange(len(self.depth)) - len(self.depth))
        return Profile(np.interp(depth.values, apart, self.velocity, right=flood), depth)

    def until(self, velocity: float) -> "Knots":
        """Of a profile that never slows, the part up to a velocity. Beyond the last, a step leads to it."""
        slower = self.velocity < velocity
        depth = np.interp(velocity, self.velocity[1:], self.depth[1:])
        return Knots(np.r_[self.depth[slower], depth], np.r_[self.velocity[slower], velocity])

    def down_to(self, depth: float) -> "Knots":
        above = self.depth < depth
        return Knots(
            np.r_[self.depth[above], depth], np.r_[self.velocity[above], np.interp(depth, self.depth, self.velocity)]
        )

    def with_layer(self, thickness: float, top: float, base: float) -> "Knots":
        """With one more layer, whose velocity runs from top to base."""
        return Knots(np.r_[self.depth, self.depth[-1], self.depth[-1] + thickness], np.r_[self.velocity, top, base])

    def intercepts(self, p: Array, zrec: float = 0.0) -> Array:
        """Intercept time (s) down to the last knot, or to where each ray turns, and up to zrec in the water."""
        slowness = 1 / self.velocity
        reached = np.minimum.accumulate(slowness)[:-1] >= p[:, None]
        return (layer_delays(p, slowness) * reached) @ np.diff(self.depth) - zrec * np.sqrt(
            (slowness[0] ** 2 - p**2).clip(0)
        )


def tau_sum(picks: Intercepts, water: Water, fastest: float | None = None, deeper_water: bool = False) -> Knots:
    """The profile whose turning rays fit the picks, each within its error.

    It ends at the velocity of the last ray, or at fastest, where steeper rays are reflected.
    deeper_water lets the fit lower the seabed too.
    """
    p, last = picks.p, 1 / fastest if fastest else picks.p.min()
    require(last > 0 and last * water.velocity < 0.999, "no slowness lies between 0 and that of the water")
    count = max(int(np.ceil(-np.log(last * water.velocity) / _CELL)), 2)
    edges = np.geomspace(1 / water.velocity, last, count + 1)
    kernel = np.c_[2 * water.vertical_slowness(p) * deeper_water, layer_delays(p, edges)]
    depth = water.depth + np.cumsum(_fit(kernel, picks.tau - water.delay(p), picks.error, np.diff(1 / edges)))
    return Knots(np.r_[0, depth], np.r_[water.velocity, 1 / edges])


def _fit(kernel: Array, delays: Array, error: Array, steps: Array) -> Array:
    """Reweighted least squares: stray picks fade, and so does the smoothing across a change of gradient."""
    from scipy.optimize import nnls  # slow to load, and most programs never get here

    rows_per_cell = np.sqrt(len(delays) / len(steps))
    # Depth per unit of velocity is compared with its mean, so thin and thick sections are smoothed alike.
    scale = max(delays.max(), error.min()) / (kernel[:, 1:] @ steps).max()
    rough = np.diff(np.diag(1 / (steps * scale)), axis=0) * _SMOOTHING * rows_per_cell
    rough = np.pad(rough, ((0, 0), (1, 0)))  # the water is not smoothed
    trust, stiffness = np.ones(len(delays)), np.ones(len(rough))
    for _ in range(_ROUNDS):
        weight = trust / error
        system = np.vstack([kernel * weight[:, None], rough * stiffness[:, None]])
        thickness = nnls(system, np.r_[delays * weight, np.zeros(len(rough))], maxiter=30 * len(steps))[0]
        trust = 1 / np.sqrt(1 + ((kernel @ thickness - delays) / (2 * error)) ** 2)
        stiffness = (1 + (np.diff(thickness[1:] / steps) / (0.1 * scale)) ** 2) ** -0.25 * 2
    return thickness


def curve_velocity(p: Array, tau: Array, depth: Axis, vwater: float = 1.5, zrec: float = 0.0) -> Profile:
    """The tau-sum of a picked curve: intercept times (s) at slownesses (s/km). Times of 0 or less are gaps."""
    used = (tau > 0) & (p > 0) & (p * vwater < 0.999)
    require(used.sum() >= 3, "the curve needs 3 times above 0 at slownesses below that of the water")
    error = np.full(used.sum(), 1e-3 * tau.max())
    return tau_sum(Intercepts(p[used], tau[used], error), Water(vwater, zrec, zrec), deeper_water=True).sample(depth)
