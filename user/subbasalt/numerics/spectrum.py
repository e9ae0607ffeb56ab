"""What band the data hold, and their envelope."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import Gather
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.taper import band_pass, ramp

_SPECTRUM_TRACES = 24  # enough for a mean spectrum
_TAPER_SHARES = 0.02, 0.95  # of a record: between these, the taper that keeps its ends out of the spectrum is 1
_BLOCK_SAMPLES = 32  # whose power is one value
_MIN_SIGNAL_TO_NOISE = 2.0  # in power
_MIN_NOISE_SHARE = 1e-8  # of the power of the strongest signal
_LENGTH_MARGIN = 1.25  # so that a record whose signal only fades is kept whole


def unit_peak(traces: Array) -> Array:
    """Each trace over its largest magnitude, so that squares of 1e-30 or 1e30 stay within float32."""
    peak = np.abs(traces).max(axis=-1, keepdims=True)
    return traces / np.where(peak > 0, peak, 1)


def mean_power(traces: Array, step: float, sample: int = _SPECTRUM_TRACES) -> tuple[Array, Array]:
    """Frequencies (Hz) and the relative power at each, from about sample traces that all count alike; step is in s."""
    count = traces.shape[1]
    index = np.arange(count)
    window = ramp(index, -1, _TAPER_SHARES[0] * count) * ramp(index, count, _TAPER_SHARES[1] * count)
    some = traces[:: max(len(traces) // sample, 1)]
    some = unit_peak(some - some.mean(axis=1, keepdims=True)) * window  # a DC bias is no part of the band
    power = np.abs(fft.rfft(some)) ** 2
    return fft.rfftfreq(count, step), (power / (power.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0)


def signal_length(traces: Array) -> int:
    """The samples of a record up to a little after the stronger traces last stand above their noise.

    What is measured on those does not depend on how long the record ran.
    """
    some = unit_peak(np.diff(traces[:: max(len(traces) // (8 * _SPECTRUM_TRACES), 1)]))  # differences leave out swell
    if (count := some.shape[1] // _BLOCK_SAMPLES) < 4:
        return traces.shape[1]
    power = np.mean(
        some[:, : count * _BLOCK_SAMPLES].reshape(len(some), count, _BLOCK_SAMPLES).astype(float) ** 2, axis=2
    )
    loud = np.quantile(power, 0.9, axis=0)
    noise = max(np.quantile(loud[loud.argmax() :], 0.1), _MIN_NOISE_SHARE * loud.max())
    above = np.flatnonzero(loud > _MIN_SIGNAL_TO_NOISE * noise)
    if not len(above):
        return traces.shape[1]
    return min(round(_LENGTH_MARGIN * _BLOCK_SAMPLES * (above[-1] + 2)), traces.shape[1])


def highest_frequency(traces: Array, step: float, share: float = 1e-5) -> float:
    """The frequency (Hz) above which lies a share of the energy of traces sampled at step (s)."""
    frequencies, power = mean_power(traces, step)
    above = np.cumsum(power[::-1])[::-1]
    return float(frequencies[min(max(int(np.sum(above > share * above[0])), 1), len(above) - 1)])


def dominant_frequency(traces: Array, step: float) -> float:
    """The mean frequency (Hz), weighted by the square of the power so that a floor of noise hardly moves it."""
    frequencies, power = mean_power(traces, step)
    smooth = running_mean(power, max(len(power) // 100, 1))
    centre = np.sum(frequencies * smooth**2) / (np.sum(smooth**2) + 1e-300)
    return float(max(centre, 1 / (step * traces.shape[1])))


def gather_frequency(gather: Gather) -> float:
    """The dominant frequency of the live traces of a gather, Hz."""
    require(gather.live.any(), "the gathers hold only zeros")
    return dominant_frequency(gather.data[gather.live], gather.time.d)


def analytic(traces: Array, step: float, low: float = 0.0, high: float = np.inf) -> Array:
    """The analytic signal, whose magnitude is the envelope. The band (Hz) falls to 0 at 0.5 low and 1.5 high."""
    count = traces.shape[-1]
    size = fft.next_fast_len(count + count // 4, real=True)
    frequencies = fft.rfftfreq(size, step)
    gain = 2 * ramp(frequencies, 0.5 * low, low)
    if np.isfinite(high):
        gain *= ramp(frequencies, 1.5 * high, high)
    return fft.ifft(fft.rfft(traces, size) * gain.astype(np.float32), size)[..., :count]


def band_filter(traces: Array, step: float, low: float, high: float) -> Array:
    """Traces sampled at step (s), filtered by taper.band_pass between two frequencies (Hz)."""
    size = fft.next_fast_len(traces.shape[-1] * 5 // 4 + 8, real=True)
    gain = band_pass(fft.rfftfreq(size, step), low, high).astype(np.float32)
    return fft.irfft(fft.rfft(traces, size) * gain, size)[..., : traces.shape[-1]]
