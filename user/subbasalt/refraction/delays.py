"""Delays between neighbouring traces, and the picks that fit them. This keeps a branch on one cycle."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.robust import reweighted, robust_weights
from subbasalt.numerics.solvers import conjugate_gradients
from subbasalt.refraction.beams import APERTURE, LAGS, PER_PERIOD, Beams
from subbasalt.refraction.gathers import branches, interval, nearest

SYSTEMATIC = 0.25  # the share of picks from which a fault is that of a whole gather or branch
_SKIP = 1.5  # periods: picks that differ by more, beyond their slope and dip, are of two arrivals
_CROSSOVER = 0.75  # periods: so are beams whose slopes part by more across a window of traces
_ALIKE = 0.8  # the least correlation of two traces whose delay is used
_SPAN = 100  # traces over which delays, and not the picks themselves, set the shape of a branch
_BAD_DELAY, _BAD_PICK = 0.03, 0.1  # periods of misfit from which each loses weight
_ROUNDS = 5  # of reweighting


@dataclass(frozen=True, eq=False)
class PickedGather:
    """The first breaks on the live traces of a gather.

    Parameters
    ----------
    source, offset : of each trace, km.
    time, error : of its pick, in the time of the record, s; NaN if it has none.
    stacked : True for a pick that comes from the beams.
    beams : the stacks of the gather with its neighbours.
    period : its dominant one, s; None if it gave no pick alone.
    """

    source: Array
    offset: Array
    time: Array
    error: Array
    stacked: Array
    beams: Beams
    period: float | None


def measure_delays(own: PickedGather, before: PickedGather | None, count: int) -> Array:
    """Correlate the traces of a gather with each other, and with those of the gather before.

    Between gathers, traces are paired at common offset and at the station that a gather does not share:
    the receiver, in shot gathers.

    Parameters
    ----------
    own, before : a gather, and the one before it along the line.
    count : the number of traces of the line before own.

    Returns
    -------
    (4, link): the numbers a and b of two traces in the line, the delay of b behind a in s, and a weight up to 1.
    """
    order = np.argsort(own.offset, kind="stable")
    links = [_correlate(own, order[:-apart], own, order[apart:]) for apart in (1, APERTURE // 2)]
    if before:
        stations = [each.source + each.offset * (np.ptp(own.source) == 0) for each in (own, before)]
        for index, found in (nearest(own.offset, before.offset), nearest(*stations)):
            links.append(_correlate(before, np.flatnonzero(found), own, index[found]))
            links[-1][0] -= len(before.time)
    return np.hstack(links) + [[count], [count], [0], [0]]


def _correlate(first: PickedGather, a: Array, second: PickedGather, b: Array) -> Array:
    """The links between traces a of one gather and b of the same or the next, for the pairs that hold one arrival.

    The window is at the earlier pick, since later cycles belong to other waves too. At each trial delay both traces
    move half way, so that neither is favoured.
    """
    one, two, step = first.beams, second.beams, first.beams.step
    period = PER_PERIOD * step
    run = np.abs(second.offset[b]) - np.abs(first.offset[a])
    expected = 0.5 * ((one.slope[a] + two.slope[b]) * run + (one.dip[a] + two.dip[b]) * (first is not second))
    late = second.time[b] - first.time[a] - expected
    same = (np.abs(late) < _SKIP * period) & (first.offset[a] * second.offset[b] > 0)
    same &= np.abs(one.slope[a] - two.slope[b]) * 2 * APERTURE * interval(first.offset) < _CROSSOVER * period
    same &= (first.time[a] > one.onset[a] - 0.25 * period) & (second.time[b] > two.onset[b] - 0.25 * period)
    a, b, expected, late = a[same], b[same], expected[same], late[same]

    def read(beams: Beams, rows: Array, at: Array) -> Array:
        axis = Axis(len(LAGS), beams.step, beams.step * LAGS[0])
        return read_at(beams.wave[rows], axis, at - beams.start[rows, None])

    centre = first.time[a] + np.minimum(late, 0)
    reach = PER_PERIOD // 2 - 1
    lags = np.arange(-PER_PERIOD, PER_PERIOD // 2 + 1)
    taper = np.hanning(len(lags) + 2)[1:-1]
    correlation = np.zeros((len(a), 2 * reach + 1))
    for k, move in enumerate(range(-reach, reach + 1)):
        u = read(one, a, centre[:, None] + step * (lags - move / 2))
        v = read(two, b, (centre + expected)[:, None] + step * (lags + move / 2))
        correlation[:, k] = (u * v) @ taper / np.sqrt(((u * u) @ taper) * ((v * v) @ taper) + 1e-30)
    best = correlation.argmax(axis=1)
    weight = (correlation.max(axis=1) - _ALIKE) / (1 - _ALIKE)
    delay = expected + step * (refine_peaks(correlation, best) - reach)
    return np.array([a, b, delay, weight])[:, (weight > 0) & (best > 0) & (best < 2 * reach)]


def fit_delays(time: Array, stacked: Array, links: Array, period: float) -> Array:
    """Shift the picks to honour the delays, while they stay in place on the whole. Large misfits of either count less.

    The shifts s minimise the sum over links of weight (t_b + s_b - t_a - s_a - delay)^2, plus that of (s / 100)^2.
    Delays follow phase, which drifts. So on a branch that gathers alone picked well, only the stacked picks move.

    Parameters
    ----------
    time : the pick of each trace of the line, s, or NaN.
    stacked : True for each that comes from the beams.
    links : those of `measure_delays` for all gathers, side by side.
    period : of the wavelet, s.

    Returns
    -------
    The new times, s.
    """
    a = links[0].astype(int)
    b = links[1].astype(int)
    delay = links[2]
    quality = links[3]
    gap = delay - (time[b] - time[a])
    count = len(time)
    branch = branches(a, b, len(time))
    free = stacked | (np.bincount(branch, stacked) > SYSTEMATIC * np.bincount(branch))[branch]

    def adjoint(values: Array) -> Array:
        return free * (np.bincount(b, values, count) - np.bincount(a, values, count))

    def fit(weights: tuple[Array, Array, Array]) -> Array:
        of_links, of_picks, start = weights
        damping = of_picks / _SPAN**2
        target = adjoint(of_links * gap)
        return conjugate_gradients(lambda s: adjoint(of_links * (s[b] - s[a])) + damping * s, target, start, 2 * _SPAN)

    def weigh(shift: Array) -> tuple[Array, Array, Array]:
        of_links = quality * robust_weights((shift[b] - shift[a] - gap) / (_BAD_DELAY * period))
        return of_links, robust_weights(shift / (_BAD_PICK * period), 0.5), shift

    return time + reweighted(fit, weigh, (quality, np.ones(count), np.zeros(count)), _ROUNDS)
