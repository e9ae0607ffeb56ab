"""Sonic logs in LAS files."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.nulls import is_null
from subbasalt.core.units import LENGTHS, Units
from subbasalt.formats.lastext import plain_mnemonic, read_tables, well_header

VELOCITY_LIMITS = 1.3, 8.5  # km/s: beyond these a reading is a skipped cycle or a washout
SUBSEA = ("TVDSS", "SSTVD", "TVDMSL", "TVDSD", "SUBSEA", "DEPTHSS")
_TRUE_VERTICAL = ("TVD", "TVDKB", "TVDRKB", "TVDRT", "TVDDF")
_SONIC = ("DT", "DTC", "DTCO", "DTP", "DT4P", "DTLN", "AC", "SONIC", "VP", "VELP", "PVEL")
_HEIGHTS = ("EREF", "EKB", "KB", "EDF", "DF", "ERT", "APD")
_DEVIATION = ("DEVI", "DEV", "HDEV", "SDEV", "INC", "INCL", "INCLINATION", "DRIFT")
_MAX_VERTICAL_DEGREES = 5.0  # of deviation, which shortens depths by 0.4 %
_MIN_VPVS = 1.4  # of any rock, so that curves which differ by less are of one wave
_HEIGHTS_BY_REFERENCE = {  # for the depth reference that a log names, the items that give its height
    "DF|DRILL|DERRICK": ("EREF", "EDF", "DF", *_HEIGHTS),
    r"GL\b|GROUND|ML\b|MUD|SEA ?(BED|FLOOR)": ("EREF", "EGL", "GL", "EPD"),
}
_DENSITY = ("RHOB", "RHOZ", "DEN", "DENS", "ZDEN", "RHO")
_KM_PER_UNIT = {
    "f": LENGTHS["ft"],
    "in": 2.54e-5,
    ".1in": 2.54e-6,
    "0.1in": 2.54e-6,
    "cm": 1e-5,
    "mm": 1e-6,
    "dm": 1e-4,
}


@dataclass(frozen=True, eq=False)
class SonicLog:
    """Depths below sea level (km), rising, with their velocities (km/s) and their depths along the hole (km).

    height (km) is that of the zero of the log above the sea, and words say which curves and datum were used.
    The rest is as far as the file has it: the name of the well; its easting + i northing, in a unit; its longitude + i
    latitude, in degrees; and the density at each depth, in any unit and NaN where it was not logged.
    """

    depth: Array
    velocity: Array
    measured: Array | None
    height: float
    words: str
    name: str = ""
    point: complex | None = None
    unit: str = ""
    degrees: complex | None = None
    density: Array | None = None

    def below_sea(self, measured: float) -> float:
        """The depth below sea level of a measured depth (km). Above the log, the hole is taken to be straight."""
        if self.measured is None:
            raise InputError("the check shots have depths along the hole, and the log has none: give them tvdss")
        beyond = max(measured - self.measured[-1], 0) * np.ptp(self.depth[-10:]) / np.ptp(self.measured[-10:])
        return float(np.interp(measured, np.r_[0, self.measured], np.r_[-self.height, self.depth]) + beyond)


def read_sonic(raw: bytes, curve: str | None = None, height: float | None = None) -> SonicLog:
    """Runs of one curve are joined, and nulls and spikes left out. height (km) overrides that in the header."""
    tables = read_tables(raw)
    runs = [las for las in tables.get("log", []) if len(las.curves)]
    require(runs, "the log has no curves")
    sonics = [(las, *found) for las in runs if (found := _sonic(_curves(las)[1:], curve))]
    names = ", ".join(dict.fromkeys(item.mnemonic for las in runs for item in las.curves[1:]))
    require(sonics, f"the log has no curve {curve or 'DT'}: choose curve= from {names}")
    survey = tables.get("inclinometry", [None])[0]
    logs = [_read_run(las, name, velocity, height, survey) for las, name, velocity in sonics]
    if len(logs) == 1:
        return logs[0]
    depth, first = np.unique(np.concatenate([log.depth for log in logs]), return_index=True)

    def joined(name: str) -> Array:
        own = [getattr(log, name) for log in logs]
        return np.concatenate([np.nan * log.depth if a is None else a for log, a in zip(logs, own, strict=True)])[first]

    measured = joined("measured")
    density = joined("density")
    return replace(
        logs[0],
        depth=depth,
        velocity=joined("velocity"),
        measured=measured if np.all(np.diff(measured) > 0) else None,
        density=density if np.isfinite(density).any() else None,
        words=f"{logs[0].words}; it is joined from {len(logs)} tables",
    )


def _read_run(las: Any, name: str, velocity: Array, height: float | None, survey: Any) -> SonicLog:
    """The log of one table, whose curve of that name gave velocity (km/s). survey is any table of deviation."""
    curves = _curves(las)
    stated = curves[0][1].unit or (las.well["STRT"].unit if "STRT" in las.well else "")
    index = curves[0][1]
    vertical = [item for kind in (SUBSEA, _TRUE_VERTICAL) for own, item in curves if own in kind]
    item = vertical[0] if vertical else index
    depth = _depths(item, stated)
    measured_depth = _depths(index, stated)
    words = f"the log is {name} against {item.original_mnemonic}"
    if not vertical and (deviation := _deviation(survey or las, stated)):
        depth = _true_vertical_depths(measured_depth, *deviation)
        words = f"{words} corrected for deviation"
        along, angles = deviation
        if angles[0] > _MAX_VERTICAL_DEGREES and along[0] > 0:
            angle = f"{angles[0]:.0f} degrees"
            words = f"warning: the hole is taken to keep its first deviation, {angle}, up to the rig; {words}"
    height, origin = _height(las, stated) if height is None else (height, "kb=")
    if any(own in SUBSEA for own, _ in curves):
        depth = depth * (-1 if np.sum(depth < 0) > np.sum(depth > 0) else 1)
        datum = "which is below sea level"
    else:
        assumed = "taken as below sea level, since the header gives no height of the rig: give it with kb="
        depth = depth - height
        datum = f"less {1000 * height:.1f} m from {origin}" if origin else assumed
    known = np.isfinite(depth) & np.isfinite(velocity)
    good = known & _is_credible(velocity)
    enough = len(np.unique(depth[good])) >= max(10, 0.5 * len(np.unique(depth[known])))
    require(enough, f"the curve {name} holds too few credible values: is its unit right?")
    depth, first = np.unique(depth[good], return_index=True)
    along_hole = curves[0][0] not in (*SUBSEA, *_TRUE_VERTICAL) and np.all(np.diff(measured_depth[good][first]) > 0)
    measured = measured_depth[good][first] if along_hole else None
    log = SonicLog(depth, velocity[good][first], measured, height, f"{words}, {datum}")
    densities = [item for own, item in curves if own in _DENSITY and np.asarray(item.data).dtype.kind == "f"]
    return replace(log, **well_header(las), density=_numbers(densities[0])[good][first] if densities else None)


def _curves(las: Any) -> list[tuple[str, Any]]:
    """Each curve of a table, after its plain mnemonic."""
    return [(plain_mnemonic(item.original_mnemonic), item) for item in las.curves]


def _depths(curve: Any, unit: str) -> Array:
    """The depths of a curve in km. unit is for a curve that gives none."""
    return _numbers(curve) * _km_per_unit(curve.unit or unit, f"the depth {curve.original_mnemonic}")


def _deviation(las: Any, unit: str) -> tuple[Array, Array] | None:
    """Rising depths along the hole (km) and its angles from the vertical there (degrees), if a table has any."""
    for item in (item for own, item in _curves(las) if own in _DEVIATION):
        along = _depths(las.curves[0], unit)
        angles = _numbers(item)
        angles = np.degrees(angles) if item.unit.lower().startswith("rad") else angles
        known = np.isfinite(along) & (np.abs(angles) <= 180)
        along, first = np.unique(along[known], return_index=True)
        if np.any(angles[known]):
            return along, np.abs(angles[known][first])
    return None


def _true_vertical_depths(measured: Array, along: Array, angles: Array) -> Array:
    """True vertical depths below the log's zero (km): the integral of the cosine of the angles of _deviation."""
    knots = np.unique(np.r_[0, along, measured[np.isfinite(measured)]].clip(0))
    cosines = np.cos(np.radians(np.interp(knots, along, angles)))
    return np.interp(measured, knots, np.r_[0, np.cumsum(np.diff(knots) * 0.5 * (cosines[1:] + cosines[:-1]))])


