"""Trace headers as a table of 91 integer columns, in the order of sfsegyread's tfile."""

import numpy as np
import segyio

from subbasalt.core.axis import Array
from subbasalt.geometry.evidence import HeaderWords
from subbasalt.geometry.positions import LEVEL_TOLERANCE, Towing
from subbasalt.numerics.smooth import running_median

FIELDS = [int(field) for field in segyio.TraceField.enums()]  # first bytes, counted from 1
WIDTHS = np.diff([*FIELDS, 241])
COUNT = len(FIELDS)

# Column numbers, under the names of Seismic Unix where it has one.
TRACL, FLDR, TRACF, EP, CDP, TRID, OFFSET = 0, 2, 3, 4, 5, 7, 11
GELEV, SELEV, SDEPTH, SWDEP, SCALEL = 12, 13, 14, 17, 19
SCALCO, SX, SY, GX, GY, COUNIT = 20, 21, 22, 23, 24, 25
DELRT, NS, DT, CDPX, CDPY, TSCALAR = 35, 38, 39, 71, 72, 82
LAG_A, WEIGHTING = 33, 65
SHOT_POINT = 75
COORDINATES = [SX, SY, GX, GY, CDPX, CDPY]
GEOMETRY = [FLDR, TRACF, CDP, OFFSET, *COORDINATES, SCALCO, COUNIT, EP, TRID, GELEV, SELEV, SDEPTH, SCALEL]
_TIMES = slice(28, 38)  # the columns that the time scalar applies to

MAX_SHORT = 32767  # the most that other software reads from two bytes
MAX_INTERVAL = 0.0327  # s: that many microseconds
MAX_TOW_DEPTH = 0.05  # km: deeper receivers lie on the seabed, and a smaller elevation of either sign is a depth
_MAX_CHANNELS = 2000  # in a profile of towing depths


def _layout(order: str) -> np.dtype[np.void]:
    formats = [f"{order}{'u' if i in (NS, DT) else 'i'}{width}" for i, width in enumerate(WIDTHS)]
    return np.dtype({"names": [str(first) for first in FIELDS], "formats": formats})


def unpack(raw: Array, order: str) -> Array:
    """The table of headers that are given as (trace, 240 bytes) in byte order < or >."""
    records = np.ascontiguousarray(raw).view(_layout(order))[:, 0]
    return np.stack([records[str(first)].astype(np.int32) for first in FIELDS], axis=1)


def pack(table: Array) -> Array:
    """The inverse of unpack, in big-endian order."""
    records = np.zeros(len(table), _layout(">"))
    for first, column in zip(FIELDS, table.T, strict=True):
        records[str(first)] = column
    return records.view(np.uint8).reshape(-1, 240)


def geometry_words(columns: Array) -> HeaderWords:
    """The header words that place traces, from the GEOMETRY columns of a table."""
    values = columns.T.astype(np.float64)
    source, receiver, midpoint = values[4:10:2] + 1j * values[5:10:2]
    record, channel, cdp, offset = values[:4]
    shot = shot_points(values[12], record)
    return HeaderWords(record, channel, cdp, offset, source, receiver, midpoint, scale(values[10]), values[11], shot)


def shot_points(points: Array, records: Array) -> Array:
    """The energy source points of traces, or their field records if the headers have none."""
    return points if points.any() else records


def usual_depths(columns: Array, km_per_unit: float) -> tuple[float, float]:
    """The median depths of source and receivers (km), from the GEOMETRY columns of a table; 0 where there is none."""
    receiver_elevation, source_elevation, source_depth = (
        float(np.median(column[column != 0])) if column.any() else 0.0
        for column in columns.T[-4:-1] * scale(columns[:, -1]) * km_per_unit
    )
    if not source_depth and abs(source_elevation) < MAX_TOW_DEPTH:
        source_depth = source_elevation
    return abs(source_depth), abs(receiver_elevation) if receiver_elevation < MAX_TOW_DEPTH else 0.0


def towing_of(columns: Array, offsets: Array, km_per_unit: float) -> Towing | None:
    """Source and streamer depth against offset (km), from the GEOMETRY columns; None if they are nearly level."""
    usual = np.array(usual_depths(columns, km_per_unit))
    fold = int(np.unique(columns[:, GEOMETRY.index(FLDR)], return_counts=True)[1].max())
    channels = np.array_split(np.argsort(np.abs(offsets), kind="stable"), min(fold, _MAX_CHANNELS))
    depths = np.array([usual_depths(columns[rows], km_per_unit) for rows in channels])
    depths = running_median(np.where(depths > 0, depths, usual), 1, 0, "edge")
    if depths.max() >= 2 * MAX_TOW_DEPTH or np.all(np.ptp(depths, axis=0) <= 2 * LEVEL_TOLERANCE * usual):
        return None
    return Towing(np.array([np.median(np.abs(offsets[rows])) for rows in channels]), *depths.T)


def is_on_land(columns: Array, km_per_unit: float) -> bool:
    """Whether the GEOMETRY columns put source and receivers above the sea: too high for a depth, or a split spread."""
    receiver, surface = np.median(columns.T[-4:-2] * scale(columns[:, -1]), axis=1) * km_per_unit
    offsets = columns[:, GEOMETRY.index(OFFSET)]
    split = min(np.mean(offsets < 0), np.mean(offsets > 0)) > 0.1
    return bool(min(receiver, surface) > 0 and (surface >= MAX_TOW_DEPTH or (split and receiver < MAX_TOW_DEPTH)))


def time_scale(scalars: Array) -> Array:
    """The factors that time scalars stand for. Before revision 1 their bytes were free, so only powers of ten count."""
    return scale(scalars * np.isin(np.abs(scalars), (10, 100, 1000, 10000)))


def set_delay(table: Array, delay: float, scalar: float) -> None:
    """Give all rows a delay that is stated with that time scalar, keeping the meaning of their other times.

    A row keeps its own scalar if that can hold the delay.
    """
    own = time_scale(table[:, TSCALAR])
    wanted = float(time_scale(np.array(scalar)))
    counts = delay * wanted / own
    fits = np.isclose(counts, counts.round(), rtol=0) & (np.abs(counts) <= MAX_SHORT)
    rescaled = ~fits & ((own != 1) | (np.abs(table[:, TSCALAR]) <= 1))  # else the header does not follow the standard
    table[rescaled, _TIMES] = np.round(table[rescaled, _TIMES] * (own / wanted)[rescaled, None]).clip(
        -MAX_SHORT, MAX_SHORT
    )
    table[:, DELRT] = np.where(fits, counts.round(), delay)
    table[:, TSCALAR] = np.where(fits, table[:, TSCALAR] * (own != 1), scalar)


def scale(scalars: Array) -> Array:
    """The factors that SEG-Y scalars stand for: a positive one multiplies, a negative one divides, and 0 means 1."""
    size = np.maximum(np.abs(scalars.astype(np.float64)), 1)
    return np.where(scalars < 0, 1 / size, size)
