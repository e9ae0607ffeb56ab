"""Choosing a Radon operator and its p axis."""

import math
from functools import lru_cache

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.radon.base import Radon
from subbasalt.radon.hyperbolic import HyperbolicRadon
from subbasalt.radon.shifts import ShiftRadon
from subbasalt.runtime.memory import require_memory

__all__ = ["CURVES", "Radon", "p_axis", "radon_operator"]

CURVES = ("linear", "parabolic", "hyperbolic")
_SLOWEST = 0.7  # s/km


def radon_operator(
    curve: str, time: Axis, offsets: Array, p: Axis, x0: float = 1.0, fmin: float = 0.0, fmax: float | None = None
) -> Radon:
    """The operator for signed offsets in any order. p is the moveout (s) at offset x0, as in sfradon.

    With x0 = 1 km, p is a slowness in s/km for lines and hyperbolae. fmin and fmax (Hz) limit the
    band of the linear and parabolic transforms.
    """
    require_choice("curve", curve, CURVES)
    require(x0 != 0 and p.n > 0 and time.d > 0, "x0= cannot be 0, and np= and the time step must be above 0")
    require_memory(16.0 * p.n * (time.n + len(offsets)), "the panel", "lower np=")
    ratio = np.asarray(offsets, np.float64) / x0
    if curve == "hyperbolic":
        require(not fmin and not fmax, "fmin= and fmax= do not apply to curve=hyperbolic")
        return HyperbolicRadon(time, ratio, p)
    return _shift_radon(time, (ratio**2 if curve == "parabolic" else ratio).tobytes(), p, fmin, fmax)


@lru_cache(2)
def _shift_radon(time: Axis, distances: bytes, p: Axis, fmin: float, fmax: float | None) -> ShiftRadon:
    """Gathers that lie alike share one, and so share its inverse."""
    return ShiftRadon(time, np.frombuffer(distances), p, fmin, fmax)


def p_axis(
    curve: str,
    time: Axis,
    offsets: Array,
    x0: float = 1.0,
    *,
    n: int | None = None,
    d: float | None = None,
    o: float | None = None,
    fmax: float | None = None,
) -> Axis:
    """Fills in what is not given, from the geometry alone (km and s).

    Lines and hyperbolae run out to water velocity. Parabolae cover what NMO leaves at the longest
    offset: from a twentieth of the record early to a fifth of it late. The step turns fmax, or
    else 0.6 of Nyquist, through one cycle across the spread.
    """
    require_choice("curve", curve, CURVES)
    require_positive(np=n, dp=d, fmax=fmax)
    require(x0 != 0, "x0= cannot be 0")
    ratio = np.asarray(offsets) / x0
    reach = ratio**2 if curve == "parabolic" else ratio
    if curve == "parabolic":
        low, high = np.array([-0.05, 0.2]) * time.n * time.d / (reach.max() or 1)
    else:
        low, high = -_SLOWEST * abs(x0) * (curve == "linear"), _SLOWEST * abs(x0)
    span = high - (low if o is None else o)
    require(span > 0 or (n and d), "p0= lies beyond the default range: give np= and dp= too")
    if d is None:
        natural = 1 / ((fmax or 0.3 / time.d) * (float(np.ptp(reach)) or 1))
        d = span / max(n - 1, 1) if n else round_step(min(natural, span / 30))
    if o is None:  # with 0 on the grid, and the same share to each side of it
        o = d * math.floor(low / d if n is None else round((n - 1) * low / (high - low)))
    return Axis(n or samples_to(high - o, d), d, o)
