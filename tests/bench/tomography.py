"""sfpicktomo's inversion beside pyGIMLi's, both timed inside their processes, on two threads."""

import os
import time
from multiprocessing import get_context
from pathlib import Path
from subprocess import TimeoutExpired
from unittest.mock import patch

import numpy as np

from subbasalt import Picks
from subbasalt.runtime.memory import keep_freed_memory
from subbasalt.tomography import invert_picks
from tests.bench.timing import peer, seconds
from tests.refraction.picksets import first_arrivals, spread
from tests.support import DATA, load

STATIONS, ERROR = 317, 0.002  # each is shot into all the others: 100,172 picks; s
PATIENCE = 12  # times our own time, after which the peer is stopped


def save_survey():
    """A kilometre of land, with a slow and a fast lens in a gradient. The times are eikonalfm's, with noise."""
    x, z = np.linspace(0, 1, 1200)[:, None], np.linspace(0, 0.4, 480)
    lenses = sum(
        size * np.exp(-(((x - at) / 0.08) ** 2) - ((z - 0.05) / 0.03) ** 2) for at, size in ((0.3, -1), (0.7, 1))
    )
    places = x[np.linspace(0, 1199, STATIONS).astype(int), 0]
    picks = spread(places, places, lambda source, _: 0 * source)
    times = first_arrivals((0.8 + 9 * z) * (1 + 0.25 * lenses), z, x[:, 0], picks)
    times += ERROR * np.random.default_rng(0).normal(size=len(times)) * (times > 4 * ERROR)
    rows = [f"{n // STATIONS + 1} {n % STATIONS + 1} {t:.6f} {ERROR}" for n, t in enumerate(times) if t > 0]
    head = [f"{STATIONS}", "#x y", *(f"{1e3 * at:.4f} 0" for at in places), f"{len(rows)}", "#s g t err"]
    Path("survey.sgt").write_text("\n".join([*head, *rows, ""]))


def invert():
    """The median seconds of an inversion, after one that loads the kernels, and the rms misfit."""
    picks, runs = Picks.from_table(load("picks.rsf") * [1e-3, 1e-3, 1, 1, 1e-3, 1e-3]), []
    for _ in range(4 if len(picks.time) < 10_000 else 2):
        start = time.perf_counter()
        rms = np.sqrt(np.mean((invert_picks(picks).predicted - picks.time) ** 2))
        runs.append(time.perf_counter() - start)
    return np.median(runs[1:]), rms


def compare(name, file, cell, error):
    seconds(f"sfpicksimport file={file} > picks.rsf", 1)
    # In a process that is set up as the program's is: idle threads of BLAS would spin beside those of the shots.
    with patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"), get_context("spawn").Pool(1, keep_freed_memory) as pool:
        ours, rms = pool.apply(invert)
    print(f"{name:24}ours{ours:9.2f} s{1e3 * rms:7.3f} ms", flush=True)
    patience = max(PATIENCE * ours, 120)
    try:
        done = peer("pygimli_picks", file, cell, error, patience=patience)
    except TimeoutExpired:
        print(f"{'':21}pyGIMLi was stopped after {patience:.0f} s, {patience / ours:.0f} times as long", flush=True)
        return
    if done:
        with np.load("peer.npz") as found:
            ratio = found["seconds"] / ours
            print(f"{'':21}pyGIMLi{found['seconds']:9.2f} s{1e3 * found['rms']:7.3f} ms{ratio:7.1f} times", flush=True)


def tomography():
    if DATA.is_dir():
        compare("Koenigsee", DATA / "picks/koenigsee.sgt", 5, 0.0005)
    save_survey()
    compare("100,000 picks", "survey.sgt", 500, ERROR)
