"""Seismic imaging beneath basalt and salt. The library works in km, s, km/s and Hz."""

import importlib
from typing import TYPE_CHECKING, Any

from subbasalt.core.errors import InputError

if TYPE_CHECKING:
    from subbasalt.core.axis import Axis
    from subbasalt.core.values import Gather, Model, Panel, Picks, Profile, Station

__version__ = "0.2.0"
__all__ = ["Axis", "Gather", "InputError", "Model", "Panel", "Picks", "Profile", "Station"]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that a manual does not wait for NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'subbasalt' has no attribute {name!r}")
    return getattr(importlib.import_module("subbasalt.core.values"), name)


def __dir__() -> list[str]:
    """With the names that are loaded on first use, for help() and the API page."""
    return sorted({*globals(), *__all__})
