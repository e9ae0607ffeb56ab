"""Picks in the order of their gathers, and their neighbours there."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Picks

SIGNIFICANT_SIGMAS = 3.0  # standard errors from which a difference is no chance; also the ratio of two unlike errors
TIME_TOLERANCE = 0.02  # of a traveltime: what picks may be off by beyond their stated errors
_MIN_FOLD = 5  # the mean number of picks that makes gathers
_FLOAT32_ROUNDING = 3e-7  # relative, of the places in a table


@dataclass(frozen=True, eq=False)
class Runs:
    """Picks sorted into gathers."""

    order: Array  # the indices of the picks, gather after gather
    edges: Array  # where each gather starts in order, with the end last

    @property
    def gather(self) -> Array:
        """The number of the gather, for each entry of order."""
        return np.repeat(np.arange(len(self.edges) - 1), np.diff(self.edges))


def runs(shared: Array, along: Array, kind: Array, width: float) -> Runs:
    """Sort picks into gathers by bins of a shared coordinate (km) and by kind, and within each along another."""
    key = (kind.max() + 1) * np.floor((shared - shared.min()) / width + 0.5) + kind
    span = float(np.ptp(along)) or 1.0
    order = np.argsort(key + 0.5 * (along - along.min()) / span, kind="stable")
    return Runs(order, np.r_[0, np.flatnonzero(np.diff(key[order])) + 1, len(order)])


def interval(places: Array, tiny: float = 1e-7) -> float:
    """The median distance between places (km) that are more than tiny apart; 0 if there is only one."""
    gaps = np.diff(np.unique(places))
    return float(np.median(gaps[gaps > tiny])) if np.any(gaps > tiny) else 0.0


def station_runs(fixed: Array, moving: Array, arrival: Array | int = 0) -> Runs:
    """Sort picks by distance into gathers of their fixed end (km), apart for each side and each rank of arrival.

    Places that do not repeat, as along a streamer, are binned if that makes gathers of them.
    """
    distance = np.abs(moving - fixed)
    kind = 2 * arrival + (moving >= fixed)
    tiny = _tiny(fixed, distance)
    exact = runs(fixed, distance, kind, tiny)
    if len(fixed) >= _MIN_FOLD * len(exact.edges):
        return exact
    across = runs(moving, distance, kind, tiny)
    steps = np.diff(distance[across.order])[np.diff(across.gather) == 0]
    binned = runs(fixed, distance, kind, float(np.median(steps[steps > tiny]))) if np.any(steps > tiny) else exact
    return binned if len(fixed) >= _MIN_FOLD * len(binned.edges) else exact


def arrival_ranks(picks: Picks) -> Array:
    """Number the picks between the same two places in order of time, from 0. One that is listed twice has one rank."""
    distance = np.abs(picks.offset)
    ranks = np.zeros(len(picks.time), int)
    tiny = _tiny(picks.source, distance)
    shots = runs(picks.source, distance, picks.offset >= 0, tiny)
    new = np.r_[True, (np.diff(shots.gather) > 0) | (np.diff(distance[shots.order]) > tiny)]
    if new.all():
        return ranks
    order = shots.order[np.lexsort((picks.time[shots.order], np.cumsum(new)))]
    distinct = SIGNIFICANT_SIGMAS * picks.error + TIME_TOLERANCE * picks.time
    later = np.cumsum(np.r_[False, np.diff(picks.time[order]) > distinct[order[1:]]])
    ranks[order] = later - np.maximum.accumulate(np.where(new, later, 0))
    return ranks


def _tiny(places: Array, distance: Array) -> float:
    """Places closer than this are one; tables are float32."""
    return 1e-5 * (float(distance.max()) or 1.0) + _FLOAT32_ROUNDING * float(np.abs(places).max())


def nearest(places: Array, wanted: Array) -> tuple[Array, Array]:
    """For each wanted place, the index of the nearest of places, and whether it lies within half their interval."""
    order = np.argsort(places)
    index = order[np.searchsorted(0.5 * (places[order[1:]] + places[order[:-1]]), wanted)]
    return index, np.abs(places[index] - wanted) <= (0.5 + 1e-3) * interval(places)


def sides(offsets: Array) -> list[Array]:
    """The indices of the traces on each side of zero offset, in order of distance."""
    order = np.argsort(np.abs(offsets), kind="stable")
    return [order[offsets[order] >= 0], order[offsets[order] < 0]]


def neighbour_misfits(x: Array, t: Array, gather: Array) -> Array:
    """How far (s) each pick with two neighbours in its gather lies off their line, scaled to the noise of one pick."""
    inner = np.flatnonzero((gather[:-2] == gather[2:]) & (x[2:] > x[:-2])) + 1
    share = (x[inner] - x[inner - 1]) / (x[inner + 1] - x[inner - 1])
    return (t[inner] - (1 - share) * t[inner - 1] - share * t[inner + 1]) / np.sqrt(1 + share**2 + (1 - share) ** 2)


def reciprocal_pairs(picks: Picks, reach: float) -> tuple[Array, Array]:
    """The rows of picks of positive offset and of their reciprocal partners, whose ends agree within reach (km)."""
    from scipy.spatial import KDTree  # slow to load

    ends = np.c_[picks.source, picks.zsrc, picks.receiver, picks.zrec]
    forward = np.flatnonzero(picks.offset > 0)
    back = np.flatnonzero(picks.offset <= 0)
    apart, other = KDTree(ends[back]).query(ends[forward][:, [2, 3, 0, 1]], distance_upper_bound=reach)
    return forward[np.isfinite(apart)], back[other[np.isfinite(apart)]]


def branches(a: Array, b: Array, count: int) -> Array:
    """The number of the group of each of count picks, where links join rows a to rows b."""
    from scipy.sparse import coo_array, csgraph  # slow to load

    return csgraph.connected_components(coo_array((np.ones(len(a)), (a, b)), (count, count)), directed=False)[1]
