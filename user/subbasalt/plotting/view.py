"""What a picture shows, and how."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import InputError
from subbasalt.core.units import Units
from subbasalt.core.values import Model

MIN_MODEL_SHARE = 0.2  # of positive samples, from which data are a model and not scattered bins


@dataclass(frozen=True, eq=False)
class View:
    """What one panel shows, in the units to display.

    Parameters
    ----------
    data : (across, down).
    down, across : the axes, whose labels and units say what the data are.
    title : of the panel.
    places : uneven coordinates across, in place of that axis.
    position : where on the line a gather or panel lies, km.
    quantity : what the values of a model are.
    marks : picks, as rows of (across, down, error).
    scale : the range of the colours of a model, or of the velocity under an image.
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
        """The units of axis 1 if it is depth; else None."""
        try:
            return Units.named(self.down.unit) if self.down.unit or self.down.label.lower() == "depth" else None
        except InputError:
            return None

    @property
    def kind(self) -> str:
        """gather, taup, zp, model, image or table, by the axes. A model names its quantity or is never negative."""
        if self.down.label == "Column":
            return "table"
        if self.quantity:
            return "model"
        if self.across.unit.startswith("s/") and self.across.n > 1:
            return "zp" if self.depth_units else "taup"
        if self.data.min() >= 0 and np.mean(self.data > 0) > MIN_MODEL_SHARE:
            return "model"
        return "image" if self.depth_units or self.across.n == 1 else "gather"


@dataclass(frozen=True, eq=False)
class Style:
    """How views are shown.

    Parameters
    ----------
    velocity : km/s. It goes in colour under an image, and as a curve and a mute over a panel.
    bounds : (bound, depth) as in an Estimate, on the depths of the velocity.
    shift : the margin between the diving wave and the mute, s/km.
    zrec : receiver depth, km.
    mute : apply the mute to a z-p panel.
    balance : balance gathers from trace to trace, and images partly with depth.
    pclip : the percentile of amplitude at which the grey scale ends.
    same_scale : scale every panel as the first.
    limits : the top, bottom, left and right, in the units of the view.
    columns : panels in a row.
    tpow : gathers are gained by time to this power.
    spectra : show gathers against frequency.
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
    """The label of an axis with its unit, such as "Depth (km)"."""
    return f"{axis.label} ({axis.unit})" if axis.unit else axis.label
