"""Finding and mending dead, noisy and reversed traces, spikes and swell."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.geometry.lattice import Lattice
from subbasalt.numerics.kriging import REACH, krige
from subbasalt.numerics.smooth import running_median
from subbasalt.numerics.taper import ramp
from subbasalt.numerics.windows import from_windows, to_windows

_NEIGHBOURS = 25  # traces whose median power is normal: over twice the width of a burst of swell
_WINDOW = 16  # periods in a time window, which then parts swell from the low end of the band
_ANOMALY = 6.0  # power over the normal; Gaussian noise, in three frequencies together, passes it once in 50,000
_NOISY, _WEAK = 10.0, 0.02  # the power over the normal, through most of a trace, at which all of it is replaced
_SPIKE = 5.0  # amplitude over anything nearby
_ALIKE = 0.5  # the correlation that neighbours must have as a rule, before its opposite shows one to be reversed
_SLOWEST = 1.45  # km/s: nothing crosses the spread more slowly than sound in water
_UNKNOWN = 1e6  # noise over signal, in a trace that tells nothing


@dataclass(frozen=True, eq=False)
class Mended:
    """A gather, and for each of its traces whether it had each fault."""

    gather: Gather
    faults: dict[str, Array]


def mend_traces(gather: Gather, period: float, fill: bool = True) -> Mended:
    """Compare each trace with its neighbours, and rebuild from them whatever stands out.

    Power is compared in windows of time and frequency, so swell costs a trace only its lowest frequencies.

    Parameters
    ----------
    gather : traces in any order. With fewer than 13 live ones it comes back as it is.
    period : of the signal, s.
    fill : whether missing traces are rebuilt too, where live ones lie close.
    """
    if gather.live.sum() <= 2 * REACH:
        return Mended(gather, {})
    lattice, peak = Lattice.of(gather), np.abs(gather.data).max()
    row = lattice.spread(gather.data / peak)
    live, step = np.asarray(row.any(axis=1)), gather.time.d
    row[live], spiked = _despike(row[live], round((period + 2 * lattice.step / _SLOWEST) / step))
    half = fft.next_fast_len(int(np.clip(0.5 * _WINDOW * period / step, 4, max(gather.time.n // 2, 4))), real=True)
    spectra, frequencies = to_windows(row, half), fft.rfftfreq(2 * half, step)
    # An event that the end of the record cuts would pass for swell.
    faded = to_windows(row * ramp(gather.time.last - gather.time.values, 0, 3 * period).astype(np.float32), half)
    power = ndimage.uniform_filter1d(np.abs(faded) ** 2, 3, axis=2).clip(0)
    band = (frequencies > 0.7 / period) & (frequencies < 2 / period)
    noisy, weak = _bad_traces(power[:, :, band].sum(axis=2), live)
    good = live & ~noisy & ~weak
    normal = _normal_power(power, good, band)
    noise = np.where(power > _ANOMALY * normal, power / normal, 0).clip(0, _UNKNOWN)
    noise[:, ~good] = _UNKNOWN

    scale = np.sqrt(normal + 0.03 * normal.mean(axis=1, keepdims=True))  # quiet parts do not count as signal
    balanced = spectra * good[:, None] / scale
    slow = frequencies < 0.25 * _SLOWEST / lattice.step
    reversed_ = _reversed((balanced * (noise == 0))[:, :, slow & (frequencies > 0.3 / period)], good)
    balanced[:, reversed_] *= -1
    wanted = live | (fill & _enclosed(good))
    row = from_windows(krige(balanced, noise) * scale, gather.time.n) * wanted[:, None]
    swell = good & (noise[:, :, frequencies < 0.7 / period].any(axis=2).mean(axis=0) > 0.5)

    faults = {"dead": weak | (wanted & ~live), "noisy": noisy, "reversed": reversed_, "swell": swell}
    faults["spikes"] = np.zeros_like(live)
    faults["spikes"][live] = spiked & ~noisy[live]
    count = len(gather.offsets)
    return Mended(
        replace(gather, data=lattice.gathered(row, count) * peak),
        {name: lattice.gathered(mask[:, None], count)[:, 0] > 0 for name, mask in faults.items()},
    )


def _despike(traces: Array, reach: int) -> tuple[Array, Array]:
    """Samples far above all within reach on the next traces, and above their own trace, take its running median."""
    size = np.abs(traces)
    nearby = np.pad(ndimage.maximum_filter1d(size, 2 * reach + 1, axis=1), ((1, 1), (0, 0)), "reflect")
    rows, samples = np.nonzero(size > _SPIKE * np.maximum(nearby[:-2], nearby[2:]))
    around = traces[rows[:, None], (samples[:, None] + np.arange(-3, 4)).clip(0, traces.shape[1] - 1)]
    spikes = size[rows, samples] > _SPIKE * np.median(np.abs(around), axis=1)
    result = traces.copy()
    result[rows[spikes], samples[spikes]] = np.median(around[spikes], axis=1)
    return result, np.isin(np.arange(len(traces)), rows[spikes])


def _across(power: Array, good: Array, width: int, ends: str = "reflect") -> Array:
    """The running median over the good traces (axis 1), also at the others."""
    rows = np.moveaxis(power[:, good], 1, -1)
    padded = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(width // 2, width // 2)], ends)  # type: ignore[call-overload]
    # As one long row, for which SciPy has a far faster filter.
    medians = ndimage.median_filter(padded.ravel(), width).reshape(padded.shape)
    return np.moveaxis(medians[..., width // 2 + (np.cumsum(good) - 1).clip(0)], -1, 1)


def _bad_traces(power: Array, live: Array) -> tuple[Array, Array]:
    """Those that are too loud, and too weak, in most of the windows (axis 0) that hold anything."""
    normal = _across(power, live, _NEIGHBOURS)
    heard = normal > 1e-6 * normal.max(axis=0)
    loud, quiet = ((odd & heard).sum(axis=0) for odd in (power > _NOISY * normal, power < _WEAK * normal))
    return live & (loud > 0.6 * heard.sum(axis=0)), live & (quiet > 0.6 * heard.sum(axis=0))


def _normal_power(power: Array, good: Array, band: Array) -> Array:
    """What the neighbours have, raised where a few traces together are bright in the band, as the nearest are."""
    signal = power[:, :, band].sum(axis=2)
    bright = _across(signal, good, 3, "edge") / (_across(signal, good, _NEIGHBOURS) + 1e-20)
    normal = _across(power, good, _NEIGHBOURS) * bright.clip(1, 1e6)[..., None]
    # What lies 60 dB under the rest of its trace harms nothing, and is mostly leakage.
    return normal + 1e-6 * normal.max(axis=(0, 2), keepdims=True) + 1e-20


def _reversed(spectra: Array, good: Array) -> Array:
    """Short runs that oppose the traces on both sides, at frequencies too low for any slope to do that."""
    own, result = spectra[:, good], np.zeros(len(good), bool)
    cells, energy = np.flatnonzero(good), np.sqrt(np.sum(np.abs(own) ** 2, axis=(0, 2)))
    alike = np.sum(own[:, 1:] * own[:, :-1].conj(), axis=(0, 2)).real / (energy[1:] * energy[:-1] + 1e-20)
    edges = list(np.flatnonzero((alike < -_ALIKE) & (running_median(alike, 5) > _ALIKE)) + 1)
    while edges:
        first = edges.pop(0)
        if edges and edges[0] - first <= len(cells) // 8:
            result[cells[first : edges.pop(0)]] = True
        elif min(first, len(cells) - first) <= REACH // 2:
            result[cells[:first] if 2 * first < len(cells) else cells[first:]] = True
    return result


def _enclosed(good: Array) -> Array:
    """The cells of holes that a prediction can span, or half of that at an end of the spread."""
    padded = np.pad(np.pad(good, REACH // 2), REACH, constant_values=True)
    return ndimage.binary_closing(padded, np.ones(REACH + 1))[REACH + REACH // 2 :][: len(good)]
