"""One elastic gradient, forward and adjoint, beside Deepwave and Devito: one grid, stencil and step, on one thread.

The function is the energy of the pressure traces. Each holds its wavefield at every sample, and steps every cell.
"""

import sys
import time

import numpy as np

from subbasalt import Axis
from subbasalt.modelling.elastic import HALO
from subbasalt.modelling.medium import Medium
from subbasalt.modelling.propagator import Propagator
from tests.bench.timing import peer
from tests.support import ricker

NX, NZ, EDGE, CELL = 500, 136, 20, 0.025  # with the absorbing layers; the halo makes whole vectors of the rows
STEP, EVERY, SAMPLES, FREQUENCY = 0.002, 10, 250, 7.0
SOURCE, RECEIVERS = np.array([150, 45]), np.c_[np.arange(200, 440, 2), np.full(120, 45)]
VP = np.tile(2.5 + 0.6 * CELL * np.arange(NZ), (NX, 1))
MU = (VP / 1.8) ** 2
LAMBDA = VP**2 - 2 * MU
COMPARED = slice(2 * EDGE, -2 * EDGE), slice(55, -2 * EDGE)  # clear of the edges and the stations


def ours(epsilon=0.0, loss=0.0):
    """The seconds, and the gradient by lambda."""
    x, z = (Axis(count + 2 * HALO, CELL, -HALO * CELL) for count in (NX, NZ))
    grid = Propagator(x, z, Axis(SAMPLES, EVERY * STEP), EVERY, VP.max(), FREQUENCY, EDGE, False)
    vp = np.pad(VP, HALO, "edge")[..., None].repeat(2, axis=2)
    medium = Medium.averaged(vp, vp / 1.8, 0 * vp + 1, 0 * vp, 0 * vp + epsilon, 0 * vp + loss)
    spans = np.tile([HALO, x.n - HALO], (SAMPLES, 1))
    start = time.perf_counter()
    source, receivers = (grid.points(*(CELL * cells.T)) for cells in (SOURCE[None], RECEIVERS))
    amounts = grid.injected(ricker(grid.time.values - 0.25, FREQUENCY)[None])
    by = grid.gradient(medium, source, amounts, receivers, spans, lambda traces: traces)[:, HALO:-HALO, HALO:-HALO]
    return time.perf_counter() - start, -(by[2] + by[3] + by[5]) / (2 * (LAMBDA + MU)) ** 2


def report(name, spent, gradient, expected):
    alike = abs(np.corrcoef(gradient[COMPARED].ravel(), expected[COMPARED].ravel())[0, 1])
    if not alike > 0.95:
        sys.exit(f"the gradient of {name} correlates only {alike:.3f} with ours, so the times cannot be compared")
    print(f"{name:24}{1e9 * spent / (NX * NZ * EVERY * SAMPLES):6.2f} ns a cell and step; correlates {alike:.3f}")


def modelling():
    expected = ours()[1]
    for name, rock in (("ours", ()), ("ours, VTI with Q", (1e-4, 1e-4))):
        report(name, *min((ours(*rock) for _ in range(3)), key=lambda run: run[0]), expected)
    wavelet = np.cumsum(ricker(STEP * np.arange(SAMPLES * EVERY) - 0.25, FREQUENCY)).astype(np.float32)
    grid = {"h": CELL, "step": STEP, "every": EVERY, "edge": EDGE, "frequency": FREQUENCY}
    np.savez("job.npz", wavelet=wavelet, lam=LAMBDA, mu=MU, source=SOURCE, receivers=RECEIVERS, **grid)
    for name in ("Devito", "Deepwave"):
        if peer(f"{name.lower()}_gradient"):
            with np.load("peer.npz") as found:
                report(name, found["seconds"], found["gradient"], expected)