def _is_credible(velocity: Array) -> Array:
    return (velocity > VELOCITY_LIMITS[0]) & (velocity < VELOCITY_LIMITS[1])


def _sonic(curves: list[tuple[str, Any]], wanted: str | None) -> tuple[str, Array] | None:
    """The name and velocities of the first usual curve that has any. Its runs may be numbered, as DT1 and DT2.

    A dipole tool gives those names to its S waves. So a plain name comes first, and a run must agree with the others.
    """
    names = [plain_mnemonic(wanted)] if wanted else _SONIC
    curves = [each for each in curves if wanted or not re.search(r"(?i)shear|\bS[- ]wave|stoneley", each[1].descr)]
    for name in sorted(names, key=lambda name: name not in dict(curves)):
        pattern = re.escape(name) + r"(R?\d|RUN\d)?"
        runs = [(own != name, item) for own, item in curves if re.fullmatch(pattern, own) or item.mnemonic == wanted]
        used: list[Array] = []
        for _, item in sorted(runs, key=lambda run: run[0]):
            with np.errstate(all="ignore"):
                velocities = _velocity(_numbers(item), item.unit)
                if np.isfinite(velocities).any() and all(_agree(velocities, other) for other in used):
                    used.append(velocities)
        if used:
            first = _is_credible(np.array(used)).argmax(axis=0)
            label = f"{name}, joined from {len(used)} runs," if len(used) > 1 else name
            return label, np.choose(first, used)
    return None


