"""First breaks of a whole line, made coherent in shot, receiver and common-offset gathers."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import Gather, Picks
from subbasalt.refraction.beams import APERTURE, LAGS, PER_PERIOD, Beams, first_beams
from subbasalt.refraction.consistency import reconcile
from subbasalt.refraction.delays import SYSTEMATIC, PickedGather, fit_delays, measure_delays
from subbasalt.refraction.gathers import interval, sides
from subbasalt.refraction.marine import marine_picks, pick_marine
from subbasalt.refraction.picking import Breaks, pick_first_breaks
from subbasalt.runtime.stream import stream

Alone = tuple[float, Gather, Breaks]  # the position of a gather, its live traces, and their own picks
_REACH = 2  # gathers to each side that are stacked
_STEEPEST, _MOST_SLOPES = 1.1, 32  # of a scan: its last slope over the usual time per offset, and its greatest length
_TIMING, _BY_NOISE = 0.05, 0.15  # periods of error of a pick on a stack: of any, and for noise as strong as the arrival


def pick_line(
    gathers: Iterable[tuple[float, Gather]],
    *,
    share: float = 0.0,
    vred: float | None = None,
    feature: str = "peak",
    depths: tuple[float, float] = (0.0, 0.0),
    vwater: float | None = None,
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
    vwater : km/s. With it, zero-phase gathers are taken to be marine, and need no direct wave. Only refractions
        ahead of the water wave are kept, with later arrivals: the branch after a step back, and the reflection from
        fast rock.

    Returns
    -------
    Picks in true time. Doubtful traces have none.
    """

    def alone(job: tuple[float, Gather]) -> Alone:
        position, gather = job
        gather = Gather(gather.data[gather.live], gather.time, gather.offsets[gather.live])
        return position, gather, pick_first_breaks(gather, vred=vred, feature=feature)

    def with_later(window: dict[int, Alone]) -> tuple[PickedGather, Array, Array]:
        position, gather, _ = window[0]
        own = _with_neighbours(window, share, reduction, feature)
        if not (vwater and feature == "peak"):
            return own, np.zeros((0, 5)), np.zeros(0)
        picked, clarity = pick_marine(gather, own.time + np.abs(own.offset) * reduction, vwater, reduction)
        source = position - share * picked[:, 0]
        return own, np.c_[source, source + picked[:, 0], picked[:, 1:]], clarity

    reduction = 1 / vred if vred else 0.0
    windows = _windows(stream(alone, (g for g in gathers if g[1].live.any())))
    rows, links, periods, count, before = [np.zeros((5, 0))], [], [], 0, None
    later, clarities = [], []
    for own, more, clarity in stream(with_later, windows):
        later.append(more)
        clarities.append(clarity)
        links.append(measure_delays(own, before, count))
        rows.append(np.array([own.source, own.offset, own.time, own.error, own.stacked]))
        periods += [own.period] if own.period else []
        before = own
        count = count + len(own.time)
    source, offset, time, error, stacked = np.hstack(rows)
    require(periods and np.isfinite(time).any(), "no trace has a first break clear enough to pick")
    period = float(np.median(periods))
    time = fit_delays(time, stacked > 0, np.hstack(links), period) + np.abs(offset) * reduction
    table = np.c_[source, source + offset, time, error, np.tile(depths, (len(time), 1))]
    picks = reconcile(Picks.from_table(table[np.isfinite(time)]), period / 3)
    require(picks.time.size, "the picks all contradict each other")
    if not (vwater and feature == "peak"):
        return picks
    marine = np.vstack(later)
    others = Picks.from_table(np.c_[marine[:, :4], np.tile(depths, (len(marine), 1))])
    return marine_picks(picks, others, marine[:, 4], np.concatenate(clarities), vwater, period)


def _windows(items: Iterable[Alone]) -> Iterator[dict[int, Alone]]:
    """Each item under key 0, with those up to _REACH before and after it under their distances."""
    held: deque[Alone | None] = deque([None] * _REACH, maxlen=2 * _REACH + 1)
    for item in chain(items, [None] * _REACH):
        held.append(item)
        if len(held) > 2 * _REACH:
            yield {index - _REACH: each for index, each in enumerate(held) if each is not None}


def _with_neighbours(window: dict[int, Alone], share: float, reduction: float, feature: str) -> PickedGather:
    """The middle gather of a window, with the time of its beams wherever it has no pick or one on a later cycle.

    A wavelet with a long foot makes a gather's own onsets early, and so its peaks. If many are, the beams give all
    times; a few are just a crossover.
    """
    position, gather, breaks = window[0]
    beams = _beams(window, reduction)
    time, error = np.full((2, len(gather.offsets)), np.nan)
    time[breaks.traces] = breaks.time - np.abs(gather.offsets[breaks.traces]) * reduction
    error[breaks.traces] = breaks.error
    period = PER_PERIOD * beams.step
    found = beams.onset if feature == "onset" else beams.peak
    stacked = np.isfinite(found) & ~(time < found + 0.5 * period)
    early = (time > beams.start - 3 * period) & (time < found - 0.5 * period)
    stacked |= feature == "peak" and early.sum() > SYSTEMATIC * len(breaks.traces)
    time = np.where(stacked, found, time)
    error = np.where(stacked, period * np.hypot(_TIMING, _BY_NOISE * beams.noise), error)
    own_period = breaks.period if len(breaks.traces) else None
    return PickedGather(position - share * gather.offsets, gather.offsets, time, error, stacked, beams, own_period)


def _beams(window: dict[int, Alone], reduction: float) -> Beams:
    """The beams of both sides of the middle gather, or NaN. The picks around give the period and the slopes.

    Slopes step by about a third of a period across a window of traces. No first arrival is steeper than the line from
    the origin to it.
    """
    gather = window[0][1]
    others = [(index, other) for index, (_, other, _) in window.items() if index]
    picked = [(each, breaks) for _, each, breaks in window.values() if len(breaks.traces)]
    period = float(np.median([breaks.period for _, breaks in picked])) if picked else 1.0
    start, onset, peak, slope, dip, noise = np.full((6, len(gather.offsets)), np.nan)
    wave = np.zeros((len(gather.offsets), len(LAGS)), np.float32)
    for rows in sides(gather.offsets):
        width = 2 * APERTURE * interval(gather.offsets[rows])
        if len(others) >= _REACH and len(rows) > 4 * APERTURE and picked and width:
            chords = np.hstack([own.time / np.abs(each.offsets[own.traces]).clip(width) for each, own in picked])
            steepest = _STEEPEST * np.median(chords)
            slopes = np.linspace(0, steepest, int(np.clip(3 * steepest * width / period, 2, _MOST_SLOPES))) - reduction
            side = Gather(gather.data[rows], gather.time, gather.offsets[rows])
            beams = first_beams(side, others, slopes, period, reduction)
            start[rows], onset[rows], peak[rows], wave[rows] = beams.start, beams.onset, beams.peak, beams.wave
            slope[rows], dip[rows], noise[rows] = beams.slope, beams.dip, beams.noise
    return Beams(start, onset, peak, slope, dip, wave, noise, period / PER_PERIOD)
