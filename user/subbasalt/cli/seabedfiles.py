"""The components of ocean-bottom stations, from traces with a tfile or from files of receiver gathers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from subbasalt import rsf
from subbasalt.cli.mapkeys import put_map, read_map
from subbasalt.cli.stations import StationGathers
from subbasalt.core.errors import require
from subbasalt.core.values import Gather, Station
from subbasalt.formats.headers import TOWED
from subbasalt.geometry.maps import MapLine

_TOGETHER = 0.02  # km: components as near as this belong to one station
_SPARSE = 4  # shot intervals between receivers, from which they are no channels of a streamer


def on_seabed(gathers: StationGathers, zrec: float = 0.0) -> bool:
    """Whether the receivers lie deep (km) or, where no depth is known, far apart and with shots to both sides."""
    if depth := zrec or gathers.depths[1]:
        return depth > TOWED
    if gathers.common != "receiver" or np.median([x.min() * x.max() for x in gathers.offsets]) >= 0:
        return False
    return bool(gathers.interval > _SPARSE * np.median([np.ptp(x) / len(x) for x in gathers.offsets]))


def stations_beside(gathers: StationGathers, alone: bool) -> list[Station]:
    """Those of the input if it is an ocean-bottom line alone, else those that stations= names, if any."""
    named = rsf.Par().string("stations")
    require(not (alone and named), "stations= goes with a streamer, and the input is itself an ocean-bottom line")
    if not (alone or named):
        require(not (rsf.Par().string("vertical") or rsf.Par().float("vred")), "vertical= and vred= are for stations")
        return []
    return read_stations(gathers if alone else StationGathers(rsf.Input("stations")), "vertical", gathers.map)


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


def describe_ratio(ratio: rsf.Output, image: rsf.Output | None, model: rsf.Input) -> None:
    """Give Vp/Vs the positions of a model, and an image all its axes."""
    for out, axes, quantity in ((image, model.axes[:2], ""), (ratio, [model.axis(2)], "Vp/Vs")):
        if out:
            out.put_axes(axes)
            out.put("head", "")
            out.put("quantity", quantity)
            put_map(out, read_map(model))
            if rsf.Par().bool("--dryrun", False):
                out.begin()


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
