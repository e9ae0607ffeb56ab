"""Checking each pick against the other gathers."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Picks
from subbasalt.refraction.gathers import Runs, interval, reciprocal_pairs, runs, station_runs

_NEIGHBOURS = -2, -1, 1, 2  # of a pick in its gather, which predict its time


def reconcile(picks: Picks, tolerance: float) -> Picks:
    """Drop the picks that disagree with their neighbours in other gathers, and average reciprocal pairs.

    A pick goes if it is out of line both at its offset and in its receiver gather. A static at a shot does that too,
    so what a whole shot shares is taken off first.

    Parameters
    ----------
    picks : first breaks of a line.
    tolerance : the largest disagreement, s.

    Returns
    -------
    The picks that remain.
    """
    if len(picks.time) <= len(_NEIGHBOURS):
        return picks
    distance = np.abs(picks.offset)
    side = picks.offset >= 0
    shots = station_runs(picks.source, picks.receiver)
    spacing = interval(distance[shots.order[shots.edges[0] : shots.edges[1]]]) or 1e-3
    by_offset = _misfit(runs(distance, picks.source, side, spacing), picks.source, picks.time)
    by_receiver = _misfit(station_runs(picks.receiver, picks.source), distance, picks.time)
    for misfit in (by_offset, by_receiver):
        for members in np.split(shots.order, shots.edges[1:-1]):
            known = members[np.isfinite(misfit[members])]
            misfit[known] -= np.median(misfit[known]) if known.size else 0
    stray = np.nan_to_num(np.fmin(np.abs(by_offset), np.abs(by_receiver)))
    picks = Picks.from_table(picks.table[stray <= tolerance])
    return _reciprocal(picks, stray[stray <= tolerance], tolerance, 0.25 * spacing)


def _misfit(gathers: Runs, along: Array, times: Array) -> Array:
    """Each time less the median of the lines through pairs of its four neighbours, s; NaN where it lacks them."""
    x = along[gathers.order]
    t = times[gathers.order]
    gather = gathers.gather
    result = np.full(len(x), np.nan)
    inner = np.flatnonzero(gather[:-4] == gather[4:]) + 2
    predicted = []
    for a, b in combinations(_NEIGHBOURS, 2):
        run = x[inner + b] - x[inner + a]
        share = np.divide(x[inner] - x[inner + a], run, out=np.zeros(len(inner)), where=run > 0)
        predicted.append(t[inner + a] + share * (t[inner + b] - t[inner + a]))
    result[gathers.order[inner]] = t[inner] - np.median(predicted, axis=0)
    return result


def _reciprocal(picks: Picks, stray: Array, tolerance: float, reach: float) -> Picks:
    """Average the reciprocal pairs that agree. Of a pair that does not, both go, unless one is twice as good."""
    pairs = np.array(reciprocal_pairs(picks, reach))
    a, b = pairs[:, (np.abs(picks.offset[pairs]) > reach).all(axis=0)]
    gap = picks.time[a] - picks.time[b]
    agree = np.abs(gap) <= tolerance
    suspect = picks.error + stray
    time = picks.time.copy()
    error = picks.error.copy()
    kept = np.ones(len(stray), bool)
    for own, other, sign in ((a, b, -0.5), (b, a, 0.5)):
        time[own[agree]] += sign * gap[agree]
        error[own[agree]] = np.maximum(picks.error[own], 0.5 * np.abs(gap))[agree]
        kept[own[~agree & (suspect[own] > 0.5 * suspect[other])]] = False
    return Picks.from_table(replace(picks, time=time, error=error).table[kept])
