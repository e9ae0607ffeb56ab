"""Smoothing along the beds: what a model is held to where the data say little.

With u the log of velocity less its reference, a along the beds and z down, each region adds to the misfit

    integral of [u^2 + along^2 (u_a^2 + f^2 u_aa^2) + across^2 u_z^2 / looseness] da dz / (spread^2 along across)

where f is the finest length. Without an image of the beds, looseness is 1 and there is a term in u_zz too.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, sparse

from subbasalt.core.axis import Array
from subbasalt.core.values import Model
from subbasalt.tomography.regions import Regions


@dataclass(frozen=True, eq=False)
class Beds:
    """The layering that an image shows.

    Parameters
    ----------
    slope : dz/dx of the beds.
    looseness : the variance of a vertical change of velocity, over its usual value. Rock changes where it reflects.
    """

    slope: Model
    looseness: Model


def free_nodes(model: Regions, bottom: float) -> Array:
    """Find the nodes to solve for: those of a region of unknown velocity that touch its part of the model.

    Parameters
    ----------
    model : the regions.
    bottom : the depth to which the model is free, km.

    Returns
    -------
    True or False for each unknown.
    """
    tops, masks = np.vstack([model.tops(), np.full(model.distance.n, bottom)]), []
    at = ((model.columns.values - model.distance.o) / model.distance.d).round().astype(int)
    at, window = at.clip(0, model.distance.n - 1), 2 * round(model.columns.d / model.distance.d) + 1
    for index, region in enumerate(model.regions):
        upper = ndimage.minimum_filter1d(tops[index] - region.datum, window)[at, None]
        lower = ndimage.maximum_filter1d(np.minimum(tops[index + 1], bottom) - region.datum, window)[at, None]
        levels = np.r_[-np.inf, region.levels, np.inf]
        inside = (levels[2:] > upper) & (levels[:-2] <= np.maximum(lower, upper))
        masks.append(inside.ravel() & bool(region.smoothness))
    return np.concatenate(masks)


def extrapolated(model: Regions, unknowns: Array, free: Array) -> Array:
    """Give each node that is not free the departure from its reference of the nearest free node in its column.

    Parameters
    ----------
    model : the regions, with their references.
    unknowns : ln(km/s) at all their nodes.
    free : from `free_nodes`.

    Returns
    -------
    The unknowns, with those nodes replaced.
    """
    parts = []
    for region, first, end in zip(model.regions, model.starts, model.starts[1:], strict=False):
        values: Array = unknowns[first:end].reshape(region.reference.shape)
        known: Array = free[first:end].reshape(values.shape)
        if region.smoothness:
            top, base = known.argmax(axis=1), known.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
            nearest = np.arange(known.shape[1]).clip(top[:, None], base[:, None])
            values = region.reference + np.take_along_axis(values - region.reference, nearest, axis=1)
        parts.append(values.ravel())
    return np.concatenate(parts)


def with_trend(model: Regions, reach: float) -> Regions:
    """Take the long wavelengths of the model's departure from its reference into that reference.

    The data know such a trend better than the start did, so only departures from it should count as rough.

    Parameters
    ----------
    model : the regions.
    reach : the half width of the Gaussian that smooths the departure along the line, km.

    Returns
    -------
    The same velocities with new references.
    """
    regions = []
    for region in model.regions:
        trend = ndimage.gaussian_filter1d(region.log_velocity - region.reference, reach / model.columns.d, axis=0)
        regions.append(replace(region, reference=region.reference + trend))
    return replace(model, regions=tuple(regions))


def roughness(model: Regions, free: Array, beds: Beds | None = None) -> sparse.csr_array:
    """The matrix R for which |R u|^2 is the integral at the head of this file.

    Parameters
    ----------
    model : the regions.
    free : from `free_nodes`. Rows that touch any other node are left out.
    beds : the layering to smooth along; without it, the datum of each region.

    Returns
    -------
    (row, unknown), without a unit.
    """
    blocks = [_rows(model, index, beds) for index, region in enumerate(model.regions) if region.smoothness]
    rows = sparse.csr_array(sparse.vstack(blocks))
    return rows[np.flatnonzero(abs(rows) @ ~free <= 1e-6 * (abs(rows) @ free))]


def _rows(model: Regions, index: int, beds: Beds | None) -> sparse.csr_array:
    """The terms of one region, in order: u, u_a, u_aa, u_z and, without beds, u_zz.

    ahead and behind are the depths of a node's bed in the next column and in the one before.
    """
    region, dx = model.regions[index], model.columns.d
    smoothness, z = region.smoothness, model.node_depths(index)
    assert smoothness
    x = np.broadcast_to(model.columns.values[:, None], z.shape)
    dz = np.broadcast_to(np.gradient(region.levels), z.shape)
    scale = np.sqrt(dx * dz / (smoothness.along * smoothness.across)) / smoothness.spread

    def at(columns: Array, depths: Array, weights: Array) -> sparse.csr_array:
        nodes, shares = model.stencil(index, columns, depths)
        places = np.tile(np.arange(depths.size), 4), nodes.ravel()
        return sparse.csr_array(((shares * weights).ravel(), places), (depths.size, len(model.unknowns)))

    slope = beds.slope.at(x, z) if beds else np.gradient(z, dx, axis=0)
    ahead, behind = (z[:-1] + dx * slope[:-1], z[1:] - dx * slope[1:]) if beds else (z[1:], z[:-1])
    weight = scale[1:] * smoothness.along / dx
    rows = [at(x, z, scale), at(x[1:], ahead, weight) - at(x[:-1], z[:-1], weight)]
    weight = weight[1:] * smoothness.finest * dz[2:] / dx
    rows.append(at(x[2:], ahead[1:], weight) + at(x[:-2], behind[:-1], weight) - at(x[1:-1], z[1:-1], 2 * weight))

    gaps = np.diff(z, axis=1)
    weight = scale[:, 1:] * smoothness.across / np.sqrt(gaps * dz[:, 1:])
    if beds:
        looseness = [beds.looseness.at(x[:, 1:], z[:, :-1] + (quarter + 0.5) / 4 * gaps) for quarter in range(4)]
        weight = weight / np.sqrt(np.mean(looseness, axis=0))
    rows.append(at(x[:, 1:], z[:, 1:], weight) - at(x[:, 1:], z[:, :-1], weight))
    if not beds:  # steps are then not known, so the gradient is smooth too
        weight = scale[:, 2:] * smoothness.across * smoothness.finest * smoothness.across / smoothness.along
        upper, lower, inner = weight / gaps[:, :-1], weight / gaps[:, 1:], x[:, 2:]
        rows.append(at(inner, z[:, :-2], upper) + at(inner, z[:, 2:], lower) - at(inner, z[:, 1:-1], upper + lower))
    return sparse.csr_array(sparse.vstack(rows))
