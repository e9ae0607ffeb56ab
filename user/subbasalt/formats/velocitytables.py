"""Velocity functions as contractors deliver them: columns, HANDVEL cards, the pairs of Seismic Unix, or SEG-Y."""

import re
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.units import LENGTHS
from subbasalt.core.values import MAX_VELOCITY, WATER_VELOCITY
from subbasalt.formats import headers
from subbasalt.formats.columns import LEVELS, PLACES, Columns, Places
from subbasalt.formats.segy import SegyLine
from subbasalt.formats.segytext import DEPTH_MARK, read_axes
from subbasalt.formats.table import decode

_VELOCITIES = {"vrms": "vrms vnmo vstack vstk rms nmo stacking v vel velocity", "vint": "vint interval int vp"}
_MEANINGS = PLACES | LEVELS | _VELOCITIES
_MAX_TRACES = 2000  # that are used of a SEG-Y file


@dataclass(frozen=True, eq=False)
class VelocityFunctions:
    """For each place, rising levels and their velocities (km/s).

    Levels are two-way times (s) if timed, and else depths (km). Velocities are rms ones, or else interval ones.
    """

    places: Places
    functions: list[tuple[Array, Array]]
    timed: bool = True
    rms: bool = True
    notes: tuple[str, ...] = ()


def read_velocity_table(raw: bytes, unit: str = "m") -> VelocityFunctions:
    """Read velocity functions from text. unit (m or ft) is the default for depths; that of velocity is inferred."""
    text = "\n".join(decode(raw).splitlines())
    if re.search(r"(?im)^\W*HANDVEL", text):
        raw = _from_handvel(text)
    elif re.search(r"\bvnmo *=", text):
        raw = _from_seismic_unix(text)
    columns = Columns.read(raw, _MEANINGS)
    notes = columns.notes()
    if not columns.table.names:
        count = max(len(row.cells) for row in columns.table.rows)
        require(count in (3, 4), "its columns need a header, such as CDP TWT(ms) Vrms(m/s)")
        names = ["cdp", "twt", "vrms"] if count == 3 else ["x", "y", "twt", "vrms"]
        columns = replace(columns, index={name: number for number, name in enumerate(names)})
        notes = [f"warning: it has no header, so its columns are read as {', '.join(names)}"]
    kind = columns.need(("vrms", "vint"), "the velocity: use the heading Vrms(m/s) or Vint(m/s)")
    level = columns.need(("twt", "owt", "depth"), "the time: use the heading TWT(ms)")
    require(level != "depth" or kind == "vint", "velocities against depth must be interval velocities: head them Vint")
    levels = columns.depths(level, unit) if level == "depth" else columns.times(level)
    values = columns.values(kind)
    places = columns.places()
    velocities = values * (LENGTHS.get(columns.unit(kind, LENGTHS)) or _km_per_unit(values))
    impossible = (velocities < 0.5 * WATER_VELOCITY) | (velocities > MAX_VELOCITY) | (levels < 0)
    line = columns.table.rows[int(impossible.argmax())].line
    require(not impossible.any(), f"line {line}: no rock has that velocity at that time or depth")

    keys = next(iter(places.by.values()))
    usable = np.isfinite(levels + velocities + keys)
    require(usable.any(), "it holds only nulls")
    groups = [np.flatnonzero(usable & (keys == key)) for key in np.unique(keys[usable])]
    groups = [rows[np.unique(levels[rows], return_index=True)[1]] for rows in groups]
    functions = [(levels[rows], velocities[rows]) for rows in groups]
    first = np.array([rows[0] for rows in groups])
    return VelocityFunctions(places.where(first), functions, level != "depth", kind == "vrms", tuple(notes))


