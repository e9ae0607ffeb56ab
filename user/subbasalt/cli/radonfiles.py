"""The p axis of a Radon panel in the units of a file."""

from dataclasses import replace

from subbasalt.core.axis import Axis
from subbasalt.core.units import Units


def file_axis(p: Axis, curve: str, x0: float, units: Units) -> Axis:
    """From seconds of moveout at offset x0, which is in the file's unit. At x0 = 1 that is a slowness or curvature."""
    label, per = ("Curvature", f"{units.length}^2") if curve == "parabolic" else ("Slowness", units.length)
    axis = units.time_axis(p)
    return replace(axis, label=label, unit=f"{units.time}/{per}") if x0 == 1 else replace(axis, label="Moveout")
