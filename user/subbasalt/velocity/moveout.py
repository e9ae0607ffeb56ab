"""Image gathers stacked along the curves that a wrong velocity would leave in them.

Let the velocities between a top and a reflector be too low by a ratio r, at the right vertical time. Over flat layers

    t(h) = max over p of [p h + sum of 2 dz / v sqrt(1 - (p r v)^2)]

and the gather shows the reflector where the migration, with r = 1, has that time. Dip makes the curves inexact,
but a flat gather always gives r = 1, so an iteration ends at the right velocity.
"""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Profile
from subbasalt.numerics.interpolate import refine_peaks
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.spectrum import analytic, dominant_frequency
from subbasalt.numerics.track import best_path
from subbasalt.runtime.jit import inner, kernel

_RAYS = 128
STEEPEST, _ABOVE = 0.8, 0.95  # sines of the widest angles under the top, and in any layer above it
_TAPER = 0.1


@dataclass(frozen=True, eq=False)
class Scan:
    """(ratio, depth): the complex mean along each curve, the mean magnitude, and the mean of the steepest rays.

    Each sample counts by the root of its magnitude, so that a few strong offsets do not rule. fold is by depth.
    """

    stack: Array
    level: Array
    steep: Array
    fold: Array

    @property
    def coherence(self) -> Array:
        """From 0 to 1."""
        return np.abs(self.stack) / (self.level + 1e-30)


def scan_gather(
    gather: Array,
    depth: Axis,
    offsets: Array,
    velocity: Array,
    ratios: Array,
    top: float = 0.0,
    rows: slice = slice(None),
    beneath: float = 0.0,
    widest: float = STEEPEST,
) -> Scan:
    """Of one gather (offset, depth) that starts at sea level, at some rows.

    widest is the sine of the widest angle. Rays that would be critical on rock as fast as beneath are left out.
    """
    waves = analytic(gather, depth.d)
    waves = (waves / np.sqrt(np.abs(waves) + np.float32(1e-30))).astype(np.complex64)
    first, end, _ = rows.indices(depth.n)
    live, start = gather.any(axis=1), min(max(round((top - depth.o) / depth.d), 0), depth.n - 1)
    steps = 2 * (depth.values + 0.5 * depth.d).clip(0, depth.d) / velocity
    shape = velocity.astype(float), steps, np.asarray(ratios, float), start, first, end, beneath, widest
    return Scan(*_scan(waves[live], np.abs(offsets[live]).astype(float), *shape))


@dataclass(frozen=True, eq=False)
class Moveout:
    """At each depth, the ratio of the velocity that flattens a gather to the one used, and its confidence, 0 to 1."""

    ratio: Array
    confidence: Array
    semblance: Array  # (ratio, depth)


def residual_moveout(
    gather: Array, depth: Axis, offsets: Array, ratios: Axis, velocity: Profile | None = None, top: float = 0.0
) -> Moveout:
    """Of one gather (offset, depth). The ratio is for all between top (km) and each depth.

    Without the velocity of the migration, rays are straight.
    """
    require(len(offsets) >= 3 and depth.n >= 16, "image gathers need at least 3 offsets and 16 depths")
    require(ratios.n >= 5 and ratios.o > 0 and ratios.d > 0, "the ratios must be above 0 and rise, and be 5 or more")
    if gather.any(axis=1).sum() < 3:
        return Moveout(np.ones(depth.n), np.zeros(depth.n), np.zeros((ratios.n, depth.n)))
    gather = gather / np.abs(gather).max()
    extra, order = max(round(depth.o / depth.d), 0), np.argsort(np.abs(offsets))
    whole = Axis(depth.n + extra, depth.d, depth.o - extra * depth.d)
    v, padded = velocity.at(whole.values) if velocity else np.ones(whole.n), np.pad(gather[order], ((0, 0), (extra, 0)))
    scan = scan_gather(padded, whole, offsets[order], v, ratios.values, top, slice(extra, None))
    half = max(round(0.25 / (depth.d * dominant_frequency(gather[gather.any(axis=1)], depth.d))), 1)
    power, level = (running_mean(np.abs(values) ** 2, half).clip(0) for values in (scan.stack, scan.level))
    chance = 1 / scan.fold.clip(1.001)
    semblance = ((power / (level + 1e-30) - chance) / (1 - chance)).clip(0, 1) * (scan.fold >= 2)
    best = power.max(axis=0)
    loud = best / (running_max(best, 12 * half) + 1e-3 * best.max() + 1e-30)
    score = (power / (best + 1e-30) * semblance * loud**2).T
    path = best_path(score, half * ratios.d)
    near = np.abs(np.arange(ratios.n) - path[:, None]) <= 0.02 / ratios.d
    picked = refine_peaks(power.T, np.where(near, power.T, -1).argmax(axis=1))
    # An event that every ratio flattens says nothing, and nor does one that none does.
    sharp = (4 * (1 - power.min(axis=0) / (best + 1e-30))).clip(0, 1) * (picked > 0) * (picked < ratios.n - 1)
    confidence = semblance[picked.round().astype(int), np.arange(depth.n)] * sharp * np.minimum(2 * loud, 1)
    sure = np.flatnonzero(confidence > 0.3)
    ratio = np.interp(np.arange(depth.n), sure, ratios.o + ratios.d * picked[sure]) if len(sure) else np.ones(depth.n)
    return Moveout(ratio, confidence, semblance)


