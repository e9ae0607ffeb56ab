"""The slope of the traveltime curve at each pick, over as many neighbours as lie on one branch."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.refraction.gathers import station_runs
from subbasalt.runtime.jit import inner, kernel

_VAGUE = 0.08  # s: the error in tau that a slope may cause
_WIDEST = 64  # picks to each side
_ENOUGH = 0.004  # relative error at which a window stops growing


@dataclass(frozen=True, eq=False)
class Slopes:
    """For each pick, toward longer offset: the slope (s/km) and its error, which is infinite where there is none;
    the time on the fitted curve and its error; and the slope of the moving station's depth."""

    slope: Array
    error: Array
    time: Array
    time_error: Array
    tilt: Array


def fit_slopes(
    fixed: Array, moving: Array, depth: Array, times: Array, errors: Array, ranks: Array | int = 0
) -> Slopes:
    """In the gathers of picks that share the fixed end and their rank of arrival.

    A parabola is fitted over a window that grows until it is accurate enough or stops fitting, as it
    does at a crossover. If it stops early, a line to one side may do better.
    """
    gathers = station_runs(fixed, moving, ranks)
    order = gathers.order
    x, t, z, stated = np.abs(moving - fixed)[order], times[order], depth[order], errors[order]
    # Real picks wander, so their scatter is measured over a few stations as well as between neighbours.
    scatter = max(_scatter(x, t, gathers.gather, stride) for stride in (1, 3))
    # Bounds take the larger of what is stated and what is seen. A crossover is judged by what is seen.
    typical = float(np.median(stated))
    sigma = (
        np.where(stated > 0, stated, typical) * max(scatter / typical, 1) if typical else np.maximum(stated, scatter)
    )
    sigma = np.maximum(sigma, 1e-6 * times.max())
    strictness = float(np.clip(1.5 * scatter / np.median(sigma), 0.1, 1.5))
    fits = np.empty((len(x), 5))
    _fit_gathers(x, t, z, 1 / sigma**2, gathers.edges, strictness**2, fits)
    unsorted = np.empty_like(fits)
    unsorted[order] = fits
    unsorted[unsorted[:, 1] < 0, 1] = np.inf
    return Slopes(*unsorted.T)


def _scatter(x: Array, t: Array, gather: Array, stride: int) -> float:
    """The noise of one pick, from how far each lies off the line through its neighbours, less the steady bend."""
    x, t, gather = (values[::stride][:200000] for values in (x, t, gather))
    inner = np.flatnonzero((gather[:-2] == gather[2:]) & (x[2:] > x[:-2])) + 1
    if len(inner) < 20 * (stride - 1) + 1:
        return 0.0
    share = (x[inner] - x[inner - 1]) / (x[inner + 1] - x[inner - 1])
    misfit = (t[inner] - (1 - share) * t[inner - 1] - share * t[inner + 1]) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return 1.48 * float(np.median(np.abs(misfit - np.median(misfit))))


@kernel
def _fit_gathers(x: Array, t: Array, z: Array, weight: Array, edges: Array, strictness: float, fits: Array) -> None:
    sums = np.empty(12)
    for gather in range(len(edges) - 1):
        first, end = edges[gather], edges[gather + 1]
        for i in range(first, end):
            fits[i, 0], fits[i, 1], fits[i, 2], fits[i, 3], fits[i, 4] = 0.0, -1.0, t[i], weight[i] ** -0.5, 0.0
            if not _grow(x, t, z, weight, i, first, end, True, strictness, sums, fits[i]):
                _grow(x, t, z, weight, i, first, i + 1, False, strictness, sums, fits[i])
                _grow(x, t, z, weight, i, i, end, False, strictness, sums, fits[i])


