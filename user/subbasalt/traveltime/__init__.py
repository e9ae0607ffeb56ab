"""Traveltimes of each wave mode, for separation and migration.

`modes.Earth.velocity` gives the model that a leg travels in, and `eikonal.Eikonal.solve` its times from some sources.
`sources.Traveltimes` makes whole tables of those for sfmodetime. Migration reads coarse ones, `tables.Tables`, which
`legs.Legs.through` sets up for both legs of a mode. Over flat layers, `tausum.layer_delays` gives intercept times.
"""

from subbasalt.traveltime.modes import Earth
from subbasalt.traveltime.rays import smoothed, trace_rays
from subbasalt.traveltime.sources import Traveltimes

__all__ = ["Earth", "Traveltimes", "smoothed", "trace_rays"]
