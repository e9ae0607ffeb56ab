"""The slowness of P waves in rock with a vertical axis of symmetry (VTI), in the acoustic approximation.

A wave with horizontal and vertical slownesses p and q travels where v N(p, q) = 1 (Alkhalifah 2000), with

    2 N^2 = A + sqrt(A^2 - 8 (epsilon - delta) p^2 q^2),    A = (1 + 2 epsilon) p^2 + q^2

and v the vertical velocity. N is the length of (p, q) in isotropic rock. These functions serve Python and kernels
alike, and all but the last take arrays as well as numbers.
"""

from typing import Any

import numpy as np

from subbasalt.runtime.jit import inner


@inner
def norm_squared(p: Any, q: Any, epsilon: Any, delta: Any) -> Any:
    """N^2. For a unit vector (p, q) it is the square of the phase velocity over the vertical one."""
    pp, qq = p * p, q * q
    ellipse = pp + qq + (epsilon + epsilon) * pp
    return np.float32(0.5) * (ellipse + np.sqrt(ellipse * ellipse - np.float32(8) * (epsilon - delta) * pp * qq))


@inner
def norm_rates(p: Any, q: Any, epsilon: Any, delta: Any) -> tuple[Any, Any, Any]:
    """The derivatives of ln(N) by p, q and epsilon. On a ray the first two are the group velocity, km/s."""
    pp = p * p
    qq = q * q
    square = norm_squared(p, q, epsilon, delta)
    across, down = tangent_ellipse(p, q, epsilon, delta)
    by_epsilon = pp * (square - qq) / (square + square - (1 + 2 * epsilon) * pp - qq)
    return p * across / square, q * down / square, by_epsilon / square


@inner
def delta_rate(p: Any, q: Any, epsilon: Any, delta: Any) -> Any:
    """The derivative of ln(N) by delta."""
    pp = p * p
    qq = q * q
    square = norm_squared(p, q, epsilon, delta)
    return pp * qq / (square * (square + square - (1 + 2 * epsilon) * pp - qq))


@inner
def tangent_ellipse(p: Any, q: Any, epsilon: Any, delta: Any) -> tuple[Any, Any]:
    """The weights a and b with which a p^2 + b q^2 equals N^2 in the direction (p, q), and to first order near it."""
    pp = p * p
    qq = q * q
    square = norm_squared(p, q, epsilon, delta)
    horizontal = np.float32(1) + epsilon + epsilon
    coupling = np.float32(2) * (epsilon - delta)
    scale = np.float32(1) / (square + square - horizontal * pp - qq)
    return scale * (horizontal * square - coupling * qq), scale * (square - coupling * pp)


@inner
def vertical_slowness(p: Any, slowness: Any, epsilon: Any, delta: Any) -> Any:
    """The q at which N(p, q) is the slowness along the axis, all in s/km. It is 0 where the wave is evanescent."""
    pp, square = p * p, slowness * slowness
    left = np.maximum(square - pp - (epsilon + epsilon) * pp, np.float32(0))
    return slowness * np.sqrt(left / np.maximum(left + pp + (delta + delta) * pp, np.float32(1e-18)))


@inner
def straight_ray_factor(x: float, z: float, epsilon: float, delta: float) -> float:
    """The time along one straight ray (x, z), over that at the vertical velocity. Good to about 0.1 %."""
    length = np.sqrt(x * x + z * z)
    if length < 1e-6:
        return 1.0
    p = x / (1.0 + 2.0 * epsilon)
    q = 1.0 * z
    for _ in range(2):  # towards the phase direction whose group direction is that of the ray
        across, down = tangent_ellipse(p, q, epsilon, delta)
        p, q = 0.5 * (p + x / across), 0.5 * (q + z / down)
    return float((p * x + q * z) / (np.sqrt(norm_squared(p, q, epsilon, delta)) * length))
