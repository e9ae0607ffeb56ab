"""Picks of a zero-phase marine gather for a velocity image: its refractions, and the reflection that they branch from.

The rays that turn in the top of a lava arrive behind the water wave, so first breaks begin well inside it, and alone
they put its top too deep. Its wide-angle reflection marks the top, as Barton & Barker's later arrivals do.
"""

from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import MIN_BASALT_VELOCITY, Gather, Picks
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.spectrum import analytic, dominant_frequency
from subbasalt.numerics.track import best_path
from subbasalt.refraction.branches import pick_branches
from subbasalt.refraction.gathers import interval
from subbasalt.refraction.surface import straight_distance

_WINDOW, _MAX_WINDOWS = 2.5, 80  # half a window, in wavelengths in water; and the most of them along a spread
_MIN_LENGTH = 3  # half windows that a branch must span: noise is coherent over two
_PAST_CRITICAL = 1.0, 1.2  # slopes of the reflection over that of the refraction; steeper ones feel anisotropy
_SLOPES, _PER_PERIOD = 12, 16  # of the slant stack in which it is sought
_MAX_LEAD = 1.5  # periods by which it may come before the refraction, at the slope of that
BRANCH, ITS_TOP, FIRST_TOP = range(3)
_LAGS = np.arange(-6, 0.5, 1 / 8)  # periods from a first break: its noise, and then its wavelet
_CLEAR = 10.0  # the ratio of their amplitudes from which a refraction needs no stack of its neighbours
_ERROR = 0.1  # periods, of its picks


def pick_marine(gather: Gather, first: Array, vwater: float, reduction: float) -> tuple[Array, Array]:
    """Rows of signed offset (km), true time and error (s), and kind; and how clear the nearer refractions are.

    first holds the true time of each first break, or NaN, and time is reduced at a slowness (s/km). The kind is BRANCH
    for a pick of the strong refractions, ITS_TOP for one of their reflection, and FIRST_TOP for one of the reflection
    that the first breaks branch from.
    """
    period = 1 / dominant_frequency(gather.data, gather.time.d)
    x = gather.offsets
    if reduction:
        delays = np.abs(x)[:, None] * reduction
        time = replace(gather.time, n=gather.time.n + int(delays.max() / gather.time.d))
        gather = Gather(read_at(gather.data, gather.time, time.values - delays), time, x)
    width = max(_WINDOW * vwater * period, np.ptp(x) / _MAX_WINDOWS, 4 * interval(x))
    strong = [np.zeros((0, 3))]
    for branch in pick_branches(gather, np.arange(x.min() + 0.5 * width, x.max(), 0.5 * width), width, period, vwater):
        offsets, times, errors = branch[np.argsort(branch[:, 0])].T
        on = x[(x >= offsets[0]) & (x <= offsets[-1]) & (np.ptp(offsets) >= _MIN_LENGTH * width)]
        strong.append(np.c_[on, np.interp(on, offsets, times), np.interp(on, offsets, errors)])
    rows = {BRANCH: np.vstack(strong)}
    ahead = np.c_[x, first][first < np.abs(x) / vwater - period]
    for kind, refraction in ((ITS_TOP, rows[BRANCH]), (FIRST_TOP, ahead)):
        rows[kind] = np.vstack([_reflection(gather, side, refraction, width, period) for side in (-1, 1)])
    nearer = np.flatnonzero(np.isin(x, ahead[np.argsort(np.abs(ahead[:, 0]))[: len(ahead) // 2], 0]))
    around = read_at(gather.data[nearer], gather.time, first[nearer, None] + period * _LAGS).astype(float) ** 2
    clarity = np.sqrt(around[:, _LAGS > -0.5].mean(axis=1) / (around[:, _LAGS < -2].mean(axis=1) + 1e-200))
    return np.vstack([np.c_[own, np.full(len(own), kind)] for kind, own in rows.items()]), clarity


def marine_picks(first: Picks, others: Picks, kinds: Array, clarity: Array, vwater: float, period: float) -> Picks:
    """The branches of a line if single traces show them clearly, since they are timed better; else its first breaks.

    Either comes with its reflection. others, kinds and clarity are from pick_marine, and the period is in s.
    """
    refracted = first.table[first.time < straight_distance(first) / vwater - period]
    require(len(refracted) and len(clarity), "no refraction arrives ahead of the water wave: the offsets are too short")
    if np.median(clarity) > _CLEAR and np.any(kinds == BRANCH):
        return Picks.from_table(others.table[kinds != FIRST_TOP])
    return Picks.from_table(np.vstack([refracted, others.table[kinds == FIRST_TOP]]))


def _reflection(gather: Gather, side: int, branch: Array, width: float, period: float) -> Array:
    """Picks of the strongest event that lies just ahead of a fast refraction in tau-p, and has a steeper slope."""
    branch = branch[np.argsort(branch[:, 1])]
    branch = branch[np.unique(branch[:, 0], return_index=True)[1]]  # the earliest on each trace
    branch = branch[side * branch[:, 0] > 0]
    crossover = np.abs(branch[:, 0]).min(initial=np.inf)
    start = branch[np.abs(branch[:, 0]) <= crossover + 2 * _MIN_LENGTH * width]
    if len(start) < _SLOPES:
        return np.zeros((0, 3))
    slope, intercept = np.polyfit(side * start[:, 0], start[:, 1], 1)
    near = np.flatnonzero((side * gather.offsets > 0) & (side * gather.offsets < crossover))
    if not 0 < slope * MIN_BASALT_VELOCITY < 1 or len(near) < _SLOPES:
        return np.zeros((0, 3))
    x = side * gather.offsets[near]
    p = slope * np.linspace(*_PAST_CRITICAL, _SLOPES)
    step, lead = period / _PER_PERIOD, _MAX_LEAD * period
    tau = intercept - np.arange(-0.5 * period, lead + (p[-1] - slope) * crossover, step)
    waves = analytic(gather.data[near] / np.abs(gather.data).max(), gather.time.d)
    times = (x[:, None, None] * p[:, None] + tau).reshape(len(x), -1)
    along = read_at(waves, gather.time, times).reshape(len(x), len(p), len(tau))
    taper = np.sin(np.pi * x / crossover) ** 0.5 * np.sqrt(x)
    envelope = np.abs(np.einsum("x,xpt->pt", taper, along))
    allowed = intercept - tau <= lead + (p[:, None] - slope) * crossover
    path = best_path(envelope / envelope.max(axis=1, keepdims=True) * allowed, 0.2 / _PER_PERIOD)
    found = tau[0] - step * refine_peaks(envelope, path)
    # A ray emerges at x = -d tau / d p. The picks follow its tangent, so they give one point in tau-p.
    rate, at_middle = np.polyfit(p - p.mean(), found, 1)
    offset = -rate
    on = x[np.abs(x - offset) < width]
    rows = np.c_[side * on, at_middle + p.mean() * on, np.full(len(on), _ERROR * period)]
    return rows if width < offset < crossover - width else rows[:0]
