"""Anisotropic surveys with a well: the papers' three beside the test data, two more margins, and Marmousi2.

`python -m tests.velocity.basins SETTING SEED FOLDER [--clean]` models one. Lengths are km.
"""

import argparse
import importlib
import os
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from tests.support import DATA, ROOT

BASINS, JUDGE = DATA.parent / "basins", DATA.parent / "earths" / "judge.py"
PAPERS = "erlend", "faroe", "rockall"
SETTINGS = *PAPERS, "kutch", "pelotas", "marmousi", "marmousi-eta"
MARMOUSI_DEPTHS = 1.6, 2.9  # km, the bases of its two zones


def modelled_survey(setting, seed, scratch, clean=False):
    """The folder of a survey. It is kept under SUBBASALT_LINES, if that is set, since it takes minutes.

    A clean one is zero-phase, with no sea surface and little noise.
    """
    folder = Path(os.environ.get("SUBBASALT_LINES") or scratch).resolve() / f"{setting}{seed}{'-clean' * clean}"
    if not (folder / "shots.sgy").exists():
        maker = [BASINS / "make_survey.py"] if setting in PAPERS else ["-m", "tests.velocity.basins"]
        command = [sys.executable, "-B", *maker, setting, str(seed), folder, *["--clean"] * clean]
        subprocess.run(command, check=True, cwd=ROOT, env=os.environ | {"SUBBASALT_DATA": str(DATA)})
    return folder


def judged(folder, well=True, results=".", shift=0.0):
    """The judge's text for vp.rsf in results, and its figures by zone, with the top and base of the lava under pile.

    image.rsf, error.rsf and basalt.rsf are judged if they are there. A result made without the well is judged against
    nmo/, but its stated error (covered, stated) against the true earth.
    """
    if well:
        return _judge(folder, results, "image", "error", "basalt", shift=shift)
    text, figures = _judge(Path(folder, "nmo"), results, "image", "basalt")
    for zone, true in _judge(folder, results, "error")[1].items():
        if "stated" in true:
            figures.setdefault(zone, {}).update(covered=true["covered"], stated=true["stated"])
            text += f"{zone:8} against the true earth: velocity {true['velocity']:6.1f}"
            text += f"  covered {true['covered']:6.1f}  stated {true['stated']:6.1f}\n"
    return text, figures


def marmousi_errors(folder, results="."):
    """The rms error in % of the smoothed vp.rsf in results: from the seabed to 1.6 km, and from there to 2.9 km."""
    figures = _judge(folder, results)[1]
    return figures["cover"]["velocity"], figures["open"]["velocity"]


def _judge(folder, results, *names, shift=0.0):
    """One run of the judge, on vp.rsf and on those of the named results that exist."""
    options = [f"--{name}={name}.rsf" for name in names if Path(results, f"{name}.rsf").exists()]
    command = [sys.executable, "-B", JUDGE, Path(folder).resolve(), "vp.rsf", f"--shift={shift}", *options]
    text = subprocess.check_output(command, text=True, cwd=results)
    rows = (row.split(None, 1) for row in text.splitlines())
    return text, {zone: {k: float(v) for k, v in re.findall(r"([a-z]\w+) +(\S+)", rest)} for zone, rest in rows}


def kit(name):
    """A module of the basins, imported late because the test data may be absent."""
    if str(BASINS) not in sys.path:
        sys.path.append(str(BASINS))
    return importlib.import_module(name)


def earth_and_survey(setting, seed):
    own = {"kutch": kutch, "pelotas": pelotas, "marmousi": marmousi, "marmousi-eta": partial(marmousi, eta=0.2)}
    return (kit("settings").SETTINGS | own)[setting](seed)


