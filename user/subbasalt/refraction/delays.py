"""Delays between neighbouring traces, and the picks that fit them. This keeps a branch on one cycle."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.robust import reweighted, robust_weights
from subbasalt.refraction.beams import APERTURE, BEAM_SAMPLES, LAGS, Beams
from subbasalt.refraction.gathers import branches, interval, nearest

SYSTEMATIC_SHARE = 0.25  # of the picks, from which a fault is that of a whole gather or branch
_MAX_MISS_PERIODS = 1.5  # picks that differ by more, beyond their slope and dip, are of two arrivals
_CROSSOVER_PERIODS = 0.75  # so are beams whose slopes part by more across a window of traces
_MIN_CORRELATION = 0.8  # of two traces whose delay is used
_SPAN_TRACES = 100  # over which delays, and not the picks themselves, set the shape of a branch
_DELAY_ERROR_PERIODS = 0.03  # the misfit from which a delay loses weight
_PICK_ERROR_PERIODS = 0.1  # the same for a pick
_ROUNDS = 5  # of reweighting


@dataclass(frozen=True, eq=False)
class PickedGather:
    """The first breaks on the live traces of a gather."""

    source: Array  # km
    offset: Array  # km
    time: Array  # in the time of the record, s; NaN where there is no pick
    error: Array  # s
    stacked: Array  # True for a pick that comes from the beams
    beams: Beams  # the stacks of the gather with its neighbours
    period: float | None  # its dominant one, s; None if it gave no pick alone


def measure_delays(own: PickedGather, before: PickedGather | None, count: int) -> Array:
    """Correlate traces within a gather, and with the gather before at common offset and at common station.

    Returns (4, link): the numbers a and b of two traces in the line, which has count before this gather; the delay of
    b behind a, s; and a weight up to 1.
    """
    order = np.argsort(own.offset, kind="stable")
    links = [_correlate(own, order[:-apart], own, order[apart:]) for apart in (1, APERTURE // 2)]
    if before:
        is_shot = np.ptp(own.source) == 0
        stations = [each.source + each.offset if is_shot else each.source for each in (own, before)]
        for index, found in (nearest(own.offset, before.offset), nearest(*stations)):
            links.append(_correlate(before, np.flatnonzero(found), own, index[found]))
            links[-1][0] -= len(before.time)
    return np.hstack(links) + [[count], [count], [0], [0]]


def _correlate(first: PickedGather, a: Array, second: PickedGather, b: Array) -> Array:
    """The links between traces a of one gather and b of the same or the next, for the pairs that hold one arrival.

    The window is at the earlier pick, since later cycles belong to other waves too. At each trial delay both traces
    move half way, so that neither is favoured.
    """
    one, two = first.beams, second.beams
    step = one.step
    period = BEAM_SAMPLES * step
    run = np.abs(second.offset[b]) - np.abs(first.offset[a])
    dips = 0.0 if first is second else one.dip[a] + two.dip[b]
    expected = 0.5 * ((one.slope[a] + two.slope[b]) * run + dips)
    late = second.time[b] - first.time[a] - expected
    same = (np.abs(late) < _MAX_MISS_PERIODS * period) & (first.offset[a] * second.offset[b] > 0)
    same &= np.abs(one.slope[a] - two.slope[b]) * 2 * APERTURE * interval(first.offset) < _CROSSOVER_PERIODS * period
    same &= (first.time[a] > one.onset[a] - 0.25 * period) & (second.time[b] > two.onset[b] - 0.25 * period)
    a, b, expected, late = a[same], b[same], expected[same], late[same]

    def read(beams: Beams, rows: Array, at: Array) -> Array:
        axis = Axis(len(LAGS), beams.step, beams.step * LAGS[0])
        return read_at(beams.wave[rows], axis, at - beams.start[rows, None])

    centre = first.time[a] + np.minimum(late, 0)
    reach = BEAM_SAMPLES // 2 - 1
    lags = np.arange(-BEAM_SAMPLES, BEAM_SAMPLES // 2 + 1)
    taper = np.hanning(len(lags) + 2)[1:-1]
    correlation = np.zeros((len(a), 2 * reach + 1))
    for k, move in enumerate(range(-reach, reach + 1)):
        u = read(one, a, centre[:, None] + step * (lags - move / 2))
        v = read(two, b, (centre + expected)[:, None] + step * (lags + move / 2))
        correlation[:, k] = (u * v) @ taper / np.sqrt(((u * u) @ taper) * ((v * v) @ taper) + 1e-30)
    best = correlation.argmax(axis=1)
    weight = (correlation.max(axis=1) - _MIN_CORRELATION) / (1 - _MIN_CORRELATION)
    delay = expected + step * (refine_peaks(correlation, best) - reach)
    return np.array([a, b, delay, weight])[:, (weight > 0) & (best > 0) & (best < 2 * reach)]


def fit_delays(time: Array, stacked: Array, links: Array, period: float) -> Array:
    """Shift the picks (s) of a line to honour its links, while they stay in place on the whole; robustly in both.

    The shifts s minimise the sum over links of weight (t_b + s_b - t_a - s_a - delay)^2, plus that of (s / 100)^2.
    Delays follow phase, which drifts. So on a branch that gathers alone picked well, only the stacked picks move.
    """
    from scipy.sparse.linalg import LinearOperator, cg  # slow to load

    a, b = links[:2].astype(int)
    delay, quality = links[2:]
    gap = delay - (time[b] - time[a])
    count = len(time)
    branch = branches(a, b, count)
    free = stacked | (np.bincount(branch, stacked) > SYSTEMATIC_SHARE * np.bincount(branch))[branch]

    def adjoint(values: Array) -> Array:
        return free * (np.bincount(b, values, count) - np.bincount(a, values, count))

    def fit(weights: tuple[Array, Array, Array]) -> Array:
        of_links, of_picks, start = weights
        damping = of_picks / _SPAN_TRACES**2
        normal = LinearOperator((count, count), lambda s: adjoint(of_links * (s[b] - s[a])) + damping * s, dtype=float)
        return cg(normal, adjoint(of_links * gap), start, rtol=1e-6, maxiter=2 * _SPAN_TRACES)[0]

    def weigh(shift: Array) -> tuple[Array, Array, Array]:
        of_links = quality * robust_weights((shift[b] - shift[a] - gap) / (_DELAY_ERROR_PERIODS * period))
        return of_links, robust_weights(shift / (_PICK_ERROR_PERIODS * period), 0.5), shift

    return time + reweighted(fit, weigh, (quality, np.ones(count), np.zeros(count)), _ROUNDS)
