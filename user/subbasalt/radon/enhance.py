"""Parabolic enhancement of reflections beneath basalt: Spitzer, White & Christie (2003).

After NMO at the stacking velocity of top basalt, deeper primaries are over-corrected parabolae and
multiples are under-corrected ones. Squaring the primaries' side of the Radon panel lifts them out of the noise.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Gather
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.spectrum import analytic, band_filter, dominant_frequency
from subbasalt.numerics.taper import ramp
from subbasalt.radon.operators import Radon, radon_operator
from subbasalt.radon.solve import EPS, solve_radon, sparse_weights, weighted_solver
from subbasalt.signal import nmo

THRESHOLD = 3.6  # times the rms of noise, whose envelope passes that now and then, and 2 more almost never
_FASTER = 1.15  # the least interval velocity beneath the basalt, over the stacking velocity of its top
_WATER = 1.45  # km/s, the slowest multiple


@dataclass(frozen=True, eq=False)
class Enhanced:
    """The panels of the paper's figure 2, b to f. radon and squared are (curvature, time)."""

    corrected: Array
    radon: Array
    squared: Array
    restored: Array
    merged: Array


def curvature_axis(time: Axis, longest: float, top: float, vtop: float, fmax: float = 15.0) -> Axis:
    """Curvatures (s/km^2) from that of a flat event just under the top (s) to that of a multiple in water."""
    require_positive(top=top, fmax=fmax)
    # No parabola that is of use rises or falls by more than the record.
    limit = time.n * time.d / longest**2
    rising, falling = (
        min(0.5 * change / top, limit) for change in (vtop**-2, max(_WATER**-2 - vtop**-2, 0.3 * vtop**-2))
    )
    step = min(0.7 / (fmax * longest**2), rising / 16)
    count = math.ceil(rising / step)
    return Axis(count + math.ceil(falling / step) + 1, step, -count * step, "Curvature", "s/km^2")


def enhance_subbasalt(
    gather: Gather,
    top: float,
    vtop: float,
    *,
    fmin: float = 0.0,
    fmax: float = 15.0,
    power: float = 2.0,
    threshold: float = THRESHOLD,
    sparse: bool = True,
    curvature: Axis | None = None,
    published: bool = False,
) -> Enhanced:
    """top is the two-way time of top basalt (s) and vtop its stacking velocity (km/s).

    Everything down to a period below its hyperbola is left exactly as it is. Events that stack to
    less than threshold times the noise are dropped. published takes the paper's own steps, without threshold or sparse.
    """
    require(power >= 1 and threshold >= 0, "power= must be 1 or more, and threshold= 0 or more")
    time, x, live = gather.time, gather.offsets, gather.live
    require(time.o < top < time.last, f"top={top:g} s lies outside the record")
    require(np.abs(x).max() > 0, "all offsets are 0")
    q = curvature or curvature_axis(time, float(np.abs(x).max()), top, vtop, fmax)
    if live.sum() < 4:
        empty = np.zeros((q.n, time.n), np.float32)
        return Enhanced(0 * gather.data, empty, empty, 0 * gather.data, gather.data)
    low = band_filter(gather.data, time.d, fmin, fmax / 0.85)
    period = 1 / dominant_frequency(low[live], time.d)
    # The mute comes first, in true time, where the top-basalt wavelet is not stretched.
    since_top = time.values - np.hypot(top, x / vtop)[:, None]
    below = (low * ramp(since_top, 0.7 * period, 1.2 * period)).astype(np.float32)
    corrected = nmo.correct(Gather(below, time, x), vtop).data

    operator = radon_operator("parabolic", time, x[live], q, 1.0, 0.0, fmax / 0.85)
    if published:
        panel, squared = _square_samples(Gather(corrected[live], time, x[live]), q, fmax / 0.85, power)
    else:
        panel, squared = _square_events(operator, corrected[live], top, vtop, period, power, threshold, sparse)

    restored = np.zeros_like(corrected)
    restored[live] = operator.spread(squared)
    restored = nmo.uncorrect(Gather(restored, time, x), vtop).data
    share = ramp(since_top, period, 1.5 * period)
    merged = np.where(share > 0, (1 - share) * gather.data + share * restored, gather.data)
    return Enhanced(corrected, panel, squared.astype(np.float32), restored, merged.astype(np.float32))


