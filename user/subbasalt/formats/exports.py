"""The exports of Petrel and OpendTect, rewritten as plain tables that keep their line numbers."""

import re

from subbasalt.core.errors import InputError
from subbasalt.formats.table import decode, split_cells

_NUMBERED = re.compile(r"#\s*\d+:\s*(.+)")  # a line of OpendTect's header, which names one column


def plain_table(raw: bytes, depths: bool = False) -> bytes:
    """A Petrel or OpendTect export as a plain table; any other file is unchanged. With depths, Petrel's Z is TVDSS."""
    lines = [line.strip(" \x1a") for line in decode(raw).splitlines()]
    has_profile = any(line.startswith("PROFILE") for line in lines)
    if has_profile and any(line.startswith(("SNAPPING", "EOD")) for line in lines):
        return _from_iesx(lines)
    marks = [line.strip().upper() for line in lines]
    if "BEGIN HEADER" in marks and "END HEADER" in marks:
        first, last = marks.index("BEGIN HEADER"), marks.index("END HEADER")
        stated = re.search(r"(?i)Unit in depth: *(\w+)", "\n".join(lines[:first]))
        names = [_petrel_name(line, stated[1] if stated and depths else "") for line in lines[first + 1 : last] if line]
        return _tabbed(names, last, lines)
    numbered = [(number, match[1]) for number, line in enumerate(lines) if (match := _NUMBERED.fullmatch(line))]
    return _tabbed([name for _, name in numbered], numbered[-1][0], lines) if len(numbered) > 2 else raw


def _petrel_name(line: str, unit: str) -> str:
    name = line.rpartition(",")[2].strip()  # after the type of an attribute
    if name.upper().startswith(("TWT", "OWT")):
        return f"{name[:3]}(ms)"
    if unit and name.upper() in ("Z", "MD", "TVD", "TVDSS"):
        return f"{'TVDSS' if name.upper() == 'Z' else name}({unit})"
    return name


def _tabbed(names: list[str], last: int, lines: list[str]) -> bytes:
    """A tab-separated table with the header on the line of index last, and the following lines as its rows."""
    body = lines[last + 1 :]
    rows = [line if "\t" in line or line[:1] == "#" else "\t".join(split_cells(line, None)) for line in body]
    return "\n".join([*[""] * last, "\t".join(names), *rows]).encode()


def _from_iesx(lines: list[str]) -> bytes:
    """A table from IESX, whose rows hold x, y, segment, colour, level, three trace numbers, a flag and the line."""
    rows = list[str]()
    name = ""
    for line in lines:
        cells = line.split()
        if line.startswith("PROFILE"):
            units = re.search(r"(?i) (m|ft) (ms|s|m|ft)(?: |$)", " ".join(cells))
            if not units:
                raise InputError(f"line {len(rows) + 1}: the PROFILE card names no units, such as m ms")
            name = " ".join(cells[1:]).partition(" TYPE")[0].replace("#", "")
            length, level = units.groups()
            kind = "twt" if level.lower() in ("ms", "s") else "depth"
            rows.append(f"name\tx({length})\ty({length})\t{kind}({level})\tline")
        elif name and cells and not line.startswith(("SNAPPING", "EOD", "#")):
            rows.append("\t".join([name, *cells[:2], *cells[4:5], " ".join(cells[9:]).partition("::")[0] or "-"]))
        else:
            rows.append("")
    return "\n".join(rows).encode()
