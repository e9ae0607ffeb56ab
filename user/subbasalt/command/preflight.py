"""The checks that the main job makes before any long step, and its estimate of time and disk."""

import math
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from subbasalt.cli.building.buildfiles import read_sections
from subbasalt.cli.exchange.importing import FieldData
from subbasalt.cli.exchange.supplied import Site, Supplied
from subbasalt.cli.files import is_rsf
from subbasalt.cli.prestack.signatures import open_signature
from subbasalt.cli.prestack.traces import place_traces
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import MAX_WATER_VELOCITY, MIN_WATER_VELOCITY, WATER_VELOCITY
from subbasalt.formats import headers
from subbasalt.formats.segy import SegyLine
from subbasalt.geometry.evidence import Rulings
from subbasalt.geometry.positions import NO_COORDINATES_MESSAGE, Geometry
from subbasalt.runtime.memory import require_memory
from subbasalt.velocity.grid import LIT_SHARE

# What each number may be: lengths in km, and the others in km/s, Hz and s.
_LENGTHS = {"zsrc": (0, 0.1), "zrec": (0, 11), "dz": (2e-4, 0.5), "dx": (2e-4, 1), "ds": (-1, 1)}
_LENGTHS |= {"h0": (1e-3, 20), "dh": (1e-3, 0.5)}
_RANGES = _LENGTHS | {
    "vwater": (MIN_WATER_VELOCITY, MAX_WATER_VELOCITY),
    "vred": (1, 12),
    "fmax": (1, 1e4),
    "dt": (1e-5, 0.1),
    "nz": (10, 1e5),
}
_RANGES |= {"delta": (-0.25, 1), "epsilon": (-0.25, 1)}
_COPIES = 3  # of the resampled line that are on disk at once, two of them as scratch
_KEPT_COPIES = 4  # more, with keep=y
_LOW_STEP = 0.02  # s, the longest sample interval of the copy for waveform inversion, which also stores it as scratch
_SECTIONS = 32  # the results, counted in depth sections
# CPU seconds: for starting the programs, for each sample that is read, and for each that is kept. See docs/accuracy.md.
_SECONDS = 35.0, 1.0e-8, 3.0e-6


def check_line(keys: Mapping[str, str]) -> str:
    """Refuse any key or file of the line flow that would fail later. Returns the estimate, as a sentence.

    The trace headers come last, since they take the longest to read.
    """
    numbers = _check_keys(keys)
    own = {("markers" if key == "tops" else key): value for key, value in keys.items()}
    Supplied.read(own, Units(), "m")

    lines = [_opened(keys, key) for key in ("segy", "stations") if key in keys]
    line, geometry = lines[0]
    share = LIT_SHARE if "segy" in keys and np.ptp(geometry.source) > 0.5 * np.ptp(geometry.offset) else 1.0
    nearer = geometry.midpoint[np.abs(geometry.offset) <= np.quantile(np.abs(geometry.offset), share)]
    extent = float(nearer.min()), float(nearer.max())
    Supplied.read(own, Units(), line.unit).placed(Site(geometry.map, line.title, extent, line.time.last))

    # The grid follows the band, for which the sample interval stands in here.
    step = WATER_VELOCITY * line.time.d
    depths = numbers.get("nz", line.time.last * WATER_VELOCITY / numbers.get("dz", 0.5 * step))
    across = numbers.get("dx", max(step, geometry.map.bin if geometry.map else 0))
    section = 4 * depths * (extent[1] - extent[0] + step) / across
    if {"nz", "dz", "dx"} & set(numbers):
        require_memory(_SECTIONS / 2 * section, "the model and its images", "lower nz=, or raise dz= or dx=")
    read = sum(each.count * each.file.axis.n for each, _ in lines)
    kept = sum(each.count * each.time.n for each, _ in lines)
    waveforms = keys.get("fwi") != "n"
    low_copies = (1 + waveforms) / max(int(_LOW_STEP / line.time.d), 1)
    peak = _require_room(4.0 * kept, _KEPT_COPIES * (keys.get("keep") == "y") + low_copies, _SECTIONS * section)
    minutes = math.ceil(np.dot(_SECONDS, (1, read, kept)) / 60)
    rerun = ", or a third of that if only wells, horizons or velocities have changed" * os.path.exists("picks.npz")
    disk = f"{max(peak / 1e9, 0.1):.1f} GB of disk"
    longer = " Waveform inversion, if the offsets allow it, makes the time three to five times as long." * waveforms
    return f"Estimate for {line.count:,} traces: about {minutes} min of CPU time{rerun}, and {disk}.{longer}"


