"""Rock as the staggered grid of the propagator sees it."""

from dataclasses import dataclass, fields

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require

MAX_VS_RATIO = np.sqrt(3) / 2  # of vs to vp, at which the bulk modulus is 0


@dataclass(frozen=True, eq=False)
class Medium:
    """Density, stiffness and attenuation on the staggered grid, each (x, z)."""

    density_x: Array  # at vx
    density_z: Array  # at vz
    c11: Array  # at the nodes, in that unit of density times (km/s)^2
    c13: Array
    c33: Array
    c55: Array  # at the shear stress
    loss: Array  # 1 / Q

    @classmethod
    def averaged(cls, vp: Array, vs: Array, density: Array, delta: Array, epsilon: Array, loss: Array) -> "Medium":
        """Average thin layers (x, z, layer), an even number to a cell, as Backus (1962) does. Velocities are km/s.

        A boundary can then lie anywhere between two nodes.
        """
        require(np.all(vs < (MAX_VS_RATIO + 1e-3) * vp), "vs must stay below 0.866 vp: are both in the same unit?")
        c33 = density * vp**2
        c55 = density * vs**2
        c11, c13 = _vti_stiffness(c33, c55, delta, epsilon)
        vertical = 1 / np.mean(1 / c33, axis=2)
        coupling = np.mean(c13 / c33, axis=2)
        horizontal = np.mean(c11 - c13**2 / c33, axis=2) + coupling**2 * vertical
        # The harmonic mean frees the seabed of shear stress.
        shear = 1 / onward(_between_rows(1 / np.maximum(c55, 1e-20)), 0)
        densities = onward(density.mean(axis=2), 0), _between_rows(density)
        return cls(*densities, horizontal, coupling * vertical, vertical, shear * (shear > 1e-12), loss.mean(axis=2))

    def columns(self, chosen: slice) -> "Medium":
        """The medium in a slice of its columns."""
        return Medium(*(getattr(self, each.name)[chosen] for each in fields(self)))


def onward(values: Array, axis: int) -> Array:
    """The mean of each node and the next, which lies half a cell on."""
    return 0.5 * (values + np.roll(values, -1, axis))


def _between_rows(layers: Array) -> Array:
    """The mean of the layers from each node down to the next."""
    half = layers.shape[2] // 2
    return 0.5 * (layers[..., half:].mean(axis=2) + np.roll(layers[..., :half].mean(axis=2), -1, axis=1))


def fastest_wave(vp: Array, delta: Array, epsilon: Array) -> float:
    """The highest P velocity (km/s) of the elliptical rocks that enclose these."""
    return float(np.max(vp * np.sqrt(1 + 2 * np.maximum(delta, epsilon).clip(0))))


def _vti_stiffness(c33: Array, c55: Array, delta: Array, epsilon: Array) -> tuple[Array, Array]:
    """The stiffnesses c11 and c13 from Thomsen's parameters, in the unit of c33 and c55."""
    c11 = c33 * (1 + 2 * epsilon)
    coupling = (c33 - c55) * (c33 * (1 + 2 * delta) - c55)  # the square of c13 + c55
    require(np.all(coupling > 0), "delta is too low for this vs: the NMO velocity must exceed vs")
    # Beyond this limit the S wavefront folds about an axis, and a perfectly matched layer amplifies it.
    limit = np.minimum(c11 * (c33 - c55), c33 * (c11 - c55))
    require(
        np.all(coupling <= limit * (1 + 1e-6)),
        "the absorbing edges are unstable where delta exceeds epsilon by about (vs / vp)^2 / 2: raise epsilon= or vs=",
    )
    return c11, np.sqrt(coupling) - c55
