"""Eikonal tables, and a million first breaks."""

import numpy as np

from subbasalt import Axis
from tests.bench.timing import megabytes, seconds
from tests.refraction.picksets import spread, tilted
from tests.support import RSFROOT, load, save

DEPTH, DISTANCE = Axis(401, 0.01, 0, "Depth", "km"), Axis(1601, 0.01, 0, "Distance", "km")
SOURCES = Axis(200, 0.08)  # sfeikonal gets them in two processes


def worst_error(table, source):
    """In ms, for v = 2 + 0.5 z, where the rays stay within the grid."""
    x, z = DISTANCE.values[:, None] - source, DEPTH.values
    exact = 2 * np.arccosh(1 + 0.25 * (x**2 + z**2) / (4 * (2 + 0.5 * z)))
    return 1e3 * np.abs(table - exact)[np.abs(x[:, 0]) < 6.9].max()


def tables():
    save("v.rsf", np.tile(2 + 0.5 * DEPTH.values, (DISTANCE.n, 1)), DEPTH, DISTANCE)
    seconds("sfmodetime ns=2 < v.rsf > t.rsf", 1)
    ours = seconds(f"sfmodetime ns={SOURCES.n} ds={SOURCES.d} < v.rsf > t.rsf")
    print(f"{'sfmodetime, 200 tables':40}{ours:7.2f} s{worst_error(load('t.rsf')[100], 8):7.3f} ms")
    if not RSFROOT:
        print("sfeikonal is missing: set RSFROOT")
        return
    for half, places in enumerate(SOURCES.values.reshape(2, -1)):
        save(f"s{half}.rsf", np.c_[0 * places, places, 0 * places])
    halves = (f"OMP_NUM_THREADS=1 {RSFROOT}/bin/sfeikonal shotfile=s{n}.rsf < v.rsf > t{n}.rsf &" for n in (0, 1))
    peer = seconds(" ".join(halves) + " wait")
    error = worst_error(load("t1.rsf").reshape(-1, DISTANCE.n, DEPTH.n)[0], 8)
    print(f"{'sfeikonal':40}{peer:7.2f} s{error:7.3f} ms{peer / ours:7.1f} times as long")


def million_picks():
    picks = spread(0.05 * np.arange(2100), 0.05 * np.arange(2100), tilted, 12.8, 0.005)
    rows = picks.table[:1_000_000]
    rows[:, 2] += 0.005 * np.random.default_rng(0).normal(size=len(rows))
    save("picks.rsf", rows)
    command = "sftauvel < picks.rsf | sftauveldepth > out.rsf"
    seconds(command, 1)
    peak = megabytes(command)
    print(f"{f'{len(rows)} picks to a depth image':40}{seconds(command):7.2f} s{peak:7.0f} MB")
