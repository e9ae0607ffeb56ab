"""Trace editing: dead, noisy and reversed traces, spikes and swell."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import MIN_WATER_VELOCITY, Gather
from subbasalt.geometry.lattice import Lattice
from subbasalt.numerics.kriging import KRIGING_HALF_WIDTH, krige
from subbasalt.numerics.smooth import Ends, running_median
from subbasalt.numerics.taper import ramp
from subbasalt.numerics.windows import from_windows, to_windows
from subbasalt.signal.arrivals import LOW_CUT
from subbasalt.signal.noise import SWELL_END
from subbasalt.signal.water import HALF_WIDTH_PERIODS

_MEDIAN_TRACES = 25  # whose median power is normal: over twice the width of a burst of swell
_WINDOW_PERIODS = 16  # long enough to part swell from the low end of the band
_ANOMALY_POWER = 6.0  # over the normal; Gaussian noise, in three frequencies together, passes it once in 50,000
_DEAD_POWER, _NOISY_POWER = 0.02, 10.0  # over the normal: outside this range a whole trace is replaced
_BAD_WINDOW_SHARE = 0.6  # of its windows, in which it must be outside
_SPIKE_AMPLITUDE = 5.0  # over anything nearby
_MIN_CORRELATION = 0.5  # that neighbours must have as a rule, before its opposite shows one to be reversed
_MAX_STEP_CELLS = 2  # between traces that are compared: across a wider hole a wave may turn by half a cycle
_POWER_FLOOR = 0.03  # of the mean across the spread: quieter parts are not raised to count as signal
_DYNAMIC_RANGE = 1e6  # in power, 60 dB: what lies so far under the rest harms nothing, and is mostly leakage


@dataclass(frozen=True, eq=False)
class Mended:
    """An edited gather, and for each fault (dead, noisy, reversed, spikes, swell) a mask of the traces that had it."""

    gather: Gather
    faults: dict[str, Array]


def mend_traces(gather: Gather, period: float, fill: bool = True) -> Mended:
    """Rebuild by kriging whatever stands out from the neighbouring traces, and with fill, small holes in the spread.

    Power is compared in windows of time and frequency, so swell costs a trace only its lowest frequencies.
    """
    if gather.live.sum() <= 2 * KRIGING_HALF_WIDTH:
        return Mended(gather, {})
    lattice = Lattice.of(gather)
    time = gather.time
    peak = np.abs(gather.data).max()
    traces = lattice.spread(gather.data / peak)
    crossing = lattice.step / MIN_WATER_VELOCITY  # the most by which a wave lags from trace to trace, s
    live = np.asarray(traces.any(axis=1))
    spiky = np.zeros(len(traces), bool)
    traces[live], spiky[live] = _despike(traces[live], round((period + 2 * crossing) / time.d))

    f, spectra, power = _short_time_spectra(traces, time, period)
    band_power = power[:, :, (f > SWELL_END / period) & (f < 2 / period)].sum(axis=2)
    noisy, weak = _bad_traces(band_power, live)
    good = live & ~noisy & ~weak
    normal = _normal_power(power, band_power, good)
    noise = np.where(power > _ANOMALY_POWER * normal, power / normal, 0).clip(0, _DYNAMIC_RANGE)  # over the signal
    noise[:, ~good] = _DYNAMIC_RANGE

    scale = np.sqrt(normal + _POWER_FLOOR * normal.mean(axis=1, keepdims=True))
    balanced = spectra * good[:, None] / scale
    in_phase = (f > LOW_CUT / period) & (f < 0.25 / crossing)  # no wave turns a quarter of a cycle between traces
    if in_phase.sum() < 2:  # as on a coarse spread; at one frequency, neighbours can oppose each other by chance
        in_phase[:] = False
    # Waves travel outward, some steeply and some along the surface, so half of that turn is expected.
    outward = np.sign(np.interp(np.arange(len(traces)), lattice.cells, gather.offsets[lattice.traces]))
    turns = np.pi * crossing * np.outer(outward, f[in_phase])
    flipped = _reversed_traces((balanced * (noise == 0))[:, :, in_phase], good, turns)
    balanced[:, flipped] *= -1
    wanted = live | (fill & _small_holes(good))
    traces = from_windows(krige(balanced, noise) * scale, time.n) * wanted[:, None]

    swell = good & (noise[:, :, f < SWELL_END / period].any(axis=2).mean(axis=0) > 0.5)
    dead = weak | (wanted & ~live)
    count = len(gather.offsets)
    faults = {"dead": dead, "noisy": noisy, "reversed": flipped, "swell": swell, "spikes": spiky & ~noisy}
    faults = {name: lattice.gathered(mask[:, None], count)[:, 0] > 0 for name, mask in faults.items()}
    return Mended(replace(gather, data=lattice.gathered(traces, count) * peak), faults)


def _despike(traces: Array, reach: int) -> tuple[Array, Array]:
    """The traces with a running median in place of spikes, and which had any.

    A spike is far above its own trace, and above all within reach (samples) on the traces beside it.
    """
    size = np.abs(traces)
    nearby = np.pad(ndimage.maximum_filter1d(size, 2 * reach + 1, axis=1), ((1, 1), (0, 0)), "reflect")
    rows, samples = np.nonzero(size > _SPIKE_AMPLITUDE * np.maximum(nearby[:-2], nearby[2:]))
    around = traces[rows[:, None], (samples[:, None] + np.arange(-3, 4)).clip(0, traces.shape[1] - 1)]
    spikes = size[rows, samples] > _SPIKE_AMPLITUDE * np.median(np.abs(around), axis=1)
    result = traces.copy()
    result[rows[spikes], samples[spikes]] = np.median(around[spikes], axis=1)
    return result, np.isin(np.arange(len(traces)), rows[spikes])


def _short_time_spectra(traces: Array, time: Axis, period: float) -> tuple[Array, Array, Array]:
    """Frequencies (Hz), the spectra (window, trace, frequency), and their power over three frequencies together."""
    half = fft.next_fast_len(max(int(min(_WINDOW_PERIODS * period / time.d, time.n) / 2), 4), real=True)
    # An event that the end of the record cuts would pass for swell.
    faded = traces * ramp(time.last - time.values, 0, 2 * HALF_WIDTH_PERIODS * period).astype(np.float32)
    power = ndimage.uniform_filter1d(np.abs(to_windows(faded, half)) ** 2, 3, axis=2).clip(0)
    return fft.rfftfreq(2 * half, time.d), to_windows(traces, half), power


def _median_across(power: Array, good: Array, width: int = _MEDIAN_TRACES, ends: Ends = "reflect") -> Array:
    """The running median over the good traces (axis 1), also at the others."""
    return running_median(power[:, good], width // 2, 1, ends)[:, (np.cumsum(good) - 1).clip(0)]


def _bad_traces(power: Array, live: Array) -> tuple[Array, Array]:
    """Which traces are too loud, and which too weak, in most of the windows (axis 0) that hold anything."""
    normal = _median_across(power, live)
    filled = normal > normal.max(axis=0) / _DYNAMIC_RANGE
    loud = np.sum(filled & (power > _NOISY_POWER * normal), axis=0)
    quiet = np.sum(filled & (power < _DEAD_POWER * normal), axis=0)
    allowed = _BAD_WINDOW_SHARE * filled.sum(axis=0)
    return live & (loud > allowed), live & (quiet > allowed)


def _normal_power(power: Array, band_power: Array, good: Array) -> Array:
    """The median power of the neighbours, raised where three traces together are bright, as the nearest are."""
    bright = _median_across(band_power, good, 3, "edge") / (_median_across(band_power, good) + 1e-20)
    normal = _median_across(power, good) * bright.clip(1, _DYNAMIC_RANGE)[..., None]
    return normal + normal.max(axis=(0, 2), keepdims=True) / _DYNAMIC_RANGE + 1e-20


def _reversed_traces(spectra: Array, good: Array, turns: Array) -> Array:
    """Which traces have the polarity of the minority, along each stretch in which neighbours clearly agree or oppose.

    turns (cell, frequency) is the phase by which a wave is expected to lag at the next cell.
    """
    result = np.zeros(len(good), bool)
    cells = np.flatnonzero(good)
    own = spectra[:, good] * np.exp(1j * np.cumsum(turns, axis=0))[good].astype(np.complex64)
    cross = np.sum(own[:, 1:] * own[:, :-1].conj(), axis=2).real
    norms = np.linalg.norm(own, axis=2)
    coherence = running_median(cross / (norms[:, 1:] * norms[:, :-1] + 1e-20), KRIGING_HALF_WIDTH)
    weights = coherence.clip(0) ** 2  # windows of noise count for nothing
    near, far = (np.sum(weights * each**2, axis=0) for each in (norms[:, :-1], norms[:, 1:]))
    correlation = np.sum(weights * cross, axis=0) / (np.sqrt(near * far) + 1e-30)
    usual = running_median(correlation, KRIGING_HALF_WIDTH)
    clear = (np.abs(correlation) > _MIN_CORRELATION) & (usual > _MIN_CORRELATION)
    clear &= (correlation > 0) | (np.diff(cells) <= _MAX_STEP_CELLS)
    opposed = np.r_[0, np.cumsum(clear & (correlation < 0))] % 2 == 1
    for stretch in np.split(np.arange(len(cells)), np.flatnonzero(~clear) + 1):
        result[cells[stretch]] = opposed[stretch] ^ (opposed[stretch].mean() > 0.5)
    return result


def _small_holes(good: Array) -> Array:
    """The good traces, and the holes that kriging can span: half as wide at an end of the spread."""
    padded = np.pad(np.pad(good, KRIGING_HALF_WIDTH // 2), KRIGING_HALF_WIDTH, constant_values=True)
    margin = KRIGING_HALF_WIDTH + KRIGING_HALF_WIDTH // 2
    return ndimage.binary_closing(padded, np.ones(KRIGING_HALF_WIDTH + 1))[margin:-margin]
