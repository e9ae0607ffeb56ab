"""The keys that this package adds to RSF headers, which pass through pipes and stock programs."""

from itertools import zip_longest

import numpy as np

from subbasalt import rsf
from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.formats.segytext import Title
from subbasalt.geometry.maps import MapLine
from subbasalt.geometry.positions import Towing

VELOCITY_KEY = "velocity"  # which velocity a model holds: VERTICAL or NMO
VERTICAL = "vertical"  # at true depths
NMO = "nmo"  # at the depths of an isotropic analysis; also the meaning of a header without the key
DEPTH_KEYS = "source_depth", "receiver_depth"  # in the unit of the offsets
WATER_KEY = "water_velocity"  # in the unit of the offsets per second
PHASE_KEY = "zero_phased"  # y once the measured phase of the wavelet has been removed
_TOWING_KEY = "towing"
PART_KEY = "map_part"  # y if the traces are only a part of the line that the map_ keys describe
_MAP_KEYS = "map_distance", "map_x", "map_y", "map_cdp", "map_shot", "map_bin"
_MAP_UNITS = "m", "ft", "arcsec", "deg"
_VALUES_PER_KEY = 64  # Madagascar limits the length of a header line


def is_vertical(vp: rsf.Input) -> bool:
    """Whether a model is marked as vertical velocity, at true depths."""
    return vp.string(VELOCITY_KEY) == VERTICAL


def read_depths(file: rsf.Input, units: Units, default: tuple[float, float] = (0.0, 0.0)) -> tuple[float, float]:
    """The depths of source and receivers (km), or default unless the header has both."""
    zsrc, zrec = (units.km(file.float(key)) for key in DEPTH_KEYS)
    return default if zsrc is None or zrec is None else (zsrc, zrec)


def read_towing(file: rsf.Input) -> Towing | None:
    """Source and receiver depths against offset (km), if the spread is not level."""
    values = read_list(file, _TOWING_KEY)
    require(len(values) % 3 == 0, f"the towing keys of {file.name} are damaged: add towing=0 to drop them")
    return Towing(*values.reshape(3, -1)) if len(values) else None


def put_depths(out: rsf.Output, zsrc: float, zrec: float, *, towing: Towing | None = None) -> None:
    """Record the depths of source and receivers (in the unit of the offsets), and any towing profile (km)."""
    put_list(out, _TOWING_KEY, np.r_[towing.offsets, towing.zsrc, towing.zrec] if towing else np.zeros(0))
    for key, depth in zip(DEPTH_KEYS, (zsrc, zrec), strict=True):
        out.put(key, round(depth, 6))


def put_map(output: rsf.Output, line: MapLine | None) -> None:
    """Record the map coordinates of a line. None clears those inherited from the input."""
    lists = (line.distances, line.points.real, line.points.imag, line.cdp, line.shot, [line.bin]) if line else ()
    for key, values in zip_longest(_MAP_KEYS, lists):
        output.put(key, ",".join(f"{value:.11g}" for value in (() if values is None else values)))
    output.put("map_unit", line.unit if line else "")


def read_map(file: rsf.Input) -> MapLine | None:
    """The map coordinates of the line, if the header has any."""
    distances, x, y, cdp, shot, bin_width = (np.array(file.numbers(key)) for key in _MAP_KEYS)
    unit = file.string("map_unit", "")
    if not len(distances):
        return None
    valid_track = len(distances) == len(x) == len(y) > 1 and np.all(np.diff(distances) > 0) and unit in _MAP_UNITS
    valid = valid_track and {len(cdp), len(shot)} <= {0, 2}
    require(valid, f"the map_ keys of {file.name} are damaged: add map_distance= to drop them")
    return MapLine(distances, x + 1j * y, unit, tuple(cdp) or None, tuple(shot) or None, float(bin_width.sum()))


def put_title(output: rsf.Output, title: Title, unit: str) -> None:
    """Record the name and coordinate system of a line, and the length unit of its SEG-Y."""
    for key, value in {"line_name": title.line, "map_system": title.system, "map_epsg": title.epsg}.items():
        if value:
            output.put(key, value)
    output.put("line_unit", unit)


def read_title(file: rsf.Input) -> Title:
    """The name and coordinate system of the line."""
    return Title(file.string("line_name", ""), file.string("map_system", ""), file.int("map_epsg"))


def line_unit(file: rsf.Input) -> str:
    """The length unit of the SEG-Y that a file came from: m or ft."""
    return "ft" if file.string("line_unit", file.string("map_unit", "")) == "ft" else "m"


def put_list(output: rsf.Output, key: str, values: Array) -> None:
    """Record a list of any length: key holds the count, and key0, key1 and so on the values."""
    output.put(key, len(values))
    for part, first in enumerate(range(0, len(values), _VALUES_PER_KEY)):
        output.put(f"{key}{part}", ",".join(f"{value:.10g}" for value in values[first : first + _VALUES_PER_KEY]))


def read_list(file: rsf.Input, key: str) -> Array:
    """The list that put_list recorded, or an empty one."""
    count = min(file.int(key, 0), _VALUES_PER_KEY * len(file.keys))
    values = [value for part in range(-(-count // _VALUES_PER_KEY)) for value in file.numbers(f"{key}{part}")]
    require(len(values) == count, f"the {key} keys of {file.name} are damaged: add {key}=0 to drop them")
    return np.array(values, float)