def _check_keys(keys: Mapping[str, str]) -> dict[str, float]:
    """The numbers, once they, the signature and any RSF files have been checked."""
    numbers = {key: float(keys[key]) for key in _RANGES if key in keys}
    for key, value in numbers.items():
        low, high = _RANGES[key]
        hint = ": lengths are in km" * (key in _LENGTHS)
        require(low <= value <= high, f"{key}= must lie between {low:g} and {high:g}{hint}")
    require(not ("las" in keys and "delta" in keys), "give a well or delta=, not both")
    require("segy" in keys or not {"nav", "shots"} & set(keys), "nav= and shots= are for a streamer line")
    require("segy" in keys or keys.get("method") != "rtm", "method=rtm is for a streamer line")
    if "signature" in keys:
        open_signature(keys["signature"], float(keys["dtsig"]) if "dtsig" in keys else None)
    vel, horizons = (keys[key] if key in keys and is_rsf(keys[key]) else None for key in ("vel", "horizons"))
    read_sections(vel, horizons, keys.get("domain", "depth"), Units())
    read_sections(keys.get("earlier"), None, "depth", Units())
    return numbers


def _opened(keys: Mapping[str, str], key: str) -> tuple[FieldData, Geometry]:
    """The streamer or the stations, as the flow will read and place them."""
    own = keys if key == "segy" else {}
    count, code, sign = (int(float(own[name])) if name in own else None for name in ("ns", "code", "sign"))
    step, fmax, interval = (float(own[name]) if name in own else None for name in ("dt", "fmax", "ds"))
    line = FieldData.of(SegyLine([keys[key]], "auto", count, step, code), keys.get("line"))
    line = line.as_wanted(own.get("nav"), own.get("shots"), fmax, key == "segy", lambda _: None)
    columns = np.vstack([block[:, headers.GEOMETRY] for block in line.header_blocks()])
    land = headers.is_on_land(columns, Units(line.unit).km_per_unit) and not {"zsrc", "zrec"} <= set(keys)
    remedy = "only marine lines are processed; if it is one, give zsrc= and zrec="
    require(not land, f"the elevations of source and receivers are those of a land line: {remedy}")
    geometry = place_traces(columns, Rulings(line.unit, own.get("trust", "auto"), sign, interval), own.get("component"))
    require(geometry.located, f"the traces have no positions: {NO_COORDINATES_MESSAGE}")
    require(geometry.offset.any(), "the headers have no offsets: give the geometry as P1/90 navigation, with nav=")
    geometry = geometry.respaced(*(float(own[n]) if n in own else None for n in ("h0", "dh")))
    whole = line.whole_line()
    return line, geometry.on_line(whole) if whole else geometry


def _require_room(copy: float, more: float, results: float) -> float:
    """The most bytes that are on disk at once, from those of a copy of the line, further copies, and the results."""
    peak = max(_COPIES * copy, (_COPIES - 1) * copy + results) + more * copy
    scratch = (_COPIES - 1) * copy
    replaced = sum(
        path.stat().st_size
        for path in Path().iterdir()
        if path.is_file() and not path.is_symlink() and path.suffix in (".rsf", ".rsf@", ".sgy")
    )
    # An old file stays until the new one is whole.
    temporary = tempfile.gettempdir()
    needs = [
        ("the folder of results", ".", max(peak - replaced, copy + results)),
        (f"TMPDIR, which is {temporary},", temporary, scratch),
    ]
    for what, folder, size in needs:
        free = shutil.disk_usage(folder).free
        sizes = f"needs {size / 1e9:.1f} GB, and has {free / 1e9:.1f} GB free"
        require(free > size, f"{what} {sizes}: make room, or take a part with shots=")
    return peak
