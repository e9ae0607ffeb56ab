"""The folders of modelled surveys: python -m tests.earths.lines SETTING SEED makes one in the present folder."""

import os
import sys
from pathlib import Path

import numpy as np

from tests.earths.judge import judge
from tests.earths.settings import SETTINGS
from tests.earths.shots import write_survey
from tests.support import DATA

PAPERS = "erlend", "faroe", "rockall"


def earth_and_survey(setting, seed, real_lava=True):
    """The lava follows a real sonic log from the test data, or else a synthetic one."""
    log = np.loadtxt(DATA / "logs/lava.csv", delimiter=",", skiprows=1, unpack=True) if real_lava else None
    return SETTINGS[setting](seed, log)


def modelled_survey(setting, seed, scratch, clean=False, real_lava=True):
    """The folder of a survey. It is kept under SUBBASALT_LINES, if that is set, since it takes minutes."""
    name = f"{setting}{seed}" + ("-clean" if clean else "") + ("" if real_lava else "-synthetic")
    folder = Path(os.environ.get("SUBBASALT_LINES") or scratch).resolve() / name
    if not (folder / "shots.sgy").exists():
        write_survey(*earth_and_survey(setting, seed, real_lava), folder, seed, clean)
    return folder


def marmousi_errors(folder, results="."):
    """The rms error in % of the smoothed vp.rsf in results: from the seabed to 1.6 km, and from there to 2.9 km."""
    figures = judge(folder, results)
    return figures["cover"]["velocity"], figures["open"]["velocity"]


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in SETTINGS:
        sys.exit(f"{__doc__}\nThe settings are {', '.join(SETTINGS)}.")
    print(modelled_survey(sys.argv[1], int(sys.argv[2]), ".", real_lava=False))
