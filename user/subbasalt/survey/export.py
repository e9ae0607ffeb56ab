"""Writing SEG-Y, through segyio."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import segyio

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.units import LENGTHS, TIMES, Units
from subbasalt.survey import headers
from subbasalt.survey.geometry import Geometry
from subbasalt.survey.segy import DEPTH_MARK

_SCALCO = -100


def headers_for(geometry: Geometry, fold: int, feet: bool) -> Iterator[Array]:
    """A header for each trace of gathers of that fold, in metres or feet."""
    per_km = 1 / LENGTHS["ft" if feet else "m"]
    ends = np.array([geometry.source, geometry.receiver, geometry.midpoint]) * per_km
    scalco = next((s for s in (_SCALCO, -10) if np.abs(ends).max() * -s < 2**31), 1)
    require(np.abs(ends).max() < 2**31, "the positions are too large for SEG-Y: check the unit of the axes")
    bins = np.unique(np.round(ends[2], 2), return_inverse=True)[1]
    for index, offset in enumerate(geometry.offset):
        row = np.zeros(headers.COUNT, np.int64)
        row[[headers.TRACL, headers.FLDR, headers.TRACF]] = index + 1, index // fold + 1, index % fold + 1
        row[[headers.CDP, headers.OFFSET]] = bins[index] + 1, round(offset * per_km)
        row[[headers.TRID, headers.COUNIT, headers.SCALCO]] = 1, 1, scalco
        row[[headers.SX, headers.GX, headers.CDPX]] = np.round(ends[:, index] * abs(scalco))
        if any(geometry.depths):
            zsrc, zrec = (round(depth * per_km * -_SCALCO) for depth in geometry.depths)
            row[[headers.SDEPTH, headers.GELEV, headers.SCALEL]] = zsrc, -zrec, _SCALCO
        yield row


def write_segy(path: str, axis: Axis, count: int, traces: Iterable[Array], rows: Iterable[Array], feet: bool) -> None:
    """Revision 1, big-endian IEEE floats. A depth axis is stored as if a metre, or a foot, were a millisecond."""
    depth = is_depth(axis)
    if depth:
        factor = Units.named(axis.unit).km_per_unit / LENGTHS["ft" if feet else "m"]
    else:
        factor = 1e3 * TIMES[Units.named(time=axis.unit, what="axis 1").time]
    step, start = 1e3 * factor * axis.d, factor * axis.o
    interval = round(step)
    require(
        0 < interval < 65536 and abs(step - interval) < 1e-4 * step,
        f"SEG-Y cannot hold d1={axis.d:g}: it needs a whole number of microseconds or millimetres, under 65536",
    )
    require(axis.n < 65536, f"SEG-Y cannot hold n1={axis.n}: the limit is 65535")
    fitting = [s for s in (1, 10, 100, 1000) if abs(start * s) < 32768]
    require(fitting, f"SEG-Y cannot hold o1={axis.o:g}")
    divisor = next((s for s in fitting if abs(start * s - round(start * s)) < 1e-3), fitting[-1])

    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 5, range(axis.n), count
    lines: Sequence[str] = ["WRITTEN BY SUBBASALT", f"{count} TRACES OF {axis.n} SAMPLES, IEEE FLOAT"]
    if depth:
        lines = [*lines, f"{DEPTH_MARK}, THE INTERVAL IN THOUSANDTHS OF A {'FOOT' if feet else 'METRE'}"]
    with segyio.create(path, spec) as file:
        file.text[0] = segyio.tools.create_text_header(dict(enumerate(lines, 1)))
        field = segyio.BinField
        file.bin.update({field.Interval: interval, field.MeasurementSystem: 1 + feet, field.SEGYRevision: 1})
        for index, (trace, given) in enumerate(zip(traces, rows, strict=True)):
            row = given[: headers.COUNT].astype(np.int64)
            row[[headers.NS, headers.DT, headers.DELRT]] = axis.n, interval, round(start * divisor)
            row[headers.TSCALAR] = -divisor if divisor > 1 else 0
            fits = (row >= -(1 << 8 * headers.WIDTHS - 1)) & (row < np.where(headers.WIDTHS == 2, 1 << 16, 1 << 31))
            require(fits.all(), f"trace {index + 1}: header column {fits.argmin()} is too large for SEG-Y")
            file.header[index] = {headers.FIELDS[column]: int(row[column]) for column in np.flatnonzero(row)}
            file.trace[index] = trace


def is_depth(axis: Axis) -> bool:
    try:
        return Units.named(axis.unit) is not None if axis.unit else axis.label.lower().startswith("depth")
    except ValueError:
        return False
