"""How the time along a ray changes with the model.

By Fermat's principle the ray itself may be held fixed: dt = integral of ds along it. For a head wave that skims a
boundary, the part that comes from moving that boundary is right only to about a third.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array, Axis
from subbasalt.runtime.jit import kernel
from subbasalt.tomography.regions import Regions


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The derivatives of a model on a grid, ready to be summed along rays.

    Parameters
    ----------
    cells : (cell, unknown), from `Regions.derivatives`.
    depth, distance : the grid, km.
    """

    cells: sparse.csr_array
    depth: Axis
    distance: Axis

    @classmethod
    def of(cls, model: Regions, depth: Axis, distance: Axis) -> "Sensitivity":
        """Differentiate a model.

        Parameters
        ----------
        model : the regions.
        depth, distance : the grid, km.

        Returns
        -------
        Its derivatives on that grid.
        """
        return cls(model.derivatives(depth, distance), depth, distance)

    def along(self, points: Array, ends: Array) -> sparse.csr_array:
        """The derivatives of the time along rays.

        Parameters
        ----------
        points : (point, [distance, depth]) of all the rays, one after another, km. A ray is straight between them.
        ends : for each ray, the index one past its last point.

        Returns
        -------
        (ray, unknown), s for a unit change of ln(v).
        """
        grid = np.array([[self.distance.o, self.depth.o], [self.distance.d, self.depth.d]])
        rays = points.astype(float), ends.astype(np.int64)
        rows = _integrate(*rays, grid, self.depth.n, *self._parts, self.cells.shape[1])
        return sparse.csr_array(rows, (len(ends), self.cells.shape[1]))

    @cached_property
    def _parts(self) -> tuple[Array, Array, Array]:
        """Of the cells, in the types for which the kernel is compiled."""
        return self.cells.indptr.astype(np.int64), self.cells.indices.astype(np.int32, copy=False), self.cells.data

    def vertical(self, x: Array, top: Array, base: Array) -> sparse.csr_array:
        """The derivatives of the one-way time along vertical rays.

        Parameters
        ----------
        x, top, base : the position and the two depths of each ray, km.

        Returns
        -------
        (ray, unknown), s for a unit change of ln(v).
        """
        points = np.stack(np.broadcast_arrays(x, top, x, base), axis=1).reshape(-1, 2)
        return self.along(points, np.arange(2, len(points) + 1, 2))


@kernel
def _integrate(
    points: Array, ends: Array, grid: Array, depths: int, starts: Array, columns: Array, values: Array, unknowns: int
) -> tuple[Array, Array, Array]:
    """Sum the rows of a CSR matrix of cells along rays, into a CSR matrix (data, indices, bounds) with a row a ray.

    Steps are at most a cell long. Each is taken from its nearest column and shared between two depths.
    """
    positions = (len(starts) - 1) // depths
    sums, owner, touched = np.zeros(unknowns), np.full(unknowns, -1), np.empty(unknowns, np.int32)
    data, indices, bounds = np.empty(unknowns), np.empty(unknowns, np.int32), np.zeros(len(ends) + 1, np.int64)
    for ray in range(len(ends)):
        count = 0
        for n in range((ends[ray - 1] if ray else 0) + 1, ends[ray]):
            dx, dz = points[n, 0] - points[n - 1, 0], points[n, 1] - points[n - 1, 1]
            steps = int(max(abs(dx / grid[1, 0]), abs(dz / grid[1, 1]))) + 1
            length = np.sqrt(dx * dx + dz * dz) / steps
            for step in range(steps):
                share = (step + 0.5) / steps
                i = min(max(int((points[n - 1, 0] + share * dx - grid[0, 0]) / grid[1, 0] + 0.5), 0), positions - 1)
                down = min(max((points[n - 1, 1] + share * dz - grid[0, 1]) / grid[1, 1], 0.0), depths - 1 - 1e-6)
                for k in range(int(down), int(down) + 2):
                    weight = length * (1 - abs(down - k))
                    for entry in range(starts[i * depths + k], starts[i * depths + k + 1]):
                        column = columns[entry]
                        if owner[column] != ray:
                            owner[column], sums[column], touched[count] = ray, 0.0, column
                            count += 1
                        sums[column] += weight * values[entry]
        first = bounds[ray]
        if first + count > len(data):
            data, indices = np.concatenate((data, data)), np.concatenate((indices, indices))
        for n in range(count):
            data[first + n], indices[first + n] = sums[touched[n]], touched[n]
        bounds[ray + 1] = first + count
    return data[: bounds[-1]].copy(), indices[: bounds[-1]].copy(), bounds
