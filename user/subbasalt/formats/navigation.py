"""UKOOA P1/90 navigation. Its fields touch, so they are cut by column."""

import re
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.formats.table import decode

_FOOT = 0.3048  # m
_GROUPS = 1, 27, 53  # where the three groups of an R record begin, counted from 0
_SYSTEM = "1500", "1400", "1800", "1900"  # header codes: datum as plotted and as surveyed, projection, zone


@dataclass(frozen=True, eq=False)
class Navigation:
    """The fixes of a file, in its order. Points are easting + i northing, and a blank field is NaN.

    line, point, source and water (its depth) have an element for each fix. fix, streamer, number, receiver and depth
    have one for each group. unit is m or ft, for all of them, and system names the datum and the projection.
    """

    line: Array
    point: Array
    source: Array
    water: Array
    fix: Array
    streamer: Array
    number: Array
    receiver: Array
    depth: Array
    unit: str
    system: str


def read_navigation(raw: bytes) -> Navigation:
    """Read the source (S) records, and the receiver (R) records that follow each. Other records are skipped."""
    header: dict[str, str] = {}
    fixes: list[str] = []
    groups: list[str] = []
    fix_lines: list[int] = []
    group_lines: list[int] = []
    owners = []
    streamers = []
    for number, text in enumerate(decode(raw).splitlines(), 1):
        if text[:1] == "H":
            header.setdefault(text[1:5], text[32:])
        elif text[:1] == "S" and re.fullmatch(r" *-?\d+ *", text[19:25]):
            fixes.append(text.ljust(80))
            fix_lines.append(number)
        elif text[:1] == "S" and fixes:
            raise InputError(f"line {number}: columns 20 to 25 hold no shot point")
        elif text[:1] == "R" and fixes:
            own = [text[first : first + 26].ljust(26) for first in _GROUPS if text[first : first + 4].strip()]
            groups += own
            owners += [len(fixes) - 1] * len(own)
            streamers += [text[79:80].strip()] * len(own)
            group_lines += [number] * len(own)
    require(fixes, "it has no source record of UKOOA P1/90, with S in column 1 and a shot point in columns 20 to 25")

    grid, height = (_metres_per_unit(header.get(code, "")) for code in ("2000", "2001"))
    in_feet = abs(grid / _FOOT - 1) < 1e-3

    def lengths(records: list[str], first: int, last: int, metres: float) -> Array:
        lines = group_lines if records is groups else fix_lines
        return _field(records, first, last, lines, tenths=metres == 1) * metres / (grid if in_feet else 1.0)

    source = lengths(fixes, 46, 55, grid) + 1j * lengths(fixes, 55, 64, grid)
    require(np.isfinite(source).any(), "no source record has an easting and a northing in columns 47 to 64")
    return Navigation(
        line=np.array([text[1:13].strip() for text in fixes]),
        point=_field(fixes, 19, 25, fix_lines, tenths=False),
        source=source,
        water=lengths(fixes, 64, 70, height),
        fix=np.array(owners, int),
        streamer=np.array(streamers, str),
        number=_field(groups, 0, 4, group_lines, tenths=False).astype(int),
        receiver=lengths(groups, 4, 13, grid) + 1j * lengths(groups, 13, 22, grid),
        depth=lengths(groups, 22, 26, height),
        unit="ft" if in_feet else "m",
        system=_system(header),
    )


def _field(records: list[str], first: int, last: int, lines: list[int], tenths: bool) -> Array:
    """The numbers in some columns. With tenths, one that has no decimal point counts tenths."""
    values = np.full(len(records), np.nan)
    for index, record in enumerate(records):
        if text := record[first:last].strip():
            try:
                values[index] = float(text) / (10 if tenths and "." not in text else 1)
            except ValueError:
                raise InputError(f"line {lines[index]}: {text} is not a number; are the columns shifted?") from None
    return values


def _metres_per_unit(value: str) -> float:
    """The length of the unit in a header record: code 1 for metres, or 2 with a name and a factor."""
    if not value.strip().startswith("2"):
        return 1.0
    factor = re.search(r"\d*\.\d+", value)
    known = factor or re.search(r"(?i)f(ee|oo)?t", value)
    require(known, f"the unit {' '.join(value.split())} has no conversion factor to metres")
    return float(factor[0]) if factor else _FOOT


def _system(header: dict[str, str]) -> str:
    plotted, surveyed, projection, zone = (header.get(code, "") for code in _SYSTEM)
    datum = (plotted or surveyed)[:12]
    return " ".join(f"{datum} {projection.strip().lstrip('0123456789')} {zone}".split())
