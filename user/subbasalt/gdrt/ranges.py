"""Ranges of slope, curvature and effective velocity to pass or reject."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.gdrt.windows import Selector, Window, within_error

LIMITS = ("pmin", "pmax", "qmin", "qmax", "vmin", "vmax", "tmin", "tmax", "xmin", "xmax")


@dataclass(frozen=True, eq=False)
class Range:
    """A Selector of the beams within limits: the pass or reject sub-range of Droujinine et al. (2008), section 2.1.

    Parameters
    ----------
    limits : by name: pmin and pmax (s/km), and likewise q (s/km^2), v (km/s), t (s) and signed offset x (km).
        Each is a number, or one for each knot: linear between the knots, and constant beyond.
    times, offsets : of each knot, s and km.
    """

    limits: dict[str, Array | float]
    times: Array = field(default_factory=lambda: np.zeros(1))
    offsets: Array = field(default_factory=lambda: np.zeros(1))

    def __post_init__(self) -> None:
        for name in self.limits:
            require(name in LIMITS, f"unknown limit {name}: choose from {', '.join(LIMITS)}")
        for name in "pqvtx":
            low = self.limits.get(f"{name}min", -np.inf)
            high = self.limits.get(f"{name}max", np.inf)
            require(np.all(np.less_equal(low, high)), f"{name}min lies above {name}max")

    @classmethod
    def of(cls, columns: dict[str, Array]) -> "Range":
        """Make a range from a table.

        Parameters
        ----------
        columns : limits by name, and time and offset for the knots, in km and s.

        Returns
        -------
        The range.
        """
        limits: dict[str, Array | float] = {k: v for k, v in columns.items() if k not in ("time", "offset")}
        return cls(limits, columns.get("time", np.zeros(1)), columns.get("offset", np.zeros(1)))

    def __call__(self, window: Window, beams: Array) -> Array:
        """The share that lies inside, of each beam in rows of (time, Q, P). Edges are as soft as the errors."""
        t, q, p = beams.T
        at = {name: self._value(name, window.centre, t) for name in self.limits}
        inside = np.ones(len(beams))
        softness = 0.5 * window.slope_error, 0.5 * window.curvature_error, window.period, window.half
        for name, values, soft in zip("pqtx", (p, q, t, window.centre), softness, strict=True):
            edge = np.minimum(values - at.get(f"{name}min", -np.inf), at.get(f"{name}max", np.inf) - values)
            inside *= (0.5 + edge / soft).clip(0, 1)
        if "vmin" in at or "vmax" in at:
            inside *= within_error(_velocity_misfit(window, beams, at.get("vmin", 0), at.get("vmax", np.inf)))
        return inside

    def _value(self, name: str, offset: float, t: Array) -> Array:
        """One limit at an offset (km) and at times (s)."""
        times, offsets, values = np.broadcast_arrays(self.times, self.offsets, self.limits[name])
        places = np.unique(offsets)
        total = np.zeros(len(t))
        for place in places:
            if share := np.interp(offset, places, places == place):
                knots = np.flatnonzero(offsets == place)
                knots = knots[np.argsort(times[knots])]
                total += share * np.interp(t, times[knots], values[knots])
        return total


def select(passed: Sequence[Selector] = (), rejected: Sequence[Selector] = (), fit: Selector | None = None) -> Selector:
    """Combine selectors into one.

    Parameters
    ----------
    passed : a beam must lie in one of these, if there are any.
    rejected : it must lie in none of these.
    fit : it must also satisfy this, as from ModeFit.at.

    Returns
    -------
    A function from a window and rows of (time, Q, P) to the share of each of those beams to keep.
    """

    def keep(window: Window, beams: Array) -> Array:
        wanted = fit(window, beams) if fit else np.ones(len(beams))
        if passed:
            wanted = wanted * reduce(np.maximum, (inside(window, beams) for inside in passed))
        return reduce(np.minimum, (1 - inside(window, beams) for inside in rejected), wanted)

    return keep


def slowness_squared(window: Window, t: Array, x: Array | float, p: Array, q: Array) -> Array:
    """1 / v^2 of the hyperbola about zero offset that fits each beam, by P = x / (v^2 t) and 2 Q t = 1 / v^2 - P^2.

    The two count by the errors of P and Q, so curvature decides at near offsets and slope at far ones. It is negative
    where no hyperbola fits.
    """
    dp, dq = window.slope_error, window.curvature_error
    a = x / (t * dp)
    b = 1 / (2 * t * dq)
    return (a * p / dp + b * (q + p**2 / (2 * t)) / dq) / (a**2 + b**2)


def _velocity_misfit(window: Window, beams: Array, vmin: Array | float, vmax: Array | float) -> Array:
    """How many errors each beam lies from the nearest hyperbola with a velocity (km/s) in the range."""
    t, q, p = beams.T
    t = t.clip(window.period)
    squared = slowness_squared(window, t, window.centre, p, q).clip(vmax**-2.0, np.maximum(vmin, 1e-3) ** -2.0)
    slope = squared * window.centre / t
    bend = (squared - p**2) / (2 * t)
    return np.maximum(np.abs(p - slope) / window.slope_error, np.abs(q - bend) / window.curvature_error)
