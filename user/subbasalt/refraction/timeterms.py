"""Head waves along a refractor that is not plane.

Barton & Barker average the slopes at the two ends of one ray, which cancels dip only if it is the same at both.
Here forward and reversed rays are compared at the same point of the refractor, by fitting time terms:

    t = D(a) + D(b) + U(b) - U(a) + c (|x| - x0)^2

for a ray of offset x that runs along it from a to b. D is the delay of one leg, the slope of U is the refractor's
slowness, and c allows for a weak vertical gradient.
"""

from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Picks
from subbasalt.numerics.robust import reweighted, robust_weights
from subbasalt.refraction.cloud import SAME_LAYER, SIGMAS, Cloud
from subbasalt.refraction.gathers import arrival_ranks, branches, station_runs
from subbasalt.refraction.surface import Surface, straight_distance

_MAX_SLOWNESS_RATIO = 0.6  # of a refractor to the surface
_MIN_PICKS = 500  # of a branch
_LEG_SCALES = 1.0, 1.25, 1.5, 1.75, 2.0  # lengths of a leg to try, over the least: that at the surface velocity
_KNOTS_PER_LEG = 4  # a leg is about the width that a ray resolves
_MAX_SLOWNESS_CHANGE = 0.2  # relative, with offset: beyond it a wave dives
_MAX_DIP_EFFECT = 0.3  # the share by which dip may change a slope along a branch
_MAX_TIME_STEP = 0.05  # of the time, between neighbours on a branch
_SMOOTHING = 0.1  # the weight on the curvature of D
_ROUNDS = 5  # of reweighting
_MAX_MEDIAN_SIGMAS = 1.5  # the median misfit of a head wave, over the error of its picks
_OUTLIER_SIGMAS = 5.0  # the same for one pick
_SAME_WAVE_SIGMAS = 10  # within which a pick off the branch is that wave with a poor slope
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))  # radians: steps of it spread points evenly


@dataclass(frozen=True, eq=False)
class _Refractor:
    """The fitted time terms of one branch."""

    knots: Array  # along the line, km
    delay: Array  # half the intercept time at each, s
    travel: Array  # U at each, s
    bend: float  # c, s/km^2
    middle: float  # x0, km
    leg: float  # how far from its station a ray meets the refractor, km

    def at(self, places: Array, distance: Array) -> tuple[Array, Array]:
        """Slowness (s/km) and intercept time (s) of rays of these offsets that turn at these places."""
        slowness = np.interp(places, self.knots, np.gradient(self.travel, self.knots))
        tau = 2 * np.interp(places, self.knots, self.delay) + self.bend * (self.middle**2 - distance**2)
        return slowness + 2 * self.bend * (distance - self.middle), tau

    def time(self, left: Array, right: Array) -> Array:
        """The time (s) of the head wave between two stations (km), by the equation at the head of this file."""
        ends = np.array([left + self.leg, right - self.leg])
        entry, leave = np.interp(ends, self.knots, self.travel)
        delays = np.interp(ends, self.knots, self.delay + self.leg * np.gradient(self.travel, self.knots))
        return delays.sum(axis=0) + leave - entry + self.bend * (right - left - self.middle) ** 2


def follow_refractors(cloud: Cloud, picks: Picks, surface: Surface) -> Cloud:
    """Give the points of head waves the velocity and intercept time of one place on their refractor.

    A head wave turns all along its path, so its points are spread over it, and more densely near its ends, since few
    rays reach the ends of the refractor. The errors of neighbouring picks are alike, so the slope is taken to be known
    as if from two picks, four legs apart. Other first breaks that come later than the head wave and are no faster are
    velocity inversions, and are dropped. Diving waves, and branches that are not reversed or do not fit, are unchanged.

    Parameters
    ----------
    cloud : from `tau_cloud`.
    picks, surface : those that it was made from.

    Returns
    -------
    The corrected points.
    """
    own = Picks.from_table(picks.table[cloud.pick])
    distance = np.abs(own.offset)
    top = 1 / surface.at(cloud.place)[1]
    p = 1 / cloud.velocity
    tau = cloud.tau.copy()
    place = cloud.place.copy()
    vertical = np.sqrt((top**2 - p**2).clip(1e-12))
    sunk = own.zsrc + own.zrec - surface.at(own.source)[0] - surface.at(own.receiver)[0]
    time = own.time + sunk * vertical
    legs = 0.5 * tau * p / vertical**2
    left = np.minimum(own.source, own.receiver)
    right = np.maximum(own.source, own.receiver)
    kept = np.ones(len(p), bool)
    done = np.zeros(len(p), bool)
    bound = np.zeros(len(p))
    direct = (1 + SAME_LAYER) * straight_distance(own) * top
    first = (arrival_ranks(picks)[cloud.pick] == 0) & (own.time < direct)
    for members in _head_waves(own, p, first & (p < _MAX_SLOWNESS_RATIO * top) & (tau > 0)):
        if kept[members].mean() < 0.5:
            continue
        found = _fit(left[members], right[members], time[members], own.error[members], float(np.median(legs[members])))
        if found is None:
            continue
        refractor, explained = found
        members = members[explained]
        share = 0.5 + 0.5 * np.cos(_GOLDEN_ANGLE * np.arange(len(members)))
        place[members] = left[members] + refractor.leg + share * (distance[members] - 2 * refractor.leg)
        slowness, intercept = refractor.at(place, distance.clip(distance[members].min(), distance[members].max()))
        p[members] = slowness[members]
        tau[members] = intercept[members]
        done[members] = True
        bound[members] = SIGMAS * np.median(own.error[members]) / (4 * refractor.leg * p[members])
        over = (place > place[members].min()) & (place < place[members].max())
        later = tau + p * distance > intercept + slowness * distance - cloud.tau_error
        misfit = np.abs(time - refractor.time(left, right))
        same = (p < _MAX_SLOWNESS_RATIO * top) & (misfit < _SAME_WAVE_SIGMAS * own.error)
        kept &= done | ~(first & over & (same | (later & (p > (1 - SAME_LAYER) * slowness))))
    lowest = np.where(done, (1 - bound) / p, cloud.lowest)
    highest = np.where(done, (1 + bound) / p, cloud.highest)
    moved = replace(cloud, place=place, tau=tau, velocity=1 / p, apparent=cloud.apparent & ~done)
    return replace(moved, lowest=lowest, highest=highest).where(kept)


