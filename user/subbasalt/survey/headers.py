"""Trace headers as a table of 91 integer columns, in the order of sfsegyread's tfile."""

import numpy as np
import segyio

from subbasalt.core.axis import Array

FIELDS = [int(field) for field in segyio.TraceField.enums()]  # first bytes, counted from 1
WIDTHS = np.diff([*FIELDS, 241])
COUNT = len(FIELDS)

TRACL, FLDR, TRACF, CDP, TRID, OFFSET = 0, 2, 3, 5, 7, 11
GELEV, SELEV, SDEPTH, SCALEL = 12, 13, 14, 19
SCALCO, SX, SY, GX, GY, COUNIT = 20, 21, 22, 23, 24, 25
DELRT, NS, DT, CDPX, TSCALAR = 35, 38, 39, 71, 82


def unpack(raw: Array, order: str) -> Array:
    """(trace, 240 bytes) in byte order < or > to the table."""
    layout = np.dtype(
        {
            "names": [str(first) for first in FIELDS],
            "formats": [f"{order}{'u' if i in (NS, DT) else 'i'}{width}" for i, width in enumerate(WIDTHS)],
        }
    )
    records = np.ascontiguousarray(raw).view(layout)[:, 0]
    return np.stack([records[str(first)].astype(np.int32) for first in FIELDS], axis=1)


def scale(scalars: Array) -> Array:
    """What a SEG-Y scalar means: a positive one multiplies, a negative one divides, and 0 is 1."""
    size = np.maximum(np.abs(scalars), 1).astype(np.float64)
    return np.where(scalars < 0, 1 / size, size)
