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
from subbasalt.numerics.robust import reweighted
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.spectrum import analytic, band_filter, dominant_frequency
from subbasalt.numerics.taper import ramp
from subbasalt.radon.base import Radon
from subbasalt.radon.operators import CURVATURE_STEP, radon_operator
from subbasalt.radon.solve import EPS, solve_radon, sparse_weights, weighted_solver
from subbasalt.signal import nmo

THRESHOLD = 3.6  # times the rms of noise, whose envelope passes that now and then
_CERTAIN_SNR = 5.6  # the same, which noise almost never passes
_THRESHOLD_TAPER = 1.6  # times the threshold: where the cut of weak events has faded out
_MIN_VELOCITY_RATIO = 1.15  # the interval velocity beneath the basalt, over the stacking velocity of its top
_MIN_MULTIPLE_VELOCITY = 1.45  # km/s
_MIN_MULTIPLE_RANGE = 0.3  # of the primaries' range of curvature: what multiples get under a slow top
_MIN_STEPS = 16  # of curvature on the primaries' side, however short the spread
_PASS_BAND_END = 0.85  # of its upper edge: how far band_filter is flat
_MUTE_PERIODS = 0.7  # under top basalt, at which the taper of the mute begins
_MERGE_PERIODS = 1.0  # the same for the merge
_TAPER_PERIODS = 0.5  # the length of both tapers
_MULTIPLE_LENGTHS = 2  # how much farther in time a multiple is followed from its peak than a primary
_MULTIPLE_WIDTHS = 3  # the same in curvature
_ROUNDS = 2  # of reweighting, that restore weak primaries
_CG_STEPS = 20  # in each
_NOISE_RECORD_END = 0.9  # of the record: later stacks do not count toward the level of the noise


@dataclass(frozen=True, eq=False)
class Enhanced:
    """The steps of an enhancement: figure 2, b to f, of Spitzer et al. (2003).

    Parameters
    ----------
    corrected : the low-passed gather beneath top basalt, after NMO (offset, time).
    radon : its parabolic panel (curvature, time).
    squared : the primaries of that panel, squared (curvature, time).
    restored : the gather that they model, with the NMO undone (offset, time).
    merged : that, under the untouched upper part of the input (offset, time).
    """

    corrected: Array
    radon: Array
    squared: Array
    restored: Array
    merged: Array


def curvature_axis(time: Axis, longest: float, top: float, vtop: float, fmax: float = 15.0) -> Axis:
    """The curvatures (s/km^2) that events can have after NMO at vtop (km/s), under top basalt at time top (s).

    An event of stacking velocity v is left with (1 / v^2 - 1 / vtop^2) / (2 t). The axis runs from infinite v to water.
    """
    require_positive(top=top, fmax=fmax)
    limit = time.n * time.d / longest**2  # no parabola that is of use rises or falls by more than the record
    rising = min(0.5 * vtop**-2 / top, limit)
    falling = min(0.5 * max(_MIN_MULTIPLE_VELOCITY**-2 - vtop**-2, _MIN_MULTIPLE_RANGE * vtop**-2) / top, limit)
    step = min(CURVATURE_STEP / (fmax * longest**2), rising / _MIN_STEPS)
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
    """Enhance the reflections beneath top basalt by squaring their parabolic Radon panel (Spitzer et al. 2003).

    Everything down to a period below the hyperbola of top basalt is left exactly as it is.

    Parameters
    ----------
    gather : a CMP gather, without NMO.
    top, vtop : the two-way time (s) and stacking velocity (km/s) of top basalt.
    fmin, fmax : the band that is kept beneath it, Hz.
    power : to which the panel is raised; 1 only removes multiples, and noise outside the panel.
    threshold : events that stack to less than this times the rms of noise are dropped.
    sparse : solve for a sparse panel, not by least squares.
    curvature : the axis of the panels, s/km^2; by default that of curvature_axis.
    published : square each sample as the paper does, without threshold or sparse.

    Returns
    -------
    The result of each step; merged is the last.
    """
    require(power >= 1 and threshold >= 0, "power= must be 1 or more, and threshold= 0 or more")
    time = gather.time
    x = gather.offsets
    live = gather.live
    require(time.o < top < time.last, f"top={top:g} s lies outside the record")
    require(np.abs(x).max() > 0, "all offsets are 0")
    q = curvature or curvature_axis(time, float(np.abs(x).max()), top, vtop, fmax)
    if live.sum() < 4:  # three traces fit any parabola
        empty = np.zeros((q.n, time.n), np.float32)
        return Enhanced(0 * gather.data, empty, empty, 0 * gather.data, gather.data)
    low = band_filter(gather.data, time.d, fmin, fmax / _PASS_BAND_END)
    period = 1 / dominant_frequency(low[live], time.d)
    # The mute comes first, in true time, where the top-basalt wavelet is not stretched.
    periods_under = (time.values - np.hypot(top, x / vtop)[:, None]) / period
    below = (low * ramp(periods_under, _MUTE_PERIODS, _MUTE_PERIODS + _TAPER_PERIODS)).astype(np.float32)
    corrected = nmo.correct(Gather(below, time, x), vtop).data

    operator = radon_operator("parabolic", time, x[live], q, fmax=fmax / _PASS_BAND_END)
    if published:
        panel, squared = square_samples(Gather(corrected[live], time, x[live]), q, fmax / _PASS_BAND_END, power)
    else:
        panel, squared = square_events(operator, corrected[live], top, vtop, period, power, threshold, sparse)

    restored = np.zeros_like(corrected)
    restored[live] = operator.spread(squared)
    restored = nmo.uncorrect(Gather(restored, time, x), vtop).data
    share = ramp(periods_under, _MERGE_PERIODS, _MERGE_PERIODS + _TAPER_PERIODS)
    merged = np.where(share > 0, (1 - share) * gather.data + share * restored, gather.data)
    return Enhanced(corrected, panel, squared.astype(np.float32), restored, merged.astype(np.float32))


