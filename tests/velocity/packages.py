"""The papers' surveys as a contractor hands them over."""

import subprocess
import sys
from pathlib import Path

from tests.velocity.basins import BASINS, judged


def package_of(folder):
    """It is made once, inside the folder of its survey."""
    package = Path(folder, "package")
    if not (package / "base.txt").exists():
        subprocess.run([sys.executable, "-B", BASINS / "deliver.py", folder, package], check=True)
    return package


def package_keys(package):
    """The last is base=."""
    files = {"nav": "line.p190", "las": "well.las", "checkshots": "checkshots.txt", "vel": "velocities.txt"}
    return [f"{key}={package / name}" for key, name in (files | {"base": "base.txt"}).items()]


def judged_package(folder, results):
    """As judged, with the positions that the coordinates in vp.sgy give."""
    shift = subprocess.check_output(
        [sys.executable, "-B", BASINS / "deliver.py", "--shift", "."], text=True, cwd=results
    )
    return judged(folder, True, results, float(shift))
