"""Coordinate systems, by their EPSG codes."""

import re

from subbasalt.core.errors import InputError


def utm_code(system: str) -> int | None:
    """The EPSG code of a system named like "ED50 UTM ZONE 30 NORTHERN HEMISPHERE", if it is UTM on a known datum."""
    zone = re.search(r"(?i)(?:UTM|UNIVERSAL TRANSVERSE).*?(?<!\d)(\d{1,2}) ?(N|S)(?:ORTH|OUTH|\b)", system)
    if not zone:
        return None
    from pyproj import CRS  # slow to import
    from pyproj.exceptions import CRSError

    name = f"{re.split(r'(?i)UTM|UNIVERSAL', system)[0].strip(' /')} / UTM zone {int(zone[1])}{zone[2].upper()}"
    try:
        found = CRS(name.replace("-", " "))
    except CRSError:
        return None
    alike = re.sub(r"[\W_]", "", found.name).upper() == re.sub(r"[\W_]", "", name).upper()  # the search is lenient
    return found.to_epsg() if alike else None


def projected(longitude: float, latitude: float, code: int) -> complex:
    """Easting + i northing, from degrees on the datum of that system."""
    from pyproj import Proj
    from pyproj.exceptions import CRSError

    try:
        return complex(*Proj(f"EPSG:{code}")(longitude, latitude))
    except CRSError:
        raise InputError(f"EPSG:{code} is not a known coordinate system") from None
