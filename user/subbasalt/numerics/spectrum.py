"""What band the data hold, and their envelope."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import Gather
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.taper import band_pass, ramp

_SAMPLE = 24  # traces that are enough for a mean spectrum
_BLOCK = 32  # samples whose power is one value
_OVER_NOISE, _RANGE = 2.0, 1e-8  # in power: what is signal, and the least noise over the loudest signal
_SPARE = 1.25  # a record whose signal only fades is then kept whole
_FADES = 0.02, 0.95  # of a record: where the taper that keeps its ends out of the spectrum is 1


def unit_peak(traces: Array) -> Array:
    """Scale traces so that squares of 1e-30 or 1e30 stay within float32.

    Parameters
    ----------
    traces : with time on the last axis.

    Returns
    -------
    Each over its largest magnitude.
    """
    peak = np.abs(traces).max(axis=-1, keepdims=True)
    return traces / np.where(peak > 0, peak, 1)


def mean_power(traces: Array, step: float, sample: int = _SAMPLE) -> tuple[Array, Array]:
    """The power spectrum of some traces, which all count alike.

    Parameters
    ----------
    traces : (trace, time).
    step : the sample interval, s.
    sample : about how many traces to use.

    Returns
    -------
    Frequencies in Hz, and the relative power at each.
    """
    count = traces.shape[1]
    index = np.arange(count)
    window = ramp(index, -1, _FADES[0] * count) * ramp(index, count, _FADES[1] * count)
    some = traces[:: max(len(traces) // sample, 1)]
    some = unit_peak(some - some.mean(axis=1, keepdims=True)) * window  # a DC bias is no part of the band
    power = np.abs(fft.rfft(some)) ** 2
    return fft.rfftfreq(count, step), (power / (power.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0)


def signal_length(traces: Array) -> int:
    """How much of a record holds signal, so that what is measured on it does not depend on how long it ran.

    Parameters
    ----------
    traces : (trace, time), from near and far offsets.

    Returns
    -------
    A count of samples: somewhat more than reach the last time at which the louder traces stand above their noise.
    """
    some = unit_peak(np.diff(traces[:: max(len(traces) // (8 * _SAMPLE), 1)]))  # differences leave out swell
    if (count := some.shape[1] // _BLOCK) < 4:
        return traces.shape[1]
    power = np.mean(some[:, : count * _BLOCK].reshape(len(some), count, _BLOCK).astype(float) ** 2, axis=2)
    loud = np.quantile(power, 0.9, axis=0)
    above = np.flatnonzero(loud > _OVER_NOISE * max(np.quantile(loud[loud.argmax() :], 0.1), _RANGE * loud.max()))
    return min(round(_SPARE * _BLOCK * (above[-1] + 2)), traces.shape[1]) if len(above) else traces.shape[1]


def highest_frequency(traces: Array, step: float, share: float = 1e-5) -> float:
    """Where the band of traces ends.

    Parameters
    ----------
    traces : (trace, time).
    step : the sample interval, s.
    share : of the energy that may lie above it.

    Returns
    -------
    A frequency, Hz.
    """
    frequencies, power = mean_power(traces, step)
    above = np.cumsum(power[::-1])[::-1]
    return float(frequencies[min(max(int(np.sum(above > share * above[0])), 1), len(above) - 1)])


def dominant_frequency(traces: Array, step: float) -> float:
    """The mean frequency, weighted by the square of the power so that a floor of noise hardly moves it.

    Parameters
    ----------
    traces : (trace, time).
    step : the sample interval, s.

    Returns
    -------
    A frequency in Hz, of at least one cycle in the record.
    """
    frequencies, power = mean_power(traces, step)
    smooth = running_mean(power, max(len(power) // 100, 1))
    centre = np.sum(frequencies * smooth**2) / (np.sum(smooth**2) + 1e-300)
    return float(max(centre, 1 / (step * traces.shape[1])))


def gather_frequency(gather: Gather) -> float:
    """The dominant frequency of a gather.

    Parameters
    ----------
    gather : with at least one live trace; the others do not count.

    Returns
    -------
    A frequency, Hz.
    """
    require(gather.live.any(), "the gathers hold only zeros")
    return dominant_frequency(gather.data[gather.live], gather.time.d)


def analytic(traces: Array, step: float, low: float = 0.0, high: float = np.inf) -> Array:
    """The analytic signal of traces within a band. Its magnitude is their envelope.

    Parameters
    ----------
    traces : with time on the last axis.
    step : the sample interval, s.
    low, high : the flat part of the band, Hz. The gain falls to 0 at half of one and 1.5 times the other.

    Returns
    -------
    Complex traces of the same shape.
    """
    count = traces.shape[-1]
    size = fft.next_fast_len(count + count // 4, real=True)
    frequencies = fft.rfftfreq(size, step)
    gain = 2 * ramp(frequencies, 0.5 * low, low)
    if np.isfinite(high):
        gain *= ramp(frequencies, 1.5 * high, high)
    return fft.ifft(fft.rfft(traces, size) * gain.astype(np.float32), size)[..., :count]


def band_filter(traces: Array, step: float, low: float, high: float) -> Array:
    """Filter traces by taper.band_pass.

    Parameters
    ----------
    traces : with time on the last axis.
    step : the sample interval, s.
    low, high : the ends of the band, Hz.

    Returns
    -------
    The same shape.
    """
    size = fft.next_fast_len(traces.shape[-1] * 5 // 4 + 8, real=True)
    gain = band_pass(fft.rfftfreq(size, step), low, high).astype(np.float32)
    return fft.irfft(fft.rfft(traces, size) * gain, size)[..., : traces.shape[-1]]
