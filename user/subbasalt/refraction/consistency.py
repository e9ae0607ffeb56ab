"""Checking each pick against the other gathers."""

from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Picks
from subbasalt.refraction.gathers import Runs, interval, runs, station_runs


def reconcile(picks: Picks, tolerance: float) -> Picks:
    """Drop the picks that disagree with their neighbours by more than tolerance (s), and average reciprocal pairs.

    A pick goes if it is out of line both along its offset and in its receiver gather. A static at a shot
    does that too, so what a whole shot shares is taken off first.
    """
    if len(picks.time) < 5:
        return picks
    distance, side = np.abs(picks.offset), picks.offset >= 0
    shots = station_runs(picks.source, picks.receiver)
    spacing = interval(distance[shots.order[shots.edges[0] : shots.edges[1]]], 1e-7) or 1e-3
    strays = []
    for gathers, along in (
        (runs(distance, picks.source, side, spacing), picks.source),
        (station_runs(picks.receiver, picks.source), distance),
    ):
        misfit = _misfit(gathers, along, picks.time)
        for members in np.split(shots.order, shots.edges[1:-1]):
            known = members[np.isfinite(misfit[members])]
            misfit[known] -= np.median(misfit[known]) if known.size else 0
        strays.append(np.abs(misfit))
    stray = np.nan_to_num(np.fmin(*strays))
    picks = Picks.from_table(picks.table[stray <= tolerance])
    return _reciprocal(picks, stray[stray <= tolerance], tolerance, 0.25 * spacing)


def _misfit(gathers: Runs, along: Array, times: Array) -> Array:
    """From the median of the lines through pairs of its four neighbours; NaN where it lacks them."""
    x, t, gather = along[gathers.order], times[gathers.order], gathers.gather
    result, inner = np.full(len(x), np.nan), np.flatnonzero(gather[:-4] == gather[4:]) + 2
    guesses = []
    for a, b in ((-2, -1), (-2, 1), (-2, 2), (-1, 1), (-1, 2), (1, 2)):
        run = x[inner + b] - x[inner + a]
        share = np.divide(x[inner] - x[inner + a], run, out=np.zeros(len(inner)), where=run > 0)
        guesses.append(t[inner + a] + share * (t[inner + b] - t[inner + a]))
    result[gathers.order[inner]] = t[inner] - np.median(guesses, axis=0)
    return result


def _reciprocal(picks: Picks, stray: Array, tolerance: float, reach: float) -> Picks:
    from scipy.spatial import KDTree  # slow to load

    forward, back = np.flatnonzero(picks.offset > reach), np.flatnonzero(picks.offset < -reach)
    if not forward.size or not back.size:
        return picks
    ends = np.c_[picks.source, picks.zsrc, picks.receiver, picks.zrec]
    apart, nearest = KDTree(ends[back][:, [2, 3, 0, 1]]).query(ends[forward], distance_upper_bound=reach)
    a, b = forward[np.isfinite(apart)], back[nearest[np.isfinite(apart)]]
    gap = picks.time[a] - picks.time[b]
    agree, doubt = np.abs(gap) <= tolerance, picks.error + stray
    time, error, kept = picks.time.copy(), picks.error.copy(), np.ones(len(stray), bool)
    for own, other, sign in ((a, b, -0.5), (b, a, 0.5)):
        time[own[agree]] += sign * gap[agree]
        error[own[agree]] = np.maximum(picks.error[own], 0.5 * np.abs(gap))[agree]
        kept[own[~agree & (doubt[own] > 0.5 * doubt[other])]] = False  # both go, unless one is clearly better
    return Picks.from_table(replace(picks, time=time, error=error).table[kept])
