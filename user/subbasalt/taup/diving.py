"""The diving path: the intercept times of the rays that turn or are totally reflected."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.taper import ramp
from subbasalt.numerics.track import rising_paths
from subbasalt.taup.arrivals import CLEAR, contrast, first_times, onsets
from subbasalt.taup.tausum import Intercepts, tau_sum
from subbasalt.taup.wavefield import Wavefield

_PER_PERIOD = 10  # steps in delay
_SLOWNESS_STEP = 0.002  # s/km, unless the panel is coarser


def diving_path(field: Wavefield, vmax: float) -> Intercepts:
    """One connected path from the slowness of water to that of the deepest turning ray, or of vmax (km/s)."""
    stride = max(round(_SLOWNESS_STEP / field.slowness.d), 1)
    every = field.slowness.values
    rows = np.flatnonzero((every * field.water.velocity < 1) & (every * vmax >= 1))[::-1][::stride]
    require(len(rows) >= 10, "the panel has under 10 slownesses between those of the water and of vmax=")
    p, dp = every[rows], stride * field.slowness.d
    step = field.period / _PER_PERIOD
    # Delay is counted from the seabed. It can only grow as p falls, by no more than the longest offset allows.
    delays = np.arange(0, max(min(field.tau.last, 0.4 * field.longest), 3 * field.period), step)
    places = field.water.delay(p)[:, None] + delays
    envelope = np.abs(field.panel[rows])

    # Three views, since each fails somewhere: true amplitudes are drowned by the near traces of an
    # ocean-bottom record; balanced traces favour multiples; onsets hold the first arrivals alone.
    axis = Axis(len(p), dp, p[-1])
    balanced = field.traces.real / (field.traces.real.std(axis=1, keepdims=True) + np.float32(1e-30))
    first = read_at(field.restack(onsets(field), axis)[::-1], field.tau, places)
    score = 1.5 * first / (first.max() + 1e-30) * _off_seabed(field, p, delays)
    score += _primaries(field, envelope, p, delays) + _primaries(field, field.restack(balanced, axis)[::-1], p, delays)

    steps = np.arange(int(field.longest * dp / step) + 2)
    score[0] += np.where(delays < 1.5 * step, 0, -1e9)
    ends = [places[np.arange(len(path)), path] for path in rising_paths(score, 0.6 * (steps / steps[-1]) ** 2)]
    tau = ends[_best_end(field, p, ends, envelope)]
    return _into_last_layer(field, repick(field, p[: len(tau)], tau), p, envelope)


def _into_last_layer(field: Wavefield, picks: Intercepts, p: Array, envelope: Array) -> Intercepts:
    """Carry the path on along the rays that turn in the last layer, if some gradient explains a ridge there.

    They are weaker than the reflection that they branch from, and hardly move the first arrivals.
    """
    knots = tau_sum(picks, field.water)
    fastest = knots.velocity[-1]
    rows = np.flatnonzero((p * fastest < 1.1) & (p * fastest > 0.72))
    above = knots.until(0.88 * fastest).depth[-1] - knots.until(0.8 * fastest).depth[-1]
    if len(rows) < 5 or len(picks.p) < 10 or above > 0.4 * field.period * fastest:  # no step: the path is well inside
        return picks
    q, level = p[rows], np.percentile(read_at(envelope[: len(picks.p)], field.tau, picks.tau[:, None])[-10:], 75)
    # The top of the last layer is where the velocity last rose steeply, if it did.
    reflection = knots.until(0.88 * fastest).intercepts(q, field.water.zrec)
    around = read_at(envelope[rows], field.tau, reflection[:, None] + field.period * np.linspace(-8, 8, 33))
    floor = max(0.22 * level, 2.5 * np.median(around))
    gradients = np.geomspace(0.08, 1.2, 24)
    best, result = 0.03 * level * len(rows), picks
    for top in fastest * np.linspace(0.9, 1.04, 15):
        cosine = np.sqrt((1 - (q * top) ** 2).clip(0))[:, None]
        tau = knots.until(top).intercepts(q, field.water.zrec)[:, None] + 2 * (np.arctanh(cosine) - cosine) / gradients
        heard = -np.gradient(tau, q, axis=0) < 0.95 * field.longest
        apart = ramp(tau - reflection[:, None], 0.3 * field.period, 0.8 * field.period)
        gain = np.cumsum(np.where(heard, (read_at(envelope[rows], field.tau, tau) - floor) * apart, -level), axis=0)
        end, gradient = np.unravel_index(gain.argmax(), gain.shape)
        if gain[end, gradient] > best and q[end] < picks.p[-1]:
            turning = np.flatnonzero(q[: end + 1] * top < 1)
            if len(turning) > 2:
                best = gain[end, gradient]
                result = picks.where(picks.p * top >= 1) + repick(field, q[turning], tau[turning, gradient])
    if result is picks:
        return picks
    # The ridge runs on into the reflection from the base of the layer, whose rays emerge ever nearer.
    farthest = np.argmax(np.where(result.p < picks.p[-1], _emergence(result), 0))
    return result.where(np.arange(len(result.p)) <= farthest)


def _emergence(picks: Intercepts) -> Array:
    """The offset of each ray, which is the slope of the path."""
    index = np.arange(len(picks.p))
    before, after = (index - 3).clip(0), (index + 3).clip(0, index[-1])
    return (picks.tau[after] - picks.tau[before]) / (picks.p[before] - picks.p[after])


def repick(field: Wavefield, p: Array, tau: Array) -> Intercepts:
    """The peak of the envelope beside each point of a path. Past the critical angle phase turns, but this stays."""
    rows = np.round((p - field.slowness.o) / field.slowness.d).astype(int)
    shifts = field.period * np.linspace(-0.4, 0.4, 17)
    near = read_at(np.abs(field.panel[rows]), field.tau, tau[:, None] + shifts)
    best = near.argmax(axis=1)
    peaked = (best > 0) & (best < len(shifts) - 1)
    moved = np.where(peaked, shifts[0] + refine_peaks(near, best) * (shifts[1] - shifts[0]), 0)
    # The slope of the path is the offset of its ray. Near the end of the spread it may be the edge's echo.
    offset = -np.gradient(running_mean(tau, 2), p)
    doubt = np.where(peaked, 1, 2) * (1 + 4 * ramp(offset, 0.7 * field.longest, field.longest))
    return Intercepts(p, tau + moved, field.period / 12 * doubt)


def _off_seabed(field: Wavefield, p: Array, delays: Array) -> Array:
    """The seabed and its multiples are strong at every slowness, and would hold the path."""
    ring = (2 if field.water.on_seabed else 1) * field.period
    bounce = field.water.bounce(p)[:, None] + 1e-9
    since = delays % bounce
    return 0.6 + 0.4 * np.minimum(ramp(since, 0.0, ring), ramp(bounce - since, 0.0, field.period))


def _primaries(field: Wavefield, envelope: Array, p: Array, delays: Array) -> Array:
    """An envelope (slowness, delay) near 1 on the earliest strong event, and low on what may be its multiples."""
    places = field.water.delay(p)[:, None] + delays
    here = read_at(envelope, field.tau, places).clip(0) * _off_seabed(field, p, delays)
    scale = running_max(here.max(axis=1), 4)[:, None] + 1e-30
    here /= scale
    bounce_ago = read_at(envelope, field.tau, places - field.water.bounce(p)[:, None]) / scale
    record = np.maximum.accumulate(here * (delays > field.period), axis=1)
    lag = int(1.2 * _PER_PERIOD)
    earlier = np.pad(record[:, :-lag], ((0, 0), (lag, 0)))
    echo = ramp(bounce_ago * (delays > field.period), 0.25 * here, 0.5 * here)
    here *= (1 - 0.6 * ramp(earlier, 0.7 * here, here)) * (1 - 0.8 * echo)
    return here / np.sqrt(running_max(here.max(axis=1), 4)[:, None] + 1e-30)


def _best_end(field: Wavefield, p: Array, ends: list[Array], envelope: Array) -> int:
    """Past its true end a path follows some reflection, and predicts arrivals before there are any."""
    times = np.array([first_times(p[: len(tau)], tau, field.offsets) for tau in ends])
    clarity = contrast(field, times)
    overall = clarity.mean(axis=1)
    peaked = overall >= running_max(overall, 2)
    end = 2
    for i in range(end + 1, len(p)):
        sooner = times[i] < times[end] - field.trace_period
        new_branch = peaked[i] and sooner.mean() > 0.1 and clarity[i, sooner].mean() > CLEAR
        if new_branch or overall[i] > max(overall[end], 0.1) + 0.003:
            end = i
    # Where noise hides the first arrivals, the fall in amplitude at the critical angle is the end.
    tips = np.array([tau[-1:] for tau in ends])
    amplitude = read_at(envelope, field.tau, tips)[:, 0] * field.water.vertical_slowness(p)
    level = running_mean(amplitude, 3)
    before, after = level[:-8], level[8:] + 1e-30
    drop = np.where(before > 0.7 * np.median(amplitude[: len(p) // 2]), before / after, 0)
    falls = np.flatnonzero((drop > 1.25) & (drop >= running_max(drop, 6)))
    fall = int(falls[-1]) + 5 if falls.size else 0
    return fall if fall > end and overall[end] < CLEAR else end
