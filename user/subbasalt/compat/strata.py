"""Layers that span the line, each with a velocity at its top and one gradient."""

from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model

_MAX_GRADIENT_DEPTH = 2.0  # km into the last layer, below which its velocity is held
_VELOCITY_RANGE = 1, 9  # km/s, between which a gradient may take a layer


@dataclass(frozen=True, eq=False)
class Stratum:
    """One layer, whose velocity is linear in depth under its top.

    Parameters
    ----------
    top : its depth at each position, km.
    speed : the velocity there, km/s.
    gradient : 1/s.
    error : the relative error of speed, or 1 where the data say nothing of it.
    echo : the signed amplitude of the reflection from its top.
    """

    top: Array
    speed: Array
    gradient: float
    error: Array | float = 1.0
    echo: float = 0.0

    def velocity(self, depth: Array) -> Array:
        """The velocity of the layer on a surface.

        Parameters
        ----------
        depth : at each position, km.

        Returns
        -------
        km/s.
        """
        return self.speed + self.gradient * (depth - self.top)

    def mean(self, base: Array) -> float:
        """The typical velocity of the layer.

        Parameters
        ----------
        base : its depth at each position, km.

        Returns
        -------
        The median along the line of the velocity halfway down, km/s.
        """
        return float(np.median(self.velocity(0.5 * (self.top + base))))

    def time_to(self, depth: Array) -> Array:
        """The vertical two-way time from the top of the layer: 2 ln(v / speed) / gradient.

        Parameters
        ----------
        depth : at each position, km.

        Returns
        -------
        Seconds.
        """
        g = self.gradient or 1e-6
        return 2 / g * np.log1p(g * (depth - self.top) / self.speed)

    def depth_at(self, time: Array) -> Array:
        """The inverse of `time_to`.

        Parameters
        ----------
        time : vertical and two-way, from the top of the layer, s.

        Returns
        -------
        The depth at each position, km.
        """
        g = self.gradient or 1e-6
        return self.top + self.speed / g * np.expm1(0.5 * g * time)


@dataclass(frozen=True, eq=False)
class Strata:
    """Layers along a line. The last is open: it floods all that lies below its top.

    Parameters
    ----------
    distance : the positions at which the layers are given, km.
    layers : from the water down.
    """

    distance: Axis
    layers: tuple[Stratum, ...]

    @classmethod
    def water(cls, distance: Axis, velocity: float) -> "Strata":
        """Begin a model.

        Parameters
        ----------
        distance : its positions, km.
        velocity : of water, km/s.

        Returns
        -------
        Water alone.
        """
        return cls(distance, (Stratum(np.zeros(distance.n), np.full(distance.n, velocity), 0.0, 0.0),))

    @property
    def open(self) -> Stratum:
        """The last layer, which has no base."""
        return self.layers[-1]

    @property
    def horizons(self) -> Array:
        """Depths (horizon, distance) from the seabed down, km."""
        return np.array([layer.top for layer in self.layers[1:]]).reshape(-1, self.distance.n)

    @property
    def times(self) -> Array:
        """Vertical two-way times (layer, distance) to the top of each layer, s."""
        parts = [layer.time_to(base) for layer, base in zip(self.layers, self.horizons, strict=False)]
        return np.cumsum([np.zeros(self.distance.n), *parts], axis=0)

    @property
    def means(self) -> list[float]:
        """The typical velocity of each layer but the last, km/s."""
        return [layer.mean(base) for layer, base in zip(self.layers, self.horizons, strict=False)]

    def time_to(self, depth: Array) -> Array:
        """Convert a surface in the last layer to time.

        Parameters
        ----------
        depth : at each position, km.

        Returns
        -------
        Vertical two-way times from sea level, s.
        """
        return self.times[-1] + self.open.time_to(depth)

    def depth_at(self, time: Array) -> Array:
        """Convert a surface in the last layer to depth.

        Parameters
        ----------
        time : vertical and two-way, from sea level, s.

        Returns
        -------
        Depths, never above the top of that layer, km.
        """
        return self.open.depth_at((time - self.times[-1]).clip(0))

    def above(self, layer: Stratum) -> "Strata":
        """Put a new layer under the others.

        Parameters
        ----------
        layer : whose top is lowered to that of the last, where it lies higher.

        Returns
        -------
        The model with one more layer.
        """
        return replace(self, layers=(*self.layers, replace(layer, top=np.maximum(layer.top, self.open.top))))

    def reopened(self, layer: Stratum) -> "Strata":
        """Replace the last layer.

        Parameters
        ----------
        layer : takes its place.

        Returns
        -------
        The changed model.
        """
        return replace(self, layers=(*self.layers[:-1], layer))

    def upper(self, count: int) -> "Strata":
        """Drop the deeper layers.

        Parameters
        ----------
        count : how many to keep, with the water.

        Returns
        -------
        A model in which the last of those floods.
        """
        return replace(self, layers=self.layers[:count])

    def velocity(self, depth: Axis, distance: Axis | None = None) -> Model:
        """Sample the model. A cell that a horizon cuts has the mean slowness, so that times do not jump with the grid.

        Parameters
        ----------
        depth, distance : the grid, km. The default distance is the model's own.

        Returns
        -------
        P velocity, km/s.
        """
        x, own = (distance or self.distance).values, self.distance.values
        slowness = np.zeros((len(x), depth.n))
        for layer in self.layers:
            below = depth.values - np.interp(x, own, layer.top)[:, None]
            inside = below.clip(0, _MAX_GRADIENT_DEPTH if layer is self.open else None)
            v = (np.interp(x, own, layer.speed)[:, None] + layer.gradient * inside).clip(*_VELOCITY_RANGE)
            slowness += (1 / v - slowness) * ((below / depth.d + 0.5).clip(0, 1) if slowness.any() else 1)
        return Model((1 / slowness).astype(np.float32), depth, distance or self.distance)

    def errors(self, depth: Axis, distance: Axis) -> Model:
        """Sample the errors of the layers.

        Parameters
        ----------
        depth, distance : the grid, km.

        Returns
        -------
        The relative error of velocity: 0 in water, and 1 in rock beyond the ends of the model.
        """
        x, own = distance.values, self.distance.values
        errors = np.zeros((distance.n, depth.n), np.float32)
        for layer in self.layers[1:]:
            along = np.interp(x, own, np.broadcast_to(layer.error, len(own)), 1, 1)
            errors = np.where(depth.values >= np.interp(x, own, layer.top)[:, None], along[:, None], errors)
        return Model(errors.astype(np.float32), depth, distance)
