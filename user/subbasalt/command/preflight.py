"""The checks that the main job makes before any long step, and its estimate of time and disk."""

import math
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from subbasalt import rsf
from subbasalt.cli.building.buildfiles import THOMSEN_LIMITS
from subbasalt.cli.exchange.importing import FieldData
from subbasalt.cli.exchange.supplied import Site, Supplied
from subbasalt.cli.prestack.signatures import open_signature
from subbasalt.cli.prestack.traces import place_traces
from subbasalt.cli.sections import read_rsf_constraints, read_velocity
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import MAX_WATER_VELOCITY, MIN_WATER_VELOCITY, WATER_VELOCITY
from subbasalt.formats import headers
from subbasalt.formats.segy import SegyLine
from subbasalt.geometry.evidence import Rulings
from subbasalt.geometry.positions import NO_COORDINATES_MESSAGE, Geometry
from subbasalt.runtime.memory import require_memory
from subbasalt.velocity.grid import LIT_SHARE

# The lowest and highest value of each numeric key.
_LENGTH_RANGES = {  # km
    "zsrc": (0, 0.1),
    "zrec": (0, 11),
    "dz": (2e-4, 0.5),
    "dx": (2e-4, 1),
    "ds": (-1, 1),
    "h0": (1e-3, 20),
    "dh": (1e-3, 0.5),
}
_RANGES = _LENGTH_RANGES | {
    "vwater": (MIN_WATER_VELOCITY, MAX_WATER_VELOCITY),
    "vred": (1, 12),  # km/s
    "fmax": (1, 1e4),  # Hz
    "dt": (1e-5, 0.1),  # s
    "nz": (10, 1e5),
    "delta": THOMSEN_LIMITS,
    "epsilon": THOMSEN_LIMITS,
}
_COPIES = 3  # of the resampled line that are on disk at once, two of them as scratch
_KEPT_COPIES = 4  # further ones with keep=y
_LOW_BAND_INTERVAL = 0.02  # s: the longest sample interval of the copy for FWI, which also stores it as scratch
_RESULT_SECTIONS = 32  # the size of all results, in depth sections
# CPU seconds to start the programs, for each sample that is read, and for each that is kept. See docs/accuracy.md.
_CPU_SECONDS = 35.0, 1.0e-8, 3.0e-6


def check_line(keys: Mapping[str, str]) -> str:
    """Refuse any key or file of the line flow that would fail later. Returns the estimate, as a sentence.

    The trace headers come last, since they take the longest to read.
    """
    numbers = _check_keys(keys)
    supplied_keys = {("markers" if key == "tops" else key): value for key, value in keys.items()}
    Supplied.read(supplied_keys, Units(), "m")

    lines = [_open_line(keys, key) for key in ("segy", "stations") if key in keys]
    line, geometry = lines[0]
    share = LIT_SHARE if "segy" in keys and np.ptp(geometry.source) > 0.5 * np.ptp(geometry.offset) else 1.0
    nearer = geometry.midpoint[np.abs(geometry.offset) <= np.quantile(np.abs(geometry.offset), share)]
    extent = float(nearer.min()), float(nearer.max())
    Supplied.read(supplied_keys, Units(), line.unit).placed(Site(geometry.map, line.title, extent, line.time.last))

    # The grid follows the band, for which the sample interval stands in here.
    step = WATER_VELOCITY * line.time.d
    depths = numbers.get("nz", line.time.last * WATER_VELOCITY / numbers.get("dz", 0.5 * step))
    across = numbers.get("dx", max(step, geometry.map.bin if geometry.map else 0))
    section = 4 * depths * (extent[1] - extent[0] + step) / across
    if {"nz", "dz", "dx"} & set(numbers):
        require_memory(_RESULT_SECTIONS / 2 * section, "the model and its images", "lower nz=, or raise dz= or dx=")
    return _estimate([each for each, _ in lines], section, keys)


