"""A spread that is not uniform: a slanted streamer, or two ships with their own depths and gains."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.geometry.positions import LEVEL_TOLERANCE, Towing
from subbasalt.numerics.robust import robust_spread
from subbasalt.numerics.smooth import running_max, running_mean, running_median
from subbasalt.signal.arrivals import NEAR_TRACES, nearest_traces
from subbasalt.signal.noise import NoiseLevel
from subbasalt.signal.wavelet.ghosts import Ghosts, deghost

_DEPTH_STEP_WAVELENGTHS = 0.02  # between the depths that are used: a ghost is then within a seventh of a radian
_OVERLAP_TRACES = 32  # to each side of a piece of the spread, which show its angles
_MEDIAN_CHANNELS = 3  # to each side in the median level: a step in gain holds for more of them
_MIN_STEP = np.log(1.2)  # in ln(amplitude)
_MIN_STEP_SIGMAS = 4.0  # a step over its standard error
_MIN_CHANNELS = 8  # to each side of a step, and in a gap
_HALF_WINDOW_PERIODS = 3.0
_REFRACTOR_VELOCITY = 4.5  # km/s, which the windows follow
_FIRST_WINDOWS = 3  # of each shot measure a step: slow waves cross the later ones
_MIN_SIGNAL_TO_NOISE = 4.0  # in power
_NOISE_FLOOR = 1e-6  # of the peak power of a trace


def level_part(shots: Sequence[Gather], towing: Towing) -> tuple[list[Gather], float, float]:
    """The near traces of shots, as far as they lie at about one depth, and that of source and receivers (km)."""
    depths = np.array([towing.zsrc, towing.zrec])
    level = np.all(np.abs(depths - depths[:, :1]) <= 2 * LEVEL_TOLERANCE * depths[:, :1], axis=0)
    count = max(int(np.logical_and.accumulate(level).sum()), NEAR_TRACES)
    zsrc, zrec = np.median(depths[:, :count], axis=1)
    return [nearest_traces(shot, count) for shot in shots], float(zsrc), float(zrec)


def deghost_along(
    shot: Gather, towing: Towing, vwater: float, noise: NoiseLevel, tilt: Array, period: float, apex: float
) -> Gather:
    """Deghost each piece of the spread for its own depths. The other arguments are those of deghost."""
    order = np.argsort(np.abs(shot.offsets), kind="stable")
    depths = towing.at(shot.offsets[order])
    data = np.zeros_like(shot.data)
    levels = np.round(depths / (_DEPTH_STEP_WAVELENGTHS * vwater * period))
    changes = np.abs(np.diff(levels)).max(axis=0)
    cable = np.r_[0, np.cumsum(changes > 1)]  # a jump in depth begins another cable
    for piece in np.split(np.arange(len(order)), np.flatnonzero(changes) + 1):
        own = np.flatnonzero(cable == cable[piece[0]])
        first = max(piece[0] - _OVERLAP_TRACES, own[0])
        end = min(piece[-1] + _OVERLAP_TRACES, own[-1]) + 1
        rows = order[first:end]
        zsrc, zrec = depths[:, piece].mean(axis=1)
        if shot.live[order[piece]].any():
            around = replace(shot, data=shot.data[rows], offsets=shot.offsets[rows])
            deghosted = deghost(around, Ghosts(zsrc, zrec, vwater), noise, tilt, period, apex)
            data[order[piece]] = deghosted.data[piece - first]
    return replace(shot, data=data)


def gain_steps(shots: Sequence[Gather], period: float) -> list[tuple[float, float]]:
    """Each offset (km) at which the gain of all shots changes, with its factor.

    They are sought at gaps in the spread and at sudden changes, and measured as a step in a linear trend.
    """
    offsets = np.unique(np.abs(max(shots, key=lambda shot: shot.live.sum()).offsets))
    if len(offsets) < 4 * _MIN_CHANNELS:
        return []
    levels = [_window_levels(shot, offsets, period) for shot in shots]
    spacing = np.diff(offsets)
    gap = _MIN_CHANNELS * np.median(spacing)
    by_channel = [each[np.isfinite(each)] for each in np.diff(np.vstack(levels)).T]
    rises = np.array([np.median(each) if each.size else 0.0 for each in by_channel])
    rises -= running_median(rises / spacing, 2 * _MEDIAN_CHANNELS) * spacing
    scatter = robust_spread(rises)
    jumps = np.abs(np.diff(running_median(np.r_[0, np.cumsum(rises)], _MEDIAN_CHANNELS)))
    candidates = (jumps > max(_MIN_STEP, _MIN_STEP_SIGMAS * scatter)) | (spacing > gap)
    steps = []
    for n in np.flatnonzero(candidates & (np.abs(rises) >= running_max(np.abs(rises) * candidates, _MIN_CHANNELS))):
        middle = offsets[n : n + 2].mean()
        near = np.abs(offsets - middle) <= max(gap, 1.5 * spacing[n]) + 0.5 * spacing[n]
        x = offsets[near] - middle
        windows = np.vstack([each[:, near][np.isfinite(each[:, near]).all(axis=1)][:_FIRST_WINDOWS] for each in levels])
        if len(windows) < 3:
            continue
        weights = np.linalg.pinv(np.c_[x > 0, x, np.ones(len(x))])[0]
        estimates = windows @ weights
        step = np.median(estimates)
        channel_error = scatter * np.linalg.norm(weights) / np.sqrt(2)
        error = np.hypot(channel_error, robust_spread(estimates - step) / np.sqrt(len(windows)))
        if abs(step) > max(_MIN_STEP, _MIN_STEP_SIGMAS * error):
            steps.append((float(middle), float(np.exp(step))))
    return steps


def _window_levels(shot: Gather, offsets: Array, period: float) -> Array:
    """ln(rms) as (window, offset), in windows that follow refractions; NaN where there is no signal or no record."""
    near = nearest_traces(shot)
    half = _HALF_WINDOW_PERIODS * period
    x = np.abs(near.offsets)
    starts = np.arange(0, shot.time.last, half)
    power = running_mean((near.data / np.abs(near.data).max()).astype(float) ** 2, round(half / shot.time.d))
    times = starts[:, None] + x / _REFRACTOR_VELOCITY
    samples = np.round((times - shot.time.o) / shot.time.d).astype(int).clip(0, shot.time.n - 1)
    own = power[np.arange(len(x)), samples]
    inside = times + half < shot.time.last
    noise = np.maximum(np.quantile(power, 0.1, axis=1), _NOISE_FLOOR * power.max(axis=1))
    levels = np.where(inside & (own > _MIN_SIGNAL_TO_NOISE * noise), 0.5 * np.log(own.clip(1e-300)), np.nan)
    return levels[:, np.interp(offsets, x, np.arange(len(x))).round().astype(int)]


def without_steps(shot: Gather, steps: Sequence[tuple[float, float]]) -> Gather:
    """Undo those steps, so that all offsets have the gain of the nearest traces."""
    factors = np.prod([np.where(np.abs(shot.offsets) > offset, factor, 1) for offset, factor in steps], axis=0)
    return replace(shot, data=shot.data / factors.astype(np.float32)[:, None]) if steps else shot
