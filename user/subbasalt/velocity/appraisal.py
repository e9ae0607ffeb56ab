"""What a finished model means: which regions are basalt, and how well each velocity is known."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.solver import Solution
from subbasalt.velocity.boundaries import NEIGHBOURS, Boundary
from subbasalt.velocity.soundings import FAST_ROCK, LARGE_STEP

ABSENT = 1e-3  # km: a thinner region is not there
_BEDDED, _LAVA = 0.01, 0.02  # by which sediments and stacked flows may be faster along their beds than across
_CORRELATED = 1.2  # widens the errors of the fit, which takes those of distant picks for independent
_SLOWER = 1.04  # the least ratio of the velocity of a body to that beneath: about the error of the latter


def fast_bodies(model: Regions, boundaries: Sequence[Boundary], x: Array) -> list[int]:
    """Find the basalt: regions of fast rock that lie under a large step and on slower rock. Salt passes for it.

    Parameters
    ----------
    model : finished.
    boundaries : the top of each region under the water.
    x : their positions, km.

    Returns
    -------
    The numbers of those regions; the water is 0.
    """
    found, tops = [], model.tops(x)
    for index, base in enumerate(boundaries[2:], 2):
        if base.strength < 0:
            above = np.median(1 / model.slowness(index - 1, x, tops[index])[base.seen])
            under = np.median(1 / model.slowness(index + 1, x, tops[index + 1])[base.seen])
            if interval_velocity(model, index, x[base.seen]) > max(FAST_ROCK, LARGE_STEP * above, _SLOWER * under):
                found.append(index)
    return found


def interval_velocity(model: Regions, index: int, x: Array) -> float:
    """The typical velocity of a region that has a base.

    Parameters
    ----------
    model, index : the region; the water is 0.
    x : positions, km.

    Returns
    -------
    The median over them of the inverse of its mean slowness, km/s.
    """
    top, base = model.tops(x)[index : index + 2, :, None]
    slowness = model.slowness(index, x[:, None], top + (base - top) * np.linspace(0, 1, 9))
    return float(np.median(1 / slowness.mean(axis=1)))


def basalt_bounds(model: Regions, bodies: list[int], x: Array) -> Array:
    """The top of the first fast body and the base of the last.

    Parameters
    ----------
    model : finished.
    bodies : the numbers of its fast bodies, at least one.
    x : positions, km.

    Returns
    -------
    Depths (2, position), km. They coincide where no body is present.
    """
    tops = model.tops(x)
    upper, lower = tops[bodies], tops[np.array(bodies) + 1]
    present = lower > upper + ABSENT
    top = upper[present.argmax(axis=0), np.arange(len(x))]
    return np.array([top, np.where(present, lower, top).max(axis=0)])


def unseen_base(model: Regions, base: Boundary, index: int, x: Array) -> Array:
    """Where a body is present and its base was only carried on from the sides.

    Parameters
    ----------
    model, index : the body; the water is 0.
    base : its base, as picked.
    x : the positions of the picks, km.

    Returns
    -------
    At each, the share of its neighbours of which that is true.
    """
    upper, lower = model.tops(x)[index : index + 2]
    return ndimage.uniform_filter1d(1.0 * (~base.seen & (lower > upper + ABSENT)), NEIGHBOURS)


def velocity_errors(
    solution: Solution, boundaries: Sequence[Boundary], bodies: list[int], covered: Axis, depth: Axis, distance: Axis
) -> Model:
    """The error of the fit, and what the fit cannot know: anisotropy, and the place of a base that was not seen.

    Parameters
    ----------
    solution : of the last fit.
    boundaries : the top of each region under the water.
    bodies : the numbers of the fast bodies.
    covered : the positions of the picks, km.
    depth, distance : the grid of the result, km.

    Returns
    -------
    The relative standard error of velocity: 0 in water, and 1 beyond the picks and wherever no ray passes.
    """
    model, x, z = solution.model, distance.values, depth.values
    variance = (_CORRELATED * solution.errors(depth, distance).data) ** 2
    shares, tops = model.shares(depth, distance), model.tops(x)
    for index, share in enumerate(shares[1:], 1):
        variance += share * (_LAVA if index in bodies else _BEDDED) ** 2
    for index in bodies:
        # Half the contrast across an unseen base, within half the thickness of the body from it.
        unseen = np.interp(x, covered.values, unseen_base(model, boundaries[index], index, covered.values))
        inside, under = (model.slowness(n, x, tops[index + 1]) for n in (index, index + 1))
        top, base = tops[index : index + 2, unseen > 0, None]
        nearness = np.exp(-(((z - base) / (0.5 * (base - top).clip(depth.d))) ** 2))
        variance[unseen > 0] += (0.5 * unseen * np.log(under / inside))[unseen > 0, None] ** 2 * nearness
    variance[shares[0] >= 1] = 0
    outside = (x < covered.o - 1e-6) | (x > covered.last + 1e-6)
    variance[outside[:, None] & (shares[0] < 1)] = 1
    return Model(np.sqrt(variance).clip(0, 1).astype(np.float32), depth, distance)
