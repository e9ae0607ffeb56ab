"""Intercept times in flat layers, and their inverse: the tau-sum of Diebold & Stoffa (1981)."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import inner, kernel

_THINNEST = 0.2  # of its depth: the least thickness assumed for a refractor over a gap that is filled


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
    qa, qb = np.sqrt(max((a - p) * (a + p), 0.0)), np.sqrt(max((b - p) * (b + p), 0.0))
    if abs(top - base) < 1e-6 * top:
        return 2 * qa
    return (a * qa - b * qb - p * p * np.log((a + qa) / (b + qb))) / (top - base)


@kernel
def strip_column(
    speeds: Array,
    taus: Array,
    top: float,
    vsurface: float,
    longest: float,
    jump: float,
    ramp: bool,
    given: Array,
    first: float,
    step: float,
) -> tuple[Array, Array, Array]:
    """Tau-sum: depths and velocities of knots, and for each whether rays turn between it and the one before."""
    size = 4 * len(speeds) + 2 * len(given) + 4
    z, v, sampled = np.empty(size), np.empty(size), np.zeros(size, np.bool_)
    z[0], v[0], count, previous, roof = top, vsurface, 1, 0.0, top
    for k in range(len(speeds)):
        p, above = 1 / speeds[k], v[count - 1]
        if speeds[k] <= above * 1.002:
            sampled[count - 1] = True
            continue
        left = taus[k]
        for j in range(1, count):
            left -= (z[j] - z[j - 1]) * _delay(p, 1 / v[j - 1], 1 / v[j])
        # A slow layer's thickness is ill measured by rays barely faster than it, so a later ray may thin it.
        for j in range(count - 1, 0, -1):
            rate = _delay(p, 1 / v[j - 1], 1 / v[j])
            excess = min(z[j] - z[j - 1], (-left - 0.12 * taus[k]) / rate)
            if excess > 0:
                z[j:count] -= excess
                left += excess * rate
        left = max(left, 0.0)
        # A ray cannot emerge past the last receiver, so a jump in tau that would need it to is a slow layer.
        gap = speeds[k] > (1 + jump) * above or (count > 1 and taus[k] - previous > 2 * longest * (1 / above - p))
        if gap and len(given):
            # A head wave turns at one depth, but its layer has a thickness, which the filling must not take.
            rate = _delay(p, 1 / above, 1 / above)
            thickness = min(roof + _THINNEST * (roof - top) - z[count - 1], left / rate)
            if thickness > 0:
                z[count], v[count] = z[count - 1] + thickness, above
                count, left = count + 1, left - thickness * rate
            while left > 0:
                i = min(max(int((z[count - 1] - first) / step + 0.5 + 1e-6), 0), len(given) - 1)
                speed = min(given[i], 0.97 * speeds[k])
                rate = _delay(p, 1 / speed, 1 / speed)
                thickness = left / rate
                if i < len(given) - 1 and count + 4 + 4 * (len(speeds) - k) < size:
                    thickness = min(thickness, first + (i + 0.5) * step - z[count - 1])
                left = 0.0 if thickness >= left / rate else left - thickness * rate
                z[count], z[count + 1], v[count], v[count + 1] = z[count - 1], z[count - 1] + thickness, speed, speed
                count += 2
        elif gap and not ramp:
            z[count], v[count] = z[count - 1] + left / _delay(p, 1 / above, 1 / above), above
            count, left = count + 1, 0.0
        z[count], v[count] = z[count - 1] + (left / _delay(p, 1 / above, p) if left > 0 else 0.0), speeds[k]
        sampled[count] = not (gap and ramp)
        count, previous, roof = count + 1, taus[k], z[count] if gap else roof
    return z[:count], v[:count], sampled[:count]
