"""The place of a line on the map, as keys of an RSF header. Every program passes them on, stock ones too."""

from itertools import zip_longest

import numpy as np

from subbasalt import rsf
from subbasalt.core.errors import require
from subbasalt.formats.segytext import Title
from subbasalt.geometry.maps import MapLine

PART_KEY = "map_part"  # y in traces that are a part of a line, whose map the header gives
_KEYS = "map_distance", "map_x", "map_y", "map_cdp", "map_shot", "map_bin"
_UNITS = "m", "ft", "arcsec", "deg"


def put_map(output: rsf.Output, line: MapLine | None) -> None:
    """None also clears what the input's header says."""
    lists = (line.distances, line.points.real, line.points.imag, line.cdp, line.shot, [line.bin]) if line else ()
    for key, values in zip_longest(_KEYS, lists):
        output.put(key, ",".join(f"{value:.11g}" for value in (() if values is None else values)))
    output.put("map_unit", line.unit if line else "")


def read_map(file: rsf.Input) -> MapLine | None:
    """The line that put_map recorded, or None."""
    distances, x, y, cdp, shot, width = (np.array(file.numbers(key)) for key in _KEYS)
    unit = file.string("map_unit", "")
    if not len(distances):
        return None
    whole = len(distances) == len(x) == len(y) > 1 and np.all(np.diff(distances) > 0) and unit in _UNITS
    require(
        whole and {len(cdp), len(shot)} <= {0, 2},
        f"the map_ keys of {file.name} are damaged: add map_distance= to drop them",
    )
    cdps, shots = ((each[0], each[1]) if len(each) else None for each in (cdp, shot))
    return MapLine(distances, x + 1j * y, unit, cdps, shots, float(width.sum()))


def put_title(output: rsf.Output, title: Title, unit: str) -> None:
    """The name and coordinate system of a line, and the length unit of its SEG-Y."""
    for key, value in {"line_name": title.line, "map_system": title.system, "map_epsg": title.epsg}.items():
        if value:
            output.put(key, value)
    output.put("line_unit", unit)


def read_title(file: rsf.Input) -> Title:
    """What put_title recorded."""
    return Title(file.string("line_name", ""), file.string("map_system", ""), file.int("map_epsg"))


def line_unit(file: rsf.Input) -> str:
    """The length unit of the SEG-Y that a file came from: m or ft."""
    return "ft" if file.string("line_unit", file.string("map_unit", "")) == "ft" else "m"
