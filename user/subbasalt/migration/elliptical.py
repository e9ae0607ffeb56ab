"""Depths in an elliptically anisotropic earth.

Such an earth gives the same data as an isotropic one with its NMO velocity, in which each layer is thicker by
sqrt(1 + 2 delta). So the image is made in that one, and then shortened. If epsilon differs from delta, the stretched
earth has a delta of 0 and an epsilon of eta = (epsilon - delta) / (1 + 2 delta).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.core.errors import require
from subbasalt.core.values import Model
from subbasalt.numerics.interpolate import read_at
from subbasalt.traveltime.modes import seabed_along, thomsen_at, widened

_DELTA_RANGE = -0.25, 0.5


@dataclass(frozen=True, eq=False)
class Tie:
    """The map from an image at isotropic depths to one at true depths. Call it with the first."""

    isotropic: Axis  # the depths at which to migrate, km
    places: Array  # (distance, true depth), the isotropic depth of each point, km

    @classmethod
    def of(cls, delta: Model | float, vp: Model, depth: Axis, distance: Axis) -> "Tie":
        """Stretch the depths (km) under the seabed of vp by sqrt(1 + 2 delta): Droujinine et al. (2008), equation 1."""
        x = distance.values
        z = Axis(samples_to(max(depth.last, 0), depth.d) + 1, depth.d)
        values = np.array([delta.column(at, z) for at in x]) if isinstance(delta, Model) else np.full(z.n, delta)
        _require_delta(values)
        rock = ((z.values + z.d - seabed_along(vp)(x)[:, None]) / z.d).clip(0, 1)
        gained = z.d * rock * (np.sqrt(1 + 2 * values) - 1)
        places = depth.values + [np.interp(depth.values, z.values, row) for row in gained.cumsum(axis=1) - gained]
        return cls(replace(depth, n=samples_to(places.max() - depth.o, depth.d) + 4), places)

    def __call__(self, traces: Array) -> Array:
        """Resample traces (distance, ..., isotropic depth) to true depths."""
        flat = traces.reshape(-1, self.isotropic.n)
        places = np.repeat(self.places, len(flat) // len(traces), axis=0)
        return read_at(flat, self.isotropic, places).reshape(*traces.shape[:-1], -1)


def stretched_eta(epsilon: Model | float, delta: Model | float, vp: Model) -> Model | float:
    """Eta at the depths of an NMO velocity vp, from Thomsen's parameters as numbers or against true depth."""
    if not isinstance(epsilon, Model) and not isinstance(delta, Model):
        _require_delta(np.array(delta))
        return (epsilon - delta) / (1 + 2 * delta)
    vp = widened(vp, epsilon, delta)
    deepest = vp.depth.last / math.sqrt(1 + 2 * _DELTA_RANGE[0])
    true = replace(vp.depth, n=max(samples_to(deepest - vp.depth.o, vp.depth.d) + 1, vp.depth.n))
    places = Tie.of(delta, vp, true, vp.distance).places
    x = vp.distance.values[:, None]
    z = np.array([np.interp(vp.depth.values, row, true.values) for row in places])
    epsilons, deltas = (thomsen_at(values, vp, x, z) for values in (epsilon, delta))
    rock = vp.depth.values >= seabed_along(vp)(x)
    return replace(vp, data=(rock * (epsilons - deltas) / (1 + 2 * deltas)).astype(np.float32))


def _require_delta(values: Array) -> None:
    low, high = _DELTA_RANGE
    require(low <= values.min() and values.max() <= high, f"delta= must lie between {low:g} and {high:g}")
