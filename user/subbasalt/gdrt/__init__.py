"""Local slope and curvature: the transform, its attributes, and the separation of wave modes."""

from subbasalt.gdrt.operator import LocalRadon
from subbasalt.gdrt.predict import ModeFit
from subbasalt.gdrt.ranges import Range, select
from subbasalt.gdrt.scan import Attributes, scan
from subbasalt.gdrt.separate import Parts, Separator
from subbasalt.gdrt.spectra import line_slope, semblance_panels, velocity_spectrum
from subbasalt.gdrt.windows import Windows

__all__ = [
    "Attributes",
    "LocalRadon",
    "ModeFit",
    "Parts",
    "Range",
    "Separator",
    "Windows",
    "line_slope",
    "scan",
    "select",
    "semblance_panels",
    "velocity_spectrum",
]
