"""Traveltimes of each wave mode, for separation and migration."""

from subbasalt.traveltime.modes import Earth
from subbasalt.traveltime.rays import smoothed, trace_rays
from subbasalt.traveltime.sources import Traveltimes

__all__ = ["Earth", "Traveltimes", "smoothed", "trace_rays"]
