"""Choosing a Radon operator and its p axis."""

import math
from functools import lru_cache

import numpy as np

from subbasalt.core.axis import Array, Axis, Given, round_step, samples_to
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.radon.base import Radon
from subbasalt.radon.hyperbolic import HyperbolicRadon
from subbasalt.radon.shifts import ShiftRadon
from subbasalt.runtime.memory import require_memory

CURVES = ("linear", "parabolic", "hyperbolic")
DEFAULT_NYQUIST_SHARE = 0.6  # of Nyquist: the highest frequency that default axes are sampled for
CURVATURE_STEP = 0.7  # cycles at the farthest trace between neighbouring parabolae, at the highest frequency
_MAX_SLOWNESS = 0.7  # s/km: lines and hyperbolae run to a little beyond that of water
_MOVEOUT_RANGE = -0.05, 0.2  # of the record: the residual moveouts at the longest offset that parabolae cover
_MIN_STEPS = 30  # across a default axis, however short the spread


def radon_operator(
    curve: str, time: Axis, offsets: Array, p: Axis, x0: float = 1.0, fmin: float = 0.0, fmax: float | None = None
) -> Radon:
    """Make the Radon operator for one geometry, with the curves of Madagascar's sfradon.

    Parameters
    ----------
    curve : linear, t = tau + p x / x0; parabolic, t = tau + p (x / x0)^2; hyperbolic, t^2 = tau^2 + (p x / x0)^2.
    time : of both gather and panel, s.
    offsets : x of each trace, signed and in any order, km.
    p : moveouts at offset x0, s. With x0 = 1 km they are slownesses in s/km, or curvatures in s/km^2.
    x0 : the reference offset, km.
    fmin, fmax : the band of a linear or parabolic transform, Hz; by default all of it.

    Returns
    -------
    The operator from panels to gathers, with its adjoint.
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
    """Cached, so that gathers with the same offsets share an operator and its inverse."""
    return ShiftRadon(time, np.frombuffer(distances), p, fmin, fmax)


def p_axis(curve: str, time: Axis, offsets: Array, x0: float, given: Given, fmax: float | None = None) -> Axis:
    """The moveouts (s) at offset x0 of a panel, chosen from the geometry as far as they are not given.

    Lines and hyperbolae run out to water velocity, and parabolae cover what NMO leaves. One step turns fmax (Hz)
    through one cycle across the spread.
    """
    n, d, o = given
    require_choice("curve", curve, CURVES)
    require_positive(np=n, dp=d, fmax=fmax)
    require(x0 != 0, "x0= cannot be 0")
    ratio = np.asarray(offsets) / x0
    reach = ratio**2 if curve == "parabolic" else ratio
    if curve == "parabolic":
        low, high = np.array(_MOVEOUT_RANGE) * time.n * time.d / (reach.max() or 1)
    else:
        high = _MAX_SLOWNESS * abs(x0)
        low = -high if curve == "linear" else 0.0
    span = high - (low if o is None else o)
    require(span > 0 or (n and d), "p0= lies beyond the default range: give np= and dp= too")
    if d is None:
        natural = 1 / ((fmax or 0.5 * DEFAULT_NYQUIST_SHARE / time.d) * (float(np.ptp(reach)) or 1))
        d = span / max(n - 1, 1) if n else round_step(min(natural, span / _MIN_STEPS))
    if o is None:  # with 0 on the grid, and the same share to each side of it
        o = d * math.floor(low / d if n is None else round((n - 1) * low / (high - low)))
    return Axis(n or samples_to(high - o, d), d, o)
