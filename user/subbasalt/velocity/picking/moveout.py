"""A scan of residual moveout: an image gather stacked along the curves that a wrong velocity would leave in it.

Let the velocities between a top and a reflector be too low by a ratio r, at the right vertical time. Over flat layers

    t(h) = max over p of [p h + sum of 2 dz / v sqrt(1 - (p r v)^2)]

and the gather shows the reflector where the migration, with r = 1, has that time. Dip makes the curves inexact,
but a flat gather always gives r = 1. This is the velocity scan of the paper's section 2.3, iteration 3. It serves to
judge any gathers; the tomography needs a pick at each offset, and has `tomography.moveout.pick_moveout`.
"""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Profile
from subbasalt.interpretation.tracking import follow_ridge, highest_near
from subbasalt.numerics.interpolate import refine_peaks
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.spectrum import analytic, dominant_frequency
from subbasalt.runtime.jit import kernel
from subbasalt.traveltime.flatlayers import ray_cosines

SCAN_SINE = 0.8  # of the widest angle in the rock that is measured
GRAZING_SINE = 0.95  # of the widest in any rock above it
MIN_DEPTHS = 16
_RAYS = 128
_SINE_TAPER = 0.1  # over which an offset fades out toward the widest angle; also the least cosine
_MASKING_WAVELENGTHS = 3  # to each side, within which a stronger event discounts a weaker one
_MAX_RATIO_MISS = 0.02  # how far the ratio at one depth may lie from the path through all depths
_MIN_CONFIDENCE = 0.3  # from which a ratio is kept; between such depths it is interpolated


@dataclass(frozen=True, eq=False)
class Moveout:
    """The residual moveout of one image gather.

    Parameters
    ----------
    ratio : at each depth, the velocity that flattens the gather over the one that was used.
    confidence : in that ratio, from 0 to 1.
    semblance : (ratio, depth), from 0 for noise to 1.
    """

    ratio: Array
    confidence: Array
    semblance: Array


def residual_moveout(
    gather: Array, depth: Axis, offsets: Array, ratios: Axis, velocity: Profile | None = None, top: float = 0.0
) -> Moveout:
    """Scan an image gather for the ratio of velocities that flattens it at each depth.

    Parameters
    ----------
    gather : (offset, depth).
    depth : its depths, km.
    offsets : of its traces, km.
    ratios : those to try. Each scales all velocities between top and a depth.
    velocity : that of the migration, km/s. Without it, rays are straight.
    top : the depth above which the velocity is right, km.

    Returns
    -------
    The ratio, its confidence and the semblance. With under three live traces the ratio is 1 and the rest 0.
    """
    enough = len(offsets) >= 3 and depth.n >= MIN_DEPTHS
    require(enough, f"image gathers need at least 3 offsets and {MIN_DEPTHS} depths")
    require(ratios.n >= 5 and ratios.o > 0 and ratios.d > 0, "the ratios must be above 0 and rise, and be 5 or more")
    if (live := gather.any(axis=1)).sum() < 3:
        return Moveout(np.ones(depth.n), np.zeros(depth.n), np.zeros((ratios.n, depth.n)))
    gather = gather[live] / np.abs(gather).max()
    stack, level, fold = _stacks(gather, depth, offsets[live], ratios.values, velocity, top)
    quarter = max(round(0.25 / (depth.d * dominant_frequency(gather, depth.d))), 1)  # of a wavelength, in samples
    power, total = (running_mean(np.abs(values) ** 2, quarter).clip(0) for values in (stack, level))
    chance = 1 / fold.clip(2)  # the semblance of noise
    semblance = ((power / (total + 1e-30) - chance) / (1 - chance)).clip(0, 1) * (fold >= 2)
    return _pick_ratios(power, semblance, ratios, quarter)


def _pick_ratios(power: Array, semblance: Array, ratios: Axis, quarter: int) -> Moveout:
    """The path down a scan (ratio, depth) through its strong, coherent peaks. quarter is of a wavelength, samples."""
    best = power.max(axis=0)
    every = np.arange(power.shape[1])
    strength = best / (running_max(best, 4 * _MASKING_WAVELENGTHS * quarter) + 1e-3 * best.max() + 1e-30)
    path = follow_ridge((power / (best + 1e-30) * semblance * strength**2).T, quarter * ratios.d)
    picked = refine_peaks(power.T, highest_near(power.T, path, _MAX_RATIO_MISS / ratios.d))
    # An event that every ratio flattens says nothing, and nor does one that none does.
    contrast = (4 * (1 - power.min(axis=0) / (best + 1e-30))).clip(0, 1) * (picked > 0) * (picked < ratios.n - 1)
    confidence = semblance[picked.round().astype(int), every] * contrast * np.minimum(2 * strength, 1)
    sure = np.flatnonzero(confidence > _MIN_CONFIDENCE)
    ratio = np.interp(every, sure, ratios.o + ratios.d * picked[sure]) if len(sure) else np.ones(len(every))
    return Moveout(ratio, confidence, semblance)


