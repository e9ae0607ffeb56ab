"""Sonic logs in LAS files."""

import io
import logging
import re
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.units import LENGTHS, Units
from subbasalt.formats.table import decode
from subbasalt.formats.wellheader import well_header

CREDIBLE = 1.3, 8.5  # km/s: beyond these a reading is a skipped cycle or a washout
SUBSEA = ("TVDSS", "SSTVD", "TVDMSL", "TVDSD", "SUBSEA", "DEPTHSS")
_TRUE = ("TVD", "TVDKB", "TVDRKB", "TVDRT", "TVDDF")
_SONIC = ("DT", "DTC", "DTCO", "DTP", "DT4P", "DTLN", "AC", "SONIC", "VP", "VELP", "PVEL")
_HEIGHTS = ("EREF", "EKB", "KB", "EDF", "DF", "ERT", "APD")
_DENSITY = ("RHOB", "RHOZ", "DEN", "DENS", "ZDEN", "RHO")
_SHORT = {"f": LENGTHS["ft"], "in": 2.54e-5, ".1in": 2.54e-6, "0.1in": 2.54e-6, "cm": 1e-5, "mm": 1e-6, "dm": 1e-4}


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
        """Of a depth along the hole (km). Above the log, the hole is taken to be straight."""
        if self.measured is None:
            raise InputError("the check shots have depths along the hole, and the log has none: give them tvdss")
        beyond = max(measured - self.measured[-1], 0) * np.ptp(self.depth[-10:]) / np.ptp(self.measured[-10:])
        return float(np.interp(measured, np.r_[0, self.measured], np.r_[-self.height, self.depth]) + beyond)


def read_sonic(raw: bytes, curve: str | None = None, height: float | None = None) -> SonicLog:
    """Runs of one curve are joined, and nulls and spikes left out. height (km) overrides that in the header."""
    las = _read_las(raw)
    every = [(re.sub(r"[\W_]", "", item.original_mnemonic.upper()), item) for item in las.curves]
    require(every, "the log has no curves")
    name, velocity = _sonic(every[1:], curve)
    stated = every[0][1].unit or (las.well["STRT"].unit if "STRT" in las.well else "")
    item = next((item for kind in (SUBSEA, _TRUE) for own, item in every if own in kind), every[0][1])
    depth, index = (
        _numbers(each) * _length(each.unit or stated, f"the depth {each.original_mnemonic}")
        for each in (item, every[0][1])
    )
    height, origin = _height(las, stated) if height is None else (height, "kb=")
    if any(own in SUBSEA for own, _ in every):
        depth, datum = depth * (-1 if np.sum(depth < 0) > np.sum(depth > 0) else 1), "which is below sea level"
    else:
        assumed = "taken as below sea level, since the header gives no height of the rig: kb= does"
        depth, datum = depth - height, f"less {1000 * height:.1f} m from {origin}" if origin else assumed
    known = np.isfinite(depth) & np.isfinite(velocity)
    good = known & (velocity > CREDIBLE[0]) & (velocity < CREDIBLE[1])
    enough = len(np.unique(depth[good])) >= max(10, 0.5 * len(np.unique(depth[known])))
    require(enough, f"the curve {name} holds too few credible values: is its unit right?")
    depth, first = np.unique(depth[good], return_index=True)
    along_hole = every[0][0] not in (*SUBSEA, *_TRUE) and np.all(np.diff(index[good][first]) > 0)
    words = f"the log is {name} against {item.original_mnemonic}, {datum}"
    log = SonicLog(depth, velocity[good][first], index[good][first] if along_hole else None, height, words)
    densities = [item for own, item in every if own in _DENSITY and np.asarray(item.data).dtype.kind == "f"]
    return replace(log, **well_header(las), density=_numbers(densities[0])[good][first] if densities else None)


