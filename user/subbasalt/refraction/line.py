"""First breaks of a whole line, made coherent in shot, receiver and common-offset gathers."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Gather, Picks
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.solvers import conjugate_gradients
from subbasalt.refraction.beams import APERTURE, LAGS, PER_PERIOD, Beams, first_beams
from subbasalt.refraction.consistency import reconcile
from subbasalt.refraction.gathers import interval, nearest
from subbasalt.refraction.picking import Breaks, pick_first_breaks
from subbasalt.runtime.stream import stream

Item = TypeVar("Item")
_REACH = 2  # gathers to each side that are stacked
_MOST_SLOPES = 32
_ALIKE = 0.8  # the least correlation of two traces whose delay is used
_SPAN = 100  # traces over which delays, and not the picks themselves, set the shape of a branch
_COMMON = 0.25  # the share of picks from which a fault is that of a whole gather or branch


@dataclass(frozen=True, eq=False)
class _Picked:
    """The live traces of a gather, in km and s. time is that of the record, or NaN; taken marks those from beams."""

    source: Array
    offset: Array
    time: Array
    error: Array
    taken: Array
    beams: Beams


def pick_line(
    gathers: Iterable[tuple[float, Gather]],
    *,
    share: float = 0.0,
    vred: float | None = None,
    feature: str = "peak",
    depths: tuple[float, float] = (0.0, 0.0),
) -> Picks:
    """Pick the first breaks of a line, using the coherence of its traces in all three directions.

    Each gather is picked alone. Stacks over neighbouring offsets and gathers then replace the picks that missed a
    weak first arrival, and fill gaps. Last, all times are fitted to the delays between neighbours in shot, receiver
    and common-offset gathers, which mends cycle skips. Only a few gathers are held at a time.

    Parameters
    ----------
    gathers : in order along the line, each with its position, km.
    share : where that position lies between source (0) and receiver (1).
    vred : the velocity at which time was reduced, km/s.
    feature : "peak" for zero-phase data, "onset" for raw data.
    depths : of sources and receivers, km, for the table.

    Returns
    -------
    Picks in true time. Doubtful traces have none.
    """
    periods, reduction = [], 1 / vred if vred else 0.0

    def alone(job: tuple[float, Gather]) -> tuple[float, Gather, Breaks]:
        live = job[1].live
        gather = Gather(job[1].data[live], job[1].time, job[1].offsets[live])
        breaks = pick_first_breaks(gather, vred=vred, feature=feature)
        periods.extend([breaks.period] * bool(len(breaks.traces)))
        return job[0], gather, breaks

    def together(window: dict[int, tuple[float, Gather, Breaks]]) -> _Picked:
        position, gather, breaks = window[0]
        others = [(index, other) for index, (_, other, _) in window.items() if index]
        time, error = np.full((2, len(gather.offsets)), np.nan)
        time[breaks.traces] = breaks.time - np.abs(gather.offsets[breaks.traces]) * reduction
        error[breaks.traces] = breaks.error
        beams = _both_sides(gather, others, [each[1:] for each in window.values()], reduction)
        return _Picked(position - share * gather.offsets, gather.offsets, *_repick(time, error, beams, feature), beams)

    rows, links, count = [np.zeros((0, 5))], [np.zeros((4, 0))], 0
    before = None
    for own in stream(together, _windows(stream(alone, (job for job in gathers if job[1].live.any())), _REACH)):
        start = len(rows[-1])
        links += [each + np.array([[count], [count], [0], [0]]) for each in _links_within(own)]
        if before:
            links += [each + np.array([[count - start], [count], [0], [0]]) for each in _links_between(before, own)]
        rows.append(np.c_[own.source, own.offset, own.time, own.error, own.taken])
        before, count = own, count + len(own.time)
    source, offset, time, error, taken = np.vstack(rows).T
    require(periods and np.isfinite(time).any(), "no trace has a first break clear enough to pick")
    period = float(np.median(periods))
    time = _fit_delays(time, taken, np.hstack(links), period) + np.abs(offset) * reduction
    table = np.c_[source, source + offset, time, error, np.tile(depths, (len(time), 1))]
    picks = reconcile(Picks.from_table(table[np.isfinite(time)]), period / 3)
    require(picks.time.size, "the picks all contradict each other")
    return picks


def _windows(items: Iterable[Item], reach: int) -> Iterator[dict[int, Item]]:
    """Each item under key 0, with those up to reach before and after it under their distances."""
    held: deque[Item | None] = deque([None] * reach, maxlen=2 * reach + 1)
    for item in chain(items, [None] * reach):
        held.append(item)
        if len(held) > 2 * reach:
            yield {index - reach: each for index, each in enumerate(held) if each is not None}


def _both_sides(
    gather: Gather, others: list[tuple[int, Gather]], picked: list[tuple[Gather, Breaks]], reduction: float
) -> Beams:
    """The beams of a gather. The picks around it give the period and the range of slopes."""
    fields, wave = np.full((6, len(gather.offsets)), np.nan), np.zeros((len(gather.offsets), len(LAGS)), np.float32)
    picked = [(each, breaks) for each, breaks in picked if len(breaks.traces)]
    period = float(np.median([breaks.period for _, breaks in picked])) if picked else 1.0
    for side in (gather.offsets >= 0, gather.offsets < 0):
        rows = np.flatnonzero(side)[np.argsort(np.abs(gather.offsets[side]), kind="stable")]
        width = 2 * APERTURE * interval(gather.offsets[rows], 1e-7)
        if len(others) < _REACH or len(rows) <= 4 * APERTURE or not picked or not width:
            continue
        # A first arrival is no steeper than the line from the origin to it.
        chords = np.hstack([own.time / np.abs(each.offsets[own.traces]).clip(width) for each, own in picked])
        steepest = 1.1 * np.median(chords)
        slopes = np.linspace(0, steepest, int(np.clip(3 * steepest * width / period, 2, _MOST_SLOPES))) - reduction
        beams = first_beams(
            Gather(gather.data[rows], gather.time, gather.offsets[rows]), others, slopes, period, reduction
        )
        fields[:, rows], wave[rows] = (
            (beams.start, beams.onset, beams.peak, beams.slope, beams.dip, beams.noise),
            beams.wave,
        )
    start, onset, peak, slope, dip, noise = fields
    return Beams(start, onset, peak, slope, dip, wave, noise, period / PER_PERIOD)


def _repick(time: Array, error: Array, beams: Beams, feature: str) -> tuple[Array, Array, Array]:
    """Times, errors, and which come from the beams, since a gather alone gave no pick or one on another cycle."""
    period = PER_PERIOD * beams.step
    found = beams.onset if feature == "onset" else beams.peak
    taken = np.isfinite(found) & ~(time < found + 0.5 * period)
    # A wavelet with a long foot makes a gather's onsets, and so its peaks, early. A few such are a crossover.
    early = (time > beams.start - 3 * period) & (time < found - 0.5 * period)
    if feature == "peak" and early.sum() > _COMMON * np.isfinite(time).sum():
        taken = np.ones(len(time), bool)
    error = np.where(taken, period * np.hypot(0.05, 0.15 * beams.noise), error)
    return np.where(taken, found, time), error, taken


def _links_within(own: _Picked) -> list[Array]:
    order = np.argsort(own.offset, kind="stable")
    return [_delays(own, order[:-apart], own, order[apart:], 0) for apart in (1, APERTURE // 2)]


def _links_between(before: _Picked, own: _Picked) -> list[Array]:
    """At common offset, and at the station that the gathers do not move with: the receiver, in shot gathers."""
    links = []
    for places, wanted in (
        (own.offset, before.offset),
        (own.source + own.offset, before.source + before.offset)
        if np.ptp(own.source) == 0
        else (own.source, before.source),
    ):
        index, found = nearest(places, wanted)
        links.append(_delays(before, np.flatnonzero(found), own, index[found], 1))
    return links


def _delays(first: _Picked, a: Array, second: _Picked, b: Array, gathers: int) -> Array:
    """Rows a, b, the delay (s) of trace b behind trace a, and its weight, for the pairs that hold one arrival."""
    one, two, step = first.beams, second.beams, first.beams.step
    period, run = PER_PERIOD * step, np.abs(second.offset[b]) - np.abs(first.offset[a])
    expected = 0.5 * ((one.slope[a] + two.slope[b]) * run + (one.dip[a] + two.dip[b]) * gathers)
    late = second.time[b] - first.time[a] - expected
    # Across a crossover two waves may look alike, but their slopes differ.
    width = 2 * APERTURE * interval(first.offset, 1e-7)
    same = (np.abs(late) < 1.5 * period) & (np.abs(one.slope[a] - two.slope[b]) * width < 0.75 * period)
    same &= first.offset[a] * second.offset[b] > 0
    same &= (first.time[a] > one.onset[a] - 0.25 * period) & (second.time[b] > two.onset[b] - 0.25 * period)
    a, b, expected, late = a[same], b[same], expected[same], late[same]
    if not a.size:
        return np.zeros((4, 0))
    # The window is at the earlier pick, since later cycles belong to other waves too.
    centre, reach = first.time[a] + np.minimum(late, 0), PER_PERIOD // 2 - 1
    lags = np.arange(-PER_PERIOD, PER_PERIOD // 2 + 1)

    def read(beams: Beams, rows: Array, at: Array) -> Array:
        return read_at(
            beams.wave[rows], Axis(len(LAGS), beams.step, beams.step * LAGS[0]), at - beams.start[rows, None]
        )

    taper = np.hanning(len(lags) + 2)[1:-1]
    likeness = np.zeros((len(a), 2 * reach + 1))
    for k, move in enumerate(range(-reach, reach + 1)):  # each moves half way, so that neither is favoured
        u = read(one, a, centre[:, None] + step * (lags - move / 2))
        v = read(two, b, (centre + expected)[:, None] + step * (lags + move / 2))
        likeness[:, k] = (u * v) @ taper / np.sqrt(((u * u) @ taper) * ((v * v) @ taper) + 1e-30)
    best = likeness.argmax(axis=1)
    good = (likeness.max(axis=1) > _ALIKE) & (best > 0) & (best < 2 * reach)
    delay = expected + step * (refine_peaks(likeness, best) - reach)
    return np.array([a, b, delay, (likeness.max(axis=1) - _ALIKE) / (1 - _ALIKE)])[:, good]


def _fit_delays(time: Array, taken: Array, links: Array, period: float) -> Array:
    """Times that honour the delays, and stay near the picks on the whole. Large misfits of either count less.

    Delays follow phase, which drifts. So on a branch that gathers alone picked well, only the taken picks move.
    """
    from scipy.sparse import coo_array, csgraph  # slow to load

    a, b, delay, trust = links[0].astype(int), links[1].astype(int), links[2], links[3]
    gap, count = delay - (time[b] - time[a]), len(time)
    branch = csgraph.connected_components(coo_array((trust, (a, b)), (count, count)), directed=False)[1]
    free = (taken > 0) | (np.bincount(branch, taken) > _COMMON * np.bincount(branch))[branch]
    shift, weight, anchor = np.zeros(count), trust, np.full(count, _SPAN**-2.0)

    def spread(values: Array) -> Array:
        return free * (np.bincount(b, values, count) - np.bincount(a, values, count))

    def normal(values: Array) -> Array:
        return spread(weight * (values[b] - values[a])) + anchor * values

    for _ in range(5 if a.size else 0):
        shift = conjugate_gradients(normal, spread(weight * gap), shift, 2 * _SPAN)
        weight = trust / (1 + ((shift[b] - shift[a] - gap) / (0.03 * period)) ** 2)
        anchor = _SPAN**-2.0 / np.hypot(1, shift / (0.1 * period))
    return time + shift