def _stacks(
    gather: Array, depth: Axis, offsets: Array, ratios: Array, velocity: Profile | None, top: float
) -> tuple[Array, Array, Array]:
    """The complex mean and the mean magnitude along each curve (ratio, depth), and the fold at each depth."""
    extra = max(round(depth.o / depth.d), 0)  # rays start at sea level
    z = depth.o + depth.d * np.arange(-extra, depth.n)
    v = velocity.at(z) if velocity else np.ones(len(z))
    start = min(max(round((top - z[0]) / depth.d), 0), len(z) - 1)
    waves = analytic(np.pad(gather, ((0, 0), (extra, 0))), depth.d)
    # Each sample counts by the root of its magnitude, so that a few strong offsets do not rule.
    waves = (waves / np.sqrt(np.abs(waves) + np.float32(1e-30))).astype(np.complex64)

    above = v[:start].max(initial=0)
    under = np.arange(len(z)) >= start
    p = np.arange(_RAYS) / (_RAYS * max(above, min(ratios.min(), 1.0) * v[start]))
    h = np.abs(offsets).astype(float)
    cells = 2 * (z + 0.5 * depth.d).clip(0, depth.d) / v
    upper = ray_cosines(np.outer(p, v[:start])) @ cells[:start]
    times, slopes = _reflections(upper, p, v, cells, h, start)
    # Time down each trace, without the jumps that it has where rays stop getting through.
    clock = np.cumsum(under * cells.clip(1e-9) * np.sqrt((1 - (slopes * v) ** 2).clip(_SINE_TAPER**2)), axis=1)
    margin = np.minimum(SCAN_SINE - slopes * np.maximum.accumulate(v * under), GRAZING_SINE - slopes * above)
    weights = (margin / _SINE_TAPER).clip(0, 1) * under
    fold = weights.sum(axis=0)
    shares = weights / (fold + 1e-30)
    curves = (_reflections(upper, p, r * v, cells, h, start)[0] for r in ratios)
    sums = [_stack(waves, clock, clock + curve - times, shares, start) for curve in curves]
    stack, level = np.swapaxes(sums, 0, 1)[:, :, extra:]
    return stack, level.real, fold[extra:]


@kernel
def _reflections(upper: Array, p: Array, v: Array, cells: Array, h: Array, start: int) -> tuple[Array, Array]:
    """The time and slope (offset, depth) of a reflection from each row from start down, by the equation above.

    upper is the intercept time of each ray p at that row, and cells are the vertical two-way times across the rows.
    """
    times, slopes = np.zeros((len(h), len(v))), np.zeros((len(h), len(v)))
    tau = upper.copy()
    count = len(p)
    best = np.full(len(h), len(p) - 1)
    for k in range(start, len(v)):
        while count > 2 and p[count - 1] * v[k] >= 1:
            count -= 1
        for n in range(count):
            tau[n] += 0.5 * (cells[k] + cells[k - 1] * (k > start)) * np.sqrt(max(1 - (p[n] * v[k]) ** 2, 0.0))
        for j in range(len(h)):
            n = min(best[j], count - 1)  # the best ray lies near that of the row above
            while n and tau[n - 1] + p[n - 1] * h[j] >= tau[n] + p[n] * h[j]:
                n -= 1
            while n < count - 1 and tau[n + 1] + p[n + 1] * h[j] > tau[n] + p[n] * h[j]:
                n += 1
            times[j, k] = tau[n] + p[n] * h[j]
            slopes[j, k] = p[n]
            best[j] = n
    return times, slopes


@kernel
def _stack(waves: Array, clock: Array, due: Array, shares: Array, start: int) -> Array:
    """(2, depth): weighted sums of the values, and magnitudes, of the traces where their clocks show the due time.

    It interpolates by its own cubic, since with `read_at` a scan takes 20 ms in place of 8.5.
    """
    sums = np.zeros((2, waves.shape[1]), np.complex64)
    depths = waves.shape[1]
    for j in range(len(waves)):
        at = start
        for k in range(start, depths):
            if shares[j, k] > 0:
                while at < depths - 2 and clock[j, at + 1] < due[j, k]:
                    at += 1
                while at > start and clock[j, at] > due[j, k]:
                    at -= 1
                if 0 < at < depths - 2 and due[j, k] >= clock[j, at]:
                    u = (due[j, k] - clock[j, at]) / (clock[j, at + 1] - clock[j, at])
                    a, b, c, d = waves[j, at - 1], waves[j, at], waves[j, at + 1], waves[j, at + 2]
                    value = b + 0.5 * u * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)))
                    sums[0, k] += shares[j, k] * value
                    sums[1, k] += shares[j, k] * np.sqrt(value.real**2 + value.imag**2)
    return sums
