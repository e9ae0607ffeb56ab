"""The gradient of job.npz by Deepwave's elastic propagator, on one thread. Its grid holds the absorbing layers."""

import time

import deepwave
import numpy as np
import torch

torch.set_num_threads(1)
job = np.load("job.npz")
edge, times = int(job["edge"]), []
inside = (slice(edge, -edge),) * 2
for _ in range(2):
    rock = job["lam"], job["mu"], np.ones(job["lam"].shape)
    lam, mu, buoyancy = (torch.tensor(each[inside], dtype=torch.float32, requires_grad=True) for each in rock)
    start = time.perf_counter()
    made = deepwave.elastic(
        lam,
        mu,
        buoyancy,
        float(job["h"]),
        float(job["step"]),
        sources={
            "pressure_rate": (torch.tensor(job["wavelet"])[None, None], torch.tensor(job["source"] - edge)[None, None])
        },
        receivers={"p": torch.tensor(job["receivers"] - edge)[None]},
        accuracy=8,
        pml_width=edge,
        pml_freq=float(job["frequency"]),
        model_gradient_sampling_interval=int(job["every"]),
    )
    record = made.receivers["p"]
    (record / record.abs().max().detach()).square().sum().backward()
    times.append(time.perf_counter() - start)
np.savez("peer.npz", seconds=min(times), gradient=np.pad(lam.grad.numpy(), edge))
