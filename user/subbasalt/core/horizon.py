"""A piece of a horizon, whoever picked it."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array

SEABED, TOP, BASE, BASEMENT = "seabed", "top of basalt", "base of basalt", "basement"  # the names that have a meaning


@dataclass(frozen=True, eq=False)
class Horizon:
    """A stretch of one reflector, given only where it is known.

    Parameters
    ----------
    x : rising positions, km.
    level : at each, its vertical two-way time (s), or its depth (km) if it is not timed.
    error : the standard error of that level.
    step, step_error : the change of ln(v) across it that its amplitude suggests, and how far that may be off.
    name : what it is, if that is known.
    timed : whether the levels are times.
    """

    x: Array
    level: Array
    error: Array | float = 0.0
    step: Array | float = 0.0
    step_error: Array | float = 0.3
    name: str = ""
    timed: bool = True

    def at(self, x: Array, beyond: float | None = None) -> Array:
        """Its level at any positions (km). Past its ends that is beyond, or else the level at the end."""
        return np.interp(x, self.x, self.level, beyond, beyond)

    def along(self, values: Array | float, x: Array) -> Array:
        """Values that are given at its positions, at any others (km). They are constant past its ends."""
        return np.interp(x, self.x, np.broadcast_to(values, self.x.shape))
