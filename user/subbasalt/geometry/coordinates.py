"""What the coordinates in trace headers mean. The offset field has no scalar, so it judges them."""

from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError
from subbasalt.core.units import LENGTHS

_KM_PER_DEGREE = 111.195
_ANGLES = {"arcsec": 3600.0, "deg": 1.0}  # in a degree
_NAMES = {"arcsec": "arc seconds", "deg": "degrees", "dms": "degrees, minutes and seconds"}
_SPACING = 0.0004, 0.3  # km between neighbouring traces that a survey may have
AGREEMENT = 0.05  # of an offset: how far a distance on the map may differ, as when a streamer feathers
_EXACT = 0.03  # how near a ratio must lie to a power of ten, or to that in feet, to be taken for it


@dataclass(frozen=True)
class Reading:
    """One way to read the coordinates in trace headers.

    Parameters
    ----------
    unit : m, ft, arcsec, deg or dms.
    scaled : whether their scalar applies.
    factor : by which they are multiplied too.
    """

    unit: str
    scaled: bool = True
    factor: float = 1.0

    def on_map(self, raw: Array, scale: Array) -> Array:
        """Apply the reading.

        Parameters
        ----------
        raw : coordinates as stored, x + i y.
        scale : what the scalar of each trace means.

        Returns
        -------
        Points in map_unit.
        """
        points = raw * (scale if self.scaled else 1) * self.factor
        return _from_dms(points.real) + 1j * _from_dms(points.imag) if self.unit == "dms" else points

    @property
    def map_unit(self) -> str:
        """The unit of points on the map: m, ft, arcsec or deg."""
        return "deg" if self.unit == "dms" else self.unit

    def in_km(self, points: Array) -> Array:
        """Project points to a plane. Angles are flattened about their middle.

        Parameters
        ----------
        points : in map_unit.

        Returns
        -------
        Easting + i northing, km.
        """
        if self.unit in LENGTHS:
            return points * LENGTHS[self.unit]
        degrees = points / _ANGLES[self.map_unit]
        known = degrees[degrees != 0] if degrees.any() else degrees
        centre = np.median(known.real) + 1j * np.median(known.imag)
        east = ((degrees - centre).real + 180) % 360 - 180
        return _KM_PER_DEGREE * (east * np.cos(np.radians(centre.imag)) + 1j * (degrees - centre).imag)

    def __str__(self) -> str:
        words = f"in {_NAMES.get(self.unit, self.unit)}" + ", without their scalar" * (not self.scaled)
        return words + f", times {self.factor:.4g}" * (self.factor != 1)


def as_declared(raw: Array, scale: Array, code: int, unit: str) -> Reading:
    """The reading that the headers declare.

    Coordinates too large to be angles are lengths, and a scalar counts only if it is a power of ten.

    Parameters
    ----------
    raw : coordinates as stored, x + i y.
    scale : what the scalar of each trace means.
    code : the SEG-Y code of their unit.
    unit : of lengths in the file, m or ft.

    Returns
    -------
    The reading.
    """
    reading = Reading({2: "arcsec", 3: "deg", 4: "dms"}.get(code, unit), bool(np.all(_is_decimal(scale))))
    points = reading.on_map(raw, scale) / _ANGLES.get(reading.map_unit, np.inf)
    possible = np.abs(points.real).max() <= 360 and np.abs(points.imag).max() <= 90
    return reading if possible else replace(reading, unit=unit)


def choose_reading(
    ends: Array, scale: Array, code: int, unit: str, offsets: Array, trust: str
) -> tuple[Reading | None, bool]:
    """Choose the reading of the coordinates that agrees with the offset field.

    Where the two differ by a factor, either may be wrong. The spacing of the traces decides, or else trust must.

    Parameters
    ----------
    ends : (source or receiver, trace), as stored.
    scale, code, unit : as in as_declared.
    offsets : from the offset field, km.
    trust : auto, coordinates or offsets.

    Returns
    -------
    The reading, or None if the numbers are no coordinates, and whether the offsets agree with it.
    """
    declared = as_declared(ends, scale, code, unit)
    sizes = np.abs(offsets)

    def distances(reading: Reading) -> Array:
        return np.abs(np.diff(reading.in_km(reading.on_map(ends, scale)), axis=0)[0])

    def agrees(reading: Reading) -> bool:
        allowed = min(AGREEMENT * sizes.mean() + LENGTHS[unit], 0.5 * sizes.mean())
        return bool(np.median(np.abs(distances(reading) - sizes)) <= allowed)

    if trust == "coordinates" or not sizes.any():
        return declared, False
    for reading in (declared, *(Reading(each) for each in (unit, *_ANGLES))):
        if agrees(reading):
            return reading, True
    ratio = float(sizes.mean() / (distances(declared).mean() + 1e-300))
    exact = [10.0**power * each for power in range(-6, 7) for each in (1, 0.3048, 1 / 0.3048)]
    factor = next((each for each in exact if abs(ratio / each - 1) < _EXACT), ratio)
    rescaled = Reading(unit, False) if agrees(Reading(unit, False)) else replace(declared, factor=factor)
    if ratio > 1e12 or not agrees(rescaled):
        return None, False
    steps = np.diff(np.unique(sizes))
    step = np.median(steps) if steps.size else np.nan
    by_offsets, by_coordinates = (_SPACING[0] <= each <= _SPACING[1] for each in (step, step / ratio))
    if trust == "offsets" or (by_offsets and not by_coordinates):
        return rescaled, True
    if by_coordinates and not by_offsets:
        return declared, False
    raise InputError(
        f"the offsets are {ratio:.4g} times the distances between the scaled coordinates: "
        "say which are right, with trust=coordinates or trust=offsets of sfgathers"
    )


def _is_decimal(scale: Array) -> Array:
    return np.abs(np.log10(scale) - np.round(np.log10(scale))) < 1e-9


def _from_dms(values: Array) -> Array:
    size = np.abs(values)
    return np.sign(values) * (size // 10000 + size // 100 % 100 / 60 + size % 100 / 3600)
