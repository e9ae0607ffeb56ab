"""The elastic time step beside the C of the earths and beside Devito: one grid, stencil and step, on one thread."""

import ctypes
import subprocess
import sys
import time

import numpy as np

from subbasalt import Axis
from subbasalt.modelling.elastic import HALO, Wavefield, absorbing_profile, advance
from subbasalt.modelling.wavelet import ricker_integral
from subbasalt.runtime.simd import aligned_zeros
from tests.bench.timing import in_turn, peer
from tests.support import misfit, save
from tests.velocity.bedded import EARTHS

NX, NZ, CELL, STEP, EVERY, SAMPLES = 960, 432, 0.0125, 0.001, 8, 125
SOURCE, ROW = (480, 216), 180  # in the second of the record, no wave returns from an edge
COLUMNS = np.arange(400, 560, 4)
VP = np.tile(2.5 + 0.3 * CELL * np.arange(NZ), (NX, 1))
MU = (VP / 1.8) ** 2
LAMBDA = VP**2 - 2 * MU
WAVELET = ricker_integral(STEP * np.arange(SAMPLES * EVERY) - 0.15, 10).astype(np.float32)
SHEAR = 0.5 * (MU + np.roll(MU, -1, axis=1))


def ours():
    fields, memory, medium = (aligned_zeros(count, NX, NZ, first=HALO) for count in (5, 8, 5))
    medium[:] = STEP * np.array([0 * VP + 1, 0 * VP + 1, VP**2, LAMBDA, SHEAR])
    fields[2:4, HALO:-HALO, HALO:-HALO] = 1e-18 * np.random.default_rng(0).random((NX - 2 * HALO, NZ - 2 * HALO))
    edges = (absorbing_profile(count, CELL, STEP, VP.max(), 10, True) for count in (NX, NZ))
    wave, record = Wavefield(fields, memory, medium, *edges, *np.float32([1 / CELL] * 2), False), []
    start = time.perf_counter()
    for amounts in WAVELET.reshape(-1, EVERY):
        advance(wave, HALO, NX - HALO, amounts, -np.ones((1, 1)), *SOURCE)
        record.append(fields[3, COLUMNS, ROW])
    return time.perf_counter() - start, np.array(record)


def in_c():
    """Compiled as the earths compile it, and told that the waves are everywhere, as ours is."""
    flags = "-O3 -march=native -mprefer-vector-width=512 -ffp-contract=fast -fno-inline -shared -fPIC"
    subprocess.run(["cc", *flags.split(), EARTHS / "elastic.c", "-o", "elastic.so"], check=True)
    arrays = [np.float32(STEP / CELL * each) for each in (0 * VP + 1, 0 * VP + 1, LAMBDA, MU, SHEAR)]
    arrays += [np.ones((NX, NZ), np.float32), WAVELET, np.zeros((SAMPLES, NX), np.float32)]
    *given, record = (array.ctypes.data_as(ctypes.c_void_p) for array in arrays)
    shot, start = ctypes.CDLL("./elastic.so").shot, time.perf_counter()
    shot(NX, NZ, SAMPLES, EVERY, 0, ctypes.c_float(NX), *given, SOURCE[0] * NZ + SOURCE[1], ROW, record)
    return time.perf_counter() - start, arrays[-1][:, COLUMNS]


def report(name, spent, record, expected):
    if (apart := misfit(record, expected)) > 0.02:
        sys.exit(f"{name} differs from ours by {apart:.3f}, so the times cannot be compared")
    print(f"{name:24}{1e9 * spent / (NX * NZ * len(WAVELET)):6.2f} ns a cell and step; differs by {apart:.1e}")


def modelling():
    expected, kinds = ours()[1], {"ours": ours} | ({"elastic.c": in_c} if EARTHS.is_dir() else {})
    rounds = [[run() for run in kinds.values()] for _ in range(3)]
    for name, runs in zip(kinds, zip(*rounds, strict=True), strict=True):
        report(name, min(spent for spent, _ in runs), runs[0][1], expected)
    places = {"source": np.array(SOURCE), "receivers": np.c_[COLUMNS, ROW + 0 * COLUMNS]}
    np.savez("job.npz", h=CELL, step=STEP, wavelet=WAVELET, lam=LAMBDA, mu=MU, damp=0 * VP + 1, **places)
    if peer("devito_elastic"):
        with np.load("peer.npz") as found:
            report("Devito", found["seconds"], found["record"][EVERY - 1 :: EVERY], expected)
    for name, values in (("vp", VP), ("vs", VP / 1.8)):
        save(f"{name}.rsf", values, Axis(NZ, CELL), Axis(NX, CELL))
    job = "sfstreamerfd vs=vs.rsf nt=500 dt=0.008 s0=9 ns=2 nh=320 dh=-0.025 < vp.rsf > shots.rsf"
    print(f"sfstreamerfd, two shots of 8 km and 4 s{in_turn(job)[0]:6.1f} s")
