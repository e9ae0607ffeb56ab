"""Slope, curvature and semblance at every sample of a gather."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.core.values import Gather
from subbasalt.gdrt.beams import Baseband, beams_for
from subbasalt.gdrt.focus import smoothed, stack_power
from subbasalt.gdrt.windows import (
    DEFAULT_TRACES,
    MAX_SLOPE,
    MIN_TRACES,
    Window,
    Windows,
    curvature_axis,
    slope_axis,
    spacing,
)
from subbasalt.numerics.spectrum import analytic, dominant_frequency, highest_frequency
from subbasalt.runtime.jit import inner, kernel

_MIN_SEMBLANCE = 0.1  # under which there is no event
_NEWTON_STEPS = 4
_SAMPLES_PER_PERIOD = 12  # for traces that are read linearly
_MIN_BAND, _MAX_BAND = 1.5, 2.5  # times the dominant frequency: where the band of the first search may end
_MIN_BEND, _MAX_BEND = -0.15, 0.3  # s/km: the range of that search in Q, times half a window
_BALANCE_EXPONENT = 0.4  # samples are divided by their power to this, or a strong event would claim those around it
_SLOPE_REACH = 0.55  # of the length of a window: the traces that give the slope of a sample at the end of a spread


@dataclass(frozen=True, eq=False)
class Attributes:
    """The local wavefront attributes of a gather. Each array has its shape, and is 0 for a missing trace.

    Parameters
    ----------
    gather : that was scanned.
    p, q : slope, s/km, and curvature, s/km^2; 0 where the semblance is under 0.1.
    semblance : along that parabola, from 0 to 1.
    beam : the mean of the traces along it.
    window : the half length of the windows, and the dominant period.
    """

    gather: Gather
    p: Array
    q: Array
    semblance: Array
    beam: Array
    window: Window


def scan(gather: Gather, window: int = DEFAULT_TRACES, pmax: float = MAX_SLOPE) -> Attributes:
    """Find the strongest parabola through each sample: P and Q of equation A1 of Droujinine et al. (2008).

    The paper scans P (A2), and then Q (A3) in a longer window. Here a grid of both is searched in one window, and
    the best is refined by the phase of each trace against the stack.

    Parameters
    ----------
    gather : of a shot, a receiver or a midpoint.
    window : traces in a window.
    pmax : the steepest slope, s/km.

    Returns
    -------
    The attributes at every sample.
    """
    require_positive(pmax=pmax)
    live = np.flatnonzero(gather.live)
    found = np.zeros((4, *gather.data.shape), np.float32)
    p, q, semblance, beam = found
    if len(np.unique(gather.offsets[live])) < MIN_TRACES:
        return Attributes(gather, p, q, semblance, beam, Window(0.0, 1.0, _SAMPLES_PER_PERIOD * gather.time.d))
    live = live[np.argsort(gather.offsets[live], kind="stable")]
    time = gather.time
    x = gather.offsets[live]
    scale = np.abs(gather.data).max()
    data = (gather.data[live] / scale).astype(np.float32)
    peak = dominant_frequency(data, time.d)
    windows = Windows.over(x, window)
    best = _on_grid(Gather(data, time, x), windows, peak, pmax)

    finer = math.ceil(_SAMPLES_PER_PERIOD * peak * time.d)
    from scipy import signal  # slow to import

    traces = analytic(signal.resample_poly(data, finer, 1, axis=1) if finer > 1 else data, time.d / finer)
    # Each trace has a window of its own, about it as far as the spread allows.
    length = 2 * windows.half - 0.5 * spacing(x)
    start = (x - 0.5 * length).clip(x[0], max(x[-1] - length, x[0]))
    ends = np.searchsorted(x, np.c_[start, start + length] + [-1e-9, 1e-9])
    found[:, live] = _refine(traces.astype(np.complex64), finer, time.o, time.d, x, ends, best, 1 / peak)
    return Attributes(gather, p, q, semblance, beam * scale, Window(0.0, windows.half, 1 / peak))


def _on_grid(gather: Gather, windows: Windows, peak: float, pmax: float) -> Array:
    """P and Q (2, trace, time): the best of a grid, from the window nearest to each trace."""
    time, x = gather.time, gather.offsets
    high = min(highest_frequency(gather.data, time.d, 1e-3), _MAX_BAND * peak)
    band = Baseband.of(time, 0, max(high, _MIN_BAND * peak), 2 * pmax * windows.half)
    p = slope_axis(windows.half, _MAX_BAND * peak, pmax)
    q = curvature_axis(windows.half, _MAX_BAND * peak, _MIN_BEND / windows.half, _MAX_BEND / windows.half)
    samples = band.pack(gather.data)
    flat = np.ones(band.count, np.float32)
    level = smoothed(np.abs(samples) ** 2, 4)
    samples /= (level + 1e-6 * level.max()) ** _BALANCE_EXPONENT
    nearest = np.abs(x - windows.centres.values[:, None]).argmin(axis=0)
    best = np.zeros((2, len(x), time.n), np.float32)
    column = np.rint(time.d * np.arange(time.n) / band.step).astype(int) % band.count
    for number in np.unique(nearest):
        distances = x - windows.centres.values[number]
        inside = np.abs(distances) <= (1 + 1e-3) * windows.half
        beams = beams_for(band, distances[inside], p, q)
        power = beams.panel(stack_power(beams.stack(beams.lay(samples[:, inside]), flat)))
        power = np.ascontiguousarray(power.reshape(band.count, -1).T)
        for trace in np.flatnonzero(nearest == number):
            h = distances[trace]
            delays = (p.values * h + q.values[:, None] * h**2).ravel() / band.step
            j, k = np.divmod(_strongest(power, delays)[column], p.n)
            best[0, trace] = p.values[k] + 2 * q.values[j] * h
            best[1, trace] = q.values[j]
    return best


@kernel
def _strongest(power: Array, delays: Array) -> Array:
    """At each time, the beam whose power (beam, time) is greatest once it is delayed by its own number of samples."""
    count = power.shape[1]
    most = np.zeros(count, np.float32)
    which = np.full(count, len(delays) // 2, np.int64)
    for beam in range(len(delays)):
        whole = math.floor(delays[beam])
        w = np.float32(delays[beam] - whole)
        at = (-whole) % count
        for i in range(count):
            value = power[beam, at] + w * (power[beam, at - 1] - power[beam, at])
            if value > most[i]:
                most[i], which[i] = value, beam
            at = at + 1 if at + 1 < count else 0
    return which


@kernel
def _refine(
    traces: Array, finer: int, t0: float, dt: float, x: Array, ends: Array, best: Array, period: float
) -> Array:
    """P, Q, semblance and beam at each sample, by Newton's method from the best P and Q of the grid.

    traces are analytic, with finer samples in each dt (s), and ends holds the range of traces in the window of each.
    The curve has the cubic term of a hyperbola, -P Q / t, which would otherwise leak into the slope. The sums over
    traces are written out here, since passing their arrays to a helper for every sample costs a tenth of the time.
    """
    found = np.zeros((4, *best[0].shape), np.float32)
    rate = finer / dt
    gate = max(round(period * finer / (4 * dt)), 1)
    values, stack = np.empty((len(x), 3), np.complex64), np.empty(3, np.complex64)
    for i, (first, end) in enumerate(ends):
        h = x[first:end] - x[i]
        mean = h.mean()
        far = np.abs(h).max() + 1e-9
        for j in range(best.shape[2]):
            slope, bend = float(best[0, i, j]), float(best[1, i, j])
            for step in range(_NEWTON_STEPS + 1):
                # Read and stack the traces on the curve, and a quarter of a period before and after it.
                stack[:] = 0
                energy = 1e-30
                cubic = -slope * bend / max(t0 + j * dt, 4 * period)
                for n in range(len(h)):
                    where = j * finer + (slope + (bend + cubic * h[n]) * h[n]) * h[n] * rate
                    k = math.floor(where)
                    row = traces[first + n]
                    w = np.float32(where - k)
                    for m in range(3):
                        at = k + (m - 1) * gate
                        v = row[at] + w * (row[at + 1] - row[at]) if 0 <= at < len(row) - 1 else np.complex64(0)
                        values[n, m] = v
                        stack[m] += v
                        energy += v.real**2 + v.imag**2
                early = stack[0].conjugate()
                on = stack[1].conjugate()
                late = stack[2].conjugate()
                power = (stack[0] * early + stack[1] * on + stack[2] * late).real
                if step == _NEWTON_STEPS or power < _MIN_SEMBLANCE * energy * len(h):
                    break
                # The stack's own frequency turns phase into delay. It counts as about half the dominant one at least.
                turn = stack[1] * early + stack[2] * on
                omega = max(math.atan2(turn.imag, turn.real) * rate / gate, 3 / period)
                near = _SLOPE_REACH * (h[-1] - h[0]) if step == _NEWTON_STEPS - 1 else far
                # Sum the moments, about the mean of h, of the weights of the traces (s) and of their delays (d).
                s0 = 1e-12
                s1 = s2 = s3 = s4 = d0 = d1 = d2 = 0.0
                for n in range(len(h)):
                    c = (values[n, 0] * early + values[n, 1] * on + values[n, 2] * late) * np.float32(abs(h[n]) <= near)
                    weight = math.sqrt(c.real**2 + c.imag**2) / power
                    delay = -c.imag / (omega * power)
                    u = h[n] - mean
                    s0 += weight
                    s1 += weight * u
                    s2 += weight * u * u
                    s3 += weight * u**3
                    s4 += weight * u**4
                    d0 += delay
                    d1 += delay * u
                    d2 += delay * u * u
                more_slope, more_bend = _fit_parabola((s0, s1, s2, s3, s4), (d0, d1, d2), mean, near, far)
                slope += more_slope
                bend += more_bend
            if power >= _MIN_SEMBLANCE * energy * len(h):
                found[0, i, j], found[1, i, j] = slope, bend
            found[2, i, j] = power / (energy * len(h))
            found[3, i, j] = stack[1].real / len(h)
    return found


@inner
def _fit_parabola(s: Sequence[float], d: Sequence[float], mean: float, near: float, far: float) -> tuple[float, float]:
    """The slope and curvature at h = 0 that fit the delays of the traces behind their stack, from their moments.

    If near (km) leaves out some of the traces, which reach to far, only a slope is fitted.
    """
    # With the constant eliminated, the normal equations are [[a, b], [b, e]] (slope, curvature) = (d1, d2).
    a = s[2] - s[1] * s[1] / s[0] + 1e-5 * far**2
    b = s[3] - s[1] * s[2] / s[0]
    e = s[4] - s[2] * s[2] / s[0] + 1e-5 * far**4
    d1 = d[1] - s[1] * d[0] / s[0]
    d2 = d[2] - s[2] * d[0] / s[0]
    if near < far:
        return d1 / a, 0.0
    bend = (a * d2 - b * d1) / (a * e - b * b)
    return (e * d1 - b * d2) / (a * e - b * b) - 2 * bend * mean, bend
