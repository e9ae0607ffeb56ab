"""Velocity functions along a line: found at some gathers, smoothed, carried to its ends, and interpolated."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require, require_positive
from subbasalt.core.values import Profile
from subbasalt.numerics.track import match_samples
from subbasalt.runtime.cluster import share
from subbasalt.runtime.stream import Tally
from subbasalt.taup.analysis import Estimate, Findings

Item = TypeVar("Item")
Outcome = Estimate | InputError | None  # None for a gather that is not analysed
Analysis = Callable[[Item, Findings | None], tuple[Estimate, Findings]]

_RUN_GATHERS = 16  # after which the search is made afresh, so that a layer that grows slowly is found
_WARP_COST = 0.01  # in log velocity, of moving a layer by one sample when two profiles are matched


def along_line(
    items: Iterable[Item],
    positions: Array,
    analyse: Analysis[Item],
    every: int = 1,
    tally: Tally | None = None,
    follow: bool = True,
    reach: float = 0.0,
    carry: Callable[[Item, Estimate], Estimate] | None = None,
) -> Iterator[tuple[Item, Estimate]]:
    """Each gather with its velocity, which is found at every Nth and the last: section 4.1 of Jones et al. (2007).

    analyse takes a gather, and with follow any findings on the one before. Where it raises InputError, carry may
    still fit the gather from the velocity of its neighbour. Each result is the median of those within a reach (km).
    """
    require_positive(every=every)
    require(reach >= 0, "smooth= cannot be negative")
    tally = tally or Tally()
    outcomes = _analysed(items, len(positions), analyse, every, _RUN_GATHERS if follow and every == 1 else 1)
    outcomes = _smoothed(outcomes, positions, reach)
    return _interpolated(_carried(outcomes, carry) if carry else outcomes, tally)


def _analysed(
    items: Iterable[Item], count: int, analyse: Analysis[Item], every: int, length: int
) -> Iterator[tuple[Item, Outcome]]:
    """Each item with the outcome of its analysis. Runs of that length are shared among threads and ranks."""

    def attempt(run: list[tuple[int, Item]]) -> list[Outcome]:
        results: list[Outcome] = []
        start = None
        for index, item in run:
            if index % every and index != count - 1:
                results.append(None)
                continue
            try:
                estimate, start = analyse(item, start)
                results.append(estimate)
            except InputError as error:
                results.append(error.with_traceback(None))
        return results

    def hold(item: Item) -> Item:
        held.append(item)
        return item

    held: deque[Item] = deque()  # itertools.tee would keep dozens of gathers alive
    numbered = enumerate(map(hold, items))
    runs = iter(lambda: list(islice(numbered, length)), [])
    for found in chain.from_iterable(share(attempt, runs)):
        yield held.popleft(), found


def _carried(
    outcomes: Iterable[tuple[Item, Outcome]], carry: Callable[[Item, Estimate], Estimate]
) -> Iterator[tuple[Item, Outcome]]:
    """Fit each failed gather from the one before it; or from the one after, up to the first that succeeded."""

    def onward(run: Iterable[tuple[Item, Outcome]], last: Estimate) -> Iterator[tuple[Item, Outcome]]:
        for item, found in run:
            if isinstance(found, InputError):
                try:
                    found = carry(item, last)
                except InputError as error:
                    found = error.with_traceback(None)
            if isinstance(found, Estimate):
                last = found
            yield item, found

    rest = iter(outcomes)
    head: list[tuple[Item, Outcome]] = []
    for item, found in rest:
        if isinstance(found, Estimate):
            yield from list(onward(head[::-1], found))[::-1]
            yield from onward(chain([(item, found)], rest), found)
            return
        head.append((item, found))
    yield from head


def _smoothed(
    outcomes: Iterable[tuple[Item, Outcome]], positions: Array, reach: float
) -> Iterator[tuple[Item, Outcome]]:
    """Replace each estimate by the median of those within a reach (km), where there are at least three."""
    spacing = float(np.median(np.abs(np.diff(positions)))) if len(positions) > 1 else 0.0
    half = min(int(reach / spacing + 1e-6), len(positions)) if spacing else 0
    found: deque[tuple[float, Outcome]] = deque(maxlen=2 * half + 1)
    waiting: deque[tuple[float, Item, Outcome]] = deque()

    def earliest() -> tuple[Item, Outcome]:
        place, item, own = waiting.popleft()
        near = [other for at, other in found if isinstance(other, Estimate) and abs(at - place) <= reach + 1e-6]
        if isinstance(own, Estimate) and len(near) > 2:
            return item, median_velocity(own, near)
        return item, own

    for place, (item, outcome) in zip(positions, outcomes, strict=True):
        found.append((place, outcome))
        waiting.append((place, item, outcome))
        if len(waiting) > half:
            yield earliest()
    while waiting:
        yield earliest()


def median_velocity(own: Estimate, near: Sequence[Estimate]) -> Estimate:
    """Give an estimate the median of the velocities near it, at equal times under the seabed.

    A median drops a bad sounding whole, and keeps a dipping step sharp and in place.
    """

    def in_time(estimate: Estimate) -> tuple[Array, Array]:
        z, velocity = estimate.profile.depth.values, estimate.profile.velocity
        rock = z > min(estimate.seabed, z[-2])
        return 2 * np.cumsum(np.diff(z[rock], prepend=estimate.seabed) / velocity[rock]), velocity[rock]

    depth = own.profile.depth
    curves = [in_time(each) for each in near]
    step = depth.d / max(velocity.max() for _, velocity in curves)
    times = step * (np.arange(max(time[-1] for time, _ in curves) / step) + 0.5)
    median = np.median([np.interp(times, *curve) for curve in curves], axis=0)
    rock = np.interp(depth.values, own.seabed + 0.5 * step * (np.cumsum(median) - 0.5 * median), median)
    velocity = np.where(depth.values > own.seabed, rock, own.profile.velocity)
    bounds = own.bounds
    if bounds is not None:
        bounds = np.array([np.minimum(bounds[0], velocity), np.maximum(bounds[1], velocity), *bounds[2:]])
    eta = float(np.median([each.eta for each in near]))
    return replace(own, profile=Profile(velocity, depth), bounds=bounds, eta=eta)


def _interpolated(outcomes: Iterable[tuple[Item, Outcome]], tally: Tally) -> Iterator[tuple[Item, Estimate]]:
    waiting: list[Item] = []
    last: Estimate | None = None
    for item, found in outcomes:
        if found is not None:
            tally.note(found if isinstance(found, InputError) else None)
        if not isinstance(found, Estimate):
            waiting.append(item)
            continue
        if waiting:
            shares = np.arange(1, len(waiting) + 1) / (len(waiting) + 1)
            yield from zip(waiting, between(last or found, found, shares), strict=True)
        yield item, found
        waiting = []
        last = found
    require(last, f"no gather gave a velocity: {tally.reason}")
    if last and waiting:
        yield from zip(waiting, between(last, last, np.zeros(len(waiting))), strict=True)


def between(first: Estimate, second: Estimate, shares: Array) -> list[Estimate]:
    """Interpolate between two velocity functions on the same depths, at some shares of the way.

    The paper interpolates at constant depth. Here matching layers move in depth, so that steps stay sharp.
    """
    depth = first.profile.depth
    z = depth.values
    i, j = match_samples(np.log(first.profile.velocity), np.log(second.profile.velocity), _WARP_COST)

    def blend(share: float) -> Estimate:
        def curve(a: Array, b: Array) -> Array:
            return np.interp(z, (1 - share) * z[i] + share * z[j], (1 - share) * a[i] + share * b[j])

        bounds = None
        if first.bounds is not None and second.bounds is not None:
            bounds = np.array([curve(a, b) for a, b in zip(first.bounds, second.bounds, strict=True)])
        return Estimate(
            Profile(curve(first.profile.velocity, second.profile.velocity), depth),
            (1 - share) * first.seabed + share * second.seabed,
            (1 - share) * first.reliable_depth + share * second.reliable_depth,
            bounds,
            (1 - share) * first.eta + share * second.eta,
        )

    return [blend(share) for share in shares]
