"""Traveltime tomography in a model of regions: first arrivals, residual moveout, wells and horizons in one fit."""

from subbasalt.tomography.firstbreaks import Tomogram, invert_picks

__all__ = ["Tomogram", "invert_picks"]
