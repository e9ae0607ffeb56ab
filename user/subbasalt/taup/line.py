"""Depth-slowness imaging along a line, gather by gather."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np

from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.core.errors import InputError, require, require_positive
from subbasalt.core.values import Acquisition, Gather, Model, Panel, Profile
from subbasalt.numerics.warp import match_samples
from subbasalt.runtime.cluster import deal, share
from subbasalt.runtime.stream import Tally
from subbasalt.taup.analysis import Estimate, Findings, analyse
from subbasalt.taup.aperture import fold
from subbasalt.taup.continuation import SHIFT, continue_down, mute_curve, stack_panel
from subbasalt.taup.transform import band_limit, to_taup

Item = TypeVar("Item")
Source = Gather | Callable[[], Gather]

_THINNED, _FEWEST_SLOWNESSES = 0.3, 200  # of a thinned panel: its time step in periods of fmax, and its rows
_NEAR_LACK, _FAR_LACK = 0.05, 0.25  # shares of the spread that a gather may lack at each end and still be analysed
_RUN = 16  # gathers, after which the search is made afresh, so that a layer that grows slowly is found
_WARP_COST = 0.01  # in log velocity, of moving a layer by one sample when two profiles are matched


@dataclass(frozen=True)
class Imaging:
    """How gathers are transformed and stacked.

    Parameters
    ----------
    slowness : of the plane waves, s/km, as from slowness_axis.
    depth : of the image, km, as from depth_axis.
    shift : by which the mute stays clear of the diving wave, s/km.
    fmin, fmax : the band, Hz; by default up to where the signal of each gather ends.
    thin : whether time and slowness may be sampled more coarsely where the band allows it.
    """

    slowness: Axis
    depth: Axis
    shift: float = SHIFT
    fmin: float = 0.0
    fmax: float | None = None
    thin: bool = True


@dataclass(frozen=True, eq=False)
class _Imaged(Estimate):
    """An estimate with the image trace that was made with it, from the panel that gave it."""

    trace: Array = field(kw_only=True)


def image_line(
    gathers: Iterable[Source],
    positions: Array,
    survey: Acquisition,
    imaging: Imaging,
    model: Model | None = None,
    nearest: float = 0.0,
    every: int = 1,
    tally: Tally | None = None,
    follow: bool = True,
    **search: Any,
) -> Iterator[tuple[Array, Estimate]]:
    """From gathers to a depth image and its velocity: the whole scheme of Jones et al. (2007), but for demultiple.

    The work is shared among threads and MPI ranks. A gather that lacks the near or far offsets, or gives no
    velocity, takes that of its neighbours.

    Parameters
    ----------
    gathers : CMP or ocean-bottom gathers, or functions that read one each when it is needed.
    positions : of the gathers, km.
    survey : how they were recorded.
    imaging : the grids, band and mute.
    model : P velocity to use, km/s, in place of finding one.
    nearest : the shortest offset of the line, km.
    every : velocity is found at every Nth gather and the last.
    tally : counts the gathers that gave none.
    follow : let a gather that is like the one before it start from that one's events, which is several times faster.
    search : further keywords of find_velocity.

    Returns
    -------
    For each gather in order, its image trace and its velocity, computed as they are asked for.
    """

    def analyse_one(source: Source, start: Findings | None) -> tuple[Estimate, Findings]:
        gather = source() if callable(source) else source
        require(len(positions) == 1 or _spans(gather, nearest, survey.longest), "near or far offsets are missing")
        panel = _plane_waves(gather, survey, imaging)
        estimate, findings = analyse(panel, survey, imaging.depth, start, **search)
        return _Imaged(**vars(estimate), trace=image(panel, estimate.profile)), findings

    def unmuted(slowness: Axis, profile: Profile) -> Axis:
        widest = float(mute_curve(profile, np.array([survey.zrec]), imaging.shift)[0])
        return replace(slowness, n=min(samples_to(widest - slowness.o, slowness.d), slowness.n))

    def image(panel: Panel, profile: Profile) -> Array:
        slowness = unmuted(panel.slowness, profile)
        panel = Panel(panel.data[: slowness.n], panel.vertical, slowness)
        return stack_panel(continue_down(panel, profile, imaging.depth, survey.zrec), profile, imaging.shift)

    def stack(job: tuple[Source, Estimate]) -> tuple[Array, Estimate]:
        source, estimate = job
        if isinstance(estimate, _Imaged):
            return estimate.trace, estimate
        gather, slowness = source() if callable(source) else source, unmuted(imaging.slowness, estimate.profile)
        return image(_plane_waves(gather, survey, replace(imaging, slowness=slowness)), estimate.profile), estimate

    if model:
        given = (Estimate(model.profile(x), 0.0, model.depth.last) for x in positions)
        return deal(stack, zip(gathers, given, strict=True))
    return deal(stack, along_line(gathers, len(positions), analyse_one, every, tally, follow))


def _plane_waves(gather: Gather, survey: Acquisition, imaging: Imaging) -> Panel:
    """The tau-p panel, thinned in time and slowness if that is allowed and the band needs far fewer samples."""
    slowness, fmax = imaging.slowness, imaging.fmax or band_limit(fold(gather)) + imaging.fmin
    step = max(int(_THINNED / (fmax * gather.time.d)), 1) if imaging.thin else 1
    unaliased = int(1 / max(fmax * np.abs(gather.offsets).max() * slowness.d, 1e-9))
    stride = max(min(unaliased, step, slowness.n // _FEWEST_SLOWNESSES), 1)
    slowness = replace(slowness, n=-(-slowness.n // stride), d=stride * slowness.d)
    panel = to_taup(gather, slowness, source=survey.source, vred=survey.vred, fmin=imaging.fmin, fmax=fmax)
    data = np.ascontiguousarray(panel.data[:, ::step])
    return Panel(data, replace(panel.vertical, n=data.shape[1], d=step * panel.vertical.d), slowness)


def _spans(gather: Gather, nearest: float, longest: float | None) -> bool:
    """False for the part gathers at the ends of a line, which lack the near or the far offsets."""
    live, longest = np.abs(gather.offsets[gather.live]), longest or np.abs(gather.offsets).max()
    span = longest - nearest
    return bool(live.size and live.min() <= nearest + _NEAR_LACK * span and live.max() >= longest - _FAR_LACK * span)


def along_line(
    items: Iterable[Item],
    count: int,
    analyse: Callable[[Item, Findings | None], tuple[Estimate, Findings]],
    every: int = 1,
    tally: Tally | None = None,
    follow: bool = True,
) -> Iterator[tuple[Item, Estimate]]:
    """Find velocity at some gathers and interpolate between them, as in section 4.1 of Jones et al. (2007).

    Parameters
    ----------
    items : gathers, or whatever analyse takes, in order along the line.
    count : how many there are.
    analyse : gives the velocity of one and its findings, from any findings on the one before. If it raises
        InputError, that one is interpolated too.
    every : every Nth item is analysed, and the last.
    tally : counts the analyses, and those that failed.
    follow : where every item is analysed, hand on the findings, within runs that begin afresh.

    Returns
    -------
    Each item with its velocity.
    """
    require_positive(every=every)
    tally = tally or Tally()

    def attempt(run: list[tuple[int, Item]]) -> list[Estimate | InputError | None]:
        results: list[Estimate | InputError | None] = []
        start = None
        for index, item in run:
            try:
                estimate, start = analyse(item, start) if index % every == 0 or index == count - 1 else (None, None)
                results.append(estimate)
            except InputError as error:
                results.append(error.with_traceback(None))
        return results

    def hold(item: Item) -> Item:
        held.append(item)
        return item

    held: deque[Item] = deque()  # itertools.tee would keep dozens of gathers alive
    waiting: list[Item] = []
    last: Estimate | None = None
    numbered, length = enumerate(map(hold, items)), _RUN if follow and every == 1 else 1
    for found in chain.from_iterable(share(attempt, iter(lambda: list(islice(numbered, length)), []))):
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


def between(first: Estimate, second: Estimate, shares: Array) -> list[Estimate]:
    """Interpolate between two velocity functions.

    The paper interpolates at constant depth. Here matching layers move in depth, so that steps stay sharp.

    Parameters
    ----------
    first, second : on the same depths.
    shares : of the way from the first to the second, from 0 to 1.

    Returns
    -------
    An estimate for each share.
    """
    depth, z = first.profile.depth, first.profile.depth.values
    i, j = match_samples(np.log(first.profile.velocity), np.log(second.profile.velocity), _WARP_COST)

    def blend(share: float) -> Estimate:
        def curve(a: Array, b: Array) -> Array:
            return np.interp(z, (1 - share) * z[i] + share * z[j], (1 - share) * a[i] + share * b[j])

        both = first.bounds is not None and second.bounds is not None and zip(first.bounds, second.bounds, strict=True)
        return Estimate(
            Profile(curve(first.profile.velocity, second.profile.velocity), depth),
            (1 - share) * first.seabed + share * second.seabed,
            (1 - share) * first.reliable_depth + share * second.reliable_depth,
            np.array([curve(a, b) for a, b in both]) if both else None,
        )

    return [blend(share) for share in shares]
