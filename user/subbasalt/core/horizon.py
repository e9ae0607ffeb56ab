"""A piece of a horizon, whoever picked it."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array

SEABED, TOP, BASE, BASEMENT = "seabed", "top of basalt", "base of basalt", "basement"  # the names that have a meaning


@dataclass(frozen=True, eq=False)
class Horizon:
    """A stretch of one reflector, given only where it is known."""

    x: Array  # rising positions, km
    level: Array  # at each, its vertical two-way time (s), or its depth (km) if it is not timed
    error: Array | float = 0.0  # the standard error of that level
    step: Array | float = 0.0  # the change of ln(v) across it that its amplitude suggests
    step_error: Array | float = 0.3  # how far that may be off
    name: str = ""  # what it is, if that is known
    timed: bool = True  # whether the levels are times

    def at(self, x: Array, beyond: float | None = None) -> Array:
        """Its level at any positions (km). Past its ends that is beyond, or else the level at the end."""
        return np.interp(x, self.x, self.level, beyond, beyond)

    def along(self, values: Array | float, x: Array) -> Array:
        """Values that are given at its positions, at any others (km). They are constant past its ends."""
        return np.interp(x, self.x, np.broadcast_to(values, self.x.shape))
