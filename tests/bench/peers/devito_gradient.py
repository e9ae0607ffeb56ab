"""The gradient of job.npz by hand-written Devito operators, on one thread. Compiling is not timed.

The scheme is staggered velocity and stress, with a sponge. The changes of all five fields are held at each sample.
"""

import time

import numpy as np
from devito import (
    ConditionalDimension,
    Eq,
    Function,
    Grid,
    Operator,
    SparseTimeFunction,
    TensorTimeFunction,
    TimeFunction,
    VectorTimeFunction,
    configuration,
    diag,
    div,
    grad,
)

configuration["log-level"] = "WARNING"
job = np.load("job.npz")
h, step, every, edge, wavelet = float(job["h"]), float(job["step"]), int(job["every"]), int(job["edge"]), job["wavelet"]
shape, samples = job["lam"].shape, len(wavelet) // every
grid = Grid(shape, tuple(h * (np.array(shape) - 1)))
lam, mu, buoyancy, damp = (Function(name=name, grid=grid, space_order=1) for name in ("lam", "mu", "b", "damp"))
into = [((edge - np.minimum(np.arange(n), np.arange(n)[::-1])).clip(0) / edge) ** 2 for n in shape]
lam.data[:], mu.data[:], buoyancy.data[:] = job["lam"], job["mu"], 1
damp.data[:] = np.exp(-0.12 * np.add.outer(*into))
v, tau = (kind(name=n, grid=grid, space_order=8) for n, kind in (("v", VectorTimeFunction), ("t", TensorTimeFunction)))
source, receivers = (
    SparseTimeFunction(name=name, grid=grid, npoint=len(cells), nt=len(wavelet), coordinates=h * cells)
    for name, cells in (("source", job["source"][None]), ("receivers", job["receivers"]))
)
source.data[:, 0] = wavelet
fields, normal = (v[0], v[1], tau[0, 0], tau[1, 1], tau[0, 1]), (tau.forward[0, 0], tau.forward[1, 1])
sampled = ConditionalDimension("sampled", parent=grid.time_dim, factor=every)
held = [
    TimeFunction(name=f"held{n}", grid=grid, space_order=0, time_dim=sampled, save=samples + 1, staggered=f.staggered)
    for n, f in enumerate(fields)
]
sums = [Function(name=f"sum{n}", grid=grid, space_order=0, staggered=f.staggered) for n, f in enumerate(fields)]

strain = grad(v.forward) + grad(v.forward).transpose(inner=False)
stepping = [
    Eq(v.forward, damp * (v + step * buoyancy * div(tau))),
    Eq(tau.forward, damp * (tau + step * (lam * diag(div(v.forward)) + mu * strain))),
]
forward = Operator(
    [
        *stepping,
        source.inject(normal, source),
        receivers.interpolate(0.5 * sum(normal)),
        *(Eq(kept, field.forward - field) for kept, field in zip(held, fields, strict=True)),
    ]
)
then = [each.subs(sampled, samples - sampled) for each in held]
products = [fields[0] * then[0], fields[1] * then[1], sum(fields[2:4]) * sum(then[2:4])]
products += [(fields[2] - fields[3]) * (then[2] - then[3]), fields[4] * then[4]]
backward = Operator(
    [
        *stepping,
        receivers.inject(normal, receivers),
        *(Eq(total, total + product, implicit_dims=sampled) for total, product in zip(sums, products, strict=True)),
    ]
)


def from_rest(operator):
    for field in fields:
        field.data[:] = 1e-13 * np.random.default_rng(0).random(shape)
    start = time.perf_counter()
    operator.apply(time_m=0, time_M=len(wavelet) - 1)
    return time.perf_counter() - start


times = []
for _ in range(4):
    for total in sums:
        total.data[:] = 0
    spent = from_rest(forward)
    receivers.data[:] = np.array(receivers.data[::-1]) / np.abs(receivers.data).max()
    times.append(spent + from_rest(backward))
np.savez("peer.npz", seconds=min(times), gradient=sums[2].data / (job["lam"] + job["mu"]) ** 2)
