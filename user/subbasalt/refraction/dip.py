"""Barton & Barker's dip correction: true slowness and turning place from the slopes at the two ends of a ray.

Arrays of shape (2, pick) hold the slope in the shot gather, which is that of the ray at its receiver, and then the
slope in the receiver gather, which is that at its source. Both are taken toward longer offset.
"""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Picks
from subbasalt.refraction.gathers import SIGNIFICANT, arrival_ranks
from subbasalt.refraction.slopes import Slopes, fit_slopes
from subbasalt.runtime.stream import stream

DIP_ERROR = 0.03  # the relative error that unknown dip is taken to make in an apparent slowness
_VAGUEST = 0.25  # s: the error in tau, or slope times offset, beyond which the poorer end is of no use
_MISMATCH = 0.02  # the relative error of a slope taken from a reversed ray that lies one offset away
_FARTHEST = 0.3  # offsets from a ray, within which a reversed one may stand for it
_SPARSE = 0.1  # the share of poor slopes from which reversed rays are sought; fewer are just the ends of the line
_GRAZING = 0.95  # the largest sine at which a leg is taken to leave the surface


def correct_dip(slopes: Array, errors: Array, distance: Array) -> tuple[Array, Array, Array]:
    """The true slowness of each ray, from its two apparent slownesses (Barton & Barker, "Velocity imaging").

        p = (p_shot + p_receiver) / 2

    The paper gives the step in words only. Under a cover of slowness u, a refractor of slowness u sin(c) that dips
    by d gives the slopes u sin(c + d) and u sin(c - d). Their mean is u sin(c) cos(d): right to first order in dip.

    Where one slope is far worse than the other, and worse than the dip that it would remove, the better one
    stands alone and the slowness is only apparent.

    Parameters
    ----------
    slopes : (2, pick), p_shot and p_receiver from `end_slopes`, s/km.
    errors : their standard errors, s/km; infinite where there is no slope.
    distance : the magnitude of each offset, km.

    Returns
    -------
    p and its standard error, s/km, and True where it is only apparent.
    """
    better = np.where(errors[0] <= errors[1], *slopes)
    least = errors.min(axis=0)
    useful = np.minimum(SIGNIFICANT * DIP_ERROR * np.abs(better), _VAGUEST / np.maximum(distance, 1e-9))
    apparent = errors.max(axis=0) > np.maximum(SIGNIFICANT * least, useful)
    p = np.where(apparent, better, 0.5 * (slopes[0] + slopes[1]))
    return p, np.where(apparent, least, 0.5 * np.hypot(*errors)), apparent


def turning_shift(slopes: Array, p: Array, tau: Array, top: Array) -> Array:
    """How far a ray turns from its midpoint, toward the receiver.

    The paper asks only for "simple geometry". Here both legs are straight, at the surface slowness u, down to
    z = tau / (2 sqrt(u^2 - p^2)). Each runs z tan(angle) along the line, with sin(angle) = slope / u, and the ray
    turns midway between their feet: nearer to the end whose leg is steeper.

    Parameters
    ----------
    slopes : (2, pick), from `end_slopes`, s/km.
    p, tau : the true slowness, s/km, and the intercept time, s.
    top : u at each midpoint, s/km.

    Returns
    -------
    The shift, km.
    """
    depth = tau.clip(0) / (2 * vertical_slowness(top, np.minimum(np.abs(p), _GRAZING * top)))
    at_receiver, at_source = depth * np.tan(np.arcsin((slopes / top).clip(-_GRAZING, _GRAZING)))
    return 0.5 * (at_source - at_receiver)


def end_slopes(picks: Picks, top: Array) -> tuple[Array, Array, Array, Array]:
    """The apparent slowness at both ends of each ray, corrected for the tilt of the line of stations.

    Where shots are too sparse to give a slope, it comes from the reversed ray. Where most picks share no shot or
    receiver, as in a few CMP gathers, the slope at constant midpoint serves for both ends: it is already their mean.

    Parameters
    ----------
    picks : of any arrivals.
    top : the slowness at the surface over each midpoint, s/km.

    Returns
    -------
    The slopes and their standard errors, (2, pick) in s/km; and each time on the better of its two fitted curves,
    with its standard error, s.
    """
    ranks = arrival_ranks(picks)
    jobs = (picks.source, picks.receiver, picks.zrec), (picks.receiver, picks.source, picks.zsrc)
    shot, receiver = stream(lambda job: fit_slopes(*job, picks.time, picks.error, ranks), jobs)

    def levelled(fit: Slopes, p: Array) -> Array:
        """A station that sinks as it moves away shortens the ray, by the vertical slowness of p."""
        return fit.slope + fit.tilt * vertical_slowness(top, p)

    slopes = np.array([levelled(fit, levelled(fit, fit.slope)) for fit in (shot, receiver)])
    slopes, errors = _with_reversed(picks, ranks, slopes, np.array([shot.error, receiver.error]))
    lone = np.isinf(errors).all(axis=0)
    middle = 0.5 * (picks.source + picks.receiver)
    if lone.mean() > 0.5:
        both = fit_slopes(middle, middle + picks.offset, picks.zsrc + picks.zrec, picks.time, picks.error, ranks)
        slopes[:, lone], errors[:, lone] = levelled(both, both.slope)[lone], np.sqrt(2) * both.error[lone]
    time = np.where(shot.time_error <= receiver.time_error, shot.time, receiver.time)
    return slopes, errors, time, np.minimum(shot.time_error, receiver.time_error)


def vertical_slowness(slowness: Array, p: Array) -> Array:
    """sqrt(slowness^2 - p^2).

    Parameters
    ----------
    slowness, p : of the rock, and the horizontal slowness of a ray in it, s/km.

    Returns
    -------
    s/km; 0 where the ray cannot enter the rock.
    """
    return np.sqrt((slowness**2 - p**2).clip(0))


def _with_reversed(picks: Picks, ranks: Array, slopes: Array, errors: Array) -> tuple[Array, Array]:
    """Replace poor slopes by reciprocity: that at one end of a ray is that at the other end of the reversed ray."""
    poor = errors > np.maximum(SIGNIFICANT * errors[::-1], _MISMATCH * np.abs(slopes[::-1]))
    forward = picks.offset > 0
    if poor.mean() < _SPARSE or forward.all() or not forward.any():
        return slopes, errors
    from scipy.spatial import KDTree  # slow to load

    new_slopes, new_errors = slopes.copy(), errors.copy()
    ends = np.c_[picks.source, 1e6 * ranks, picks.receiver]
    for end, side in ((0, forward), (0, ~forward), (1, forward), (1, ~forward)):
        rays = np.flatnonzero(poor[end] & side)
        opposite = np.flatnonzero(np.isfinite(errors[1 - end]) & ~side)
        if rays.size and opposite.size:
            apart, nearest = KDTree(ends[opposite, ::-1]).query(ends[rays])
            share = apart / np.maximum(np.abs(picks.offset[rays]), 1e-9)
            slope = slopes[1 - end, opposite[nearest]]
            error = np.hypot(errors[1 - end, opposite[nearest]], _MISMATCH * share * slope)
            taken = (share < _FARTHEST) & (error < errors[end, rays])
            new_slopes[end, rays[taken]], new_errors[end, rays[taken]] = slope[taken], error[taken]
    return new_slopes, new_errors
