"""Ranges of slope, curvature and effective velocity to pass or reject."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.gdrt.windows import Selector, Window

LIMITS = ("pmin", "pmax", "qmin", "qmax", "vmin", "vmax", "tmin", "tmax", "xmin", "xmax")


@dataclass(frozen=True, eq=False)
class Range:
    """Limits by name: pmin and pmax (s/km), and likewise q (s/km^2), v (km/s), t (s) and signed offset x (km).

    Each is a number, or one for each knot of times and offsets: linear between them, constant beyond.
    """

    limits: dict[str, Array | float]
    times: Array = field(default_factory=lambda: np.zeros(1))
    offsets: Array = field(default_factory=lambda: np.zeros(1))

    def __post_init__(self) -> None:
        for name in self.limits:
            require(name in LIMITS, f"unknown limit {name}: choose from {', '.join(LIMITS)}")
        for name in "pqvtx":
            low, high = self.limits.get(f"{name}min", -np.inf), self.limits.get(f"{name}max", np.inf)
            require(np.all(np.less_equal(low, high)), f"{name}min lies above {name}max")

    @classmethod
    def of(cls, columns: dict[str, Array]) -> "Range":
        """From the columns of a table, where time and offset give the knots."""
        limits: dict[str, Array | float] = {k: v for k, v in columns.items() if k not in ("time", "offset")}
        return cls(limits, columns.get("time", np.zeros(1)), columns.get("offset", np.zeros(1)))

    def __call__(self, window: Window, beams: Array) -> Array:
        """The share of each beam that lies inside."""
        t, q, p = beams.T
        at = {name: self._value(name, window.centre, t) for name in self.limits}
        inside = np.ones(len(beams))
        softness = 0.5 * window.slope_error, 0.5 * window.curvature_error, window.period, window.half
        for name, values, soft in zip("pqtx", (p, q, t, window.centre), softness, strict=True):
            edge = np.minimum(values - at.get(f"{name}min", -np.inf), at.get(f"{name}max", np.inf) - values)
            inside *= (0.5 + edge / soft).clip(0, 1)
        if "vmin" in at or "vmax" in at:
            errors = window.slope_error, window.curvature_error
            t = t.clip(window.period)
            squared = slowness_squared(t, window.centre, p, q, *errors)
            squared = squared.clip(at.get("vmax", np.inf) ** -2.0, np.maximum(at.get("vmin", 0), 1e-3) ** -2.0)
            bend = (squared - p**2) / (2 * t)
            miss = np.maximum(np.abs(p - squared * window.centre / t) / errors[0], np.abs(q - bend) / errors[1])
            inside *= (2 - 1.5 * miss).clip(0, 1)
        return inside

    def _value(self, name: str, offset: float, t: Array) -> Array:
        times, offsets, values = np.broadcast_arrays(self.times, self.offsets, self.limits[name])
        places, total = np.unique(offsets), np.zeros(len(t))
        for place in places:
            if share := np.interp(offset, places, places == place):
                knots = np.flatnonzero(offsets == place)
                knots = knots[np.argsort(times[knots])]
                total += share * np.interp(t, times[knots], values[knots])
        return total


def select(passed: Sequence[Selector] = (), rejected: Sequence[Selector] = (), fit: Selector | None = None) -> Selector:
    """Keeps what lies in any of passed, or everything if there are none, unless it lies in one of rejected.

    With fit, it must also satisfy that.
    """

    def keep(window: Window, beams: Array) -> Array:
        wanted = np.max([inside(window, beams) for inside in passed] or [np.ones(len(beams))], axis=0)
        wanted = wanted * fit(window, beams) if fit else wanted
        return np.min([wanted, *(1 - inside(window, beams) for inside in rejected)], axis=0)

    return keep


def slowness_squared(t: Array, x: Array | float, p: Array, q: Array, dp: float, dq: float) -> Array:
    """1 / v^2 of the hyperbola about zero offset that best has P = x / (v^2 t) and 2 Q t = 1 / v^2 - P^2.

    dp and dq are the errors of P and Q, so curvature decides at near offsets and slope at far ones.
    """
    a, b = x / (t * dp), 1 / (2 * t * dq)
    return (a * p / dp + b * (q + p**2 / (2 * t)) / dq) / (a**2 + b**2)
