"""Slope, curvature and semblance at every sample of a gather."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.core.values import Gather
from subbasalt.gdrt.beams import Band, beams_for
from subbasalt.gdrt.focus import smoothed, stack_power
from subbasalt.gdrt.windows import FEWEST, STEEPEST, WINDOW, Window, Windows, curvature_axis, slope_axis, spacing
from subbasalt.numerics.spectrum import analytic, dominant_frequency, highest_frequency
from subbasalt.runtime.jit import kernel

_CHANCE = 0.1  # a semblance under which there is no event
_STEPS = 4  # of Newton's method


@dataclass(frozen=True, eq=False)
class Attributes:
    """P (s/km), Q (s/km^2), semblance and the mean along the parabola, each shaped as the gather, 0 where it is dead.

    P and Q are also 0 where the semblance is under 0.1. window gives the half length and the dominant period.
    """

    gather: Gather
    p: Array
    q: Array
    semblance: Array
    beam: Array
    window: Window


def scan(gather: Gather, window: int = WINDOW, pmax: float = STEEPEST) -> Attributes:
    """The strongest parabola through each sample, over that many traces, with slopes up to pmax (s/km)."""
    require_positive(pmax=pmax)
    live = np.flatnonzero(gather.live)
    found = np.zeros((4, *gather.data.shape), np.float32)
    if len(np.unique(gather.offsets[live])) < FEWEST:
        return Attributes(gather, found[0], found[1], found[2], found[3], Window(0.0, 1.0, 8 * gather.time.d))
    live = live[np.argsort(gather.offsets[live], kind="stable")]
    time, x, scale = gather.time, gather.offsets[live], np.abs(gather.data).max()
    data = (gather.data[live] / scale).astype(np.float32)
    peak = dominant_frequency(data, time.d)
    windows = Windows.over(x, window)
    p, q = _on_grid(Gather(data, time, x), windows, peak, pmax)

    finer = math.ceil(12 * peak * time.d)  # for linear interpolation
    traces = analytic(signal.resample_poly(data, finer, 1, axis=1) if finer > 1 else data, time.d / finer)
    length = 2 * windows.half - 0.5 * spacing(x)
    start = (x - 0.5 * length).clip(x[0], max(x[-1] - length, x[0]))
    first, end = np.searchsorted(x, start - 1e-9), np.searchsorted(x, start + length + 1e-9)
    found[:, live] = _refine(traces.astype(np.complex64), finer, time.o, time.d, x, first, end, p, q, 1 / peak)
    return Attributes(gather, found[0], found[1], found[2], found[3] * scale, Window(0.0, windows.half, 1 / peak))


def _on_grid(gather: Gather, windows: Windows, peak: float, pmax: float) -> tuple[Array, Array]:
    """The best of a grid of P and Q, from the window nearest to each trace."""
    time, x = gather.time, gather.offsets
    high = min(highest_frequency(gather.data, time.d, 1e-3), 2.5 * peak)
    band = Band.of(time, 0, max(high, 1.5 * peak), 2 * pmax * windows.half)
    p = slope_axis(windows.half, 2.5 * peak, -pmax, pmax)
    q = curvature_axis(windows.half, 2.5 * peak, -0.15 / windows.half, 0.3 / windows.half)
    samples, flat = band.pack(gather.data), np.ones(band.count, np.float32)
    level = smoothed(np.abs(samples) ** 2, 4)
    samples /= (level + 1e-6 * level.max()) ** 0.4  # so that a strong event does not claim the samples around it
    nearest = np.abs(x - windows.centres.values[:, None]).argmin(axis=0)
    best = np.zeros((2, len(x), time.n), np.float32)
    column = np.rint(time.d * np.arange(time.n) / band.step).astype(int) % band.count
    for number in np.unique(nearest):
        beside = x - windows.centres.values[number]
        inside = np.abs(beside) <= 1.001 * windows.half
        power = stack_power(beams_for(band, beside[inside], p, q).stack(samples[:, inside], flat))
        power = np.ascontiguousarray(power.reshape(band.count, -1).T)
        for trace in np.flatnonzero(nearest == number):
            h = beside[trace]
            delays = (p.values * h + q.values[:, None] * h**2).ravel() / band.step
            j, k = np.divmod(_strongest(power, delays)[column], p.n)
            best[0, trace], best[1, trace] = p.values[k] + 2 * q.values[j] * h, q.values[j]
    return best[0], best[1]


@kernel
def _strongest(power: Array, delays: Array) -> Array:
    count = power.shape[1]
    most, which = np.zeros(count, np.float32), np.full(count, len(delays) // 2, np.int64)
    for beam in range(len(delays)):
        whole = math.floor(delays[beam])
        w, at = np.float32(delays[beam] - whole), (-whole) % count
        for i in range(count):
            value = power[beam, at] + w * (power[beam, at - 1] - power[beam, at])
            if value > most[i]:
                most[i], which[i] = value, beam
            at = at + 1 if at + 1 < count else 0
    return which


@kernel
def _refine(
    traces: Array,
    finer: int,
    t0: float,
    dt: float,
    x: Array,
    first: Array,
    end: Array,
    p: Array,
    q: Array,
    period: float,
) -> Array:
    """The phase of each trace against the stack tells its delay, and a parabola is fitted to the delays.

    The curve has the cubic term of a hyperbola, -P Q / t, which would otherwise leak into the slope.
    """
    found = np.zeros((4, *p.shape), np.float32)
    rate, apart = finer / dt, max(round(period * finer / (4 * dt)), 1)
    values, stack = np.empty((np.max(end - first), 3), np.complex64), np.empty(3, np.complex64)
    for i in range(len(x)):
        h = x[first[i] : end[i]] - x[i]
        mean, far = h.mean(), np.abs(h).max() + 1e-9
        for j in range(p.shape[1]):
            slope, bend = float(p[i, j]), float(q[i, j])
            for step in range(_STEPS + 1):
                stack[:] = 0
                energy, cubic = 1e-30, -slope * bend / max(t0 + j * dt, 4 * period)
                for n in range(len(h)):
                    where = j * finer + (slope + (bend + cubic * h[n]) * h[n]) * h[n] * rate
                    k, row = math.floor(where), traces[first[i] + n]
                    w = np.float32(where - k)
                    for m in range(3):
                        at = k + (m - 1) * apart
                        v = row[at] + w * (row[at + 1] - row[at]) if 0 <= at < len(row) - 1 else np.complex64(0)
                        values[n, m] = v
                        stack[m] += v
                        energy += v.real**2 + v.imag**2
                power = (stack[0] * stack[0].conjugate() + stack[1] * stack[1].conjugate()).real
                power += (stack[2] * stack[2].conjugate()).real
                if step == _STEPS or power < _CHANCE * energy * len(h):
                    break
                turn = stack[1] * stack[0].conjugate() + stack[2] * stack[1].conjugate()
                omega = max(math.atan2(turn.imag, turn.real) * rate / apart, 3 / period)
                s1 = s2 = s3 = s4 = d0 = d1 = d2 = 0.0
                s0, near = 1e-12, 0.55 * (h[-1] - h[0]) if step == _STEPS - 1 else far
                for n in range(len(h)):
                    c = values[n, 0] * stack[0].conjugate() + values[n, 1] * stack[1].conjugate()
                    c += values[n, 2] * stack[2].conjugate()
                    c *= np.float32(abs(h[n]) <= near)
                    weight, late, u = math.sqrt(c.real**2 + c.imag**2) / power, -c.imag / (omega * power), h[n] - mean
                    s0, s1, s2 = s0 + weight, s1 + weight * u, s2 + weight * u * u
                    s3, s4 = s3 + weight * u**3, s4 + weight * u**4
                    d0, d1, d2 = d0 + late, d1 + late * u, d2 + late * u * u
                a, b, e = s2 - s1 * s1 / s0 + 1e-5 * far**2, s3 - s1 * s2 / s0, s4 - s2 * s2 / s0 + 1e-5 * far**4
                d1, d2 = d1 - s1 * d0 / s0, d2 - s2 * d0 / s0
                more, tilt = (a * d2 - b * d1) / (a * e - b * b), (e * d1 - b * d2) / (a * e - b * b)
                tilt -= 2 * more * mean
                if near < far:  # at the end of a spread, the slope comes from the nearer traces
                    more, tilt = 0.0, d1 / a
                slope, bend = slope + tilt, bend + more
            if power >= _CHANCE * energy * len(h):
                found[0, i, j], found[1, i, j] = slope, bend
            found[2, i, j], found[3, i, j] = power / (energy * len(h)), stack[1].real / len(h)
    return found