def read_velocity_segy(name: str) -> VelocityFunctions:
    """Read a SEG-Y file as rms velocity in time, unless its text header mentions interval velocity, or only depth."""
    file = SegyLine([name])
    text = file.file_header.text.upper()
    kept = np.arange(file.count) % (file.count // _MAX_TRACES + 1) == 0
    mentions_time = re.search(r"\b(TIME|TWT|RMS|NMO|STACKING)\b", text)
    depth = DEPTH_MARK in text or bool(re.search(r"\bDEPTH\b", text) and not mentions_time)
    rms = not (depth or re.search(r"INTERVAL VEL|\bVINT\b", text))
    table = np.vstack(list(file.header_blocks()))[kept]
    traces = np.vstack(list(file.trace_blocks(kept)))
    live = traces.max(axis=1) > 0
    require(live.any() and np.mean(traces < 0) < 0.25, "its samples are not velocities")
    words = headers.geometry_words(table[live][:, headers.GEOMETRY])
    points = (words.midpoint if words.midpoint.any() else words.source) * words.scale
    by = {kind: own for kind, own in {"map": points, "cdp": words.cdp, "shot": words.shot}.items() if own.any()}
    require(by, "its traces have no coordinates, CDP numbers or shot points")

    levels = file.axis.values
    if depth and (axes := read_axes(file.file_header.text)[0]):
        levels = axes[0].values * LENGTHS[axes[0].unit or "km"]
    elif depth:  # a millisecond stands for a metre or a foot
        levels = levels * 1e3 * LENGTHS["ft" if file.file_header.feet else "m"]
    scale = _km_per_unit(traces[traces > 0])
    functions = [(levels[trace > 0], scale * trace[trace > 0].astype(float)) for trace in traces[live]]
    note = f"it is read as {'rms' if rms else 'interval'} velocity against {'depth' if depth else 'two-way time'}"
    return VelocityFunctions(Places(by), functions, not depth, rms, (note,))


def _km_per_unit(velocities: Array) -> float:
    """The length (km) of the unit that brings the slowest of some velocities closest to that of water."""
    slowest = np.min(velocities, where=velocities > 0, initial=np.inf)
    return min(LENGTHS.values(), key=lambda scale: abs(np.log(slowest * scale / WATER_VELOCITY)))


def _from_handvel(text: str) -> bytes:
    """A plain table from HANDVEL cards, each of which has a CDP and then pairs of time (ms) and velocity."""
    rows = ["cdp twt(ms) vrms"]
    for card in re.split(r"(?im)^\W*HANDVEL", re.sub(r"(?im)#.*|^\W*END\b.*", "", text))[1:]:
        head, _, body = card.partition("\n")
        cdp = re.findall(r"[^\s,;]+", head)[:1]
        numbers = re.findall(r"[^\s,;\x1a]+", body)
        require(cdp, "a HANDVEL card has no CDP number")
        rows += _pairs(cdp[0], numbers[::2], numbers[1::2])
    return "\n".join(rows).encode()


def _from_seismic_unix(text: str) -> bytes:
    """A plain table from the keys of sunmo: one cdp= for all functions, and tnmo= (s) and vnmo= for each."""
    text = re.sub(r"#.*|\\", "", text)
    cdps, times, velocities = (
        [re.findall(r"[^\s,]+", each) for each in re.findall(rf"\b{key} *=\s*([-+.\deE,\s]+)", text)]
        for key in ("cdp", "tnmo", "vnmo")
    )
    places = [cdp for each in cdps for cdp in each] or ["1"]
    counts = f"{len(places)} CDPs, {len(times)} tnmo= and {len(velocities)} vnmo="
    require(len(places) == len(times) == len(velocities), f"it has {counts}, but needs as many of each")
    rows = [row for function in zip(places, times, velocities, strict=True) for row in _pairs(*function)]
    return "\n".join(["cdp twt(s) vrms", *rows]).encode()


def _pairs(cdp: str, times: list[str], velocities: list[str]) -> list[str]:
    require(len(times) == len(velocities), f"CDP {cdp} has {len(times)} times and {len(velocities)} velocities")
    for cell in (cdp, *times, *velocities):
        try:
            float(cell)
        except ValueError:
            raise InputError(f"at CDP {cdp}, {cell} is not a number") from None
    return [f"{cdp} {time} {velocity}" for time, velocity in zip(times, velocities, strict=True)]
