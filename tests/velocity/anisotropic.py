"""A small anisotropic line with a well, which needs no test data.

`python -m tests.velocity.anisotropic FOLDER` models it there, beside its truth in the layout that the judge reads.
"""

import json
import os
import subprocess
import sys
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from subbasalt import Axis, Model
from tests.support import save
from tests.velocity.flat import las_text

DEPTH, DISTANCE = Axis(160, 0.02, 0, "Depth", "km"), Axis(520, 0.02, 0, "Distance", "km")
SURVEY = "freq=7.5 dt=0.012 nt=265 s0=4.8 ds=0.12 ns=46 h0=-0.08 dh=-0.04 nh=116 noise=0.002"
HORIZONS = "seabed", "unconformity", "top_basalt", "base_basalt", "marker", "basement"
FULL_FOLD = 4.8, 7.9  # km, where midpoints have every offset
WELL = 6.4  # km along the line
LOG_GAP, LOG_REACH = 0.2, 0.3  # km: the log starts so far under the seabed, and ends so far under the lava
FINE = 4  # samples of the rocks in a cell


@dataclass(frozen=True)
class Truth:
    """Vertical velocity and true depth. Horizons are (HORIZONS, DISTANCE), and well is its position, in km.

    nmo is the isotropic earth with the same vertical times and NMO velocities, which is all that surface data can find.
    """

    vp: Model
    density: Model
    delta: Model
    epsilon: Model
    horizons: np.ndarray
    well: float
    nmo: "Truth | None" = None


def small_line(sh):
    """Writes shots.rsf (line source, no sea surface, water of 1.5 km/s), and all that small_earth writes."""
    truth = small_earth()
    rock = "vs=vs.rsf den=den.rsf delta=true-delta.rsf epsilon=true-epsilon.rsf"
    sh(f"sfstreamerfd {rock} {SURVEY} --pack=y < true.rsf > shots.rsf")
    return truth


def small_earth():
    """Writes true.rsf, vs.rsf, den.rsf, true-delta.rsf, true-epsilon.rsf, w.las and checkshots.txt."""
    rng, x = np.random.default_rng(5), DISTANCE.values[:, None]
    z = DEPTH.d / FINE * (np.arange(FINE * DEPTH.n) - (FINE - 1) / 2)

    def beds(depth, thickness):
        edges = np.cumsum(rng.exponential(thickness, 500)) - 3
        return rng.normal(size=501).clip(-2, 2)[np.searchsorted(edges, depth)]

    def cells(values):
        return values.reshape(DISTANCE.n, DEPTH.n, FINE).mean(axis=2)

    seabed = 0.362 + 0.0015 * x  # between two rows of the grid, since a step in vs would diffract
    unconformity = 0.72 + 0.006 * x + 0.015 * np.cos(0.7 * x)
    top = 1.12 + 0.03 * np.sin(0.9 * x)
    base = top + 0.58 + 0.16 * np.tanh((x - 6.4) / 2)
    marker = 2.24 + 0.03 * np.sin(0.5 * x)
    basement = 2.66 + 0.04 * np.cos(0.6 * x)
    units = [z < seabed, z < top, z < base, z < basement]
    burial = (z - seabed).clip(0)
    cover = (1.8 + 0.5 * burial) * (1 + 0.03 * beds(burial / (top - seabed), 0.07) + 0.06 * (z > unconformity))
    lava = (4.3 + 0.7 * (z - top).clip(0, 1)) * (1 + 0.05 * beds(z - top, 0.04))
    older = (3.0 + 0.2 * (z - 1.7)) * (1 + 0.025 * beds(z - marker, 0.07) + 0.14 * (z > marker))
    fine = np.select(units, [1.5, cover, lava.clip(max=5.15), older], 5.1)

    vp = 1 / cells(1 / fine)
    wet = DEPTH.values < seabed
    delta = ~wet * cells(np.select(units, [0, 0.08 * np.tanh(burial / 0.35), 0, 0.06], 0))
    density = cells(np.where(z < seabed, 1.03, 1.74 * fine**0.25))
    vs = np.where(wet, 0, (vp / 1.8).clip(1.1))
    for name, values in {"true": vp, "vs": vs, "den": density, "true-delta": delta, "true-epsilon": 2 * delta}.items():
        save(f"{name}.rsf", values, DEPTH, DISTANCE)
    at = round(WELL / DISTANCE.d)
    write_well(z, fine[at], seabed[at, 0] + LOG_GAP, base[at, 0] + LOG_REACH)
    sections = (Model(values, DEPTH, DISTANCE) for values in (vp, density, delta, 2 * delta))
    truth = Truth(*sections, np.hstack([seabed, unconformity, top, base, marker, basement]).T, WELL)
    return replace(truth, nmo=nmo_earth(truth))


def write_well(z, vp, first, last):
    """A sonic log between two depths (km), with nulls and a skipped cycle, and check shots every 100 m."""
    logged = (z >= first) & (z <= last)
    Path("w.las").write_text(las_text(z[logged], vp[logged]))
    times = z[0] / vp[0] + (z[1] - z[0]) * (np.cumsum(1 / vp) - 0.5 / vp - 0.5 / vp[0])
    depths = np.arange(np.ceil(10 * first) / 10, last, 0.1)
    rows = (f"{1e3 * depth:.1f} {1e3 * np.interp(depth, z, times):.1f}\n" for depth in depths)
    Path("checkshots.txt").write_text("TVDSS(m) OWT(ms)\n" + "".join(rows))


def nmo_earth(truth):
    """The earth with a delta of 0 and the same vertical times, NMO velocities and eta, which is then its epsilon."""
    z, delta = DEPTH.values, truth.delta.data
    stretch = np.sqrt(1 + 2 * gaussian_filter1d(delta, 0.03 / DEPTH.d, axis=1))
    deeper = DEPTH.d * (np.cumsum(stretch, axis=1) - stretch / 2 - 0.5)

    def moved(values):
        return np.array([np.interp(z, *pair) for pair in zip(deeper, values, strict=True)])

    vp = 1 / moved(1 / (truth.vp.data * stretch))
    eta = moved((truth.epsilon.data - delta) / (1 + 2 * delta))
    horizons = np.array([np.interp(depths, z, new) for depths, new in zip(truth.horizons.T, deeper, strict=True)]).T
    sections = (Model(values, DEPTH, DISTANCE) for values in (vp, moved(truth.density.data), 0 * vp, eta))
    return Truth(*sections, horizons, truth.well)


def write_truth(truth, folder):
    """The answer as the judge reads it, and that for a result made without the well in nmo/."""
    folder.mkdir(exist_ok=True)
    for name in ("vp", "density", "delta", "epsilon"):
        save(folder / f"{name}.rsf", getattr(truth, name).data, DEPTH, DISTANCE)
    save(folder / "horizons.rsf", truth.horizons, DISTANCE, Axis(len(HORIZONS), label="Horizon"))
    facts = {"horizons": HORIZONS, "scored_km": FULL_FOLD, "well_km": WELL, "seconds": 3.2, "band_hz": (2, 5, 12, 17)}
    (folder / "truth.json").write_text(json.dumps(facts) + "\n")
    if truth.nmo:
        write_truth(truth.nmo, folder / "nmo")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    os.makedirs(sys.argv[1], exist_ok=True)
    os.chdir(sys.argv[1])
    write_truth(small_line(partial(subprocess.run, shell=True, check=True)), Path())
