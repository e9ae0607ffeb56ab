"""Depth-slowness imaging: Jones, Barton & Singh (2007), Geophysical Journal International 168, 583-592."""

from subbasalt.core.values import Acquisition
from subbasalt.taup.analysis import Estimate, depth_axis, find_velocity
from subbasalt.taup.continuation import continue_down, mute_curve, stack_panel
from subbasalt.taup.multiples import surface_multiples
from subbasalt.taup.reverberation import water_reverberation
from subbasalt.taup.tausum import curve_velocity
from subbasalt.taup.transform import from_taup, slowness_axis, to_taup

__all__ = [
    "Acquisition",
    "Estimate",
    "continue_down",
    "curve_velocity",
    "depth_axis",
    "find_velocity",
    "from_taup",
    "mute_curve",
    "slowness_axis",
    "stack_panel",
    "surface_multiples",
    "to_taup",
    "water_reverberation",
]
