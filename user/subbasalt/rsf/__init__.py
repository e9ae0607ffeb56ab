"""RSF files and command lines, in the shape of Madagascar's Python API. Knows no geophysics."""

import importlib
from typing import TYPE_CHECKING, Any

from subbasalt.rsf.par import Par
from subbasalt.rsf.program import run
from subbasalt.rsf.session import say

if TYPE_CHECKING:
    from subbasalt.rsf.input import Input
    from subbasalt.rsf.output import Output

__all__ = ["Input", "Output", "Par", "run", "say"]


def __getattr__(name: str) -> Any:
    """Import Input and Output on first use, so that --help does not wait for NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'subbasalt.rsf' has no attribute {name!r}")
    return getattr(importlib.import_module(f"subbasalt.rsf.{name.lower()}"), name)


def __dir__() -> list[str]:
    """With the names that are loaded on first use, for help() and the API page."""
    return sorted({*globals(), *__all__})