def marmousi(seed, eta=0.0):
    """Elastic Marmousi2 from 6 to 16 km, with its edges continued, under an 8 km streamer. The seed sets the noise.

    Beds slower than the rock within some 100 m have this eta, with a delta of 0. The horizons only bound the judge's
    zones: cover is the upper, and open the lower.
    """
    h = 0.02
    files = (DATA / f"models/marmousi_II_marine.{name}" for name in ("vp", "vs", "rho"))
    sections = (np.fromfile(file, "<f4").reshape(500, 174) / 1e3 for file in files)
    vp, vs, density = (np.pad(section.astype(float), ((300, 125), (0, 0)), "edge") for section in sections)
    rock = vs > 0
    slow = rock & (vp * gaussian_filter(1.0 * rock, 0.1 / h) < gaussian_filter(vp * rock, 0.1 / h))
    upper, lower = MARMOUSI_DEPTHS
    horizons = np.array(np.broadcast_arrays(h * (rock.argmax(axis=1) - 0.5), upper, upper, upper, lower, lower))
    survey = kit("settings").Survey(
        shots=8.2 + 0.1 * np.arange(100),
        offsets=0.12 + 0.04 * np.arange(198),
        zsrc=0.01,
        zrec=np.full(198, 0.015),
        dt=0.008,
        seconds=6.0,
        band=(3, 11, 24),
        scored=(8.2, 14.1),
        well=9.0,
        reach=1.0,
    )
    at = round(survey.well / h)
    z = np.arange(0, h * (vp.shape[1] - 1), 0.002)
    cell = np.rint(z / h).astype(int)
    log = np.array([z, vp[at, cell], density[at, cell]])
    no_loss = np.full(vp.shape, 1e6)
    return kit("rocks").Earth(h, vp, vs, density, eta * slow, 0 * vp, no_loss, horizons, log), survey


def kutch(seed):
    """A shelf with fast cover. A tilted wedge of weathered lava pinches out over folded, very anisotropic shale."""
    s = kit("rocks").Section(seed, 0.0125, 12.5, 3.6)
    survey = kit("settings").Survey(
        shots=5.1 + 0.075 * np.arange(92),
        offsets=0.14 + 0.025 * np.arange(184),
        zsrc=0.005,
        zrec=np.full(184, 0.011),
        dt=0.004,
        seconds=4.0,
        band=(4.5, 18, 36),
        scored=(5.1, 9.6),
        well=7.9,
        reach=0.35,
    )
    downdip = 3.2 * np.tanh((s.x - 7.3) / 3.2)
    seabed = s.between(0.11, 0.13) + 0.006 * downdip + 0.002 * s.wobble(0.3)
    unconformity = s.between(0.38, 0.44) + 0.025 * downdip + 0.01 * s.wobble(0.6)
    top = s.between(0.85, 0.95) + s.between(0.09, 0.12) * downdip + 0.01 * s.wobble(0.5) + 0.004 * s.wobble(0.05)
    base = top + 0.95 * np.tanh(s.between(0.2, 0.25) * (s.x - s.between(5.7, 6.1)).clip(0))
    fold = 0.07 * np.sin(2 * np.pi * s.x / s.between(3.5, 4.5) + s.between(0, 6))
    strata = s.z - s.between(2.15, 2.25) - 0.12 * downdip - fold
    floor = s.between(0.42, 0.5) + 0.03 * s.wobble(0.6)

    burial = (s.z - seabed).clip(0)
    sands = (s.between(1.85, 1.95) + 0.8 * burial) * (1 + 0.025 * s.beds(burial / (unconformity - seabed), 0.08))
    s.lay(s.z > 0, sands, 2.4, 90, 0.04 * np.tanh(burial / 0.2), 0.01 * np.tanh(burial / 0.2))
    within = (s.z - unconformity) / (top - unconformity)
    marls = (s.between(2.65, 2.85) - 0.25 * within.clip(0, 1)) * (1 + 0.04 * s.beds(within, 0.06))
    s.lay(s.z >= unconformity, marls * (1 + 0.02 * s.wobble(1.5)), 2.0, 110, 0.08, s.between(0.0, 0.03))
    shale = (s.between(2.75, 2.95) + 0.3 * (s.z - 1.5)) * (np.where(strata < 0, 1, 1.13) + 0.03 * s.beds(strata, 0.04))
    s.lay(s.z >= top, shale * (1 + 0.015 * s.wobble(1.5)), 2.0, 80, s.between(0.24, 0.3), s.between(0.11, 0.15))
    fanned = 0.6 * (s.z - top) / (base - top).clip(0.25)
    lava = s.between(4.0, 4.3) * (1 + 0.03 * s.wobble(1.0)) * s.flows(fanned, 0.4)
    s.lay((s.z >= top) & (s.z < base), lava.clip(2.3, 5.6), 1.92, 40, heavier=0.08)
    s.lay(strata >= floor, s.between(4.5, 4.8), 1.72, 200)
    horizons = [seabed, unconformity, top, base, s.depth_of(strata >= 0), s.depth_of(strata >= floor)]
    return s.earth(1.535 - 0.12 * s.z.clip(0, 0.2), horizons, survey.well), survey


