"""Elastic models from a list of layers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import GARDNER, MAX_VELOCITY, MAX_WATER_VELOCITY, MIN_VELOCITY, WATER_DENSITY, Model
from subbasalt.modelling.medium import MAX_VS_RATIO
from subbasalt.modelling.shots import ElasticModel
from subbasalt.runtime.memory import require_memory

_VP_OVER_VS = 1.85  # of a rock whose vs is not given
_BOTTOM_RATIO = 1.2  # the default depth of a model, over that of its last top
_BED_THICKNESS = 0.06  # km: the mean of random beds


@dataclass(frozen=True)
class Layer:
    """A layer, from its top to the next one.

    Parameters
    ----------
    top : depth at x = 0, km.
    vp : P velocity at the top, km/s.
    vs : S velocity at the top, km/s. By default vp / 1.85, or 0 in sea water: a first layer no faster than 1.56 km/s.
    density : g/cm3. By default from Gardner's relation, or 1.03 in sea water.
    gradient : growth of vp with depth, 1/s; vs grows in proportion.
    dip : of the top, degrees, deepening with x.
    relief, wavelength : amplitude and length of a sine wave added to the top, km.
    bedding : rms share by which random beds, parallel to the top and about 60 m thick, differ in velocity.
    """

    top: float
    vp: float
    vs: float | None = None
    density: float | None = None
    gradient: float = 0.0
    dip: float = 0.0
    relief: float = 0.0
    wavelength: float = 0.0
    bedding: float = 0.0

    def __post_init__(self) -> None:
        require(MIN_VELOCITY <= self.vp <= MAX_VELOCITY, f"impossible velocity: vp is {self.vp:g} km/s")
        require(self.vs is None or 0 <= self.vs < MAX_VS_RATIO * self.vp, "vs must lie between 0 and 0.866 vp")
        require(self.density is None or self.density > 0, "density must be above 0")
        require(abs(self.dip) < 90, "dip must be under 90 degrees")
        require(self.relief == 0 or self.wavelength > 0, "relief needs a wavelength")
        require(0 <= self.bedding <= 0.25, "bedding must lie between 0 and 0.25")

    def tops(self, x: Array) -> Array:
        """The depth of the top: top + x tan(dip) + relief sin(2 pi x / wavelength).

        Parameters
        ----------
        x : positions, km.

        Returns
        -------
        Depths, km.
        """
        wave = self.relief * np.sin(2 * np.pi * x / self.wavelength) if self.relief else 0.0
        return self.top + x * np.tan(np.radians(self.dip)) + wave


def default_bottom(layers: Sequence[Layer]) -> float:
    """How deep (km) to make a model so that its last layer shows; 1 km for a half-space."""
    return _BOTTOM_RATIO * layers[-1].top if layers[-1].top > 0 else 1.0


def layered_model(layers: Sequence[Layer], depth: Axis, distance: Axis) -> ElasticModel:
    """Sample layers on a grid.

    Each sample takes the last listed layer whose top is at or above it, so a layer can cut off earlier ones.

    Parameters
    ----------
    layers : from the top down.
    depth, distance : the grid, km.

    Returns
    -------
    P velocity, S velocity and density on that grid.
    """
    require(layers, "there are no layers")
    require(np.all(np.diff([layer.top for layer in layers]) > 0), "each layer's top must lie below the one before")
    require_memory(64.0 * depth.n * distance.n, "the model", "lower nz= or nx=")
    vp, vs, density = np.zeros((3, distance.n, depth.n), np.float32)
    for index, layer in enumerate(layers):
        below = depth.values - layer.tops(distance.values)[:, None]
        inside = (below >= -1e-6 * depth.d) | (index == 0)
        speed = layer.vp + layer.gradient * below[inside].clip(0)
        if layer.bedding:
            speed *= 1 + layer.bedding * _beds(below[inside], index)
        water = index == 0 and layer.vp <= MAX_WATER_VELOCITY
        vp[inside] = speed
        default_ratio = 0 if water else 1 / _VP_OVER_VS
        vs[inside] = speed * (default_ratio if layer.vs is None else layer.vs / layer.vp)
        density[inside] = layer.density or (WATER_DENSITY if water else GARDNER[0] * np.abs(speed) ** GARDNER[1])
    return ElasticModel(*(Model(values, depth, distance) for values in (vp, vs, density)))


def _beds(below: Array, seed: int) -> Array:
    """At depths under a top (km): a value of unit variance for each bed, the same on any grid."""
    count = 4 * int(below.max(initial=0) / _BED_THICKNESS + 3)  # beds to spare
    streams = np.random.default_rng(seed).spawn(2)
    edges = np.cumsum(streams[0].exponential(_BED_THICKNESS, count))
    return streams[1].normal(size=count + 1).clip(-2, 2)[np.searchsorted(edges, below)]
