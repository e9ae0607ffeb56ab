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

_SLOWER = 0.92  # than the primaries, for a hyperbola to be a multiple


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
    """The events whose p exceeds pcut, from tmin (s) on, ready to subtract. Muted zones stay zero.

    velocity is the stacking velocity of the primaries (km/s) at each time. With it, parabolae are
    fitted after NMO, short of a stretch of two, and the cut for hyperbolae follows it.
    Without pcut, a parabola is a multiple
    if it is late by a period and a half at the longest offset.
    """
    require(
        pcut is not None or curve == "parabolic" or (curve == "hyperbolic" and velocity is not None),
        f"curve={curve} needs pcut=",
    )
    live, multiples = gather.live, np.zeros_like(gather.data, np.float32)
    if live.sum() < 2:
        return multiples
    time, given = gather.time, Gather(gather.data[live], gather.time, gather.offsets[live])
    moved = velocity if curve == "parabolic" else None
    usable = 1 if moved is None else nmo.stretch_mute(given, moved)
    flat = given.data if moved is None else nmo.correct(given, moved).data * usable
    operator = radon_operator(curve, time, given.offsets, p, x0, fmin, fmax)
    period = 1 / dominant_frequency(given.data, time.d)
    cut: Array | float
    if pcut is not None:
        cut = pcut
    elif velocity is not None and curve == "hyperbolic":
        cut = abs(x0) / (_SLOWER * velocity)
    else:
        cut = 1.5 * period / max(float(operator.distances.max()), 1e-30)
    require(pcut is None or pcut < p.last, "pcut= lies beyond the last p, so nothing would be removed")
    mask = ramp(p.values[:, None], cut - p.d, cut + p.d) * (
        1 if tmin is None else ramp(time.values, tmin - period, tmin)
    )
    found = operator.spread(solve_radon(operator, flat, sparse=sparse, niter=niter, eps=eps) * mask)
    if moved is not None:
        found = nmo.uncorrect(Gather(found * (usable > 0), time, given.offsets), moved).data
    sounding = given.data != 0
    multiples[live] = (
        found
        * np.logical_or.accumulate(sounding, axis=1)
        * np.logical_or.accumulate(sounding[:, ::-1], axis=1)[:, ::-1]
    )
    return multiples
