"""The job of job.npz by Devito's staggered velocity-stress scheme, on one thread. Compiling is not timed."""

import time

import numpy as np
from devito import (
    Eq,
    Function,
    Grid,
    Operator,
    SparseTimeFunction,
    TensorTimeFunction,
    VectorTimeFunction,
    configuration,
    diag,
    div,
    grad,
)

configuration["log-level"] = "WARNING"
job = np.load("job.npz")
h, step, wavelet = float(job["h"]), float(job["step"]), job["wavelet"]
grid = Grid(job["lam"].shape, tuple(h * (np.array(job["lam"].shape) - 1)))
lam, mu, damp = (Function(name=name, grid=grid, space_order=1) for name in ("lam", "mu", "damp"))
buoyancy = Function(name="b", grid=grid, space_order=1)
lam.data[:], mu.data[:], buoyancy.data[:], damp.data[:] = job["lam"], job["mu"], 1, job["damp"]
v, tau = (kind(name=n, grid=grid, space_order=8) for n, kind in (("v", VectorTimeFunction), ("t", TensorTimeFunction)))
source, receivers = (
    SparseTimeFunction(name=name, grid=grid, npoint=len(cells), nt=len(wavelet), coordinates=h * cells)
    for name, cells in (("source", job["source"][None]), ("receivers", job["receivers"]))
)
source.data[:, 0] = wavelet
strain = grad(v.forward) + grad(v.forward).transpose(inner=False)
operator = Operator(
    [
        Eq(v.forward, damp * (v + step * buoyancy * div(tau))),
        Eq(tau.forward, damp * (tau + step * (lam * diag(div(v.forward)) + mu * strain))),
        source.inject((tau.forward[0, 0], tau.forward[1, 1]), source),
        receivers.interpolate(tau.forward[1, 1]),
    ]
)
times = []
for _ in range(3):
    for field in (*v, *tau):
        field.data[:] = 1e-18 * np.random.default_rng(0).random(field.data.shape[1:])
    start = time.perf_counter()
    operator.apply(time_M=len(wavelet) - 1)
    times.append(time.perf_counter() - start)
np.savez("peer.npz", seconds=min(times), record=receivers.data)
