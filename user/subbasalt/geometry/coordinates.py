"""What the coordinates in trace headers mean. The offset field has no scalar, so it judges them."""

from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError
from subbasalt.core.units import LENGTHS

OFFSET_TOLERANCE = 0.05  # of an offset: how far a distance on the map may differ, as when a streamer feathers
_KM_PER_DEGREE = 111.195
_UNITS_PER_DEGREE = {"arcsec": 3600.0, "deg": 1.0}
_UNIT_NAMES = {"arcsec": "arc seconds", "deg": "degrees", "dms": "degrees, minutes and seconds"}
_MIN_SPACING, _MAX_SPACING = 0.0004, 0.3  # km between neighbouring traces that a survey may have
_FACTOR_TOLERANCE = 0.03  # how near a ratio must lie to a power of ten, or to that in feet, to be taken for it


@dataclass(frozen=True)
class Reading:
    """One way to read the coordinates in trace headers."""

    unit: str  # m, ft, arcsec, deg or dms
    scaled: bool = True  # whether their scalar applies
    factor: float = 1.0  # by which they are multiplied too

    def on_map(self, raw: Array, scale: Array) -> Array:
        """Points in map_unit, from coordinates as stored (x + i y) and the factor that their scalar means."""
        points = raw * (scale if self.scaled else 1) * self.factor
        return _from_dms(points.real) + 1j * _from_dms(points.imag) if self.unit == "dms" else points

    @property
    def map_unit(self) -> str:
        """The unit of points on the map: m, ft, arcsec or deg."""
        return "deg" if self.unit == "dms" else self.unit

    def in_km(self, points: Array) -> Array:
        """Project points in map_unit to a plane, km. Angles are flattened about their middle."""
        if self.unit in LENGTHS:
            return points * LENGTHS[self.unit]
        degrees = points / _UNITS_PER_DEGREE[self.map_unit]
        centre = median_point(degrees[degrees != 0] if degrees.any() else degrees)
        east = ((degrees - centre).real + 180) % 360 - 180
        return _KM_PER_DEGREE * (east * np.cos(np.radians(centre.imag)) + 1j * (degrees - centre).imag)

    def __str__(self) -> str:
        words = f"in {_UNIT_NAMES.get(self.unit, self.unit)}"
        if not self.scaled:
            words += ", without their scalar"
        return words if self.factor == 1 else f"{words}, times {self.factor:.4g}"


def as_declared(raw: Array, scale: Array, code: int, unit: str) -> Reading:
    """The reading that the SEG-Y code of the coordinates and the length unit of the file declare.

    Coordinates too large to be angles are lengths, and a scalar counts only if it is a power of ten.
    """
    decimal = np.all(np.abs(np.log10(scale) - np.round(np.log10(scale))) < 1e-9)
    reading = Reading({2: "arcsec", 3: "deg", 4: "dms"}.get(code, unit), bool(decimal))
    points = reading.on_map(raw, scale) / _UNITS_PER_DEGREE.get(reading.map_unit, np.inf)
    possible = np.abs(points.real).max() <= 360 and np.abs(points.imag).max() <= 90
    return reading if possible else replace(reading, unit=unit)


def choose_reading(
    ends: Array, scale: Array, code: int, unit: str, offsets: Array, trust: str
) -> tuple[Reading | None, bool]:
    """The reading of ends (source or receiver, trace), or None if none fits; and whether the offsets (km) agree.

    Where coordinates and offsets differ by a factor, the spacing of the traces says which are right, or trust must.
    """
    declared = as_declared(ends, scale, code, unit)
    sizes = np.abs(offsets)

    def distances(reading: Reading) -> Array:
        return np.abs(np.diff(reading.in_km(reading.on_map(ends, scale)), axis=0)[0])

    def agrees(reading: Reading) -> bool:
        allowed = min(OFFSET_TOLERANCE * sizes.mean() + LENGTHS[unit], 0.5 * sizes.mean())
        return bool(np.median(np.abs(distances(reading) - sizes)) <= allowed)

    if trust == "coordinates" or not sizes.any():
        return declared, False
    for reading in (declared, *(Reading(each) for each in (unit, *_UNITS_PER_DEGREE))):
        if agrees(reading):
            return reading, True
    ratio = float(sizes.mean() / (distances(declared).mean() + 1e-300))
    exact = [10.0**power * each for power in range(-6, 7) for each in (1, 0.3048, 1 / 0.3048)]
    factor = next((each for each in exact if abs(ratio / each - 1) < _FACTOR_TOLERANCE), ratio)
    rescaled = Reading(unit, False) if agrees(Reading(unit, False)) else replace(declared, factor=factor)
    if ratio > 1e12 or not agrees(rescaled):
        return None, False
    steps = np.diff(np.unique(sizes))
    step = np.median(steps) if steps.size else np.nan
    by_offsets, by_coordinates = (_MIN_SPACING <= each <= _MAX_SPACING for each in (step, step / ratio))
    if trust == "offsets" or (by_offsets and not by_coordinates):
        return rescaled, True
    if by_coordinates and not by_offsets:
        return declared, False
    raise InputError(
        f"the offsets are {ratio:.4g} times the distances between the scaled coordinates: "
        "say which are right, with trust=coordinates or trust=offsets of sfgathers"
    )


def _from_dms(values: Array) -> Array:
    size = np.abs(values)
    return np.sign(values) * (size // 10000 + size // 100 % 100 / 60 + size % 100 / 3600)


def median_point(points: Array) -> complex:
    """The median of x and of y, for points x + i y."""
    return complex(np.median(points.real), np.median(points.imag))
