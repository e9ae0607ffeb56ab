"""The papers' surveys as a contractor hands them over."""

from pathlib import Path

import numpy as np
import segyio

from book.subbasalt.line.package import ALONG, ORIGIN, kilometres, write_package
from tests.earths.judge import judged
from tests.support import axes_of


def package_of(folder):
    """It is made once, inside the folder of its survey."""
    package = Path(folder, "package")
    if not (package / "base.txt").exists():
        write_package(Path(folder), package)
    return package


def package_keys(package):
    """The last is base=."""
    files = {"nav": "line.p190", "las": "well.las", "checkshots": "checkshots.txt", "vel": "velocities.txt"}
    return [f"{key}={package / name}" for key, name in (files | {"base": "base.txt"}).items()]


def judged_package(folder, results):
    """As judged, with the positions that the coordinates in vp.sgy give."""
    with segyio.open(Path(results, "vp.sgy"), ignore_geometry=True) as file:
        places = np.c_[file.attributes(segyio.TraceField.CDP_X)[:], file.attributes(segyio.TraceField.CDP_Y)[:]]
        places = kilometres(places, file.header[0][segyio.TraceField.SourceGroupScalar])
    shift = np.median((places - 1e-3 * ORIGIN) @ ALONG - axes_of(Path(results, "vp.rsf"))[1].values)
    return judged(folder, True, results, shift)
