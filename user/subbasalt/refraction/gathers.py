"""Picks in the order of their gathers."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array


@dataclass(frozen=True, eq=False)
class Runs:
    """Indices of picks, gather after gather, and where each gather starts among them, with the end last."""

    order: Array
    edges: Array

    @property
    def gather(self) -> Array:
        """The number of the gather, for each entry of order."""
        return np.repeat(np.arange(len(self.edges) - 1), np.diff(self.edges))


def runs(shared: Array, along: Array, side: Array, width: float) -> Runs:
    """Gathers of picks on one side whose shared coordinate agrees within width, each sorted by along."""
    key = 2 * np.floor((shared - shared.min()) / width + 0.5) + side
    span = float(np.ptp(along)) or 1.0
    order = np.argsort(key + 0.5 * (along - along.min()) / span, kind="stable")
    return Runs(order, np.r_[0, np.flatnonzero(np.diff(key[order])) + 1, len(order)])


def interval(places: Array, tiny: float) -> float:
    """The usual distance between distinct places; 0 if there is only one."""
    gaps = np.diff(np.unique(places))
    return float(np.median(gaps[gaps > tiny])) if np.any(gaps > tiny) else 0.0


def station_runs(fixed: Array, moving: Array) -> Runs:
    """Gathers at one end of the rays, by distance. Places that do not repeat, as along a streamer, are binned."""
    distance, side = np.abs(moving - fixed), moving >= fixed
    tiny = 1e-5 * (float(distance.max()) or 1.0) + 3e-7 * float(np.abs(fixed).max())  # tables are float32
    exact = runs(fixed, distance, side, tiny)
    if len(fixed) >= 5 * len(exact.edges):
        return exact
    across = runs(moving, distance, side, tiny)
    steps = np.diff(distance[across.order])[np.diff(across.gather) == 0]
    return runs(fixed, distance, side, float(np.median(steps[steps > tiny]))) if np.any(steps > tiny) else exact
