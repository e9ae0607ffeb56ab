"""Elastic models from a list of layers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import FASTEST, SLOWEST, Model
from subbasalt.modelling.shots import ElasticModel
from subbasalt.runtime.memory import require_memory

_FASTEST_WATER = 1.56  # km/s
_BED = 0.06  # km: the mean thickness of random beds


@dataclass(frozen=True)
class Layer:
    """From its top to the next one, in km, km/s and g/cm3.

    The top lies at top + x tan(dip) + relief sin(2 pi x / wavelength), with dip in degrees. vp and
    vs hold at the top; vp grows by gradient (1/s) below it, and vs in proportion. Without vs or
    density, a first layer no faster than 1.56 km/s is sea water; any other has vp / vs = 1.85 and
    the density of Gardner's relation. bedding is the rms share by which random beds, parallel to the
    top and about 60 m thick, differ in velocity.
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
        require(SLOWEST <= self.vp <= FASTEST, f"impossible velocity: vp is {self.vp:g} km/s")
        require(self.vs is None or 0 <= self.vs < 0.866 * self.vp, "vs must lie between 0 and 0.866 vp")
        require(self.density is None or self.density > 0, "density must be above 0")
        require(abs(self.dip) < 90, "dip must be under 90 degrees")
        require(self.relief == 0 or self.wavelength > 0, "relief needs a wavelength")
        require(0 <= self.bedding <= 0.25, "bedding must lie between 0 and 0.25")

    def tops(self, x: Array) -> Array:
        wave = self.relief * np.sin(2 * np.pi * x / self.wavelength) if self.relief else 0.0
        return self.top + x * np.tan(np.radians(self.dip)) + wave


def layered_model(layers: Sequence[Layer], depth: Axis, distance: Axis) -> ElasticModel:
    """Each sample takes the last listed layer whose top is at or above it, so a layer can cut off earlier ones."""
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
        water = index == 0 and layer.vp <= _FASTEST_WATER
        vp[inside] = speed
        vs[inside] = speed * (layer.vs / layer.vp if layer.vs is not None else 0 if water else 1 / 1.85)
        density[inside] = layer.density or (1.03 if water else 1.74 * np.abs(speed) ** 0.25)
    return ElasticModel(*(Model(values, depth, distance) for values in (vp, vs, density)))


def _beds(below: Array, seed: int) -> Array:
    """At depths under a top (km): a value of unit variance for each bed, the same on any grid."""
    count, streams = int(4 * below.max(initial=0) / _BED) + 8, np.random.default_rng(seed).spawn(2)
    edges = np.cumsum(streams[0].exponential(_BED, count))
    return streams[1].normal(size=count + 1).clip(-2, 2)[np.searchsorted(edges, below)]
