"""Writing SEG-Y: big-endian IEEE floats, in revision 1 wherever that can hold the traces."""

import math
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.units import LENGTHS, TIMES, Units
from subbasalt.formats import headers
from subbasalt.formats.headers import MAX_SHORT
from subbasalt.formats.samples import IEEE
from subbasalt.formats.segytext import DEPTH_MARK, axis_lines, text_header
from subbasalt.geometry.positions import Geometry

_PARTS = {1000: "THOUSANDTHS", 100: "HUNDREDTHS", 10: "TENTHS", 1: "UNITS"}


@dataclass(frozen=True)
class Sampling:
    """Axis 1 as the headers hold it. Depth is stored as if a metre, or a foot, were a millisecond.

    interval counts parts of that unit, delay is to be divided by divisor, and depth is m, ft, or empty for time.
    """

    count: int
    interval: int
    parts: int
    delay: int
    divisor: int
    depth: str

    @classmethod
    def of(cls, axis: Axis, feet: bool) -> "Sampling":
        """The sampling of a time or depth axis, in a file of feet or metres. Refused if the headers cannot hold it."""
        if is_depth(axis):
            depth = "ft" if feet else "m"
            factor = Units.named(axis.unit).km_per_unit / LENGTHS[depth]
            parts = next((each for each in _PARTS if factor * axis.d * each < MAX_SHORT + 0.5), 1)
        else:
            depth = ""
            factor = 1e3 * TIMES[Units.named(time=axis.unit, what="axis 1").time]
            parts = 1000
        step = parts * factor * axis.d
        start = factor * axis.o
        # The text header holds a depth step exactly, and other software must not drift by half a sample.
        close = abs(step - round(step)) < (max(0.5 / axis.n, 1e-4) if depth else 1e-4) * step
        require(
            0.5 < step < 65535.5 and close,
            f"SEG-Y cannot hold d1={axis.d:g}: it needs a whole number of microseconds, under 65536, or of millimetres",
        )
        fitting = [each for each in (1, 10, 100, 1000) if abs(start * each) <= MAX_SHORT]
        require(fitting, f"SEG-Y cannot hold o1={axis.o:g}")
        divisor = next((each for each in fitting if abs(start * each - round(start * each)) < 1e-3), fitting[-1])
        return cls(axis.n, round(step), parts, round(start * divisor), divisor, depth)

    def revision(self, fold: int) -> int:
        """The SEG-Y revision that is needed for gathers of that fold. Only revision 2 holds counts above MAX_SHORT."""
        return 2 if max(self.count, self.interval, fold) > MAX_SHORT else 1

    @property
    def short_count(self) -> int:
        """The sample count for a field of two bytes; 0 if it does not fit."""
        return self.count if self.count < 65536 else 0

    @property
    def words(self) -> str:
        """The unit of a depth interval, for the text header."""
        return f"THE INTERVAL IN {_PARTS[self.parts]} OF A {'FOOT' if self.depth == 'ft' else 'METRE'}"


def holds_depth_step(axis: Axis, unit: str) -> bool:
    """Whether a step of depth fits the headers as other software reads them: in thousandths of a unit, m or ft."""
    return 1000 * axis.d * Units.named(axis.unit).km_per_unit / LENGTHS[unit] < MAX_SHORT + 0.5


def is_depth(axis: Axis) -> bool:
    """Whether an axis has a unit of length, or no unit and the label of depth."""
    try:
        return Units.named(axis.unit) is not None if axis.unit else axis.label.lower().startswith("depth")
    except ValueError:
        return False


