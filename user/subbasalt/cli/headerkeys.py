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

VELOCITY_KEY = "velocity"  # in the header of a model: which velocity it holds
VERTICAL, NMO = "vertical", "nmo"  # its values. Without the key a model holds NMO velocity, at NMO depths
DEPTH_KEYS = "source_depth", "receiver_depth"  # in the unit of the offsets
WATER_KEY = "water_velocity"  # in that unit per second
PHASE_KEY = "zero_phased"  # y once the phase of the wavelet has been measured and taken off
_TOWING_KEY = "towing"
PART_KEY = "map_part"  # y in traces that are a part of a line, whose map the header gives
_MAP_KEYS = "map_distance", "map_x", "map_y", "map_cdp", "map_shot", "map_bin"
_MAP_UNITS = "m", "ft", "arcsec", "deg"
_EACH = 64  # values in a key: Madagascar reads a header by lines of limited length


def is_vertical(vp: rsf.Input) -> bool:
    """Whether the header of a model says that it holds vertical velocity, at true depths."""
    return vp.string(VELOCITY_KEY) == VERTICAL


def read_depths(file: rsf.Input, units: Units, default: tuple[float, float] = (0.0, 0.0)) -> tuple[float, float]:
    """The depths of the source and the receivers, km; default unless the header has both."""
    zsrc, zrec = (units.km(file.float(key)) for key in DEPTH_KEYS)
    return default if zsrc is None or zrec is None else (zsrc, zrec)


def read_towing(file: rsf.Input) -> Towing | None:
    """The depths by offset of a spread that is not level."""
    values = read_list(file, _TOWING_KEY)
    require(
        len(values) % 3 == 0, f"the {_TOWING_KEY} keys of {file.name} are damaged: add {_TOWING_KEY}=0 to drop them"
    )
    return Towing(*values.reshape(3, -1)) if len(values) else None


def put_depths(out: rsf.Output, zsrc: float, zrec: float, *, towing: Towing | None = None) -> None:
    """Put those depths, in the unit of the offsets, in a header, with any by offset, in km."""
    put_list(out, _TOWING_KEY, np.r_[towing.offsets, towing.zsrc, towing.zrec] if towing else np.zeros(0))
    for key, depth in zip(DEPTH_KEYS, (zsrc, zrec), strict=True):
        out.put(key, round(depth, 6))


def put_map(output: rsf.Output, line: MapLine | None) -> None:
    """None also clears what the input's header says."""
    lists = (line.distances, line.points.real, line.points.imag, line.cdp, line.shot, [line.bin]) if line else ()
    for key, values in zip_longest(_MAP_KEYS, lists):
        output.put(key, ",".join(f"{value:.11g}" for value in (() if values is None else values)))
    output.put("map_unit", line.unit if line else "")


def read_map(file: rsf.Input) -> MapLine | None:
    """The line that put_map recorded, or None."""
    distances, x, y, cdp, shot, width = (np.array(file.numbers(key)) for key in _MAP_KEYS)
    unit = file.string("map_unit", "")
    if not len(distances):
        return None
    whole = len(distances) == len(x) == len(y) > 1 and np.all(np.diff(distances) > 0) and unit in _MAP_UNITS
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


def put_list(output: rsf.Output, key: str, values: Array) -> None:
    """The key holds their count, and key0, key1 and so on the values. An empty list clears that of the input."""
    output.put(key, len(values))
    for part, first in enumerate(range(0, len(values), _EACH)):
        output.put(f"{key}{part}", ",".join(f"{value:.10g}" for value in values[first : first + _EACH]))


def read_list(file: rsf.Input, key: str) -> Array:
    """What put_list recorded; empty if it did not."""
    count = min(file.int(key, 0), _EACH * len(file.keys))
    values = [value for part in range(-(-count // _EACH)) for value in file.numbers(f"{key}{part}")]
    require(len(values) == count, f"the {key} keys of {file.name} are damaged: add {key}=0 to drop them")
    return np.array(values, float)