def square_samples(corrected: Gather, q: Axis, fmax: float, power: float) -> tuple[Array, Array]:
    """The least-squares panel before and after each sample is squared with its sign: figures 2c and 2d of the paper.

    Only over-corrected curvatures are solved for. The paper balances traces afterwards; here the peak keeps its size.
    """
    rising = replace(q, n=int(np.sum(q.values < 0.5 * q.d)))
    require(rising.n > 0, "no curvature is over-corrected")
    operator = radon_operator("parabolic", corrected.time, corrected.offsets, rising, fmax=fmax)
    panel = np.pad(solve_radon(operator, corrected.data), ((0, q.n - rising.n), (0, 0)))
    return panel, panel * (np.abs(panel) / (np.abs(panel).max() or 1)) ** (power - 1)


def square_events(
    operator: Radon, traces: Array, top: float, vtop: float, period: float, power: float, threshold: float, sparse: bool
) -> tuple[Array, Array]:
    """The panel (curvature, time) before and after each primary is scaled, as a whole, by its signal-to-noise ratio.

    This departs from the paper, which squares samples: it adds no harmonics, and strong events keep their amplitude.
    """
    time = operator.time
    scale = np.float32(np.abs(traces).max() or 1)
    traces = traces / scale
    panel = solve_radon(operator, traces, sparse=sparse)
    resolution = period / float(np.ptp(operator.distances) or 1)  # of curvature: a period across the spread
    samples = max(round(period / time.d), 2)
    width = math.ceil(resolution / operator.p.d)
    side = _primaries_side(time, operator.p, top, vtop, resolution)
    # Multiples go first, with their flanks, or their smear would count as events. Only those that stand out go:
    # taking away one side of what merely fits the noise would leave coherent energy on the other.
    snr = _stack_snr(operator, traces, samples)
    multiples = panel * (1 - side) * _gain(snr, THRESHOLD, _MULTIPLE_LENGTHS * samples, _MULTIPLE_WIDTHS * width)
    snr = _stack_snr(operator, (traces - operator.spread(multiples)) * (traces != 0), samples)
    # Noise that neighbours share stacks higher. The median shows by how much: for independent noise it is 1.18.
    typical = snr[(side > 0.5) & (time.values > top + 2 * period) & (time.values < _NOISE_RECORD_END * time.last)]
    if typical.size:
        snr /= max(np.median(typical) / 1.18, 1)
    gain = _gain(snr * side, threshold, samples, width)

    def weigh(last: Array) -> tuple[Array, Array]:
        """Sparseness shrinks a weak primary beside a strong multiple, so primaries compete only with each other."""
        own = sparse_weights(last * side * gain, samples) * side * gain
        return last, np.maximum(sparse_weights(last, samples), own).astype(np.float32)

    if sparse:
        panel = reweighted(weighted_solver(operator, traces, EPS, _CG_STEPS), weigh, weigh(panel), _ROUNDS)
    return panel * scale, panel * scale * side * gain ** (power - 1)


def _primaries_side(time: Axis, q: Axis, top: float, vtop: float, resolution: float) -> Array:
    """A mask (curvature, time). It ends short of 0, since the multiples of top basalt itself come out flat."""
    t = time.values.clip(top)
    slowest_squared = vtop**2 * (top + _MIN_VELOCITY_RATIO**2 * (t - top)) / t  # stacking velocity, by Dix's formula
    cut = np.minimum(0.5 * (1 / slowest_squared - vtop**-2) / t, -0.5 * resolution)
    return ramp(q.values[:, None], cut + 0.5 * resolution, cut - 0.5 * resolution)


def _stack_snr(operator: Radon, traces: Array, period: int) -> Array:
    """The envelope of the stack along each curve, over the rms that incoherent noise of the same power would give."""
    power = running_mean(running_mean(traces**2, 2 * period).T, 2).T.clip(0)
    live = (traces != 0).astype(np.float32)
    balanced = traces / np.sqrt(power / (running_mean(live, 2 * period) + 1e-3) + 1e-6 * power.mean() + 1e-30)
    fold = np.maximum(operator.stack(running_mean(live, period)), 0.5 * len(traces))
    return np.abs(analytic(operator.stack(balanced), 1.0)) / np.sqrt(fold)


def _gain(snr: Array, threshold: float, period: int, width: int) -> Array:
    """The factor that squares the panel: in proportion to snr, up to 1 for an event that is certain.

    It is taken at the peak of each event, which is period samples long and width curvatures wide, so that the flanks
    that hold its wavelet and its change with offset are scaled alike. At the threshold it falls to 0, or the
    strongest noise would pass for a reflector.
    """
    peak = running_mean(running_max(running_max(snr, 2 * period // 3).T, width).T, period // 4)
    return np.minimum(peak / _CERTAIN_SNR, 1) * ramp(peak, threshold, _THRESHOLD_TAPER * threshold)