@kernel
def _scan(
    waves: Array,
    h: Array,
    v: Array,
    steps: Array,
    ratios: Array,
    start: int,
    first: int,
    end: int,
    beneath: float,
    widest: float,
) -> tuple[Array, Array, Array, Array]:
    count, depths = waves.shape
    above = v[:start].max() if start else 0.0
    p = np.arange(_RAYS) / (_RAYS * max(above, min(ratios.min(), 1.0) * v[start]))
    base = np.zeros(_RAYS)
    for k in range(start):
        _deepen(base, p, v[k], steps[k], _RAYS)
    times, slopes = np.empty((count, depths)), np.empty((count, depths))
    _reflect(base.copy(), p, v, steps, h, 1.0, start, depths, times, slopes)
    # Time down each trace, without the jumps that it has where rays stop getting through.
    clock, weights, fastest = np.zeros((count, depths)), np.zeros((count, depths)), 0.0
    for k in range(start, depths):
        fastest = max(fastest, v[k])
        for j in range(count):
            sine = slopes[j, k] * v[k]
            clock[j, k] = clock[j, max(k - 1, 0)] + max(steps[k], 1e-9) * np.sqrt(max(1 - sine * sine, 0.01))
            room = min(widest - slopes[j, k] * max(fastest, 0.9 * beneath), _ABOVE - slopes[j, k] * above)
            weights[j, k] = min(max(room / _TAPER, 0.0), 1.0)
    fold = weights.sum(axis=0)
    stack, steep = (
        np.zeros((len(ratios), end - first), np.complex64),
        np.zeros((len(ratios), end - first), np.complex64),
    )
    level, trial = np.zeros(stack.shape, np.float32), np.empty_like(times)
    for r in range(len(ratios)):
        _reflect(base.copy(), p, v, steps, h, ratios[r], start, end, trial, slopes)
        for j in range(count):
            at = start
            for k in range(max(first, start), end):
                if weights[j, k] > 0:
                    due = clock[j, k] + trial[j, k] - times[j, k]
                    while at < depths - 2 and clock[j, at + 1] < due:
                        at += 1
                    while at > start and clock[j, at] > due:
                        at -= 1
                    if 0 < at < depths - 2 and due >= clock[j, at]:
                        value = _cubic(waves[j], at, (due - clock[j, at]) / (clock[j, at + 1] - clock[j, at]))
                        share = weights[j, k] / fold[k]
                        stack[r, k - first] += share * value
                        level[r, k - first] += share * np.sqrt(value.real**2 + value.imag**2)
                        steep[r, k - first] += min(max(fold[k] / 3 - j, 0.0), 1.0) * 3 * share * value
    return stack, level, steep, fold[first:end]


@inner
def _deepen(tau: Array, p: Array, speed: float, time: float, count: int) -> None:
    for n in range(count):
        tau[n] += time * np.sqrt(max(1 - (p[n] * speed) ** 2, 0.0))


@inner
def _reflect(
    tau: Array,
    p: Array,
    v: Array,
    steps: Array,
    h: Array,
    ratio: float,
    start: int,
    end: int,
    times: Array,
    slopes: Array,
) -> None:
    """The time and slope at each offset, of a reflection from each depth."""
    count = len(p)
    for k in range(start, end):
        while count > 2 and p[count - 1] * ratio * v[k] >= 1:
            count -= 1
        _deepen(tau, p, ratio * v[k], 0.5 * (steps[k] + steps[k - 1] * (k > start)), count)
        for j in range(len(h)):
            n = min(int(slopes[j, k - 1] / p[1] + 0.5), count - 1) if k > start else count - 1
            while n and tau[n - 1] + p[n - 1] * h[j] >= tau[n] + p[n] * h[j]:
                n -= 1
            while n < count - 1 and tau[n + 1] + p[n + 1] * h[j] > tau[n] + p[n] * h[j]:
                n += 1
            times[j, k], slopes[j, k] = tau[n] + p[n] * h[j], p[n]


@inner
def _cubic(trace: Array, at: int, u: float) -> complex:
    a, b, c, d = trace[at - 1], trace[at], trace[at + 1], trace[at + 2]
    return complex(b + 0.5 * u * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a))))
