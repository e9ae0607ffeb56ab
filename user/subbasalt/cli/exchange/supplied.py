"""Horizons, velocities and wells that a user supplies. They are read first, and then placed on a line."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from subbasalt.cli.exchange.wellfiles import WELL_KEYS, Drilled, read_wells
from subbasalt.cli.files import is_rsf
from subbasalt.core.errors import about, require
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

NAMED = {"top": TOP, "base": BASE, "basement": BASEMENT}  # the horizon that each key gives
SUPPLIED_KEYS = *NAMED, "horizons", "vel", "domain", *WELL_KEYS
_FUNCTION_REACH = 5.0  # km from the line, within which a velocity function serves
_FASTEST = 4.0  # km of depth for each second of two-way time, in the fastest rock


@dataclass(frozen=True, eq=False)
class Site:
    """A line: its map, its name and system, the stretch (km) that has midpoints, and the end of its record (s)."""

    map: MapLine | None
    title: Title
    extent: tuple[float, float]
    duration: float


@dataclass(frozen=True, eq=False)
class Supplied:
    """The tables of horizons by their keys, the velocities unless they are RSF, and the wells."""

    horizons: dict[str, HorizonPicks]
    velocities: VelocityFunctions | None
    wells: list[Drilled]

    @classmethod
    def read(cls, keys: Mapping[str, str], units: Units, unit: str) -> "Supplied":
        """units are those of the keys, and unit that of the SEG-Y, m or ft."""
        horizons, velocities = {}, None
        for key in (*NAMED, "horizons"):
            if key in keys and (key in NAMED or not is_rsf(keys[key])):
                with about(f"{key}="):
                    require(not is_rsf(keys[key]), "it takes a table; give an RSF file as horizons=")
                    horizons[key] = _named(read_horizon_table(text_input(keys[key]), unit, keys.get("domain")), key)
        if "vel" in keys and not is_rsf(keys["vel"]):
            with about("vel="):
                segy = _is_segy(keys["vel"])
                velocities = (
                    read_velocity_segy(keys["vel"]) if segy else read_velocity_table(text_input(keys["vel"]), unit)
                )
        return cls(horizons, velocities, read_wells(keys, units, unit))

    def placed(self, site: Site) -> tuple[dict[str, Any], list[str]]:
        """Arguments of build_velocity, and sentences on what was read."""
        given: dict[str, Any] = {"wells": [], "interpreted": []}
        notes: list[str] = []
        for well in self.wells:
            position, said = well.placed(site.map, site.title.epsg, site.extent)
            given["wells"].append((position, well.well))
            notes += said
        for key, picks in self.horizons.items():
            with about(f"{key}="):
                pieces = _pieces(picks, site)
            # A key of its own comes before the table of all horizons.
            own = [each for each in pieces if key in NAMED or each.name not in map(NAMED.get, self.horizons)]
            given["interpreted"] += own
            count = (
                f"{sum(len(each.x) for each in own)} picks lie on the line, in {len(own)} piece{'s' * (len(own) != 1)}"
            )
            notes += _about(key, [count, *picks.notes])
        if velocities := self.velocities:
            with about("vel="):
                x, aside = velocities.places.on(site.map)
                apart = np.hypot(aside, x - x.clip(*site.extent))
                near = np.flatnonzero(apart < _FUNCTION_REACH) if len(x) > 1 else np.zeros(1, int)
                require(
                    len(near), f"its nearest function lies {np.nanmin(apart):.1f} km from the line: check its places"
                )
            functions = [velocities.functions[n] for n in near]
            given["start"] = interval_section(x[near], functions, velocities.timed, velocities.rms)
            given["start_domain"] = "time" if velocities.timed else "depth"
            notes += _about("vel", [f"{len(near)} velocity functions are the start", *velocities.notes])
        return given, notes


def _is_segy(name: str) -> bool:
    """Its binary header is mostly zeros, which no text has."""
    with open(name, "rb") as file:
        return bytes(8) in file.read(3600)[3200:]


def _about(key: str, notes: list[str]) -> list[str]:
    return [re.sub("^(warning: )?", rf"\1{key}=: ", text) for text in notes]


def _named(picks: HorizonPicks, key: str) -> HorizonPicks:
    """The rows that a key takes, under the names that they then have. The seabed is always picked anew."""
    names = {name: usual_name(name) for name in np.unique(picks.names).tolist()}
    if key not in NAMED:
        renamed = np.array([names[name] or "horizon" for name in picks.names])
        require(np.any(renamed != SEABED), "it holds only the seabed, which is always picked from the data")
        return replace(picks, names=renamed).where(renamed != SEABED)
    chosen = [name for name, usual in names.items() if usual == NAMED[key]] or list(names)
    require(
        len(chosen) == 1,
        f"it holds several horizons, {', '.join(chosen[:8])}: name one {NAMED[key]}, or remove the others",
    )
    own = picks.where(picks.names == chosen[0])
    return replace(own, names=np.full(len(own.level), NAMED[key]))


def _pieces(picks: HorizonPicks, site: Site) -> list[Horizon]:
    """Of a file with several lines, only the rows that name this one count, if any do."""
    named = np.array([plain_name(line) == plain_name(site.title.line) != "" for line in picks.lines])
    picks = picks.where(named) if named.any() else picks
    x, aside = picks.places.on(site.map or ALONG_X)
    apart = np.nan_to_num(np.hypot(aside, x - x.clip(*site.extent)), nan=np.inf)
    nearest = apart[np.isfinite(picks.level)].min(initial=np.inf)
    require(nearest <= CORRIDOR, f"its nearest pick lies {nearest:.1f} km from the line: check its places")
    latest = np.nanmax(np.where(picks.timed, picks.level, picks.level / _FASTEST)[apart <= CORRIDOR])
    require(latest < site.duration, f"it lies under the end of the record, at {site.duration:.1f} s: check its unit")
    pieces = []
    for name in dict.fromkeys(picks.names.tolist()):
        rows = (picks.names == name) & (apart <= CORRIDOR)
        pieces += pieces_on_line(x[rows], aside[rows], picks.level[rows], picks.timed[rows], name)
    return pieces
