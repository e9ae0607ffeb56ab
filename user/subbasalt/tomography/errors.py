"""What the data leave open, from random models with the posterior covariance.

That is the whole covariance, so the error of a zone includes what it inherits from those above it.
"""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.tomography.inversion import Fit
from subbasalt.tomography.mesh import Mesh

_TRUSTED = 0.2  # of its full weight, which a datum must keep


def node_changes(mesh: Mesh, draws: Array) -> Array:
    """The change of ln(v) at (column, level, draw), from draws of all the unknowns."""
    column, level = np.meshgrid(np.arange(mesh.columns.n), mesh.levels, indexing="ij")
    return (mesh.in_columns(column.ravel(), level.ravel()) @ draws).reshape(*column.shape, -1)


def relative_errors(mesh: Mesh, draws: Array) -> Array:
    """The relative standard error of velocity at (column, level)."""
    return np.sqrt(np.mean(node_changes(mesh, draws) ** 2, axis=2))


def crossed_nodes(fit: Fit) -> Array:
    """True at each (column, level) that some datum depends on, other than a blunder."""
    trusted = [each.weights() * each.redundancy > _TRUSTED * each.error**-2 for each in fit.data]
    touched = sum(own.astype(np.float32) @ abs(each.jacobian) for each, own in zip(fit.data, trusted, strict=True))
    return np.asarray(touched)[fit.model.mesh.nodes] > 0
