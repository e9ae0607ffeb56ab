"""Picks with known answers, and first arrivals through a model by an outside solver."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from subbasalt import Picks


def spread(sources, receivers, times, longest=np.inf, error=0.0):
    source, receiver = (grid.ravel() for grid in np.meshgrid(sources, receivers, indexing="ij"))
    kept = np.abs(receiver - source) <= longest
    source, receiver = source[kept], receiver[kept]
    return Picks(source, receiver, times(source, receiver), np.full(kept.sum(), error), 0 * source, 0 * source)


def dipping(source, receiver, dip=5.0, depth=0.5, upper=2.0, lower=4.0):
    critical, dip = np.arcsin(upper / lower), np.radians(dip)
    normal = (2 * depth + (source + receiver) * np.tan(dip)) * np.cos(dip)
    x = np.abs(receiver - source)
    return np.minimum(x / upper, x * np.cos(dip) / lower + normal * np.cos(critical) / upper)


def tilted_velocity(x, z):
    return 2.0 + 0.03 * x + 0.5 * z


def tilted(source, receiver):
    """Exact, since any linear velocity has circular rays."""
    gradient = np.hypot(0.03, 0.5)
    ends = tilted_velocity(source, 0) * tilted_velocity(receiver, 0)
    return np.arccosh(1 + (gradient * (receiver - source)) ** 2 / (2 * ends)) / gradient


def first_arrivals(velocity, z, x, picks):
    """Through (x, z) velocities on a grid of at least 300 by 1200, with no ray above the stations."""
    import eikonalfm

    ends, depths = np.r_[picks.source, picks.receiver], np.r_[picks.zsrc, picks.zrec]
    fine_x, fine_z = np.linspace(ends.min(), ends.max(), 1200), np.linspace(depths.min(), z[-1], max(300, len(z)))
    grid = np.stack(np.meshgrid(fine_x.clip(x[0], x[-1]), fine_z.clip(z[0], z[-1]), indexing="ij"), axis=-1)
    speed = 1 / RegularGridInterpolator((x, z), 1 / velocity)(grid)
    steps, result = (fine_x[1] - fine_x[0], fine_z[1] - fine_z[0]), np.empty(len(picks.time))
    for place, depth in set(zip(picks.source, picks.zsrc, strict=True)):
        node = (int(np.abs(fine_x - place).argmin()), int(np.abs(fine_z - depth).argmin()))
        factor = eikonalfm.factored_fast_marching(speed, node, steps, 2)
        mine = picks.source == place
        distance = np.hypot(picks.offset[mine], picks.zrec[mine] - depth)
        result[mine] = distance * RegularGridInterpolator((fine_x, fine_z), factor)(
            np.c_[picks.receiver, picks.zrec][mine]
        )
    return result


def best_uniform_misfit(picks):
    """A bound for laterally uniform models under a flat surface, whose times are concave and rise with offset."""
    from scipy.optimize import nnls

    x = np.abs(picks.offset)
    basis = np.minimum(x[:, None], np.unique(np.quantile(x[x > 0], np.linspace(0, 1, 80))))
    return nnls(basis, picks.time, maxiter=10000)[1] / np.sqrt(len(x))