@inner
def _grow(
    x: Array,
    t: Array,
    z: Array,
    weight: Array,
    i: int,
    first: int,
    end: int,
    bend: bool,
    strictness: float,
    s: Array,
    best: Array,
) -> bool:
    """Keep in best each fit that holds and beats it. False if the fit broke down while the window was small.

    best is slope, its error (negative for none), time, its error, and tilt. With u the offset from pick i,
    v the time and dz the depth, s holds the weighted sums of 1, u, u^2, u^3, u^4, v, uv, u^2 v, v^2, dz, u dz, u^2 dz.
    """
    for k in range(len(s)):
        s[k] = 0.0
    low, high, half = i, i, 2 if bend else 3
    # Times are taken from a chord, so that the squares stay small.
    left, right = max(i - 2, first), min(i + 2, end - 1)
    chord = (t[right] - t[left]) / (x[right] - x[left]) if x[right] > x[left] else 0.0
    while True:
        start, stop = max(i - half, first), min(i + half + 1, end)
        count = stop - start
        if count < 2 or count == high - low:
            return True
        for step in range(count - (high - low)):
            j = start + step if start + step < low else high + step - (low - start)
            u, w = x[j] - x[i], weight[j]
            v = t[j] - t[i] - chord * u
            wu, wuu, dz = w * u, w * u * u, z[j] - z[i]
            s[0], s[1], s[2], s[3], s[4] = s[0] + w, s[1] + wu, s[2] + wuu, s[3] + wuu * u, s[4] + wuu * u * u
            s[5], s[6], s[7], s[8] = s[5] + w * v, s[6] + wu * v, s[7] + wuu * v, s[8] + w * v * v
            s[9], s[10], s[11] = s[9] + w * dz, s[10] + wu * dz, s[11] + wuu * dz
        low, high = start, stop
        mean = s[1] / s[0]
        spread = s[2] - s[1] * mean
        # Too few picks cannot show a crossover between them, so they must lie close.
        if spread > 1e-9 * s[2] and (count >= 4 or x[stop - 1] - x[start] < 0.6 * x[i]):
            tilt = (s[10] - mean * s[9]) / spread
            slope, variance = (s[6] - mean * s[5]) / spread, 1 / spread
            at, at_variance = s[5] / s[0] - slope * mean, 1 / s[0] + mean * mean / spread
            misfit, freedom = s[8] - s[5] ** 2 / s[0] - slope**2 * spread, count - 2
            # The part of u^2 that no line explains.
            b = (s[3] - mean * s[2]) / spread
            a = s[2] / s[0] - b * mean
            size = s[4] - a * s[2] - b * s[3]
            # At long offsets a good slope may still leave tau too vague to use. A rough, wider fit is then better.
            kinked, vague = False, best[1] * x[i] > _VAGUE and best[1] < 0.03 * abs(best[0])
            if count >= 4 and size > 1e-9 * s[4]:
                curve = (s[7] - a * s[5] - b * s[6]) / size
                # No gradient bends the curve by more than its slope over the offset: that is a crossover.
                kinked = curve**2 * size > 9 * strictness and abs(curve) * x[i] > 0.8 * abs(slope + chord)
                kinked = kinked and (not vague or abs(curve) * (x[stop - 1] - x[start]) > 0.05 * abs(slope + chord))
                if bend:
                    slope, variance = slope - curve * b, variance + b * b / size
                    tilt -= b * (s[11] - a * s[9] - b * s[10]) / size
                    at, at_variance = at - curve * a, at_variance + a * a / size
                    misfit, freedom = misfit - curve**2 * size, count - 3
                else:
                    variance += (curve * b) ** 2 + b * b / size * 0.25
            poor = freedom > 0 and misfit > strictness * (freedom + 3.5 * np.sqrt(2.0 * freedom) + 2)
            if kinked or (poor and not (vague and misfit < 40 * strictness * freedom)):
                if half <= 3 and bend:
                    best[1] = -1.0
                return half > 8
            if freedom > 0:
                variance *= max(misfit / freedom, 1.0)
            if best[1] < 0 or variance < best[1] ** 2:
                best[0], best[1], best[2], best[3] = slope + chord, np.sqrt(variance), t[i] + at, np.sqrt(at_variance)
                best[4] = tilt
            accurate = variance < min(_ENOUGH * abs(slope + chord), 0.5 * _VAGUE / max(x[i], 1e-9)) ** 2
            wide = count >= 5 and max(x[i] - x[start], x[stop - 1] - x[i]) > 0.4 * x[i]
            if accurate or wide:
                return True
        if half >= _WIDEST:
            return True
        half += max(half // 2, 1)
