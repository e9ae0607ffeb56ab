"""First breaks of a whole line, made coherent in shot, receiver and common-offset gathers."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from subbasalt.core.errors import require
from subbasalt.core.values import Gather, Picks
from subbasalt.refraction.beams import APERTURE, BEAM_SAMPLES, LAGS, Beams, first_beams
from subbasalt.refraction.consistency import reconcile
from subbasalt.refraction.delays import SYSTEMATIC_SHARE, PickedGather, fit_delays, measure_delays
from subbasalt.refraction.gathers import interval, sides
from subbasalt.refraction.marine import MarinePicks, choose_marine_picks, pick_marine
from subbasalt.refraction.picking import Breaks, pick_first_breaks
from subbasalt.runtime.stream import stream

Alone = tuple[float, Gather, Breaks]  # the position of a gather, its live traces, and their own picks
_STACKED_GATHERS = 2  # to each side
_SLOPE_MARGIN = 1.1  # the last slope of a scan, over the usual time per offset
_MAX_SLOPES = 32  # in a scan
_PICK_ERROR_PERIODS = 0.05  # of any pick on a stack
_NOISE_ERROR_PERIODS = 0.15  # more, for noise as strong as the arrival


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
    and common-offset gathers, which corrects cycle skips. Only a few gathers are held at a time.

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
    reduction = 1 / vred if vred else 0.0
    if feature != "peak":
        vwater = None

    def alone(job: tuple[float, Gather]) -> Alone:
        position, gather = job
        gather = Gather(gather.data[gather.live], gather.time, gather.offsets[gather.live])
        return position, gather, pick_first_breaks(gather, vred=vred, feature=feature)

    def together(window: dict[int, Alone]) -> tuple[PickedGather, MarinePicks | None]:
        position, gather, _ = window[0]
        own = _with_neighbours(window, share, reduction, feature)
        if not vwater:
            return own, None
        first = own.time + np.abs(own.offset) * reduction
        return own, pick_marine(gather, first, vwater, reduction, position, share, depths)

    rows = [np.zeros((5, 0))]
    links, periods, marine = [], [], []
    count = 0
    before = None
    for own, later in stream(together, _windows(stream(alone, (job for job in gathers if job[1].live.any())))):
        links.append(measure_delays(own, before, count))
        rows.append(np.array([own.source, own.offset, own.time, own.error, own.stacked]))
        if own.period:
            periods.append(own.period)
        if later:
            marine.append(later)
        before = own
        count += len(own.time)
    source, offset, time, error, stacked = np.hstack(rows)
    require(periods and np.isfinite(time).any(), "no trace has a first break clear enough to pick")
    period = float(np.median(periods))
    time = fit_delays(time, stacked > 0, np.hstack(links), period) + np.abs(offset) * reduction
    table = np.c_[source, source + offset, time, error, np.tile(depths, (len(time), 1))]
    picks = reconcile(Picks.from_table(table[np.isfinite(time)]), period / 3)
    require(picks.time.size, "the picks all contradict each other")
    return choose_marine_picks(picks, marine, vwater, period) if vwater else picks


def _windows(items: Iterable[Alone]) -> Iterator[dict[int, Alone]]:
    """Each item under key 0, with its neighbours under their signed distances from it."""
    held: deque[Alone | None] = deque([None] * _STACKED_GATHERS, maxlen=2 * _STACKED_GATHERS + 1)
    for item in chain(items, [None] * _STACKED_GATHERS):
        held.append(item)
        if len(held) > 2 * _STACKED_GATHERS:
            yield {index - _STACKED_GATHERS: each for index, each in enumerate(held) if each is not None}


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
    period = BEAM_SAMPLES * beams.step
    found = beams.onset if feature == "onset" else beams.peak
    stacked = np.isfinite(found) & ~(time < found + 0.5 * period)
    early = (time > beams.start - 3 * period) & (time < found - 0.5 * period)
    if feature == "peak" and early.sum() > SYSTEMATIC_SHARE * len(breaks.traces):
        stacked[:] = True
    time = np.where(stacked, found, time)
    error = np.where(stacked, period * np.hypot(_PICK_ERROR_PERIODS, _NOISE_ERROR_PERIODS * beams.noise), error)
    own_period = breaks.period if len(breaks.traces) else None
    return PickedGather(position - share * gather.offsets, gather.offsets, time, error, stacked, beams, own_period)


def _beams(window: dict[int, Alone], reduction: float) -> Beams:
    """The beams of both sides of the middle gather, or NaN. The picks around give the period and the slopes.

    Slopes step by about a third of a period across a window of traces. No first arrival is steeper than the line from
    the origin to it.
    """
    gather = window[0][1]
    count = len(gather.offsets)
    others = [(index, other) for index, (_, other, _) in window.items() if index]
    picked = [(each, breaks) for _, each, breaks in window.values() if len(breaks.traces)]
    period = float(np.median([breaks.period for _, breaks in picked])) if picked else 1.0
    arrays = {name: np.full(count, np.nan) for name in ("start", "onset", "peak", "slope", "dip", "noise")}
    arrays["wave"] = np.zeros((count, len(LAGS)), np.float32)
    for rows in sides(gather.offsets):
        width = 2 * APERTURE * interval(gather.offsets[rows])
        if len(others) >= _STACKED_GATHERS and len(rows) > 4 * APERTURE and picked and width:
            chords = np.hstack([own.time / np.abs(each.offsets[own.traces]).clip(width) for each, own in picked])
            steepest = _SLOPE_MARGIN * np.median(chords)
            slopes = np.linspace(0, steepest, int(np.clip(3 * steepest * width / period, 2, _MAX_SLOPES))) - reduction
            side = Gather(gather.data[rows], gather.time, gather.offsets[rows])
            beams = first_beams(side, others, slopes, period, reduction)
            for name, values in arrays.items():
                values[rows] = getattr(beams, name)
    return Beams(**arrays, step=period / BEAM_SAMPLES)