def _estimate(lines: list[FieldData], section: float, keys: Mapping[str, str]) -> str:
    """The CPU time and disk that the job needs, once that disk is found free. section is the bytes of one image."""
    samples_read = sum(line.count * line.file.axis.n for line in lines)
    samples_kept = sum(line.count * line.time.n for line in lines)
    fwi = keys.get("fwi") != "n"
    extra_copies = (2 if fwi else 1) / max(int(_LOW_BAND_INTERVAL / lines[0].time.d), 1)
    if keys.get("keep") == "y":
        extra_copies += _KEPT_COPIES
    peak = _require_room(4.0 * samples_kept, extra_copies, _RESULT_SECTIONS * section)
    minutes = math.ceil(np.dot(_CPU_SECONDS, (1, samples_read, samples_kept)) / 60)
    text = f"Estimate for {lines[0].count:,} traces: about {minutes} min of CPU time"
    if os.path.exists("picks.npz"):
        text += ", or a third of that if only wells, horizons or velocities have changed"
    text += f", and {max(peak / 1e9, 0.1):.1f} GB of disk."
    if fwi:
        text += " Waveform inversion, if the offsets allow it, makes the time three to five times as long."
    return text


def _check_keys(keys: Mapping[str, str]) -> dict[str, float]:
    """Check the numeric keys, the signature and any RSF files, and return the numbers."""
    numbers = {key: float(keys[key]) for key in _RANGES if key in keys}
    for key, value in numbers.items():
        low, high = _RANGES[key]
        hint = ": lengths are in km" if key in _LENGTH_RANGES else ""
        require(low <= value <= high, f"{key}= must lie between {low:g} and {high:g}{hint}")
    require(not ("las" in keys and "delta" in keys), "give a well or delta=, not both")
    require("segy" in keys or not {"nav", "shots"} & set(keys), "nav= and shots= are for a streamer line")
    require("segy" in keys or keys.get("method") != "rtm", "method=rtm is for a streamer line")
    if "signature" in keys:
        open_signature(keys["signature"], float(keys["dtsig"]) if "dtsig" in keys else None)
    read_rsf_constraints(keys, Units())
    if "earlier" in keys:
        read_velocity(rsf.Input(Path(keys["earlier"])))
    return numbers


def _open_line(keys: Mapping[str, str], key: str) -> tuple[FieldData, Geometry]:
    """The file of segy= or stations= and its geometry, as the flow will read them."""
    options = keys if key == "segy" else {}  # they apply only to the streamer
    count, code, sign = (int(float(options[name])) if name in options else None for name in ("ns", "code", "sign"))
    step, fmax, interval = (float(options[name]) if name in options else None for name in ("dt", "fmax", "ds"))
    line = FieldData.of(SegyLine([keys[key]], "auto", count, step, code), keys.get("line"))
    line = line.selected(options.get("nav"), options.get("shots"), fmax, key == "segy", lambda _: None)
    columns = np.vstack([block[:, headers.GEOMETRY] for block in line.header_blocks()])
    land = headers.is_on_land(columns, Units(line.unit).km_per_unit) and not {"zsrc", "zrec"} <= set(keys)
    remedy = "only marine lines are processed; if it is one, give zsrc= and zrec="
    require(not land, f"the elevations of source and receivers are those of a land line: {remedy}")
    geometry = place_traces(
        columns, Rulings(line.unit, options.get("trust", "auto"), sign, interval), options.get("component")
    )
    require(geometry.located, f"the traces have no positions: {NO_COORDINATES_MESSAGE}")
    require(geometry.offset.any(), "the headers have no offsets: give the geometry as P1/90 navigation, with nav=")
    geometry = geometry.respaced(*(float(options[n]) if n in options else None for n in ("h0", "dh")))
    whole = line.whole_line()
    return line, geometry.on_line(whole) if whole else geometry


def _require_room(copy: float, extra_copies: float, results: float) -> float:
    """Refuse a job that lacks disk, and return its peak use. copy and results are the bytes of the line and results."""
    peak = max(_COPIES * copy, (_COPIES - 1) * copy + results) + extra_copies * copy
    scratch = (_COPIES - 1) * copy
    old_results = sum(
        path.stat().st_size
        for path in Path().iterdir()
        if path.is_file() and not path.is_symlink() and path.suffix in (".rsf", ".rsf@", ".sgy")
    )
    temporary = tempfile.gettempdir()
    needs = [
        ("the folder of results", ".", max(peak - old_results, copy + results)),  # old files go only once replaced
        (f"TMPDIR, which is {temporary},", temporary, scratch),
    ]
    for what, folder, size in needs:
        free = shutil.disk_usage(folder).free
        sizes = f"needs {size / 1e9:.1f} GB, and has {free / 1e9:.1f} GB free"
        require(free > size, f"{what} {sizes}: make room, or process part of the line with shots=")
    return peak
