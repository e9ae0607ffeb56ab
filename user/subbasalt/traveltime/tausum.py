"""Intercept times in flat layers, and their inverse: the tau-sum of Diebold & Stoffa (1981)."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import inner, kernel

Filling = tuple[Array, float, float]  # velocities for the gaps (km/s), if any, and their first depth and step (km)
_MIN_REFRACTOR_SHARE = 0.2  # of its depth: the least thickness assumed for a refractor over a gap that is filled
_MIN_LAYER_RATIO = 1.002  # of two velocities, under which a ray adds no layer
_SLOWNESS_ERROR = 0.01  # relative, in a test of whether a ray emerges within the spread
_MAX_GRADIENT_RATIO = 1.25  # of two velocities, up to which a gradient may join them though no ray was picked in it
_MAX_TAU_EXCESS = 0.12  # of a ray's tau: what the layers above may exceed it by, before they are thinned
_MAX_FILL_SHARE = 0.97  # of the velocity beneath a gap, so that the ray which crosses it is still delayed


@kernel
def layer_delays(p: Array, edges: Array) -> Array:
    """The terms (p, layer) of the tau-sum, s per km of thickness: twice the mean of sqrt(u^2 - p^2).

    The slowness u (s/km) is linear in depth between the edges of the layers. A ray adds nothing below where it turns.
    """
    delays = np.empty((len(p), len(edges) - 1))
    for ray in range(len(p)):
        for layer in range(len(edges) - 1):
            delays[ray, layer] = _delay(p[ray], edges[layer], edges[layer + 1])
    return delays


@inner
def _delay(p: float, top: float, base: float) -> float:
    """The two-way intercept time per km of a layer whose slowness runs from top to base, s/km."""
    a, b = max(top, p), max(base, p)
    # Where the ray has turned, a fused multiply-add could leave a * a - p * p just under 0.
    qa = np.sqrt(max((a - p) * (a + p), 0.0))
    qb = np.sqrt(max((b - p) * (b + p), 0.0))
    if abs(top - base) < 1e-6 * top:
        return 2 * qa
    return (a * qa - b * qb - p * p * np.log((a + qa) / (b + qb))) / (top - base)


@kernel
def strip_column(
    speeds: Array, taus: Array, datum: tuple[float, float], longest: float, jump: float, ramp: bool, given: Filling
) -> tuple[Array, Array, Array]:
    """The tau-sum ray by ray: what the layers above leave of each tau (s) gives the thickness of the next layer.

    Rays turn at the rising speeds (km/s), under a datum of depth and velocity. Where velocity rises by more than the
    share jump, or tau by more than the longest offset (km) allows, there is a gap: a uniform or slow layer in which no
    ray turns. It holds the given velocities, else a gradient if ramp is set, else the velocity above it. A head wave
    turns at one depth, but its layer has a thickness, which is kept clear of the given velocities.

    Returns the depths (km) and velocities of knots, between which slowness is linear, and whether rays turn above each.
    `taup.tausum.tau_sum` solves for all layers at once but knows no gaps, and fits field picks worse and far slower.
    """
    size = 4 * len(speeds) + 2 * len(given[0]) + 4
    z = np.empty(size)
    v = np.empty(size)
    sampled = np.zeros(size, np.bool_)
    z[0], v[0] = datum
    count = 1
    previous = 0.0  # the tau of the last ray that added a layer
    refractor_top = z[0]
    for k in range(len(speeds)):
        p = 1 / speeds[k]
        above = v[count - 1]
        if speeds[k] <= above * _MIN_LAYER_RATIO:
            sampled[count - 1] = True
            continue
        left = _strip_layers(z[:count], v[:count], p, taus[k])
        rate = _delay(p, 1 / above, 1 / above)
        lag = taus[k] - previous  # two rays in one layer differ in tau by their offset times the change in p
        step_back = count > 1 and lag > longest * min(2 * (1 / above - p), 1 / above - p + _SLOWNESS_ERROR * p)
        gap = step_back or speeds[k] > (1 + jump) * above
        if gap and len(given[0]) and not step_back and speeds[k] < _MAX_GRADIENT_RATIO * above and count > 1:
            gap = _given_at(given, z[count - 1]) >= above  # a slow layer would have caused a step back
        if gap and len(given[0]):
            thickness = min(refractor_top + _MIN_REFRACTOR_SHARE * (refractor_top - z[0]) - z[count - 1], left / rate)
            if thickness > 0:
                z[count] = z[count - 1] + thickness
                v[count] = above
                count += 1
                left -= thickness * rate
            count = _fill_gap(z, v, count, size - 4 * (len(speeds) - k + 1), p, left, given)
            left = 0.0
        elif gap and not ramp:
            z[count] = z[count - 1] + left / rate
            v[count] = above
            count += 1
            left = 0.0
        z[count] = z[count - 1] + (left / _delay(p, 1 / above, p) if left > 0 else 0.0)
        v[count] = speeds[k]
        sampled[count] = not (gap and ramp)
        previous = taus[k]
        if gap:
            refractor_top = z[count]
        count += 1
    return z[:count], v[:count], sampled[:count]


@inner
def _given_at(given: Filling, depth: float) -> float:
    speeds, first, step = given
    return speeds[min(max(int((depth - first) / step + 0.5), 0), len(speeds) - 1)]


@inner
def _strip_layers(z: Array, v: Array, p: float, tau: float) -> float:
    """What the layers so far leave of a ray's tau, s. If they take far too much, the deepest are thinned in place.

    The rays that set the thickness of a slow layer were barely faster than it, and measured it badly.
    """
    left = tau
    for j in range(1, len(z)):
        left -= (z[j] - z[j - 1]) * _delay(p, 1 / v[j - 1], 1 / v[j])
    for j in range(len(z) - 1, 0, -1):
        rate = _delay(p, 1 / v[j - 1], 1 / v[j])
        excess = min(z[j] - z[j - 1], (-left - _MAX_TAU_EXCESS * tau) / rate)
        if excess > 0:
            z[j:] -= excess
            left += excess * rate
    return max(left, 0.0)


@inner
def _fill_gap(z: Array, v: Array, count: int, most: int, p: float, left: float, given: Filling) -> int:
    """Append the given layers until they delay the ray by left (s), with about most knots. Returns the new count."""
    speeds, first, step = given
    while left > 0:
        i = min(max(int((z[count - 1] - first) / step + 0.5 + 1e-6), 0), len(speeds) - 1)
        speed = min(speeds[i], _MAX_FILL_SHARE / p)
        rate = _delay(p, 1 / speed, 1 / speed)
        thickness = left / rate
        if i < len(speeds) - 1 and count < most:
            thickness = min(thickness, first + (i + 0.5) * step - z[count - 1])
        left = 0.0 if thickness >= left / rate else left - thickness * rate
        z[count], z[count + 1] = z[count - 1], z[count - 1] + thickness
        v[count] = v[count + 1] = speed
        count += 2
    return count
