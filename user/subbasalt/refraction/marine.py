"""Picks of a zero-phase marine gather for a velocity image: its refractions, and the reflection that they branch from.

The rays that turn in the top of a lava arrive behind the water wave, so first breaks begin well inside it, and alone
they put its top too deep. Its wide-angle reflection marks the top, as Barton & Barker's later arrivals do.
"""

from dataclasses import dataclass, replace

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

_HALF_WINDOW_WAVELENGTHS = 2.5  # in water
_MAX_WINDOWS = 80  # along a spread
_MIN_HALF_WINDOWS = 3  # that a branch must span: noise is coherent over two
_SLOPE_RATIOS = 1.0, 1.2  # the range of the reflection's slope over the refraction's; steeper ones feel anisotropy
_SLOPES = 12  # of the slant stack in which the reflection is sought
_SAMPLES_PER_PERIOD = 16  # of that stack
_MAX_LEAD_PERIODS = 1.5  # by which it may come before the refraction, at the slope of that
_PICK_ERROR_PERIODS = 0.1  # of the reflection
_LAGS = np.arange(-6, 0.5, 1 / 8)  # periods from a first break: its noise, and then its wavelet
_MIN_SNR = 10.0  # in amplitude, from which a refraction needs no stack of its neighbours


@dataclass(frozen=True, eq=False)
class MarinePicks:
    """The later arrivals of one gather, each as a table of picks."""

    branches: Array  # the strong refractions
    branch_top: Array  # the reflection that they branch from
    first_top: Array  # the reflection that the first breaks branch from
    snr: Array  # of each of the nearer first breaks, in amplitude


def pick_marine(
    gather: Gather,
    first: Array,
    vwater: float,
    reduction: float,
    position: float,
    share: float,
    depths: tuple[float, float],
) -> MarinePicks:
    """Pick a gather whose time is reduced at a slowness (s/km), given the true time of each first break, or NaN.

    Its position (km), share and depths are those of pick_line.
    """
    period = 1 / dominant_frequency(gather.data, gather.time.d)
    x = gather.offsets
    if reduction:
        delays = np.abs(x)[:, None] * reduction
        time = replace(gather.time, n=gather.time.n + int(delays.max() / gather.time.d))
        gather = Gather(read_at(gather.data, gather.time, time.values - delays), time, x)
    width = max(_HALF_WINDOW_WAVELENGTHS * vwater * period, np.ptp(x) / _MAX_WINDOWS, 4 * interval(x))
    branches = np.zeros((0, 3))
    for branch in pick_branches(gather, np.arange(x.min() + 0.5 * width, x.max(), 0.5 * width), width, period, vwater):
        offsets, times, errors = branch[np.argsort(branch[:, 0])].T
        if np.ptp(offsets) >= _MIN_HALF_WINDOWS * width:
            on = x[(x >= offsets[0]) & (x <= offsets[-1])]
            branches = np.r_[branches, np.c_[on, np.interp(on, offsets, times), np.interp(on, offsets, errors)]]
    ahead = np.c_[x, first][first < np.abs(x) / vwater - period]
    nearer = np.flatnonzero(np.isin(x, ahead[np.argsort(np.abs(ahead[:, 0]))[: len(ahead) // 2], 0]))
    power = read_at(gather.data[nearer], gather.time, first[nearer, None] + period * _LAGS).astype(float) ** 2
    snr = np.sqrt(power[:, _LAGS > -0.5].mean(axis=1) / (power[:, _LAGS < -2].mean(axis=1) + 1e-200))

    def table(rows: Array) -> Array:
        source = position - share * rows[:, 0]
        return np.c_[source, source + rows[:, 0], rows[:, 1:], np.tile(depths, (len(rows), 1))]

    def reflection(refraction: Array) -> Array:
        return table(np.vstack([_reflection(gather, side, refraction, width, period) for side in (-1, 1)]))

    return MarinePicks(table(branches), reflection(branches), reflection(ahead), snr)


def choose_marine_picks(first: Picks, gathers: list[MarinePicks], vwater: float, period: float) -> Picks:
    """The branches of a line if single traces show them clearly, since they are timed better; else its first breaks.

    Either comes with its reflection.
    """
    refracted = first.table[first.time < straight_distance(first) / vwater - period]
    snr = np.concatenate([each.snr for each in gathers])
    require(len(refracted) and len(snr), "no refraction arrives ahead of the water wave: the offsets are too short")
    if np.median(snr) > _MIN_SNR and any(len(each.branches) for each in gathers):
        return Picks.from_table(np.vstack([np.r_[each.branches, each.branch_top] for each in gathers]))
    return Picks.from_table(np.vstack([refracted, *(each.first_top for each in gathers)]))


def _reflection(gather: Gather, side: int, branch: Array, width: float, period: float) -> Array:
    """The strongest steeper event just ahead of a fast refraction in tau-p, as rows of offset, time and error."""
    branch = branch[np.argsort(branch[:, 1])]
    branch = branch[np.unique(branch[:, 0], return_index=True)[1]]  # the earliest on each trace
    branch = branch[side * branch[:, 0] > 0]
    crossover = np.abs(branch[:, 0]).min(initial=np.inf)
    start = branch[np.abs(branch[:, 0]) <= crossover + 2 * _MIN_HALF_WINDOWS * width]
    if len(start) < _SLOPES:
        return np.zeros((0, 3))
    slope, intercept = np.polyfit(side * start[:, 0], start[:, 1], 1)
    near = np.flatnonzero((side * gather.offsets > 0) & (side * gather.offsets < crossover))
    if not 0 < slope * MIN_BASALT_VELOCITY < 1 or len(near) < _SLOPES:
        return np.zeros((0, 3))
    x = side * gather.offsets[near]
    p = slope * np.linspace(*_SLOPE_RATIOS, _SLOPES)
    step = period / _SAMPLES_PER_PERIOD
    lead = _MAX_LEAD_PERIODS * period
    tau = intercept - np.arange(-0.5 * period, lead + (p[-1] - slope) * crossover, step)
    waves = analytic(gather.data[near] / np.abs(gather.data).max(), gather.time.d)
    times = (x[:, None, None] * p[:, None] + tau).reshape(len(x), -1)
    along = read_at(waves, gather.time, times).reshape(len(x), len(p), len(tau))
    taper = np.sin(np.pi * x / crossover) ** 0.5 * np.sqrt(x)
    envelope = np.abs(np.einsum("x,xpt->pt", taper, along))
    allowed = intercept - tau <= lead + (p[:, None] - slope) * crossover
    path = best_path(envelope / envelope.max(axis=1, keepdims=True) * allowed, 0.2 / _SAMPLES_PER_PERIOD)
    found = tau[0] - step * refine_peaks(envelope, path)
    # A ray emerges at x = -d tau / d p. The picks follow its tangent, so they give one point in tau-p.
    rate, at_middle = np.polyfit(p - p.mean(), found, 1)
    offset = -rate
    on = x[np.abs(x - offset) < width]
    rows = np.c_[side * on, at_middle + p.mean() * on, np.full(len(on), _PICK_ERROR_PERIODS * period)]
    return rows if width < offset < crossover - width else rows[:0]