def pelotas(seed):
    """A deep slope with thin, slow cover. Two lavas, parted by sediments, lie on carbonates that are nearly as fast."""
    s = kit("rocks").Section(seed, 0.025, 22.5, 7.0)
    survey = kit("settings").Survey(
        shots=10.75 + 0.125 * np.arange(88),
        offsets=0.25 + 0.0375 * np.arange(264),
        zsrc=0.009,
        zrec=np.linspace(0.012, 0.024, 264),
        dt=0.008,
        seconds=9.2,
        band=(4, 11, 23),
        scored=(10.8, 16.6),
        well=12.5,
        reach=0.25,
    )
    along = np.tanh((s.x - 13.7) / 5) * s.rng.choice((-1, 1))
    seabed = s.between(2.35, 2.5) + 0.25 * along + 0.015 * s.wobble(0.4)
    unconformity = seabed + s.between(0.35, 0.45) - 0.08 * along + 0.02 * s.wobble(0.8)
    smooth_top = s.between(3.3, 3.4) + 0.08 * along + 0.025 * s.wobble(1.0)
    top = smooth_top + 0.01 * s.wobble(0.08)
    upper_base = smooth_top + s.between(0.28, 0.36) + 0.1 * along
    lower_top = upper_base + s.between(0.26, 0.36) - 0.14 * along + 0.02 * s.wobble(0.8)
    base = lower_top + s.between(0.55, 0.7) + 0.12 * along + 0.03 * s.wobble(0.8)
    strata = s.z - s.faults(2, 12.0, 15.5, 0.22, 5.7) - s.between(5.35, 5.45) - 0.02 * s.wobble(1.2)
    floor = s.between(0.55, 0.7) + 0.04 * s.wobble(0.8)

    burial = (s.z - seabed).clip(0)
    young = 1 + 0.02 * s.beds(burial / (unconformity - seabed), 0.08)
    bedding = np.where(s.z < unconformity, young, 1.06 + 0.03 * s.beds(s.z - unconformity, 0.04))
    ooze = (s.between(1.56, 1.62) + s.between(0.35, 0.45) * burial) * bedding * (1 + 0.01 * s.wobble(2.0))
    compaction = np.tanh(burial / 0.3)
    s.lay(s.z > 0, ooze, 2.8, 150, s.between(0.12, 0.16) * compaction, s.between(0.09, 0.11) * compaction)
    limestone = s.between(4.85, 5.1) * (np.where(strata < 0, 1, 0.88) + 0.035 * s.beds(strata, 0.06))
    s.lay(s.z >= base, limestone * (1 + 0.015 * s.wobble(2.0)), 1.88, 220, 0.03, s.between(-0.03, 0.0), heavier=0.03)
    upper = s.between(4.7, 5.0) * s.flows(s.z - smooth_top, 0.8)
    s.lay((s.z >= top) & (s.z < upper_base), upper.clip(2.6, 6.2), 1.85, 80, heavier=0.12)
    parting = s.between(2.9, 3.2) * (1 + 0.04 * s.beds(s.z - upper_base, 0.04))
    s.lay((s.z >= upper_base) & (s.z < lower_top), parting, 1.95, 90, 0.14, 0.06)
    lower = s.between(5.3, 5.55) * np.sqrt(s.flows(s.z - lower_top, 1.5))
    s.lay((s.z >= lower_top) & (s.z < base), lower.clip(3.0, 6.3), 1.8, 120, heavier=0.18)
    s.lay(strata >= floor, s.between(6.1, 6.35), 1.73, 400)
    horizons = [seabed, unconformity, top, base, s.depth_of(strata >= 0), s.depth_of(strata >= floor)]
    return s.earth(1.475 + 0.05 * np.exp(-s.z / 0.3) + 0.012 * s.z, horizons, survey.well), survey


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("setting", choices=SETTINGS)
    parser.add_argument("seed", type=int)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--clean", action="store_true", help="zero-phase, with no sea surface and little noise")
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    earth, survey = earth_and_survey(args.setting, args.seed)
    kit("make_survey").write_survey(earth, survey, args.folder, args.seed, args.clean, args.threads)