def _head_waves(picks: Picks, p: Array, fast: Array) -> list[Array]:
    """The rows of each branch of fast picks that join up without a step in shot and receiver gathers, by tau."""
    distance = np.abs(picks.offset)
    pairs = []
    for gathers in (station_runs(picks.source, picks.receiver), station_runs(picks.receiver, picks.source)):
        a, b = gathers.order[:-1], gathers.order[1:]
        run = p[a] * (distance[b] - distance[a])
        error = np.hypot(picks.error[a], picks.error[b])
        smooth = np.abs(picks.time[b] - picks.time[a] - run) <= _MAX_DIP_EFFECT * run + error
        joined = (np.diff(gathers.gather) == 0) & fast[a] & fast[b] & smooth & (run < _MAX_TIME_STEP * picks.time[a])
        pairs.append(np.array([a, b])[:, joined & (np.abs(p[b] / p[a] - 1) < 2 * SAME_LAYER)])
    a, b = np.hstack(pairs)
    labels = branches(a, b, len(p))
    long = [np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) >= _MIN_PICKS)]
    return sorted(long, key=lambda members: float(np.median((picks.time - p * distance)[members])))


def _fit(left: Array, right: Array, time: Array, error: Array, leg: float) -> tuple[_Refractor, Array] | None:
    """The refractor of one branch and which picks it explains, or None if the branch is not a reversed head wave."""
    sigma = max(float(np.median(error)), 1e-3 * float(np.median(time)))
    offset = np.median(right - left)
    legs = [scale * leg for scale in _LEG_SCALES if 2 * scale * leg < offset]
    tried = [_solve(left, right, time, sigma, trial, leg / _KNOTS_PER_LEG) for trial in legs]
    if not tried:
        return None
    _, refractor, misfit = min(tried, key=lambda each: each[0])
    slowness = np.gradient(refractor.travel, refractor.knots)
    dives = 2 * abs(refractor.bend) * np.ptp(right - left) > _MAX_SLOWNESS_CHANGE * np.median(slowness)
    poor = np.median(np.abs(misfit)) > _MAX_MEDIAN_SIGMAS * sigma
    if left.max() < right.min() or dives or poor or slowness.min() <= 0:
        return None
    return refractor, np.abs(misfit) < _OUTLIER_SIGMAS * sigma


def _solve(
    left: Array, right: Array, time: Array, sigma: float, leg: float, step: float
) -> tuple[float, _Refractor, Array]:
    """Fit D, U and c for one length of leg, on knots step (km) apart: the cost, the terms, and the misfits (s).

    U is far smoother than D, so where rays run one way only, velocity goes on unchanged and relief takes the rest.
    D less the time of a leg's horizontal run is half the intercept time.
    """
    from scipy import sparse  # slow to load
    from scipy.sparse.linalg import spsolve

    knots = np.arange(left.min() - step, right.max() + 2 * step, step)
    count = len(knots)
    rows = np.arange(len(time))
    middle = float(np.mean(right - left))

    def at(places: Array) -> sparse.csr_array:
        cell, part = np.divmod(((places - knots[0]) / step).clip(0, count - 1 - 1e-3), 1)
        entries = np.r_[1 - part, part], (np.r_[rows, rows], np.r_[cell, cell + 1].astype(int))
        return sparse.csr_array(entries, (len(time), count))

    entry, leave = at(left + leg), at(right - leg)
    design = sparse.hstack([entry + leave, leave - entry, ((right - left - middle) ** 2)[:, None]]).tocsr()
    bends = sparse.diags_array([1.0, -2.0, 1.0], offsets=(0, 1, 2), shape=(count - 2, count))
    blocks = [_SMOOTHING * bends.T @ bends, _KNOTS_PER_LEG**4 * bends.T @ bends, [[0.0]]]
    rough = sparse.block_diag(blocks) * len(time) / count
    pin = sparse.coo_array(([1.0], ([count], [count])), rough.shape)  # only differences of U are measured
    prior = rough + pin + 1e-9 * sparse.eye_array(2 * count + 1)

    def fit(weights: Array) -> Array:
        weighted = design.T * weights
        return spsolve((weighted @ design + prior).tocsc(), weighted @ time)

    terms = reweighted(fit, lambda terms: robust_weights((time - design @ terms) / sigma), np.ones(len(time)), _ROUNDS)
    misfit = time - design @ terms
    cost = sigma**2 * np.log1p((misfit / sigma) ** 2).sum() + terms @ (rough @ terms)
    travel = terms[count:-1]
    delay = terms[:count] - leg * np.gradient(travel, knots)
    return float(cost), _Refractor(knots, delay, travel, float(terms[-1]), middle, leg), misfit
