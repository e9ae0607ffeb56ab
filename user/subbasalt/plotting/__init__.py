"""Pictures of gathers, panels, models and images."""

from subbasalt.plotting.figure import make_figure
from subbasalt.plotting.view import Style, View

__all__ = ["Style", "View", "make_figure"]
