"""Depth-slowness imaging along a line, gather by gather."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from subbasalt.core.axis import Axis, samples_to
from subbasalt.core.errors import InputError, require, require_positive
from subbasalt.core.values import Gather, Panel, Profile
from subbasalt.runtime.cluster import deal
from subbasalt.runtime.stream import Tally
from subbasalt.taup.analysis import Estimate, between
from subbasalt.taup.aperture import fold
from subbasalt.taup.continuation import mute_curve
from subbasalt.taup.transform import band_limit, to_taup

Item = TypeVar("Item")


def stacked_slownesses(slowness: Axis, profile: Profile, zrec: float, shift: float) -> Axis:
    """The start of a slowness axis, as far as the mute lets anything into the image."""
    widest = float(mute_curve(profile, np.array([zrec]), shift)[0])
    return replace(slowness, n=min(samples_to(widest - slowness.o, slowness.d), slowness.n))


def lean_panel(
    gather: Gather, slowness: Axis, *, source: str, vred: float | None, fmin: float, fmax: float | None
) -> Panel:
    """Plane waves, thinned in time and slowness if the record is sampled far more finely than its band needs."""
    top = fmax or band_limit(fold(gather)) + fmin
    step = max(int(0.3 / (top * gather.time.d)), 1)
    wider = max(min(int(1 / (top * np.abs(gather.offsets).max() * slowness.d)), step, slowness.n // 200), 1)
    slowness = replace(slowness, n=-(-slowness.n // wider), d=wider * slowness.d)
    panel = to_taup(gather, slowness, source=source, vred=vred, fmin=fmin, fmax=top)
    data = np.ascontiguousarray(panel.data[:, ::step])
    return Panel(data, replace(panel.vertical, n=data.shape[1], d=step * panel.vertical.d), slowness)


def spans_the_spread(gather: Gather, nearest: float, longest: float) -> bool:
    """False for the part gathers at the ends of a line, which lack the near or the far offsets."""
    live = np.abs(gather.offsets[gather.live])
    span = longest - nearest
    return bool(live.size and live.min() <= nearest + 0.05 * span and live.max() >= longest - 0.25 * span)


def along_line(
    items: Iterable[Item], count: int, analyse: Callable[[Item], Estimate], every: int = 1, tally: Tally | None = None
) -> Iterator[tuple[Item, Estimate]]:
    """Each item with a velocity: its own for every Nth and the last, else one interpolated between those.

    An item whose analysis raises InputError is treated like one that was skipped.
    """
    require_positive(every=every)
    tally = tally or Tally()

    def attempt(numbered: tuple[int, Item]) -> Estimate | InputError | None:
        index, item = numbered
        try:
            return analyse(item) if index % every == 0 or index == count - 1 else None
        except InputError as error:
            return error.with_traceback(None)

    def hold(item: Item) -> Item:
        held.append(item)
        return item

    held: deque[Item] = deque()
    waiting: list[Item] = []
    last: Estimate | None = None
    for found in deal(attempt, enumerate(map(hold, items)), last=False):
        item = held.popleft()
        if found is not None:
            tally.note(found if isinstance(found, InputError) else None)
        if not isinstance(found, Estimate):
            waiting.append(item)
            continue
        if waiting:
            shares = np.arange(1, len(waiting) + 1) / (len(waiting) + 1)
            yield from zip(waiting, between(last, found, shares) if last else [found] * len(waiting), strict=True)
        yield item, found
        waiting, last = [], found
    require(last, f"no gather gave a velocity: {tally.reason}")
    yield from ((item, last) for item in waiting if last)
