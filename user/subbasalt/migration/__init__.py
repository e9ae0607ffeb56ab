"""Prestack depth migration of each wave mode, and the sum of their images."""

from subbasalt.migration.migrate import Image, Migration
from subbasalt.migration.modestack import stack_modes
from subbasalt.migration.rays import Mutes
from subbasalt.migration.survey import Survey

__all__ = ["Image", "Migration", "Mutes", "Survey", "stack_modes"]
