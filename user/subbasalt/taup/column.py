"""A VTI earth under one gather, in vertical time, and the intercept times of its plane waves.

With v the NMO velocity and t the vertical two-way time (Alkhalifah & Tsvankin 1995),

    tau(p) = integral of c dt,    c^2 = 1 - p^2 v^2 / (1 - 2 eta p^2 v^2)

A ray turns where c is 0, which is where the horizontal velocity v sqrt(1 + 2 eta) reaches 1 / p.
"""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import MAX_VELOCITY, MIN_VELOCITY
from subbasalt.runtime.jit import inner, kernel
from subbasalt.taup.continuation import ETA_RANGE, MIN_DIVISOR
from subbasalt.taup.tausum import Knots
from subbasalt.taup.water import Water

DELAY, BY_VELOCITY, BY_ETA = range(3)


@dataclass(frozen=True, eq=False)
class Column:
    """NMO velocity (km/s) at knots of two-way time under the seabed (s). A repeated time is a step."""

    time: Array
    velocity: Array
    eta: float = 0.0

    @classmethod
    def of(cls, knots: Knots, step: float, bottom: float, eta: float = 0.0) -> "Column":
        """The rock of a model, flooded down to a depth (km), with a further knot at every step of time (s)."""
        depth, velocity = knots.depth[1:], knots.velocity[1:]
        times = np.r_[0, np.cumsum(np.diff(depth) * (1 / velocity[1:] + 1 / velocity[:-1]))]
        duration = times[-1] + 2 * max(bottom - depth[-1], 0) / velocity[-1]
        regular = step * np.arange(1, duration / step + 2)
        order = np.argsort(np.r_[times, regular], kind="stable")
        return cls(np.r_[times, regular][order], np.r_[velocity, np.interp(regular, times, velocity)][order], eta)

    def knots(self, water: Water, factor: Array | float = 1.0) -> Knots:
        """The model in depth under a water layer, with its velocities times a factor."""
        velocity = (self.velocity * factor).clip(MIN_VELOCITY, MAX_VELOCITY)
        burial = np.cumsum(np.diff(self.time) / (1 / velocity[1:] + 1 / velocity[:-1]))
        return Knots(np.r_[0, water.depth, water.depth, water.depth + burial], np.r_[[water.velocity] * 2, velocity])

    @property
    def horizontal(self) -> Array:
        """The horizontal velocity at each knot, km/s."""
        return self.velocity * np.sqrt(1 + 2 * self.eta)

    def changed(self, faster: Array, longer: Array, eta: float) -> "Column":
        """The column with each log velocity raised by faster, each layer's log time by longer, and another eta."""
        time = np.r_[0, np.cumsum(np.diff(self.time) * np.exp(longer))]
        velocity = (self.velocity * np.exp(faster)).clip(MIN_VELOCITY, MAX_VELOCITY)
        return Column(time, velocity, float(np.clip(eta, *ETA_RANGE)))

    def layer_delays(self, p: Array) -> Array:
        """([DELAY, BY_VELOCITY, BY_ETA], p, layer): what each layer adds to tau (s), and its derivatives.

        The first is by the logarithm of velocity. A ray adds nothing below where it turns.
        """
        terms = np.zeros((3, len(p), len(self.time) - 1), np.float32)
        _layer_delays(np.asarray(p, float), self.time, self.velocity, float(self.eta), terms)
        return terms


@kernel
def _layer_delays(p: Array, time: Array, velocity: Array, eta: float, terms: Array) -> None:
    """Fill the terms of layer_delays. c^2 is linear in a layer, so the integrals stay finite where a ray turns."""
    for ray in range(len(p)):
        for layer in range(len(time) - 1):
            upper = (p[ray] * velocity[layer]) ** 2
            lower = (p[ray] * velocity[layer + 1]) ** 2
            top = 1 - upper / max(1 - 2 * eta * upper, MIN_DIVISOR)
            base = 1 - lower / max(1 - 2 * eta * lower, MIN_DIVISOR)
            if top <= 0:
                break
            mean, rate = _mean_root(top, base)
            sine_squared = 0.5 * (upper + lower)
            duration = time[layer + 1] - time[layer]
            slope = -2 * sine_squared * rate * duration / max(1 - 2 * eta * sine_squared, MIN_DIVISOR) ** 2
            terms[DELAY, ray, layer] = mean * duration
            terms[BY_VELOCITY, ray, layer] = slope
            terms[BY_ETA, ray, layer] = slope * sine_squared
            if base <= 0:
                break


@inner
def _mean_root(top: float, base: float) -> tuple[float, float]:
    """The mean of the root of a value that is linear from top to base, where positive; and its derivative."""
    a, b = np.sqrt(top), np.sqrt(max(base, 0.0))
    reached = top / (top - base) if base < 0 else 1.0
    return reached * 2 / 3 * (a * a + a * b + b * b) / (a + b), reached / (a + b)
