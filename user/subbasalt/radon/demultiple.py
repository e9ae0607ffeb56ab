"""Multiples told from primaries by their larger moveout."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Gather
from subbasalt.numerics.spectrum import dominant_frequency
from subbasalt.numerics.taper import ramp
from subbasalt.radon.operators import radon_operator
from subbasalt.radon.solve import EPS, NITER, solve_radon
from subbasalt.signal import nmo

_CUT_VELOCITY_RATIO = 0.92  # of the velocity of the primaries: a slower hyperbola is a multiple
_CUT_PERIODS = 1.5  # periods at the longest offset: a later parabola is a multiple


def model_multiples(
    gather: Gather,
    curve: str,
    p: Axis,
    x0: float = 1.0,
    *,
    pcut: float | None = None,
    velocity: Array | None = None,
    tmin: float | None = None,
    sparse: bool = True,
    niter: int = NITER,
    eps: float = EPS,
    fmin: float = 0.0,
    fmax: float | None = None,
) -> Array:
    """Model the multiples of a CMP gather as the part of its Radon panel beyond a cut.

    With parabolae this is the third step of the demultiple of Spitzer et al. (2003).

    Parameters
    ----------
    gather : NMO-corrected for parabolae, unless velocity is given.
    curve, p, x0, fmin, fmax : as for radon_operator.
    pcut : events of larger p are multiples, s. By default they are parabolae that are late by a period and a half
        at the longest offset, or hyperbolae that are 8 % slower than velocity.
    velocity : the stacking velocity of the primaries at each time, km/s. Parabolae are fitted after NMO with it.
    tmin : the zero-offset time before which nothing is a multiple, s.
    sparse, niter, eps : as for solve_radon.

    Returns
    -------
    The multiples (offset, time), ready to subtract. Missing traces and muted zones stay zero.
    """
    has_default_cut = curve == "parabolic" or (curve == "hyperbolic" and velocity is not None)
    require(pcut is not None or has_default_cut, f"curve={curve} needs pcut=")
    live = gather.live
    multiples = np.zeros_like(gather.data, np.float32)
    if live.sum() < 2:
        return multiples
    time = gather.time
    given = Gather(gather.data[live], time, gather.offsets[live])
    operator = radon_operator(curve, time, given.offsets, p, x0, fmin, fmax)
    period = 1 / dominant_frequency(given.data, time.d)
    cut: Array | float
    if pcut is not None:
        require(pcut < p.last, "pcut= lies beyond the last p, so nothing would be removed")
        cut = pcut
    elif velocity is not None and curve == "hyperbolic":
        cut = abs(x0) / (_CUT_VELOCITY_RATIO * velocity)
    else:
        cut = _CUT_PERIODS * period / max(float(operator.distances.max()), 1e-30)
    deep = 1 if tmin is None else ramp(time.values, tmin - period, tmin)
    mask = ramp(p.values[:, None], cut - p.d, cut + p.d) * deep

    def beyond_cut(data: Array) -> Array:
        return operator.spread(solve_radon(operator, data, sparse=sparse, niter=niter, eps=eps) * mask)

    if velocity is None or curve != "parabolic":
        multiples[live] = beyond_cut(given.data)
    else:
        unstretched = nmo.stretch_mute(given, velocity)
        flat = beyond_cut(nmo.correct(given, velocity).data * unstretched) * (unstretched > 0)
        multiples[live] = nmo.uncorrect(Gather(flat, time, given.offsets), velocity).data
    return multiples * unmuted(gather.data)


def unmuted(data: Array) -> Array:
    """True from the first to the last sample of each trace that is not 0: between its top and bottom mutes."""
    return np.logical_or.accumulate(data != 0, axis=1) & np.logical_or.accumulate(data[:, ::-1] != 0, axis=1)[:, ::-1]
