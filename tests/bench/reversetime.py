"""Reverse-time migration beside wavepaths: under the SEG/EAGE salt, and on the papers' surveys with the model found."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from subbasalt import Model
from tests.bench.basins import survey_folders, well_keys
from tests.bench.timing import usage
from tests.earths.judge import judged
from tests.support import DATA, ROOT, axes_of, load, peak_near, save

METHODS = "wavepath", "rtm"
LIT = 6.0, 12.8  # km along the salt


def compare_on_survey(folder, results):
    """Every second shot that the main job prepared, through its model down to basement. The files are written here."""
    time, offsets, shots = axes_of(results / "shots.rsf")
    halved = load(results / "shots.rsf")[::2]
    save("half.rsf", halved, time, offsets, replace(shots, n=len(halved), d=2 * shots.d))
    shutil.copy(results / "vp.rsf", ".")
    earth = f"vp=vp.rsf delta={results}/delta.rsf epsilon={results}/epsilon.rsf offset=offsets.rsf"
    earth += f" nz={round((load(folder / 'horizons.rsf').max() + 0.3) / axes_of('vp.rsf')[0].d)}"
    save("offsets.rsf", load(results / "offsets.rsf").reshape(shots.n, -1)[::2])
    for method in METHODS:
        cpu = usage(f"sfwavepath method={method} {earth} < half.rsf > image.rsf")[2]
        scores = ", ".join(f"{zone} {own['image']:.2f}" for zone, own in judged(folder)[1].items() if "image" in own)
        print(f"{folder.name}, {method}: {cpu:.0f} CPU s; {scores}", flush=True)


def compare_under_salt():
    """The shots of the wavepath flow, with their PP waves separated, through the true model."""
    shutil.copytree(ROOT / "book/subbasalt/wavepath", ".", dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.rsf*"))
    subprocess.run(f"SUBBASALT_DATA={DATA} scons -Q onlyPP.rsf", shell=True, check=True, capture_output=True)
    vp, density = (Model(load(name), *axes_of(name)) for name in ("vp.rsf", "den.rsf"))
    bases = vp.depth.d * (vp.depth.n - 0.5 - (vp.data[:, ::-1] > 4.4).argmax(axis=1))

    def balanced(image):
        band = ndimage.gaussian_filter1d(image, 2) - ndimage.gaussian_filter1d(image, 9)
        return band / np.sqrt(ndimage.gaussian_filter(band**2, 20) + 1e-30)

    for method in METHODS:
        cpu = usage(
            f"sfwavepath method={method} vp=vp.rsf source=line dz=0.012 ox=3.5 nx=480 < onlyPP.rsf > {method}.rsf"
        )[2]
        image, (depth, distance) = load(f"{method}.rsf"), axes_of(f"{method}.rsf")[:2]
        x, z = distance.values, depth.values
        lit, base = (x > LIT[0]) & (x < LIT[1]), np.interp(x, vp.distance.values, bases)
        misses = [peak_near((-a).clip(0), depth, b, 0.12)[0] - b for a, b in zip(image[lit], base[lit], strict=True)]
        true = np.gradient(np.log(vp.at(x[:, None], z) * density.at(x[:, None], z)), axis=1)
        under = lit[:, None] & (z > base[:, None] + 0.2)
        alike = np.corrcoef(balanced(image)[under], balanced(true)[under])[0, 1]
        print(f"salt, {method}: {cpu:.0f} CPU s; base {1e3 * np.median(np.abs(misses)):.0f} m off; beneath {alike:.2f}")


def reverse_time(words=()):
    if not DATA.is_dir():
        print("the test data are missing: set SUBBASALT_DATA")
        return
    compare_under_salt()
    for folder in survey_folders(words):
        results = Path(folder.name)
        command = ["subbasalt", "line", folder / "shots.sgy", results, "vpvs=n", *well_keys(folder)]
        subprocess.run(command, check=True, capture_output=True)
        compare_on_survey(folder, results)
