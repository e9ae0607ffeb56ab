"""The smoothness prior, which holds a model where the data say little.

With u the log of velocity less its background, a along the beds and z the level, the misfit gains

    integral of [u^2 + along^2 (u_a^2 + f^2 u_aa^2 + c^2 u_az^2) + across^2 u_z^2 / looseness] da dz
        / (s^2 along across)

where s is the spread, f the finest length and c the thickness that changes as one. A step along a horizon is no part of
u_z. Without an image of the beds, looseness is 1 and there is a term in u_zz too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array
from subbasalt.core.values import Model
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.solver import Evidence

_BED_STEPS = 3  # in which a bed is followed from one column to the next


@dataclass(frozen=True)
class Smoothness:
    """The prior statistics of ln(v) less its background."""

    spread: float  # its standard deviation
    along: float  # the distance along the beds over which it changes by that much, km
    across: float  # the same across the beds, in the unit of the levels
    finest: float  # the length along the beds under which a change is unlikely, in gaps between levels of nodes
    coherent: float = 0.0  # the range of levels over which a change along the beds is alike


@dataclass(frozen=True, eq=False)
class Beds:
    """The layering that an image shows, against vertical two-way time and position."""

    slope: Model  # the dip of the beds, s/km
    looseness: Model  # the variance of a vertical change of velocity over its usual value: high where rock reflects
    breaks: Model  # the variance that a change of ln(v) gains near the end of a horizon, as at a fault or a sill's rim


def expecting(
    rows: sparse.csr_array, unknowns: Array, mean: Array | float, spread: Array | float, tail: float = 0.0
) -> Evidence:
    """The prior that rows times the unknowns have a mean and a standard deviation."""
    residual = mean - rows @ unknowns
    return Evidence(rows, residual, np.broadcast_to(spread, residual.shape), tail=tail)


def lateral_roughness(mesh: Mesh, smoothness: Smoothness, beds: Beds | None = None) -> sparse.csr_array:
    """The rows R for which |R u|^2 is the terms in u, u_a, u_aa and u_az."""
    column, level = mesh.node_places()
    gaps = np.tile(np.gradient(mesh.levels), mesh.columns.n)
    dx = mesh.columns.d
    scale = np.sqrt(dx * gaps / (smoothness.along * smoothness.across)) / smoothness.spread
    weight = scale * smoothness.along / dx
    own = mesh.in_columns(column, level)

    def difference(side: int) -> sparse.csr_array:
        other = (column + side).clip(0, mesh.columns.n - 1)
        reached = _along_beds(mesh, beds.slope, column, level, other) if beds else level
        return mesh.in_columns(other, reached, (column, level)) - own

    ahead, behind = difference(1), difference(-1)
    inner = (column > 0) & (column < mesh.columns.n - 1)
    x = mesh.columns.values[column]
    broken = beds.breaks.at(x, mesh.surface_at(x) + level) if beds else 0.0

    def weighted(weights: Array) -> sparse.dia_array:
        return sparse.diags_array(weights / np.sqrt(1 + weights**2 * broken))

    rows = [
        mesh.rows(mesh.nodes.reshape(1, -1), scale),
        weighted(weight) @ ahead,
        weighted(inner * weight * smoothness.finest * gaps / dx) @ (ahead + behind),
    ]
    if smoothness.coherent:
        rows.append(weighted(weight * smoothness.coherent / gaps) @ _within_layers(mesh, ahead))
    return sparse.csr_array(sparse.vstack(rows))


def _within_layers(mesh: Mesh, changes: sparse.csr_array) -> sparse.csr_array:
    """The difference of each row from that of the level under it, but 0 where a horizon lies between."""
    steps = mesh.steps
    parted = np.zeros(mesh.nodes.shape, bool)
    above = (np.searchsorted(mesh.levels, steps.level) - 1).clip(0)
    parted[steps.column, above] = parted[(steps.column - 1).clip(0), above] = True
    parted[:, -1] = True
    return sparse.diags_array(1.0 * ~parted.ravel()) @ (changes[np.roll(np.arange(parted.size), -1)] - changes)


def vertical_roughness(mesh: Mesh, smoothness: Smoothness, beds: Beds | None = None) -> tuple[sparse.csr_array, Array]:
    """The differences of the nodes from each level to the next, and the standard deviation of each."""
    gaps = np.diff(mesh.levels)
    variance = smoothness.spread**2 * smoothness.along / smoothness.across * gaps / mesh.columns.d
    variance = np.tile(variance, (mesh.columns.n, 1))
    if beds:
        x = mesh.columns.values[:, None]
        tops = mesh.surface_at(x) + mesh.levels[:-1]
        variance *= np.mean([beds.looseness.at(x, tops + (quarter + 0.5) / 4 * gaps) for quarter in range(4)], axis=0)
        variance += beds.breaks.at(x, tops + 0.5 * gaps)
    pairs = np.array([mesh.nodes[:, 1:], mesh.nodes[:, :-1]])
    return mesh.rows(pairs, np.array([1.0, -1.0])[:, None, None]), np.sqrt(variance).ravel()


def vertical_bending(mesh: Mesh, smoothness: Smoothness) -> sparse.csr_array:
    """The rows of the term in u_zz."""
    gaps = np.diff(mesh.levels)
    nodes = mesh.nodes
    scale = np.sqrt(mesh.columns.d * np.gradient(mesh.levels)[2:] / (smoothness.along * smoothness.across))
    weight = scale / smoothness.spread * smoothness.across**2 * smoothness.finest / smoothness.along
    upper, lower = weight / gaps[:-1], weight / gaps[1:]
    weights = np.array([upper, -upper - lower, lower])[:, None]
    return mesh.rows(np.array([nodes[:, :-2], nodes[:, 1:-1], nodes[:, 2:]]), weights)


def _along_beds(mesh: Mesh, slope: Model, column: Array, level: Array, other: Array) -> Array:
    """The level at which the bed through each point reaches another column."""
    x, end = mesh.columns.values[column], mesh.columns.values[other]
    time = mesh.surface_at(x) + level
    step = (end - x) / _BED_STEPS
    for n in range(_BED_STEPS):
        time = time + step * slope.at(x + (n + 0.5) * step, time)
    return (time - mesh.surface_at(end)).clip(0) * (level > 0)
