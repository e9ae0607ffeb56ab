"""Exact times through flat VTI layers, by the tau-p sum. It shares no code with the solvers.

A rock is a function from depths (km) to vertical velocity, epsilon and delta.
"""

import numpy as np

from subbasalt import Axis, Model

SLICES = 1000


def uniform(velocity, epsilon, delta):
    return lambda z: np.outer([velocity, epsilon, delta], np.ones(len(z)))


def compacting(epsilon, delta):
    """Velocity rises steadily, and anisotropy over the first kilometre."""
    return lambda z: np.array([1.6 + 0.6 * z, epsilon * np.minimum(z, 1), delta * np.minimum(z, 1)])


def layers(tops, *rocks):
    """Rows of velocity, epsilon and delta; tops are those of all but the first."""
    return lambda z: np.array(rocks)[np.searchsorted(tops, z)].T


def sections(rock, depth, distance=Axis(1)):  # noqa: B008
    return [Model(np.tile(values, (distance.n, 1)), depth, distance) for values in rock(depth.values)]


def vertical(p, v, epsilon, delta):
    """Alkhalifah (1998), in terms of the NMO velocity and eta."""
    nmo, eta = (p * v) ** 2 * (1 + 2 * delta), (epsilon - delta) / (1 + 2 * delta)
    return np.sqrt((1 - nmo / (1 - 2 * eta * nmo)).clip(0)) / v


def direct_times(rock, x, z):
    """From the surface down to a depth: the greatest of p x + tau(p)."""
    v, epsilon, delta = rock((np.arange(SLICES) + 0.5) * z / SLICES)
    p = np.sin(np.linspace(0, np.pi / 2, 1500))[:, None] / (v * np.sqrt(1 + 2 * epsilon)).max()
    return (p * np.abs(x) + z * vertical(p, v, epsilon, delta).mean(axis=1, keepdims=True)).max(axis=0)


def first_arrivals(rock, x, bottom):
    """Back at the surface, where velocity does not fall with depth: the least of p x + tau(p)."""
    step = bottom / (2 * SLICES)
    z = (np.arange(2 * SLICES) + 0.5) * step
    v, epsilon, delta = rock(z)
    p = 1 / (v * np.sqrt(1 + 2 * epsilon))[:, None]
    with np.errstate(divide="ignore"):
        tau = 2 * step * np.where(z < z[:, None], vertical(p, v, epsilon, delta), 0).sum(axis=1, keepdims=True)
    return (p * np.abs(x) + tau).min(axis=0)