def _agree(velocities: Array, others: Array) -> bool:
    """Whether two curves are of one wave, as far as they overlap."""
    ratios = (velocities / others)[(velocities < VELOCITY_LIMITS[1]) & _is_credible(others)]
    return not len(ratios) or bool(1 / _MIN_VPVS < np.median(ratios) < _MIN_VPVS)


def _numbers(curve: Any) -> Array:
    require(np.asarray(curve.data).dtype.kind in "fi", f"the curve {curve.mnemonic} holds text instead of numbers")
    return np.asarray(curve.data, float)


def _km_per_unit(unit: str, what: str) -> float:
    require(word := unit.strip().lower().replace("tenths", ".1in"), f"{what} has no unit")
    return _KM_PER_UNIT.get(word) or Units.named(unit, what=what).km_per_unit


def _height(las: Any, unit: str) -> tuple[float, str]:
    """The height of the log's zero above the sea (km), and the name of its header item, empty if there is none."""
    items = {item.original_mnemonic.upper(): item for section in (las.well, las.params) for item in section}

    def value(name: str) -> float | None:
        text = str(items[name].value).strip() if name in items else ""
        parts = re.fullmatch(r"([-+]?\d+[.,]?\d*) *([a-zA-Z]*)\.?", text)
        require(parts or not re.search(r"\d", text), f"the height of the rig, {name}, is {text[:30]}: give it with kb=")
        number = float(parts[1].replace(",", ".")) if parts else -999.0
        # The depths may be in tenths of an inch, and no height is.
        own = parts and (parts[2] or items[name].unit or ("ft" if unit.lower() in ("tenths", "in") else unit))
        return number * _km_per_unit(own, name) if own and not is_null(number) else None

    zero = " ".join(str(items[name].value) for name in ("LMF", "DREF") if name in items).replace(".", "").upper()
    if re.match(r"MSL|LAT\b|(MEAN )?SEA ?LEVEL", zero):
        return 0.0, "sea level"
    names = next((names for pattern, names in _HEIGHTS_BY_REFERENCE.items() if re.match(pattern, zero)), _HEIGHTS)
    found = [
        (height + ((value("EPD") or 0) if name == "APD" else 0), name)
        for name in names
        if (height := value(name)) is not None
    ]
    return next((each for each in found if each[0]), found[0] if found else (0.0, ""))


def _velocity(values: Array, unit: str) -> Array:
    """The values of a sonic curve as km/s, from its unit of slowness or velocity."""
    text = unit.lower().replace("\xb5", "u").replace("\u03bc", "u")
    if slowness := re.fullmatch(r"us(?:ec)?[/p]?(\w+)", text):
        return 1e6 * _km_per_unit(slowness[1], "the sonic curve") / values
    if velocity := re.fullmatch(r"(\w+)/s(?:ec)?", text):
        return values * _km_per_unit(velocity[1], "the sonic curve")
    raise InputError(f"the sonic curve has the unit {unit or 'none'}, but us/ft, us/m or m/s is needed")
