"""Parabolic enhancement of reflections beneath basalt: Spitzer, White & Christie (2003).

After NMO at the stacking velocity of top basalt, deeper primaries are over-corrected parabolae and
multiples are under-corrected ones. Squaring the primaries' side of the Radon panel lifts them out of the noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Gather
from subbasalt.radon.operators import radon_operator
from subbasalt.radon.solve import solve_radon
from subbasalt.signal import nmo
from subbasalt.signal.smooth import running_max, running_mean
from subbasalt.signal.spectrum import analytic, band_filter, dominant_frequency
from subbasalt.signal.taper import ramp

_SURE = 8.0  # times the noise: an event this strong keeps its amplitude
_MULTIPLES = 0.5  # of the range of primaries, added on the other side


@dataclass(frozen=True, eq=False)
class Enhanced:
    """The panels of the paper's figure 2, b to f. radon and squared are (curvature, time)."""

    corrected: Array
    radon: Array
    squared: Array
    restored: Array
    merged: Array


def curvature_axis(time: Axis, longest: float, top: float, vtop: float, fmax: float = 15.0) -> Axis:
    """Curvatures (s/km^2) from that of a flat event just under the top (s) to well into the multiples."""
    require_positive(top=top, fmax=fmax)
    # No parabola that is of use rises or falls by more than the record.
    steepest = min(0.5 / (top * vtop**2), time.n * time.d / longest**2)
    step = min(0.7 / (fmax * longest**2), steepest / 16)
    count = math.ceil(steepest / step)
    return Axis(count + math.ceil(_MULTIPLES * count) + 1, step, -count * step, "Curvature", "s/km^2")


def enhance_subbasalt(
    gather: Gather,
    top: float,
    vtop: float,
    *,
    fmin: float = 0.0,
    fmax: float = 15.0,
    power: float = 2.0,
    sparse: bool = True,
    curvature: Axis | None = None,
) -> Enhanced:
    """top is the two-way time of top basalt (s) and vtop its stacking velocity (km/s).

    Everything down to a period below its hyperbola is left exactly as it is.
    """
    require(power >= 1, "power= must be 1 or more")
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
    panel = solve_radon(operator, corrected[live], sparse=sparse)
    resolution = period / float(np.ptp(operator.distances) or 1)
    side = ramp(q.values, 0.5 * resolution, -0.5 * resolution)[:, None]
    noise = _noise(operator.stack(corrected[live]) / live.sum(), time, top, period)
    squared = (
        panel * side * _gain(panel, side, noise, round(period / time.d), math.ceil(resolution / q.d)) ** (power - 1)
    )

    restored = np.zeros_like(corrected)
    restored[live] = operator.spread(squared)
    restored = nmo.uncorrect(Gather(restored, time, x), vtop).data
    share = ramp(since_top, period, 1.5 * period)
    merged = np.where(share > 0, (1 - share) * gather.data + share * restored, gather.data)
    return Enhanced(corrected, panel, squared.astype(np.float32), restored, merged.astype(np.float32))


def _noise(stacked: Array, time: Axis, top: float, period: float) -> tuple[Array, Array]:
    """The envelope of the plain stack, and its level between events at each time."""
    envelope = np.abs(analytic(stacked, time.d))
    level = np.median(envelope, axis=0)
    inside = time.values > top + 2 * period
    level = np.interp(time.values, time.values[inside], level[inside]) if inside.any() else level
    return envelope, running_mean(level, round(4 * period / time.d))


def _gain(panel: Array, side: Array, noise: tuple[Array, Array], period: int, width: int) -> Array:
    """The factor that squares the panel: its own size, against the strongest event nearby.

    Size is the envelope, which adds no harmonics, taken at the peak of each event, so that the flanks
    that hold its wavelet and its change with offset are scaled alike. Where the plain stack shows
    only noise the factor falls further, or the strongest noise would pass for a reflector.
    """

    def around(values: Array) -> Array:
        return running_mean(running_max(running_max(values, period // 2).T, width).T, period // 4)

    size = around(np.abs(analytic(panel, 1.0)) * side)
    gain = size / (running_mean(running_max(size.max(axis=0), period), period // 2) + 1e-30)
    standing = around(noise[0]) / (noise[1] + 1e-30)
    return (gain * ramp(standing, 0.25 * _SURE, 0.6 * _SURE)).clip(0, 1)
