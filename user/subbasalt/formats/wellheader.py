"""The name and the place of a well, from the header of its log."""

import re
from collections.abc import Callable
from typing import Any

from subbasalt.core.nulls import is_null

_EASTING = ("X", "XCOORD", "XCOOR", "XWELL", "XLOC", "SURFX", "UTMX", "UTME", "EAST", "EASTING")
_NORTHING = ("Y", "YCOORD", "YCOOR", "YWELL", "YLOC", "SURFY", "UTMY", "UTMN", "NORTH", "NORTHING")


def well_header(las: Any) -> dict[str, Any]:
    """The fields name, point, unit and degrees of a SonicLog, from a file that lasio has read."""
    items = {
        re.sub(r"[\W_]", "", item.original_mnemonic.upper()): item for part in (las.params, las.well) for item in part
    }

    def first(names: tuple[str, ...], read: Callable[[str], float | None]) -> tuple[float | None, str]:
        found = ((read(str(items[name].value)), items[name].unit) for name in names if name in items)
        return next((each for each in found if each[0] and not is_null(each[0])), (None, ""))

    (east, unit), (north, _) = (first(names, _coordinate) for names in (_EASTING, _NORTHING))
    (longitude, _), (latitude, _) = (
        first(names, _degrees) for names in (("LONG", "LON", "LONGITUDE"), ("LATI", "LAT", "LATITUDE"))
    )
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
    """From a decimal number, or from degrees, minutes and seconds with a letter for the hemisphere."""
    parts = [float(part.replace(",", ".")) for part in re.findall(r"\d+[.,]?\d*", text)[:3]]
    size = sum(part / 60**place for place, part in enumerate(parts))
    negative = re.search(r"^\s*-|(?<![A-Za-z])(?:[SW]|South|West)\s*$|^\s*[SW]", text)
    return (-size if negative else size) if 0 < size <= 360 else None
