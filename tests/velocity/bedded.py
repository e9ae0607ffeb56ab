"""Bedded margins whose lava thins to nothing: a small one of our own, and those of the earths beside the test data."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy import ndimage

from subbasalt import Axis, Model
from tests.support import DATA, save

EARTHS = DATA.parent / "earths"
DEPTH, DISTANCE = Axis(150, 0.02, 0, "Depth", "km"), Axis(480, 0.02, 0, "Distance", "km")
SURVEY = "freq=7.5 dt=0.012 nt=270 s0=3.8 ds=0.12 ns=47 h0=-0.08 dh=-0.04 nh=90 noise=0.002"


def small_margin():
    """Writes true.rsf, vs.rsf and den.rsf. Returns the seabed, the top and base of the lava, and basement."""
    rng, x, z = np.random.default_rng(3), DISTANCE.values[:, None], DEPTH.d / 4 * (np.arange(4 * DEPTH.n) - 1.5)

    def beds(depth, thickness):
        edges = np.cumsum(rng.exponential(thickness, 500)) - 3
        return rng.normal(size=501).clip(-2, 2)[np.searchsorted(edges, depth)]

    seabed, top = 0.45 + 0.012 * x, 1.2 + 0.03 * np.sin(0.9 * x)
    base, basement = top + 0.62 * np.tanh((x - 5.2).clip(0) / 1.8), 2.55 + 0.04 * np.cos(0.6 * x)
    cover = (1.85 + 0.55 * (z - seabed)) * (1 + 0.03 * beds((z - seabed) / (top - seabed), 0.07))
    lava = 4.7 * (1 + 0.06 * beds(z - top, 0.04))
    older = (2.9 + 0.15 * (z - 1.5)) * (1 + 0.02 * beds(z - basement, 0.07) + 0.15 * (z > basement - 0.55))
    vp = np.select([z < seabed, z < top, z < base, z < basement], [1.5, cover, lava, older], 5.0)
    vp = 1 / (1 / vp).reshape(DISTANCE.n, DEPTH.n, 4).mean(axis=2)
    wet = DEPTH.values < seabed
    save("true.rsf", vp, DEPTH, DISTANCE)
    save("vs.rsf", np.where(wet, 0, (vp / 1.8).clip(1.1)), DEPTH, DISTANCE)
    save("den.rsf", np.where(wet, 1.03, 1.74 * vp**0.25), DEPTH, DISTANCE)
    return Model(vp, DEPTH, DISTANCE), np.hstack([seabed, top, base, basement]).T


def zone_misfit(found, true, top, base, where):
    """Relative errors of slowness smoothed inside a zone, and the mask of the zone."""
    inside = (DEPTH.values > top[:, None] + 0.05) & (DEPTH.values < base[:, None] - 0.05) & where[:, None]
    sections = true.data, found.at(DISTANCE.values[:, None], DEPTH.values)
    wanted, got = (ndimage.gaussian_filter(inside / v, (20, 7.5))[inside] for v in sections)
    return wanted / got - 1, inside


def modelled_line(seed, scratch, kind="clean"):
    """The folder of a clean or sea line. It is kept under SUBBASALT_LINES, if that is set, since it takes minutes."""
    folder = Path(os.environ.get("SUBBASALT_LINES") or scratch).resolve() / f"{kind}{seed}"
    if not (folder / "shots.sgy").exists():
        subprocess.run(
            [sys.executable, "-B", EARTHS / "make_line.py", str(seed), folder] + ["--clean"] * (kind == "clean"),
            check=True,
        )
    return folder


def judged(folder):
    """The judge's text for vp.rsf, image.rsf and error.rsf here, and its figures by zone."""
    command = [sys.executable, "-B", EARTHS / "judge.py", folder, "vp.rsf", "--image=image.rsf", "--error=error.rsf"]
    text = subprocess.check_output(command, text=True)
    rows = (row.split(None, 1) for row in text.splitlines())
    return text, {zone: {k: float(v) for k, v in re.findall(r"([a-z]\w+) +(\S+)", rest)} for zone, rest in rows}


def judged_shots(clean, name):
    """The correlations of processed shots with those of the clean line."""
    words = subprocess.check_output([sys.executable, "-B", EARTHS / "judge_shots.py", clean, name], text=True).split()
    return dict(zip(words[::2], map(float, words[1::2]), strict=True))