class HeaderMaker:
    """Makes trace headers for gathers of one fold, sorted by shot, cmp or receiver, with lengths in unit (m or ft)."""

    def __init__(self, geometry: Geometry, fold: int, unit: str, by: str) -> None:
        self._geometry = geometry
        self._fold = fold
        self._unit = unit
        self._per_km = 1 / LENGTHS[unit]
        self._by = by
        line = geometry.map
        places = np.array([geometry.source, geometry.receiver, geometry.midpoint])
        self._code = {"arcsec": 2, "deg": 3}.get(line.unit, 1) if line else 1  # the coordinate units of SEG-Y
        largest = np.abs(self._points(np.linspace(places.min(), places.max(), 99)).view(float)).max()
        require(largest < 2**31, "the positions are too large for SEG-Y: check the unit of the axes")
        if self._code == 3:  # ten thousandths of a degree, the finest that a scalar allows, are 11 m
            self._code = 2
            largest = 3600 * largest
        divisors = (100, 10) if self._code == 1 else (10000, 1000, 100, 10)
        self._divisor = next((each for each in divisors if 1.01 * largest * each < 2**31), 1)
        if line and line.cdp:
            self._cdp: Array = np.round(line.cdp[0] + line.cdp[1] * geometry.midpoint)
        elif geometry.located:
            self._cdp = np.unique(np.round(geometry.midpoint * self._per_km, 2), return_inverse=True)[1] + 1
        else:
            self._cdp = geometry.midpoint if by == "cmp" else np.zeros_like(geometry.midpoint)

    def __call__(self, traces: Array) -> Array:
        """The rows of the traces with those numbers."""
        geometry = self._geometry
        rows = np.zeros((len(traces), headers.COUNT), np.int64)
        record = geometry.source[traces] if self._by == "shot" and not geometry.located else traces // self._fold + 1
        rows[:, [headers.TRACL, headers.FLDR, headers.TRACF]] = np.c_[traces + 1, record, traces % self._fold + 1]
        rows[:, headers.CDP] = np.round(self._cdp[traces])
        rows[:, headers.OFFSET] = np.round(geometry.offset[traces] * self._per_km)
        rows[:, [headers.TRID, headers.COUNIT]] = 1, self._code
        rows[:, headers.SCALCO] = -self._divisor if self._divisor > 1 else 1
        if geometry.located:
            points = self._points(np.c_[geometry.source[traces], geometry.receiver[traces], geometry.midpoint[traces]])
            seconds = 3600 if geometry.map and geometry.map.unit == "deg" else 1
            rows[:, headers.COORDINATES] = np.round(points.view(float) * seconds * self._divisor)
        if geometry.map and geometry.map.shot:  # of a section, that of the shot which was fired at its CDP
            places = (geometry.midpoint if self._by == "cmp" else geometry.source)[traces]
            rows[:, headers.EP] = rows[:, headers.SHOT_POINT] = np.round(np.polyval(geometry.map.shot[::-1], places))
        if any(geometry.depths):
            zsrc, zrec = (round(100 * depth * self._per_km) for depth in geometry.depths)
            rows[:, [headers.SDEPTH, headers.GELEV, headers.SCALEL]] = zsrc, -zrec, -100
        return rows

    @property
    def coordinate_unit(self) -> str:
        """The unit of the coordinates, in words."""
        return "arc seconds" if self._code == 2 else self._unit

    def _points(self, places: Array) -> Array:
        if not (line := self._geometry.map):
            return (places * self._per_km).astype(complex)
        return line.at(places).astype(complex) * (LENGTHS[line.unit] * self._per_km if line.unit in LENGTHS else 1)


def write_segy(
    path: str,
    axes: Sequence[Axis],
    blocks: Iterable[tuple[Array, Array]],
    fold: int,
    feet: bool,
    quantity: str = "",
    notes: Sequence[str] = (),
) -> None:
    """Write blocks of (trace headers, traces). fold is the size of a gather, and notes open the text header."""
    sampling = Sampling.of(axes[0], feet)
    count = math.prod(axis.n for axis in axes[1:])
    lines = [*notes, "WRITTEN BY SUBBASALT", f"{count} TRACES OF {sampling.count} SAMPLES, IEEE FLOAT"]
    if sampling.depth:
        lines += [f"{DEPTH_MARK}, {sampling.words}", *axis_lines(axes, quantity)]
    done = 0
    with open(path, "wb") as file:
        file.write(text_header(lines, sampling.revision(fold)) + _binary_header(sampling, fold, feet))
        for given, traces in blocks:
            rows = given[:, : headers.COUNT].astype(np.int64)
            rows[:, [headers.NS, headers.DT]] = sampling.short_count, sampling.interval
            fits = (rows >= -(1 << 8 * headers.WIDTHS - 1)) & (rows < np.where(headers.WIDTHS == 2, 1 << 16, 1 << 31))
            trace, column = divmod(int(fits.argmin()), headers.COUNT)
            require(fits.all(), f"trace {done + trace + 1}: header column {column} is too large for SEG-Y")
            headers.set_delay(rows, sampling.delay, -sampling.divisor if sampling.divisor > 1 else 0)
            file.write(np.hstack([headers.pack(rows), traces.astype(">f4").view(np.uint8)]).data)
            done += len(rows)


def _binary_header(sampling: Sampling, fold: int, feet: bool) -> bytes:
    raw = bytearray(400)
    struct.pack_into(">H", raw, 12, fold if fold <= MAX_SHORT else 0)
    struct.pack_into(">2H", raw, 16, sampling.interval, sampling.interval)
    struct.pack_into(">3H", raw, 20, sampling.short_count, sampling.short_count, IEEE)
    struct.pack_into(">H", raw, 54, 2 if feet else 1)
    struct.pack_into(">BBH", raw, 300, sampling.revision(fold), 0, 1)
    if sampling.revision(fold) == 2:  # its own field for the interval counts depth in whole metres or feet
        interval = sampling.interval / (sampling.parts if sampling.depth else 1)
        struct.pack_into(">IIId", raw, 60, fold, 0, sampling.count, interval)
        struct.pack_into(">I", raw, 96, 0x01020304)
    return bytes(raw)
