"""The slope of the traveltime curve at each pick, over as many neighbours as lie on one branch."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.numerics.robust import robust_spread
from subbasalt.refraction.gathers import neighbour_misfits, station_runs
from subbasalt.runtime.jit import inner, kernel

Columns = tuple[Array, Array, Array, Array]  # offset, time, depth and weight of picks, in the order of their gathers
Sums = tuple[float, ...]
_NO_SUMS: Sums = (0.0,) * 12
_SCATTER_STRIDE = 3  # picks apart, at which scatter is measured too
_MIN_STRIDE_PICKS = 41  # for that
_MAX_SCATTER_PICKS = 200_000
_SCATTER_MARGIN = 1.5  # a fit is judged by this many times the scatter,
_MIN_ERROR_SHARE = 0.1  # or by this share of the errors if that is more
_MISFIT_SIGMAS = 3.5  # standard deviations from which a misfit is significant
_CURVATURE_SIGMAS = 3.0  # the same for a curvature
_MAX_CURVATURE = 0.8  # of the slope over the offset: no gradient gives more, so that is a crossover
_TARGET_ERROR = 0.004  # relative, of a slope at which a window stops growing
_MAX_USABLE_ERROR = 0.03  # relative, of a slope
_MAX_TAU_ERROR = 0.08  # s, that a slope may cause
_FIRST_HALF, _MAX_HALF = 3, 64  # picks to each side, between which a window grows
_SMALL_HALF = 8  # the same, up to which a window that breaks down is tried to one side
_MAX_SPARSE_SPAN = 0.6  # of the offset, that under four picks may span
_MAX_HALF_SPAN = 0.4  # of the offset: a half width that ends growth


@dataclass(frozen=True, eq=False)
class Slopes:
    """The local fit of the traveltime curve at each pick, toward longer offset."""

    slope: Array  # dt/dx, s/km
    error: Array  # its standard error; infinite where there is no slope
    time: Array  # on the fitted curve, s
    time_error: Array
    tilt: Array  # dz/dx of the moving station


def fit_slopes(
    fixed: Array, moving: Array, depth: Array, times: Array, errors: Array, ranks: Array | int = 0
) -> Slopes:
    """Fit the slope at each pick, in the gathers that share the fixed end (km) and a rank of arrival.

    A parabola is fitted over a window that grows until it is accurate enough or stops fitting, as at a crossover. If it
    stops early, a line to one side may do better. The errors follow the larger of the stated ones (0 if unknown) and
    the scatter of the picks, which alone judges whether a window fits. depth is that of the moving end, km.
    """
    gathers = station_runs(fixed, moving, ranks)
    x, t, z, sigma = (each[gathers.order] for each in (np.abs(moving - fixed), times, depth, errors))
    gather = gathers.gather
    scatter = max(_scatter(x, t, gather, 1, 1), _scatter(x, t, gather, _SCATTER_STRIDE, _MIN_STRIDE_PICKS))
    if typical := float(np.median(sigma)):
        sigma = np.where(sigma > 0, sigma, typical) * max(scatter / typical, 1)
    sigma = np.maximum(sigma, max(0 if typical else scatter, 1e-6 * times.max()))
    tolerance = max(_SCATTER_MARGIN * scatter / float(np.median(sigma)), _MIN_ERROR_SHARE) ** 2
    fits = np.c_[0 * x, np.full(len(x), -1.0), t, sigma, 0 * x]
    _fit_gathers((x, t, z, 1 / sigma**2), gathers.edges, tolerance, fits)
    fits[gathers.order] = fits.copy()
    fits[fits[:, 1] < 0, 1] = np.inf
    return Slopes(*fits.T)


def _scatter(x: Array, t: Array, gather: Array, stride: int, fewest: int) -> float:
    """The noise of one pick (s) among every stride-th, less the steady bend of the curve. Real picks wander."""
    misfits = neighbour_misfits(*(values[::stride][:_MAX_SCATTER_PICKS] for values in (x, t, gather)))
    return robust_spread(misfits - np.median(misfits)) if len(misfits) >= fewest else 0.0


@kernel
def _fit_gathers(picks: Columns, edges: Array, tolerance: float, fits: Array) -> None:
    """Improve fits, which has a row of Slopes for each pick. An error below 0 means no slope yet."""
    for gather in range(len(edges) - 1):
        first, end = edges[gather], edges[gather + 1]
        for i in range(first, end):
            if not _grow(picks, i, first, end, True, tolerance, fits[i]):
                _grow(picks, i, first, i + 1, False, tolerance, fits[i])
                _grow(picks, i, i, end, False, tolerance, fits[i])


@inner
def _grow(picks: Columns, i: int, first: int, end: int, bend: bool, tolerance: float, best: Array) -> bool:
    """Widen a window about pick i, between first and end, and keep in best each fit that holds and beats it.

    The fit is a parabola if bend, else a line. False if it broke down while the window was small. Times are taken
    from a chord, so that their squares stay small. At long offsets a good slope may still leave tau too vague to use,
    and the window then grows on in spite of its misfit.
    """
    x, t = picks[0], picks[1]
    left = max(i - 2, first)
    right = min(i + 2, end - 1)
    chord = (t[right] - t[left]) / (x[right] - x[left]) if x[right] > x[left] else 0.0
    low = high = i
    half = _FIRST_HALF - 1 if bend else _FIRST_HALF
    sums = _NO_SUMS
    while True:
        start = max(i - half, first)
        stop = min(i + half + 1, end)
        count = stop - start
        if count < 2 or count == high - low:
            return True
        sums = _add_picks(_add_picks(sums, picks, i, chord, start, low), picks, i, chord, high, stop)
        low, high = start, stop
        enough = count >= 4 or x[stop - 1] - x[start] < _MAX_SPARSE_SPAN * x[i]
        if enough and sums[2] - sums[1] ** 2 / sums[0] > 1e-9 * sums[2]:
            slope, variance, at, at_variance, tilt, misfit, freedom, curve, gain, line = _fit(sums, count, bend)
            kinked = gain > _CURVATURE_SIGMAS**2 * tolerance and abs(curve) * x[i] > _MAX_CURVATURE * abs(line + chord)
            poor = freedom > 0 and misfit > tolerance * (freedom + _MISFIT_SIGMAS * np.sqrt(2.0 * freedom) + 2)
            vague = best[1] * x[i] > _MAX_TAU_ERROR and best[1] < _MAX_USABLE_ERROR * abs(best[0])
            if kinked or (poor and not vague):
                if half <= _FIRST_HALF and bend:
                    best[1] = -1.0
                return half > _SMALL_HALF
            if freedom > 0:
                variance *= max(misfit / freedom, 1.0)
            if best[1] < 0 or variance < best[1] ** 2:
                best[0] = slope + chord
                best[1] = np.sqrt(variance)
                best[2] = t[i] + at
                best[3] = np.sqrt(at_variance)
                best[4] = tilt
            accurate = variance < min(_TARGET_ERROR * abs(slope + chord), 0.5 * _MAX_TAU_ERROR / max(x[i], 1e-9)) ** 2
            if accurate or (count > 4 and max(x[i] - x[start], x[stop - 1] - x[i]) > _MAX_HALF_SPAN * x[i]):
                return True
        if half >= _MAX_HALF:
            return True
        half += half // 2


@inner
def _add_picks(sums: Sums, picks: Columns, i: int, chord: float, start: int, stop: int) -> Sums:
    """Add picks to the weighted sums of products of u, v and h: their offset, time and depth less those of pick i."""
    x, t, z, weight = picks
    n, u, uu, uuu, uuuu, v, uv, uuv, vv, h, uh, uuh = sums
    for j in range(start, stop):
        w = weight[j]
        du = x[j] - x[i]
        dh = z[j] - z[i]
        dv = t[j] - t[i] - chord * du
        wu = w * du
        wuu = w * du * du
        n += w
        u += wu
        uu += wuu
        uuu += wuu * du
        uuuu += wuu * du * du
        v += w * dv
        uv += wu * dv
        uuv += wuu * dv
        vv += w * dv * dv
        h += w * dh
        uh += wu * dh
        uuh += wuu * dh
    return n, u, uu, uuu, uuuu, v, uv, uuv, vv, h, uh, uuh


@inner
def _fit(sums: Sums, count: int, bend: bool) -> Sums:
    """Fit v = at + slope u + curve u^2, as a line and then the part of u^2 that no line explains, u^2 - a - b u.

    Without bend the line is kept, and the curvature that it ignores goes into its variance. Returns slope and at,
    each with its variance; the slope of h; the misfit and its degrees of freedom; curve, and the misfit that it
    removes; and the slope of the line.
    """
    n, u, uu, uuu, uuuu, v, uv, uuv, vv, h, uh, uuh = sums
    mean = u / n
    spread = uu - u * mean
    line = (uv - mean * v) / spread
    variance = 1 / spread
    tilt = (uh - mean * h) / spread
    slope = line
    at = v / n - line * mean
    at_variance = 1 / n + mean * mean / spread
    misfit = vv - v**2 / n - line**2 * spread
    freedom = count - 2.0
    curve = 0.0
    b = (uuu - mean * uu) / spread
    a = uu / n - b * mean
    size = uuuu - a * uu - b * uuu
    if count >= 4 and size > 1e-9 * uuuu:
        curve = (uuv - a * v - b * uv) / size
        if bend:
            slope = line - curve * b
            variance += b * b / size
            tilt -= b * (uuh - a * h - b * uh) / size
            at -= curve * a
            at_variance += a * a / size
            misfit -= curve**2 * size
            freedom = count - 3.0
        else:
            variance += (curve * b) ** 2 + (0.5 * b) ** 2 / size
    return slope, variance, at, at_variance, tilt, misfit, freedom, curve, curve**2 * size, line
