"""Barton & Barker's dip correction: true slowness and turning place from the slopes at the two ends of a ray.

Arrays of shape (2, pick) hold the slope in the shot gather, which is that of the ray at its receiver, and then the
slope in the receiver gather, which is that at its source. Both are taken toward longer offset.
"""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Picks
from subbasalt.refraction.gathers import SIGNIFICANT_SIGMAS, arrival_ranks
from subbasalt.refraction.slopes import Slopes, fit_slopes
from subbasalt.runtime.stream import stream

DIP_ERROR = 0.03  # the relative error that unknown dip is taken to make in an apparent slowness
_MAX_TAU_ERROR = 0.25  # s, as slope error times offset: beyond it the poorer end is of no use
_REVERSED_ERROR = 0.02  # relative, of a slope taken from a reversed ray that lies one offset away
_MAX_REVERSED_OFFSETS = 0.3  # from a ray, within which a reversed one may stand for it
_MIN_POOR_SHARE = 0.1  # of the slopes, from which reversed rays are sought; fewer are just the ends of the line
_MAX_SINE = 0.95  # at which a leg is taken to leave the surface


def correct_dip(slopes: Array, errors: Array, distance: Array) -> tuple[Array, Array, Array]:
    """The true slowness p = (p_shot + p_receiver) / 2 and its error (s/km), and where it is only apparent.

    Barton & Barker ("Velocity imaging") give the step in words. Under a cover of slowness u, a refractor of slowness
    u sin(c) that dips by d gives the slopes u sin(c + d) and u sin(c - d), whose mean is right to first order in dip.
    Where one slope is far worse than the other, and than the dip that it would remove, the better one stands alone.
    """
    better = np.where(errors[0] <= errors[1], *slopes)
    least = errors.min(axis=0)
    useful = np.minimum(SIGNIFICANT_SIGMAS * DIP_ERROR * np.abs(better), _MAX_TAU_ERROR / np.maximum(distance, 1e-9))
    apparent = errors.max(axis=0) > np.maximum(SIGNIFICANT_SIGMAS * least, useful)
    p = np.where(apparent, better, 0.5 * (slopes[0] + slopes[1]))
    return p, np.where(apparent, least, 0.5 * np.hypot(*errors)), apparent


def turning_shift(slopes: Array, p: Array, tau: Array, top: Array) -> Array:
    """How far (km) a ray of slowness p and intercept time tau turns from its midpoint, toward the receiver.

    The paper asks only for "simple geometry". Here both legs are straight, at the surface slowness u (top), down to
    z = tau / (2 sqrt(u^2 - p^2)). Each runs z tan(angle) along the line, with sin(angle) = slope / u, and the ray
    turns midway between their feet.
    """
    depth = tau.clip(0) / (2 * vertical_slowness(top, np.minimum(np.abs(p), _MAX_SINE * top)))
    at_receiver, at_source = depth * np.tan(np.arcsin((slopes / top).clip(-_MAX_SINE, _MAX_SINE)))
    return 0.5 * (at_source - at_receiver)


def end_slopes(picks: Picks, top: Array) -> tuple[Array, Array, Array, Array]:
    """The slopes at both ends of each ray and their errors (s/km), and its better fitted time and its error (s).

    Slopes are corrected for the tilt of the stations, by the surface slowness top. Where shots are too sparse, they
    come from the reversed ray. In a few CMP gathers, the slope at constant midpoint is already the mean of both ends.
    """
    ranks = arrival_ranks(picks)
    jobs = (picks.source, picks.receiver, picks.zrec), (picks.receiver, picks.source, picks.zsrc)
    shot, receiver = stream(lambda job: fit_slopes(*job, picks.time, picks.error, ranks), jobs)

    def untilted(fit: Slopes, p: Array) -> Array:
        """A station that sinks as it moves away shortens the ray, by the vertical slowness of p."""
        return fit.slope + fit.tilt * vertical_slowness(top, p)

    slopes = np.array([untilted(fit, untilted(fit, fit.slope)) for fit in (shot, receiver)])
    slopes, errors = _with_reversed(picks, ranks, slopes, np.array([shot.error, receiver.error]))
    lone = np.isinf(errors).all(axis=0)
    middle = 0.5 * (picks.source + picks.receiver)
    if lone.mean() > 0.5:
        both = fit_slopes(middle, middle + picks.offset, picks.zsrc + picks.zrec, picks.time, picks.error, ranks)
        slopes[:, lone] = untilted(both, both.slope)[lone]
        errors[:, lone] = np.sqrt(2) * both.error[lone]
    time = np.where(shot.time_error <= receiver.time_error, shot.time, receiver.time)
    return slopes, errors, time, np.minimum(shot.time_error, receiver.time_error)


def vertical_slowness(slowness: Array, p: Array) -> Array:
    """sqrt(slowness^2 - p^2), s/km; 0 where the ray cannot enter the rock."""
    return np.sqrt((slowness**2 - p**2).clip(0))


def _with_reversed(picks: Picks, ranks: Array, slopes: Array, errors: Array) -> tuple[Array, Array]:
    """Replace poor slopes by reciprocity: that at one end of a ray is that at the other end of the reversed ray."""
    poor = errors > np.maximum(SIGNIFICANT_SIGMAS * errors[::-1], _REVERSED_ERROR * np.abs(slopes[::-1]))
    forward = picks.offset > 0
    if poor.mean() < _MIN_POOR_SHARE or forward.all() or not forward.any():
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
            error = np.hypot(errors[1 - end, opposite[nearest]], _REVERSED_ERROR * share * slope)
            taken = (share < _MAX_REVERSED_OFFSETS) & (error < errors[end, rays])
            new_slopes[end, rays[taken]] = slope[taken]
            new_errors[end, rays[taken]] = error[taken]
    return new_slopes, new_errors
