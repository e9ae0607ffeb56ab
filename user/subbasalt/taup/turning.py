"""The rays that turn inside the last layer of the diving path, as a rule the basalt.

They are weaker than the reflection that they branch from, and hardly move the first arrivals, so the tracker
misses them. In a layer v = v0 + g z they have, with c = sqrt(1 - p^2 v0^2), the delay 2 (artanh c - c) / g.
"""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.numerics.taper import ramp
from subbasalt.taup.arrivals import UNTAPERED
from subbasalt.taup.diving import repick, tracked_slownesses
from subbasalt.taup.tausum import Intercepts, tau_sum
from subbasalt.taup.wavefield import Wavefield

_GRADIENTS = np.geomspace(0.08, 1.2, 24)  # 1/s, that are tried
_TOPS = np.linspace(0.9, 1.04, 15)  # the same for v0, over the last velocity of the path
_LEAST_P, _LARGEST_P = 0.72, 1.1  # of the rays that are searched, over the last slowness of the path
_STEP_FROM, _STEP_TO = 0.8, 0.88  # of the last velocity: a rise that is sharp if the path ends at the top of a layer
_SHARP = 0.4  # wavelengths, within which it must lie
_AROUND = np.linspace(-8, 8, 33)  # periods from the reflection at which the background is read
_OVER_BACKGROUND, _OF_PATH = 2.5, 0.22  # a ridge counts by what it has above these multiples of both amplitudes
_LEAST_GAIN = 0.03  # of the amplitude of the path, that it must so gather for each ray searched
_MERGED, _APART = 0.3, 0.8  # periods behind the reflection at which a ridge starts to count, and counts fully
_TAIL, _UPPER_QUARTILE = 10, 75  # the last picks, and the percentile of them, that give the amplitude of the path


def extend_path(field: Wavefield, picks: Intercepts, vmax: float) -> Intercepts:
    """Carry a path on into its last layer, if some velocity and gradient explain a ridge of the envelope there.

    Parameters
    ----------
    field : the gather.
    picks : the diving path, in order of falling slowness.
    vmax : highest velocity looked for, km/s.

    Returns
    -------
    The longer path, or the same if it does not end at a step in velocity or no ridge is found.
    """
    knots = tau_sum(picks, field.water)
    p = tracked_slownesses(field, vmax)
    fastest, zrec = knots.velocity[-1], field.water.zrec
    p = p[(p * fastest < _LARGEST_P) & (p * fastest > _LEAST_P)]
    overburden = knots.until(_STEP_TO * fastest)
    rise = overburden.depth[-1] - knots.until(_STEP_FROM * fastest).depth[-1]
    if len(p) < _TAIL / 2 or len(picks.p) < _TAIL or rise > _SHARP * field.period * fastest:
        return picks
    reflection = overburden.intercepts(p, zrec)[:, None]
    level = np.percentile(field.envelope(picks.p[-_TAIL:], picks.tau[-_TAIL:, None]), _UPPER_QUARTILE)
    floor = max(_OF_PATH * level, _OVER_BACKGROUND * np.median(field.envelope(p, reflection + field.period * _AROUND)))
    best = _LEAST_GAIN * level * len(p)
    longer = None
    for top in fastest * _TOPS:
        cosine = np.sqrt((1 - (p * top) ** 2).clip(0))[:, None]
        tau = knots.until(top).intercepts(p, zrec)[:, None] + 2 * (np.arctanh(cosine) - cosine) / _GRADIENTS
        recorded = -np.gradient(tau, p, axis=0) < UNTAPERED * field.longest
        apart = ramp(tau - reflection, _MERGED * field.period, _APART * field.period)
        gain = np.cumsum(np.where(recorded, (field.envelope(p, tau) - floor) * apart, -level), axis=0)
        end, gradient = np.unravel_index(gain.argmax(), gain.shape)
        turning = np.flatnonzero(p[: end + 1] * top < 1)
        if gain[end, gradient] > best and p[end] < picks.p[-1] and len(turning) > 2:
            best = gain[end, gradient]
            longer = picks.where(picks.p * top >= 1) + repick(field, p[turning], tau[turning, gradient])
    return longer.where(_up_to_farthest(longer, picks.p[-1])) if longer else picks


def _up_to_farthest(picks: Intercepts, start: float) -> Array:
    """True up to the ray that emerges farthest, among slownesses under start.

    Beyond it the ridge runs on into the reflection from the base of the layer, whose rays emerge ever nearer.
    """
    index = np.arange(len(picks.p))
    before, after = (index - 3).clip(0), (index + 3).clip(0, index[-1])
    offsets = (picks.tau[after] - picks.tau[before]) / (picks.p[before] - picks.p[after])
    return index <= np.argmax(np.where(picks.p < start, offsets, 0))
