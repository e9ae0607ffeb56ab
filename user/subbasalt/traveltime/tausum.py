"""Intercept times in flat layers, and their inverse: the tau-sum of Diebold & Stoffa (1981)."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import inner, kernel

Filling = tuple[Array, float, float]
_THINNEST = 0.2  # of its depth: the least thickness assumed for a refractor over a gap that is filled
_SAME = 1.002  # the ratio of two velocities under which a ray adds no layer
_BLUR = 0.01  # the relative error of a slowness, in a test of whether a ray emerges within the spread
_GRADED = 1.25  # the ratio of two velocities up to which a gradient may join them, though no ray was picked in it
_OVERSHOOT = 0.12  # of a ray's tau: what the layers above may exceed it by, before they are thinned
_FASTEST_FILL = 0.97  # of the velocity beneath a gap, so that the ray which crosses it is still delayed


@kernel
def layer_delays(p: Array, edges: Array) -> Array:
    """The terms of the tau-sum: twice the mean of sqrt(u^2 - p^2) in layers whose slowness u is linear in depth.

    Parameters
    ----------
    p : horizontal slownesses, s/km.
    edges : slownesses at the top of each layer and at the base of the last, s/km.

    Returns
    -------
    (p, layer), the two-way intercept time in s for each km of thickness. A ray adds nothing below where it turns.
    """
    delays = np.empty((len(p), len(edges) - 1))
    for ray in range(len(p)):
        for layer in range(len(edges) - 1):
            delays[ray, layer] = _delay(p[ray], edges[layer], edges[layer + 1])
    return delays


@inner
def _delay(p: float, top: float, base: float) -> float:
    """Two-way, per km, of a layer whose slowness runs from top to base."""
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
    """The tau-sum row by row: what the layers above leave of each ray's tau gives the thickness of the next layer.

    Where velocity jumps, or tau jumps by more than a ray that emerges within the longest offset allows, there is a
    gap: a uniform or slow layer in which no ray turns. A head wave turns at one depth, but its layer has a thickness,
    which is kept clear of the given velocities.

    `taup.tausum.tau_sum` solves the same equation for all layers at once, but knows no gaps. Used on the columns of
    three sets of field picks, it left misfits of 1.47, 1.79 and 288 ms where this leaves 1.00, 1.58 and 189 (on a
    coarse grid), and took 1 to 48 ms a column against 0.01.

    Parameters
    ----------
    speeds, taus : the rising velocities at which rays turn, km/s, and their two-way intercept times, s.
    datum : its depth, km, and the velocity there, km/s.
    longest : the longest offset, km.
    jump : the relative rise of velocity from one ray to the next that makes a gap.
    ramp : whether a gap holds a gradient, or else the velocity above it. given comes before either.
    given : velocities for the gaps, km/s, or none; and their first depth and depth step, km.

    Returns
    -------
    The depths (km) and velocities (km/s) of knots, between which slowness is linear; and for each knot whether rays
    turn between it and the one before.
    """
    size = 4 * len(speeds) + 2 * len(given[0]) + 4
    z = np.empty(size)
    v = np.empty(size)
    sampled = np.zeros(size, np.bool_)
    z[0], v[0] = datum
    count, previous, roof = 1, 0.0, z[0]
    for k in range(len(speeds)):
        p = 1 / speeds[k]
        above = v[count - 1]
        if speeds[k] <= above * _SAME:
            sampled[count - 1] = True
            continue
        left = _strip_layers(z[:count], v[:count], p, taus[k])
        rate = _delay(p, 1 / above, 1 / above)
        lag = taus[k] - previous  # two rays in one layer differ in tau by their offset times the change in p
        step_back = count > 1 and lag > longest * min(2 * (1 / above - p), 1 / above - p + _BLUR * p)
        gap = step_back or speeds[k] > (1 + jump) * above
        if gap and len(given[0]) and not step_back and speeds[k] < _GRADED * above and count > 1:
            gap = _given_at(given, z[count - 1]) >= above  # a slow layer would have caused a step back
        if gap and len(given[0]):
            thickness = min(roof + _THINNEST * (roof - z[0]) - z[count - 1], left / rate)
            if thickness > 0:
                z[count] = z[count - 1] + thickness
                v[count] = above
                count = count + 1
                left = left - thickness * rate
            count = _fill_gap(z, v, count, size - 4 * (len(speeds) - k + 1), p, left, given)
            left = 0.0
        elif gap and not ramp:
            z[count] = z[count - 1] + left / rate
            v[count] = above
            count = count + 1
            left = 0.0
        z[count] = z[count - 1] + (left / _delay(p, 1 / above, p) if left > 0 else 0.0)
        v[count] = speeds[k]
        sampled[count] = not (gap and ramp)
        count, previous, roof = count + 1, taus[k], z[count] if gap else roof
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
        excess = min(z[j] - z[j - 1], (-left - _OVERSHOOT * tau) / rate)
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
        speed = min(speeds[i], _FASTEST_FILL / p)
        rate = _delay(p, 1 / speed, 1 / speed)
        thickness = left / rate
        if i < len(speeds) - 1 and count < most:
            thickness = min(thickness, first + (i + 0.5) * step - z[count - 1])
        left = 0.0 if thickness >= left / rate else left - thickness * rate
        z[count], z[count + 1], v[count], v[count + 1] = z[count - 1], z[count - 1] + thickness, speed, speed
        count += 2
    return count
