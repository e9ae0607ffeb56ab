"""What a picture shows, and how."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import InputError
from subbasalt.core.units import Units
from subbasalt.core.values import Model


@dataclass(frozen=True, eq=False)
class View:
    """Data (across, down) with axes in the units to display.

    places gives uneven coordinates across. position (km) is where on the line a gather or panel lies.
    quantity names the values of a model, and scale is the range of its colours.
    marks are picks, as rows of (across, down, error).
    """

    data: Array
    down: Axis
    across: Axis
    title: str = ""
    places: Array | None = None
    position: float = 0.0
    quantity: str = ""
    marks: Array | None = None
    scale: tuple[float, float] | None = None

    @property
    def depth_units(self) -> Units | None:
        """None unless axis 1 is depth."""
        try:
            return Units.named(self.down.unit) if self.down.unit or self.down.label.lower() == "depth" else None
        except InputError:
            return None

    @property
    def kind(self) -> str:
        """gather, taup, zp, model, image or table, by the axes; a model names its quantity, or is never negative."""
        if self.down.label == "Column":
            return "table"
        if self.quantity:
            return "model"
        if self.across.unit.startswith("s/") and self.across.n > 1:
            return "zp" if self.depth_units else "taup"
        if self.data.min() >= 0 and np.mean(self.data > 0) > 0.2:
            return "model"
        return "image" if self.depth_units or self.across.n == 1 else "gather"


@dataclass(frozen=True, eq=False)
class Style:
    """velocity (km/s) goes in colour under an image, and as a curve and a mute over a panel.

    bounds (bound, depth) is as in an Estimate, on the depths of velocity. shift is in s/km and zrec
    in km. limits are the top, bottom, left and right in the units of the view. Gathers are gained by
    time to the power tpow, or with spectra are shown against frequency.
    """

    velocity: Model | None = None
    bounds: Array | None = None
    shift: float = 0.05
    zrec: float = 0.0
    mute: bool = False
    balance: bool = True
    pclip: float = 99.0
    same_scale: bool = False
    limits: tuple[float | None, float | None, float | None, float | None] = (None, None, None, None)
    columns: int | None = None
    tpow: float = 0.0
    spectra: bool = False


def caption(axis: Axis) -> str:
    return f"{axis.label} ({axis.unit})" if axis.unit else axis.label
