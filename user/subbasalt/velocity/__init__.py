"""Velocity model building, after Droujinine, Pajchel & Hitchen (2008). It joins the other methods."""

from subbasalt.velocity.build import Built, Round, build_velocity
from subbasalt.velocity.cover import CoverRatio, scan_cover
from subbasalt.velocity.line import Line
from subbasalt.velocity.moveout import Moveout, residual_moveout
from subbasalt.velocity.released import Reflection, Start, Strata, Stratum, first_velocities, settle, track_horizon
from subbasalt.velocity.seabed import SeabedLine
from subbasalt.velocity.vpvs import VpVs, scan_vpvs
from subbasalt.velocity.well import Well, WellTie, tie_well

__all__ = [
    "Built",
    "CoverRatio",
    "Line",
    "Moveout",
    "Reflection",
    "Round",
    "SeabedLine",
    "Start",
    "Strata",
    "Stratum",
    "VpVs",
    "Well",
    "WellTie",
    "build_velocity",
    "first_velocities",
    "residual_moveout",
    "scan_cover",
    "scan_vpvs",
    "settle",
    "tie_well",
    "track_horizon",
]
