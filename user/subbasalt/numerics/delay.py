"""The slant stack in time, for a few traces or a short stretch of a record. Whole gathers go through slant.py."""

import math

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import inner, kernel


@kernel
def delay_and_sum(traces: Array, rows: Array, delays: Array, weights: Array, count: int) -> Array:
    """Stack float32 traces along curves: beam[b, t] = sum over n of weights[n] traces[rows[b, n], t + delays[b, n]].

    Delays are in samples, and a beam has count of them. Traces are read linearly, so they should be sampled finely,
    and are 0 beyond their ends.
    """
    beams = np.zeros((len(rows), count), np.float32)
    for beam in range(len(rows)):
        for n in range(len(weights)):
            _add_delayed(traces[rows[beam, n]], delays[beam, n], weights[n], beams[beam])
    return beams


@inner
def _add_delayed(trace: Array, delay: float, weight: np.float32, total: Array) -> None:
    whole = math.floor(delay)
    late = weight * np.float32(delay - whole)
    skip = max(-whole, 0)
    before = trace[whole + skip :]
    after = trace[whole + skip + 1 :]
    into = total[skip:]
    early = weight - late
    for k in range(min(len(into), len(after))):
        into[k] += early * before[k] + late * after[k]
