"""Picks in the order of their gathers."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Picks


@dataclass(frozen=True, eq=False)
class Runs:
    """Indices of picks, gather after gather, and where each gather starts among them, with the end last."""

    order: Array
    edges: Array

    @property
    def gather(self) -> Array:
        """The number of the gather, for each entry of order."""
        return np.repeat(np.arange(len(self.edges) - 1), np.diff(self.edges))


def runs(shared: Array, along: Array, kind: Array, width: float) -> Runs:
    """Gathers of picks of one kind whose shared coordinate agrees within width, each sorted by along."""
    key = (kind.max() + 1) * np.floor((shared - shared.min()) / width + 0.5) + kind
    span = float(np.ptp(along)) or 1.0
    order = np.argsort(key + 0.5 * (along - along.min()) / span, kind="stable")
    return Runs(order, np.r_[0, np.flatnonzero(np.diff(key[order])) + 1, len(order)])


def interval(places: Array, tiny: float) -> float:
    """The usual distance between distinct places; 0 if there is only one."""
    gaps = np.diff(np.unique(places))
    return float(np.median(gaps[gaps > tiny])) if np.any(gaps > tiny) else 0.0


def station_runs(fixed: Array, moving: Array, arrival: Array | int = 0) -> Runs:
    """Gathers at one end of the rays, by distance, apart for each side and each rank of arrival.

    Places that do not repeat, as along a streamer, are binned if that makes gathers of them.
    """
    distance, kind = np.abs(moving - fixed), 2 * arrival + (moving >= fixed)
    tiny = _tiny(fixed, distance)
    exact = runs(fixed, distance, kind, tiny)
    if len(fixed) >= 5 * len(exact.edges):
        return exact
    across = runs(moving, distance, kind, tiny)
    steps = np.diff(distance[across.order])[np.diff(across.gather) == 0]
    binned = runs(fixed, distance, kind, float(np.median(steps[steps > tiny]))) if np.any(steps > tiny) else exact
    return binned if len(fixed) >= 5 * len(binned.edges) else exact


def arrival_ranks(picks: Picks) -> Array:
    """0 for the first pick between two places, 1 for a later one, and so on. One listed twice has one rank."""
    distance, ranks = np.abs(picks.offset), np.zeros(len(picks.time), int)
    shots = runs(picks.source, distance, picks.offset >= 0, _tiny(picks.source, distance))
    new = np.r_[True, (np.diff(shots.gather) > 0) | (np.diff(distance[shots.order]) > _tiny(picks.source, distance))]
    if new.all():
        return ranks
    order = shots.order[np.lexsort((picks.time[shots.order], np.cumsum(new)))]
    later = np.cumsum(np.r_[False, np.diff(picks.time[order]) > (3 * picks.error + 0.02 * picks.time)[order[1:]]])
    ranks[order] = later - np.maximum.accumulate(np.where(new, later, 0))
    return ranks


def _tiny(places: Array, distance: Array) -> float:
    """Places closer than this are one; tables are float32."""
    return 1e-5 * (float(distance.max()) or 1.0) + 3e-7 * float(np.abs(places).max())


def nearest(places: Array, wanted: Array) -> tuple[Array, Array]:
    """For each wanted place, the index of the nearest of places, and whether it lies within half their interval."""
    order = np.argsort(places)
    index = order[np.searchsorted(0.5 * (places[order[1:]] + places[order[:-1]]), wanted)]
    return index, np.abs(places[index] - wanted) <= 0.501 * interval(places, 1e-7)
