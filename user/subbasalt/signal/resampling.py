"""The coarsest sampling that a line allows, so that samples above its band cost nothing."""

import math

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.numerics.spectrum import dominant_frequency, signal_length

_MIN_SAMPLES_PER_PERIOD = 7  # Nyquist is then 3.5 times the dominant frequency, and migration uses 2.2 times
_SAMPLES_AT_FMAX = 4  # in a period of a high cut, under which the dominant frequency may lie close
_MEASURED_SHARE = 0.25  # of the traces, on which the band is measured: the strongest, whose band is the highest
_MIN_SAMPLES = 128  # a trace is never resampled to fewer


def decimation(traces: Array, step: float, fmax: float | None = None) -> int:
    """By which power of two traces (trace, time) of a sample interval (s) can be resampled, under a high cut (Hz)."""
    roughness = np.linalg.norm(np.diff(traces.astype(float)), axis=1)  # differences leave out swell
    loud = traces[roughness > np.quantile(roughness, 1 - _MEASURED_SHARE) * (1 - 1e-9)]
    if not len(loud):
        return 1
    dominant = float(np.median([dominant_frequency(trace[None], step) for trace in loud[:, : signal_length(loud)]]))
    longest = max(1 / (_MIN_SAMPLES_PER_PERIOD * dominant), 1 / (_SAMPLES_AT_FMAX * fmax) if fmax else 0)
    return 2 ** max(math.floor(math.log2(min(longest / step, traces.shape[1] / _MIN_SAMPLES))), 0)
