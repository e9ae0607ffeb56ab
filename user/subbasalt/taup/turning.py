"""The rays that turn inside the last layer of the diving path, as a rule the basalt.

They are weaker than the reflection that they branch from, and hardly move the first arrivals, so the tracker
misses them. In a layer v = v0 + g z they have, with c = sqrt(1 - p^2 v0^2), the delay 2 (artanh c - c) / g.
"""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.numerics.taper import ramp
from subbasalt.taup.arrivals import UNTAPERED_SPREAD
from subbasalt.taup.diving import repick, tracked_slownesses
from subbasalt.taup.tausum import Intercepts, ray_offsets, tau_sum
from subbasalt.taup.wavefield import Wavefield

_GRADIENTS = np.geomspace(0.08, 1.2, 24)  # 1/s, that are tried
_TOP_RATIOS = np.linspace(0.9, 1.04, 15)  # the same for v0, over the last velocity of the path
_MIN_P_RATIO, _MAX_P_RATIO = 0.72, 1.1  # of the rays that are searched, over the last slowness of the path
_STEP_FROM, _STEP_TO = 0.8, 0.88  # of the last velocity: a rise that is sharp if the path ends at the top of a layer
_MAX_STEP_WAVELENGTHS = 0.4  # within which it must lie
_BACKGROUND_PERIODS = np.linspace(-8, 8, 33)  # from the reflection, at which the background is read
_BACKGROUND_RATIO = 2.5  # a ridge counts by what it has above this times the background
_PATH_SHARE = 0.22  # and above this share of the amplitude of the path
_MIN_GAIN = 0.03  # of the amplitude of the path, that a ridge must so gather for each ray searched
_SEPARATION_PERIODS = 0.3, 0.8  # behind the reflection, at which a ridge starts to count, and counts fully
_LAST_PICKS = 10  # whose upper quartile is the amplitude of the path


def extend_path(field: Wavefield, picks: Intercepts, vmax: float) -> Intercepts:
    """The diving path carried on into its last layer, up to vmax (km/s), if a gradient explains a ridge there."""
    knots = tau_sum(picks, field.water)
    p = tracked_slownesses(field, vmax)
    fastest = knots.velocity[-1]
    zrec = field.water.zrec
    p = p[(p * fastest < _MAX_P_RATIO) & (p * fastest > _MIN_P_RATIO)]
    overburden = knots.until(_STEP_TO * fastest)
    rise = overburden.depth[-1] - knots.until(_STEP_FROM * fastest).depth[-1]
    if len(p) < _LAST_PICKS / 2 or len(picks.p) < _LAST_PICKS or rise > _MAX_STEP_WAVELENGTHS * field.period * fastest:
        return picks
    reflection = overburden.intercepts(p, zrec)[:, None]
    level = np.percentile(field.envelope(picks.p[-_LAST_PICKS:], picks.tau[-_LAST_PICKS:, None]), 75)
    background = np.median(field.envelope(p, reflection + field.period * _BACKGROUND_PERIODS))
    floor = max(_PATH_SHARE * level, _BACKGROUND_RATIO * background)
    best = _MIN_GAIN * level * len(p)
    longer = None
    for top in fastest * _TOP_RATIOS:
        cosine = np.sqrt((1 - (p * top) ** 2).clip(0))[:, None]
        tau = knots.until(top).intercepts(p, zrec)[:, None] + 2 * (np.arctanh(cosine) - cosine) / _GRADIENTS
        recorded = ray_offsets(tau, p) < UNTAPERED_SPREAD * field.longest
        apart = ramp(tau - reflection, *(field.period * periods for periods in _SEPARATION_PERIODS))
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
