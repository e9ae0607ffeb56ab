"""A velocity model as layers, built from the top down."""

from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model

_GROWS = 2.0  # km into the open layer, below which its velocity is held


@dataclass(frozen=True, eq=False)
class Stratum:
    """At each position: the depth of its top (km), the velocity there (km/s) and the gradient (1/s).

    error is the relative error of that velocity, or 1 where the data say nothing of it.
    echo is the signed amplitude of the reflection from its top.
    """

    top: Array
    speed: Array
    gradient: float
    error: Array | float = 1.0
    echo: float = 0.0

    def velocity(self, depth: Array) -> Array:
        return self.speed + self.gradient * (depth - self.top)

    def mean(self, base: Array) -> float:
        """Its typical velocity, down to a base."""
        return float(np.median(self.velocity(0.5 * (self.top + base))))

    def time_to(self, depth: Array) -> Array:
        """Vertical and two-way, from its top."""
        g = self.gradient or 1e-6
        return 2 / g * np.log1p(g * (depth - self.top) / self.speed)

    def depth_at(self, time: Array) -> Array:
        g = self.gradient or 1e-6
        return self.top + self.speed / g * np.expm1(0.5 * g * time)


@dataclass(frozen=True, eq=False)
class Strata:
    """Layers along a line, the water first. The last is open: it floods all that lies below its top."""

    distance: Axis
    layers: tuple[Stratum, ...]

    @classmethod
    def water(cls, distance: Axis, velocity: float) -> "Strata":
        return cls(distance, (Stratum(np.zeros(distance.n), np.full(distance.n, velocity), 0.0, 0.0),))

    @property
    def open(self) -> Stratum:
        return self.layers[-1]

    @property
    def horizons(self) -> Array:
        """(horizon, distance), from the seabed down."""
        return np.array([layer.top for layer in self.layers[1:]]).reshape(-1, self.distance.n)

    @property
    def times(self) -> Array:
        """Vertical two-way times to the top of each layer."""
        parts = [layer.time_to(base) for layer, base in zip(self.layers, self.horizons, strict=False)]
        return np.cumsum([np.zeros(self.distance.n), *parts], axis=0)

    @property
    def means(self) -> list[float]:
        """The typical velocity of each closed layer."""
        return [layer.mean(base) for layer, base in zip(self.layers, self.horizons, strict=False)]

    def time_to(self, depth: Array) -> Array:
        """Of a surface in the open layer."""
        return self.times[-1] + self.open.time_to(depth)

    def depth_at(self, time: Array) -> Array:
        return self.open.depth_at((time - self.times[-1]).clip(0))

    def above(self, layer: Stratum) -> "Strata":
        """With the open layer closed by a new one."""
        return replace(self, layers=(*self.layers, replace(layer, top=np.maximum(layer.top, self.open.top))))

    def reopened(self, layer: Stratum) -> "Strata":
        return replace(self, layers=(*self.layers[:-1], layer))

    def upper(self, count: int) -> "Strata":
        return replace(self, layers=self.layers[:count])

    def velocity(self, depth: Axis, distance: Axis | None = None) -> Model:
        """A cell that a horizon cuts has the mean slowness, so that times do not jump with the grid."""
        x, z = (distance or self.distance).values, depth.values
        slowness = np.zeros((len(x), depth.n))
        for layer in self.layers:
            below = z - np.interp(x, self.distance.values, layer.top)[:, None]
            inside = below.clip(0, _GROWS if layer is self.open else None)
            own = 1 / (np.interp(x, self.distance.values, layer.speed)[:, None] + layer.gradient * inside).clip(1, 9)
            slowness += (own - slowness) * ((below / depth.d + 0.5).clip(0, 1) if slowness.any() else 1)
        return Model((1 / slowness).astype(np.float32), depth, distance or self.distance)

    def errors(self, depth: Axis, distance: Axis) -> Model:
        x, own = distance.values, self.distance.values
        errors = np.zeros((distance.n, depth.n), np.float32)
        for layer in self.layers[1:]:
            along = np.interp(x, own, np.broadcast_to(layer.error, len(own)), 1, 1)
            errors = np.where(depth.values >= np.interp(x, own, layer.top)[:, None], along[:, None], errors)
        return Model(errors.astype(np.float32), depth, distance)
