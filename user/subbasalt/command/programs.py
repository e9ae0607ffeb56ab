"""The programs of this package, and where they are installed."""

import shutil
import sys
import sysconfig
from pathlib import Path

MAINS = {f"sf{path.stem[1:]}": path for path in sorted(Path(__file__).parent.parent.glob("M*.py"))}


def locate(name: str) -> str:
    """The path of a program, sought first beside this Python, since the PATH of a flow may not hold it."""
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    for folder in (*(sysconfig.get_path("scripts", scheme) for scheme in schemes), None):
        if found := shutil.which(name, path=folder):
            return found
    raise FileNotFoundError(f"{name} is not installed: run pip install on subbasalt with {sys.executable}")
