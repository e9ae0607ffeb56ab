"""The slowness of P waves in rock with a vertical axis of symmetry (VTI), in the acoustic approximation.

A wave with horizontal and vertical slownesses p and q travels where v N(p, q) = 1 (Alkhalifah 2000), with

    2 N^2 = A + sqrt(A^2 - 8 (epsilon - delta) p^2 q^2),    A = (1 + 2 epsilon) p^2 + q^2

and v the vertical velocity. N is the length of (p, q) in isotropic rock. These functions take numbers or arrays, from
Python or from a kernel.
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
    pp, qq, square = p * p, q * q, norm_squared(p, q, epsilon, delta)
    scale = 1 / (square * (2 * square - (1 + 2 * epsilon) * pp - qq))
    coupling = 2 * (epsilon - delta)
    across = p * ((1 + 2 * epsilon) * square - coupling * qq)
    return scale * across, scale * q * (square - coupling * pp), scale * pp * (square - qq)
