"""Seismic imaging beneath basalt and salt. The library works in km, s, km/s and Hz."""

from subbasalt.core.axis import Axis
from subbasalt.core.errors import InputError
from subbasalt.core.values import Gather, Model, Panel, Picks, Profile

__version__ = "0.1.0"
__all__ = ["Axis", "Gather", "InputError", "Model", "Panel", "Picks", "Profile"]
