"""The components of ocean-bottom stations, from traces with a tfile or from files of receiver gathers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from subbasalt import rsf
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.core.errors import require, require_choice
from subbasalt.core.values import Gather, Station
from subbasalt.formats.headers import TOWED
from subbasalt.geometry.maps import MapLine
from subbasalt.velocity import Line, SeabedLine

_TOGETHER = 0.02  # km: components as near as this belong to one station
_SPARSE = 4  # shot intervals between receivers, from which they are no channels of a streamer


def read_lines(
    gathers: StationGathers, source: str, zsrc: float, zrec: float, vred: float | None, vwater: float | None
) -> tuple[Line, SeabedLine | None, list[str]]:
    """The input as a streamer or ocean-bottom line, the line that stations= names, and notes on any stations.

    vwater is in km/s, and the other numbers are in the units of the input.
    """
    require_choice("source", source, ("point", "line"))
    par = rsf.Par()
    units = gathers.units
    seabed = None
    notes = list[str]()
    alone = is_ocean_bottom(gathers, units.km(zrec))
    named = par.string("stations")
    vred = units.velocity(vred, "vred=")
    require(not (alone and named), "stations= goes with a streamer, and the input is itself an ocean-bottom line")
    require(alone or named or not (par.string("vertical") or vred), "vertical= and vred= are for stations")
    if alone or named:
        stations = read_stations(gathers if alone else StationGathers(rsf.Input("stations")), "vertical", gathers.map)
        seabed = SeabedLine.recorded(stations, vred, vwater, source, notes.append)
        if alone:
            return seabed, None, notes
    return Line.of(gathers, source, units.km(zsrc), units.km(zrec), gathers.common), seabed, notes


def is_ocean_bottom(gathers: StationGathers, zrec: float) -> bool:
    """Whether the receivers lie deep (km) or, where no depth is known, far apart and with shots to both sides."""
    if depth := zrec or gathers.depths[1]:
        return depth > TOWED
    if gathers.common != "receiver" or np.median([x.min() * x.max() for x in gathers.offsets]) >= 0:
        return False
    return bool(gathers.interval > _SPARSE * np.median([np.ptp(x) / len(x) for x in gathers.offsets]))


def read_stations(hydrophones: StationGathers, geophone: str, line: MapLine | None = None) -> list[Station]:
    """In order along the line, which is their own unless another is given.

    geophone is vertical or inline. It comes from the file that this key names, or else from among the same traces.
    """
    line = line or hydrophones.map
    stations = [Station(*each) for each in _placed(hydrophones, line)]
    require(stations, "the gathers hold only zeros")
    others = StationGathers(rsf.Input(geophone)) if rsf.Par().string(geophone) else hydrophones.component(geophone)
    for position, gather in _placed(others, line) if others else ():
        nearest = int(np.argmin([abs(each.position - position) for each in stations]))
        if abs(stations[nearest].position - position) < _TOGETHER:
            stations[nearest] = replace(stations[nearest], **{geophone: gather})  # type: ignore[arg-type]
    require(not others or any(getattr(each, geophone) for each in stations), f"no {geophone} geophone has a hydrophone")
    return sorted(stations, key=lambda each: each.position)


def _placed(gathers: StationGathers, line: MapLine | None) -> Iterator[tuple[float, Gather]]:
    """Each file counts distance from its own end, so positions go by way of the map."""
    require(gathers.common == "receiver", f"{gathers.file.name} must hold receiver gathers: sort it with by=receiver")
    own = gathers.map
    if own and line:
        require(own.unit == line.unit, "the files have their coordinates in different units")
    for position, gather in gathers:
        if gather.live.any():
            ends = np.array([position, position + 1])
            here, ahead = line.distances_of(own.at(ends)) if own and line else ends
            yield float(here), replace(gather, offsets=gather.offsets * np.sign(ahead - here))
