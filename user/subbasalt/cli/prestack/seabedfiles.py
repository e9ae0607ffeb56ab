"""The components of ocean-bottom stations, from traces with a tfile or from files of receiver gathers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from subbasalt import rsf
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.core.errors import require, require_choice
from subbasalt.core.values import Gather, Station
from subbasalt.formats.headers import MAX_TOW_DEPTH
from subbasalt.geometry.maps import MapLine
from subbasalt.velocity import Line, SeabedLine

_MAX_COMPONENT_DISTANCE = 0.02  # km between the components of one station
_MIN_STATION_SPACING = 4  # shot intervals; receivers that are closer are taken for the channels of a streamer


def read_lines(
    gathers: StationGathers, source: str, zsrc: float, zrec: float, vred: float | None, vwater: float | None
) -> tuple[Line, SeabedLine | None, list[str]]:
    """The input as a streamer or ocean-bottom line, the line that stations= names, and notes on any stations.

    vwater is in km/s, and the other numbers are in the units of the input.
    """
    require_choice("source", source, ("point", "line"))
    par = rsf.Par()
    units = gathers.units
    input_on_seabed = is_ocean_bottom(gathers, units.km(zrec))
    extra_stations = par.string("stations")
    vred = units.velocity(vred, "vred=")
    seabed = None
    notes: list[str] = []
    if input_on_seabed or extra_stations:
        message = "stations= needs a streamer as input, but the input is itself an ocean-bottom line"
        require(not (input_on_seabed and extra_stations), message)
        hydrophones = gathers if input_on_seabed else StationGathers(rsf.Input("stations"))
        stations = read_stations(hydrophones, "vertical", gathers.map)
        seabed = SeabedLine.recorded(stations, vred, vwater, source, notes.append)
        if input_on_seabed:
            return seabed, None, notes
    else:
        require(not (par.string("vertical") or vred), "vertical= and vred= are for stations on the seabed")
    return Line.of(gathers, source, units.km(zsrc), units.km(zrec), gathers.common), seabed, notes


def is_ocean_bottom(gathers: StationGathers, zrec: float) -> bool:
    """Whether the receivers lie deep (zrec, km) or, if no depth is known, far apart with shots on both sides."""
    if depth := zrec or gathers.depths[1]:
        return depth > MAX_TOW_DEPTH
    if gathers.common != "receiver" or np.median([x.min() * x.max() for x in gathers.offsets]) >= 0:
        return False
    return bool(gathers.interval > _MIN_STATION_SPACING * np.median([np.ptp(x) / len(x) for x in gathers.offsets]))


def read_stations(hydrophones: StationGathers, geophone: str, line: MapLine | None = None) -> list[Station]:
    """The stations in order along line, which is by default that of the hydrophones.

    geophone is vertical or inline. Its traces come from the file that this key names, or else from the same file.
    """
    line = line or hydrophones.map
    stations = [Station(*each) for each in _live_gathers(hydrophones, line)]
    require(stations, "the gathers hold only zeros")
    others = StationGathers(rsf.Input(geophone)) if rsf.Par().string(geophone) else hydrophones.component(geophone)
    for position, gather in _live_gathers(others, line) if others else ():
        nearest = int(np.argmin([abs(each.position - position) for each in stations]))
        if abs(stations[nearest].position - position) < _MAX_COMPONENT_DISTANCE:
            stations[nearest] = replace(stations[nearest], **{geophone: gather})  # type: ignore[arg-type]
    require(
        not others or any(getattr(each, geophone) for each in stations),
        f"no {geophone} geophone lies at the position of a hydrophone",
    )
    return sorted(stations, key=lambda each: each.position)


def _live_gathers(gathers: StationGathers, line: MapLine | None) -> Iterator[tuple[float, Gather]]:
    """Each live receiver gather with its position on line (km), by the map: files may start at opposite ends."""
    require(gathers.common == "receiver", f"{gathers.file.name} must hold receiver gathers: sort it with by=receiver")
    own = gathers.map
    if own and line:
        require(own.unit == line.unit, "the files have their coordinates in different units")
    for position, gather in gathers:
        if gather.live.any():
            ends = np.array([position, position + 1])
            here, ahead = line.distances_of(own.at(ends)) if own and line else ends
            yield float(here), replace(gather, offsets=gather.offsets * np.sign(ahead - here))