def _square_samples(corrected: Gather, q: Axis, fmax: float, power: float) -> tuple[Array, Array]:
    """The least-squares panel of the over-corrected curvatures, and each sample of it raised to power with its sign.

    The paper balances traces afterwards. Here the strongest sample keeps its size.
    """
    rising = replace(q, n=int(np.sum(q.values < 0.5 * q.d)))
    require(rising.n > 0, "no curvature is over-corrected")
    operator = radon_operator("parabolic", corrected.time, corrected.offsets, rising, 1.0, 0.0, fmax)
    panel = np.pad(solve_radon(operator, corrected.data), ((0, q.n - rising.n), (0, 0)))
    return panel, panel * (np.abs(panel) / (np.abs(panel).max() or 1)) ** (power - 1)


def _square_events(
    operator: Radon, traces: Array, top: float, vtop: float, period: float, power: float, threshold: float, sparse: bool
) -> tuple[Array, Array]:
    """The panel of corrected traces, and its primaries scaled by how far each stands above the noise."""
    time, q = operator.time, operator.p
    panel = solve_radon(operator, traces, sparse=sparse)
    resolution = period / float(np.ptp(operator.distances) or 1)
    # The multiples of top basalt itself come out flat, so the cut lies some way into the over-corrected side.
    t = time.values.clip(top)
    slowest = vtop**2 * (top + _FASTER**2 * (t - top)) / t
    cut = np.minimum(0.5 * (1 / slowest - vtop**-2) / t, -0.5 * resolution)
    side = ramp(q.values[:, None], cut + 0.5 * resolution, cut - 0.5 * resolution)
    scale = float(np.abs(traces).max()) or 1.0
    samples, width = max(round(period / time.d), 2), math.ceil(resolution / q.d)
    # Multiples go first, or their smear would count as events. Only those that stand out go: taking
    # away one side of what merely fits the noise would leave coherent energy on the other.
    standing = _standing(operator, traces / scale, samples)
    multiples = panel * (1 - side) * _gain(standing, THRESHOLD, 2 * samples, 3 * width)
    size = _standing(operator, (traces - operator.spread(multiples)) * (traces != 0) / scale, samples)
    # Noise that neighbours share stacks higher. The median shows by how much: that of independent noise is 1.18.
    typical = size[(side > 0.5) & (time.values > top + 2 * period) & (time.values < 0.9 * time.last)]
    size /= max(np.median(typical) / 1.18 if typical.size else 1, 1)
    gain = _gain(size * side, threshold, samples, width)
    if sparse:  # which shrinks a weak primary beside a strong multiple, so free those that stand out
        refine = weighted_solver(operator, traces / np.float32(scale), EPS, 20)
        for _ in range(2):
            own = sparse_weights(panel * side * gain, samples) * side * gain
            weights = np.maximum(sparse_weights(panel, samples), own).astype(np.float32)
            panel = refine(panel / np.float32(scale), weights) * np.float32(scale)
    return panel, panel * side * gain ** (power - 1)


def _standing(operator: Radon, traces: Array, period: int) -> Array:
    """How far the stack along each curve stands above what incoherent noise of the same power would give."""
    power = running_mean(running_mean(traces**2, 2 * period).T, 2).T.clip(0)
    heard = (traces != 0).astype(np.float32)
    levelled = traces / np.sqrt(power / (running_mean(heard, 2 * period) + 1e-3) + 1e-4 * power.mean() + 1e-30)
    fold = np.maximum(operator.stack(running_mean(heard, period)), 0.5 * len(traces))
    return np.abs(analytic(operator.stack(levelled), 1.0)) / np.sqrt(fold)


def _gain(size: Array, threshold: float, period: int, width: int) -> Array:
    """The factor that squares the panel: its own size, up to 1 for an event that is beyond doubt.

    Size is an envelope, which adds no harmonics, taken at the peak of each event, so that the flanks
    that hold its wavelet and its change with offset are scaled alike. At the level of chance the
    factor falls to 0, or the strongest noise would pass for a reflector.
    """
    peak = running_mean(running_max(running_max(size, 2 * period // 3).T, width).T, period // 4)
    return np.minimum(peak / (THRESHOLD + 2), 1) * ramp(peak, threshold, 1.6 * threshold)
