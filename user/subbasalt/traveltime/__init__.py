"""Traveltimes of each wave mode, for separation and migration."""

from subbasalt.traveltime.modes import Earth

__all__ = ["Earth"]
