"""How well partial images agree."""

from collections.abc import Iterable

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.migration.grid import Grid
from subbasalt.runtime.jit import inner


def agreement(parts: Iterable[Array], total: Array, grid: Grid, wavelength: float) -> Array:
    """At the nodes: the power of the sum of images of whole cells, over its power if all were in phase.

    It is 1 for an event that is flat in offset, however few of the parts it reaches and however its strength varies.
    """
    most = sum(np.sqrt(local_power(part, grid, wavelength)) for part in parts)
    return (local_power(total, grid, wavelength) / (np.square(most) + 1e-300)).clip(0, 1)


def local_power(image: Array, grid: Grid, wavelength: float) -> Array:
    """At the nodes, over about a wavelength (km)."""
    power = np.zeros((grid.columns.n, grid.rows.n))
    _add_power(image, grid.jx, grid.jz, power)
    for axis, spread in ((1, wavelength / 3 / grid.rows.d), (0, wavelength / 4 / grid.columns.d)):
        for _ in range(max(round(2 * spread**2), 1)):  # each adds half a cell squared to the variance
            lines = power.swapaxes(0, axis)
            flow = 0.25 * (lines[1:] - lines[:-1])
            lines[:-1] += flow
            lines[1:] -= flow
    return power


@inner
def _add_power(image: Array, jx: int, jz: int, power: Array) -> None:
    """Each sample to its nearest node."""
    for i in range(len(image)):
        nodes, column = power[(i + jx // 2) // jx], image[i]
        for k in range(len(nodes)):
            total = 0.0
            for j in range(np.uint64(max(k * jz - jz // 2, 0)), np.uint64(min((k + 1) * jz - jz // 2, len(column)))):
                total += np.float64(column[j]) ** 2
            nodes[k] += total
