"""The model of regions in a velocity checkpoint of format version 1."""

from typing import Any

import numpy as np

from subbasalt.core.axis import Axis
from subbasalt.core.values import Model

_DEPTHS = 1000


def stripped_velocity(stored: dict[str, Any]) -> Model:
    """Its velocity (km/s), from its fields. Each region fills all under its top, with nodes hung from its datum."""
    distance, regions = stored["distance"], stored["regions"]
    depth = Axis(_DEPTHS, max(float(each["datum"].max() + each["levels"][-1]) for each in regions) / (_DEPTHS - 1))
    logs = np.zeros((distance.n, depth.n))
    for region in regions:
        levels = region["levels"]
        rows = np.interp(depth.values - region["datum"][:, None], levels, np.arange(len(levels)))
        own = Model(region["log_velocity"], Axis(len(levels)), stored["columns"]).at(distance.values[:, None], rows)
        logs = np.where(depth.values >= region["top"][:, None], own, logs)
    return Model(np.exp(logs), depth, distance)
