"""The place of a line on the map, as keys of an RSF header. Every program passes them on, stock ones too."""

import numpy as np

from subbasalt import rsf
from subbasalt.core.errors import require
from subbasalt.geometry.maps import MapLine

_KEYS = "map_distance", "map_x", "map_y", "map_cdp"
_UNITS = "m", "ft", "arcsec", "deg"


def put_map(output: rsf.Output, line: MapLine | None) -> None:
    """None also clears what the input's header says."""
    lists = (line.distances, line.points.real, line.points.imag, line.cdp or ()) if line else ((),) * 4
    for key, values in zip(_KEYS, lists, strict=True):
        output.put(key, ",".join(f"{value:.11g}" for value in values))
    output.put("map_unit", line.unit if line else "")


def read_map(file: rsf.Input) -> MapLine | None:
    """The line that put_map recorded, or None."""
    (distances, x, y, cdp), unit = (np.array(file.numbers(key)) for key in _KEYS), file.string("map_unit", "")
    if not len(distances):
        return None
    whole = len(distances) == len(x) == len(y) > 1 and np.all(np.diff(distances) > 0) and unit in _UNITS
    require(whole and len(cdp) in (0, 2), f"the map_ keys of {file.name} are damaged: add map_distance= to drop them")
    return MapLine(distances, x + 1j * y, unit, (cdp[0], cdp[1]) if len(cdp) else None)