def _read_las(raw: bytes) -> Any:
    import lasio  # slow to import

    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    text = io.StringIO(decode(raw), newline=None).read()
    for section, plain in (("definition", "Curve"), ("parameter", "Parameter"), ("data", "ASCII")):  # as LAS 3 has them
        text = re.sub(rf"(?im)^~log_{section}.*", f"~{plain}", text)
    text = re.sub(r"(?im)^( *\w+ *)\.0?\.1 ?IN\b", r"\1.TENTHS", text)  # lasio parts name and unit at the wrong dot
    if (delimiter := re.search(r"(?im)^ *DLM *\.\s*(COMMA|TAB)", text)) and (data := re.search(r"(?im)^~A.*\n", text)):
        null = re.search(r"(?im)^ *NULL *\.\S*\s+(\S+?)\s*:", text)
        rows = (
            line.split("," if delimiter[1].upper() == "COMMA" else "\t")
            for line in text[data.end() :].splitlines()
            if line.strip()
        )
        body = "\n".join(" ".join(cell.strip() or (null[1] if null else "nan") for cell in row) for row in rows)
        text = text[: delimiter.start(1)] + "SPACE" + text[delimiter.end(1) : data.end()] + body
    try:  # as a stream, since lasio takes a string for a path or an address
        with warnings.catch_warnings(action="ignore"):
            return lasio.read(io.StringIO(text))
    except Exception as error:
        raise InputError(f"the log is not a LAS file that can be read: {str(error).strip()[-80:]}") from None


def _sonic(curves: list[tuple[str, Any]], wanted: str | None) -> tuple[str, Array]:
    """The name and velocities of the first usual curve that has any. Its runs may be numbered, as DT1 and DT2."""
    for name in [re.sub(r"[\W_]", "", wanted.upper())] if wanted else _SONIC:
        runs = [
            item
            for own, item in curves
            if re.fullmatch(re.escape(name) + r"(R?\d|RUN\d)?", own) or item.mnemonic == wanted
        ]
        with np.errstate(all="ignore"):
            speeds = np.array([_velocity(_numbers(item), item.unit) for item in runs])
        if np.isfinite(speeds).any():
            first = ((speeds > CREDIBLE[0]) & (speeds < CREDIBLE[1])).argmax(axis=0)
            return name + f", joined from {len(runs)} runs," * (len(runs) > 1), speeds[first, np.arange(len(first))]
    raise InputError(
        f"the log has no curve {wanted or 'DT'}: choose curve= from {', '.join(item.mnemonic for _, item in curves)}"
    )


def _numbers(curve: Any) -> Array:
    require(np.asarray(curve.data).dtype.kind in "fi", f"the curve {curve.mnemonic} holds text where numbers are due")
    return np.asarray(curve.data, float)


def _length(unit: str, what: str) -> float:
    require(word := unit.strip().lower().replace("tenths", ".1in"), f"{what} has no unit")
    return _SHORT.get(word) or Units.named(unit, what=what).km_per_unit


def _height(las: Any, unit: str) -> tuple[float, str]:
    """Of the zero of the log above the sea (km), and the name of its item, which is empty if there is none."""
    items = {item.original_mnemonic.upper(): item for section in (las.well, las.params) for item in section}

    def value(name: str) -> float | None:
        text = str(items[name].value).strip() if name in items else ""
        parts = re.fullmatch(r"([-+]?\d+[.,]?\d*) *([a-zA-Z]*)\.?", text)
        require(parts or not re.search(r"\d", text), f"the height of the rig, {name}, is {text[:30]}: give it with kb=")
        number = float(parts[1].replace(",", ".")) if parts else -999.0
        # The depths may be in tenths of an inch, and no height is.
        own = parts and (parts[2] or items[name].unit or ("ft" if unit.lower() in ("tenths", "in") else unit))
        return number * _length(own, name) if own and number > -900 else None

    floor = re.match(r"(?i)D\.?F|DRILL|DERRICK", str(items["LMF"].value)) if "LMF" in items else None
    names = ("EREF", "EDF", "DF", *_HEIGHTS) if floor else _HEIGHTS
    found = [
        (height + ((value("EPD") or 0) if name == "APD" else 0), name)
        for name in names
        if (height := value(name)) is not None
    ]
    return next((each for each in found if each[0]), found[0] if found else (0.0, ""))


def _velocity(values: Array, unit: str) -> Array:
    text = unit.lower().replace("\xb5", "u").replace("\u03bc", "u")
    if slow := re.fullmatch(r"us(?:ec)?[/p]?(\w+)", text):
        return 1e6 * _length(slow[1], "the sonic curve") / values
    fast = re.fullmatch(r"(\w+)/s(?:ec)?", text)
    require(fast, f"the sonic curve has the unit {unit or 'none'}, where us/ft, us/m or m/s is needed")
    assert fast
    return values * _length(fast[1], "the sonic curve")
