"""Horizons, velocities and wells that a user supplies. They are read first, and then placed on a line."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from subbasalt.cli.exchange.wellfiles import WELL_KEYS, SuppliedWell, read_wells
from subbasalt.cli.files import is_rsf
from subbasalt.core.errors import InputError, about, require
from subbasalt.core.horizon import BASE, BASEMENT, SEABED, TOP, Horizon
from subbasalt.core.units import Units
from subbasalt.formats.columns import plain_name
from subbasalt.formats.horizontables import HorizonPicks, read_horizon_table, usual_name
from subbasalt.formats.segytext import Title
from subbasalt.formats.velocitytables import VelocityFunctions, read_velocity_segy, read_velocity_table
from subbasalt.geometry.maps import ALONG_X, MapLine
from subbasalt.interpretation.projection import CORRIDOR, pieces_on_line
from subbasalt.rsf.session import text_input
from subbasalt.velocity.picking.dix import interval_section

_HORIZON_OF_KEY = {"top": TOP, "base": BASE, "basement": BASEMENT}  # the horizon that each key gives
SUPPLIED_KEYS = *_HORIZON_OF_KEY, "horizons", "vel", "domain", *WELL_KEYS
_MAX_FUNCTION_DISTANCE = 5.0  # km from the line, within which a velocity function is used
_MAX_DEPTH_PER_SECOND = 4.0  # km in a second of two-way time, in the fastest rock


@dataclass(frozen=True, eq=False)
class Site:
    """A line: its map, its name and coordinate system, its first and last position (km), and its record length (s)."""

    map: MapLine | None
    title: Title
    extent: tuple[float, float]
    duration: float


@dataclass(frozen=True, eq=False)
class Supplied:
    """The tables of horizons by their keys, the velocities unless they are RSF, and the wells."""

    horizons: dict[str, HorizonPicks]
    velocities: VelocityFunctions | None
    wells: list[SuppliedWell]

    @classmethod
    def read(cls, keys: Mapping[str, str], units: Units, unit: str) -> "Supplied":
        """Read the files that the keys name. units are those of the keys, and unit that of the SEG-Y, m or ft."""
        horizons = {}
        velocities = None
        for key in (*_HORIZON_OF_KEY, "horizons"):
            if key in keys and (key in _HORIZON_OF_KEY or not is_rsf(keys[key])):
                with about(f"{key}="):
                    require(not is_rsf(keys[key]), "it takes a table; give an RSF file as horizons=")
                    picks = read_horizon_table(text_input(keys[key]), unit, keys.get("domain"))
                    horizons[key] = _picks_of_key(picks, key)
        if "vel" in keys and not is_rsf(keys["vel"]):
            with about("vel="):
                if _is_segy(keys["vel"]):
                    velocities = read_velocity_segy(keys["vel"])
                else:
                    velocities = read_velocity_table(text_input(keys["vel"]), unit)
        return cls(horizons, velocities, read_wells(keys, units, unit))

    def placed(self, site: Site) -> tuple[dict[str, Any], list[str]]:
        """The arguments of build_velocity for that line, and notes on what was read."""
        given: dict[str, Any] = {"wells": [], "interpreted": []}
        notes: list[str] = []
        for well in self.wells:
            position, well_notes = well.placed(site.map, site.title.epsg, site.extent)
            given["wells"].append((position, well.well))
            notes += well_notes
        for key, picks in self.horizons.items():
            with about(f"{key}="):
                pieces = _pieces(picks, site)
            # top=, base= and basement= override the same horizon in horizons=.
            used = [
                each
                for each in pieces
                if key in _HORIZON_OF_KEY or each.name not in map(_HORIZON_OF_KEY.get, self.horizons)
            ]
            given["interpreted"] += used
            count = sum(len(each.x) for each in used)
            noun = "piece" if len(used) == 1 else "pieces"
            notes += _prefixed(key, [f"{count} picks lie on the line, in {len(used)} {noun}", *picks.notes])
        if velocities := self.velocities:
            with about("vel="):
                x, aside = velocities.places.on(site.map)
                distance = np.hypot(aside, x - x.clip(*site.extent))
                near = np.flatnonzero(distance < _MAX_FUNCTION_DISTANCE) if len(x) > 1 else np.zeros(1, int)
                if not len(near):
                    nearest = f"{np.nanmin(distance):.1f} km from the line"
                    raise InputError(f"its nearest function lies {nearest}: check its coordinates or CDP numbers")
            functions = [velocities.functions[n] for n in near]
            given["start"] = interval_section(x[near], functions, velocities.timed, velocities.rms)
            given["start_domain"] = "time" if velocities.timed else "depth"
            notes += _prefixed("vel", [f"{len(near)} velocity functions make the starting model", *velocities.notes])
        return given, notes


def _is_segy(name: str) -> bool:
    """Whether a file has a run of zeros where SEG-Y has its binary header, as no text does."""
    with open(name, "rb") as file:
        return bytes(8) in file.read(3600)[3200:]


def _prefixed(key: str, notes: list[str]) -> list[str]:
    return [re.sub("^(warning: )?", rf"\1{key}=: ", text) for text in notes]


def _picks_of_key(picks: HorizonPicks, key: str) -> HorizonPicks:
    """The rows of a table that a key uses, under their standard names. The seabed is always picked from the data."""
    names = {name: usual_name(name) for name in np.unique(picks.names).tolist()}
    if key not in _HORIZON_OF_KEY:
        renamed = np.array([names[name] or "horizon" for name in picks.names])
        require(np.any(renamed != SEABED), "it holds only the seabed, which is always picked from the data")
        return replace(picks, names=renamed).where(renamed != SEABED)
    chosen = [name for name, usual in names.items() if usual == _HORIZON_OF_KEY[key]] or list(names)
    remedy = f"name one {_HORIZON_OF_KEY[key]}, or remove the others"
    require(len(chosen) == 1, f"it holds several horizons, {', '.join(chosen[:8])}: {remedy}")
    own = picks.where(picks.names == chosen[0])
    return replace(own, names=np.full(len(own.level), _HORIZON_OF_KEY[key]))


def _pieces(picks: HorizonPicks, site: Site) -> list[Horizon]:
    """The pieces of horizon on a line. If some rows of the table name this line, only those are used."""
    named = np.array([plain_name(line) == plain_name(site.title.line) != "" for line in picks.lines])
    picks = picks.where(named) if named.any() else picks
    x, aside = picks.places.on(site.map or ALONG_X)
    distance = np.nan_to_num(np.hypot(aside, x - x.clip(*site.extent)), nan=np.inf)
    nearest = distance[np.isfinite(picks.level)].min(initial=np.inf)
    require(nearest <= CORRIDOR, f"its nearest pick lies {nearest:.1f} km from the line: check its coordinates")
    latest = np.nanmax(np.where(picks.timed, picks.level, picks.level / _MAX_DEPTH_PER_SECOND)[distance <= CORRIDOR])
    require(latest < site.duration, f"it lies below the end of the record, at {site.duration:.1f} s: check its unit")
    pieces = []
    for name in dict.fromkeys(picks.names.tolist()):
        rows = (picks.names == name) & (distance <= CORRIDOR)
        pieces += pieces_on_line(x[rows], aside[rows], picks.level[rows], picks.timed[rows], name)
    return pieces
