"""LAS 2 and 3 files: their layouts, rewritten as the plain one that lasio reads correctly, and their well header."""

import io
import logging
import re
import warnings
from collections.abc import Callable
from typing import Any

from subbasalt.core.errors import InputError, require
from subbasalt.core.limits import MAX_ROWS
from subbasalt.core.nulls import is_null
from subbasalt.formats.table import decode, split_cells

_DELIMITERS = {"COMMA": ",", "TAB": "\t"}
_SECTIONS = {"v": "version", "w": "well", "p": "parameter", "c": "definition", "a": "data"}  # as LAS 2 names them
_EASTING = ("X", "XCOORD", "XCOOR", "XWELL", "XLOC", "SURFX", "UTMX", "UTME", "EAST", "EASTING")
_NORTHING = ("Y", "YCOORD", "YCOOR", "YWELL", "YLOC", "SURFY", "UTMY", "UTMN", "NORTH", "NORTHING")


def read_tables(raw: bytes) -> dict[str, list[Any]]:
    """Each table as a lasio file, by the name of its section: log for the runs of a log, or inclinometry."""
    text = io.StringIO(decode(raw), newline=None).read()
    require(text.count("\n") <= MAX_ROWS, f"a log may have {MAX_ROWS:,} lines")
    text = re.sub(r"(?im)^( *\w+ *)\.0?\.1 ?IN\b", r"\1.TENTHS", text)  # lasio splits name and unit at the wrong dot
    parts = re.split(r"(?m)^ *~(.*)$", text)
    sections = [(*_kind(title), body) for title, body in zip(parts[1::2], parts[2::2], strict=True)]
    require(any(role == "data" for _, role, _, _ in sections), "the log is not a LAS file with a section of data, ~A")

    def joined(name: str, role: str, run: str = "") -> str:
        """All sections of a kind, with those of the run alone if it has any."""
        every = [(own, body) for table, kind, own, body in sections if (table, kind) == (name, role)]
        return "".join([body for own, body in every if own == run] or [body for _, body in every])

    tables: dict[str, list[Any]] = {}
    for name, role, run, body in sections:
        if role == "data" and name in ("log", "inclinometry"):
            version = joined("log", "version")
            well = joined("log", "well")
            curves = joined(name, "definition", run)
            rows = _plain_rows(body, version, _item(well, "NULL") or "nan", len(re.findall(r"(?m)^\s*[^#\s]", curves)))
            number = "1.2" if _item(version, "VERS").startswith("1") else "2.0"
            header = f"~Version\nVERS. {number} :\nWRAP. NO :\n"
            header += f"~Well\n{well}\n~Parameter\n{joined('log', 'parameter', run)}\n~Curve\n{curves}\n"
            tables.setdefault(name, []).append(_read(f"{header}~ASCII\n{rows}\n"))
    return tables


def _kind(title: str) -> tuple[str, str, str]:
    """The table, the role and the run of a section, from a title like Log_Data[2] or Curve information."""
    if named := re.match(r"(\w+?)_(definition|parameter|data)(?:\[(\d+)\])?", title.lower()):
        table = "log" if named[1] in ("curve", "ascii", "well") else named[1]
        return table, named[2], named[3] or ""
    return "log", _SECTIONS.get(title[:1].lower(), "other"), ""


def _item(section: str, name: str) -> str:
    found = re.search(rf"(?im)^ *{name} *\.\S*[ \t]+([^\s:]+)", section)
    return found[1].upper() if found else ""


def _plain_rows(body: str, version: str, null: str, columns: int) -> str:
    """The data section with one line for each depth, and spaces only between its cells."""
    delimiter = _DELIMITERS.get(_item(version, "DLM"))
    wrapped = _item(version, "WRAP") == "YES"
    if not (delimiter or wrapped):
        return body.strip("\n")
    lines = [line for line in body.splitlines() if line.strip(" \x1a") and not line.lstrip().startswith("#")]
    rows = [["_".join(cell.split()) or null for cell in split_cells(line, delimiter)] for line in lines]
    if wrapped and columns:
        cells = [cell for row in rows for cell in row]
        rows = [cells[first : first + columns] for first in range(0, len(cells), columns)]
    return "\n".join(" ".join(row) for row in rows)


def _read(text: str) -> Any:
    import lasio  # slow to import

    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    try:  # as a stream, since lasio takes a string for a path or an address
        with warnings.catch_warnings(action="ignore"):
            return lasio.read(io.StringIO(text))
    except Exception as error:
        raise InputError(f"the log is not a LAS file that can be read: {str(error).strip()[-80:]}") from None


def plain_mnemonic(name: str) -> str:
    """A mnemonic in upper case, without punctuation."""
    return re.sub(r"[\W_]", "", name.upper())


def well_header(las: Any) -> dict[str, Any]:
    """The fields name, point, unit and degrees of a SonicLog, from a file that lasio has read."""
    items = {plain_mnemonic(item.original_mnemonic): item for part in (las.params, las.well) for item in part}

    def first(names: tuple[str, ...], read: Callable[[str], float | None]) -> tuple[float | None, str]:
        found = ((read(str(items[name].value)), items[name].unit) for name in names if name in items)
        return next((each for each in found if each[0] and not is_null(each[0])), (None, ""))

    east, unit = first(_EASTING, _coordinate)
    north, _ = first(_NORTHING, _coordinate)
    longitude, _ = first(("LONG", "LON", "LONGITUDE"), _degrees)
    latitude, _ = first(("LATI", "LAT", "LATITUDE"), _degrees)
    return {
        "name": str(items["WELL"].value).strip() if "WELL" in items else "",
        "point": complex(east, north) if east and north else None,
        "unit": {"m": "m", "f": "ft", "k": "km"}.get(unit[:1].lower(), ""),
        "degrees": complex(longitude, latitude) if longitude and latitude else None,
    }


def _coordinate(text: str) -> float | None:
    number = re.fullmatch(r"([-+]?\d+[.,]?\d*(?:[eE][-+]?\d+)?) *[a-zA-Z ]*", text.strip())
    return float(number[1].replace(",", ".")) if number else None


def _degrees(text: str) -> float | None:
    """An angle from a decimal number, or from degrees, minutes and seconds with a letter for the hemisphere."""
    parts = [float(part.replace(",", ".")) for part in re.findall(r"\d+[.,]?\d*", text)[:3]]
    size = sum(part / 60**place for place, part in enumerate(parts))
    negative = re.search(r"^\s*-|(?<![A-Za-z])(?:[SW]|South|West)\s*$|^\s*[SW]", text)
    if not 0 < size <= 360:
        return None
    return -size if negative else size
