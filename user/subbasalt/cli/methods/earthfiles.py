"""Horizons, and the models that a wave mode needs."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from subbasalt import rsf
from subbasalt.cli.headerkeys import is_vertical
from subbasalt.cli.methods.tablefiles import read_tables
from subbasalt.cli.sections import bridged, checked_velocities, read_section, read_velocity, require_depths
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import Model
from subbasalt.formats.table import is_number
from subbasalt.migration.elliptical import stretched_eta
from subbasalt.modelling import ElasticModel
from subbasalt.traveltime import Earth
from subbasalt.traveltime.modes import thomsen_on, widened


def read_horizons(name: str, unit: str) -> tuple[Array, Axis]:
    """Depths (horizon, distance) and the distance axis, in km. A file with no unit has that of the model."""
    values, along, units = _horizon_values(name, unit)
    require_depths(values * units.km_per_unit, name)
    return values * units.km_per_unit, along


def read_pile(name: str, vp: rsf.Input) -> tuple[Array, Axis]:
    """The horizons of basalt=, which must not lie wholly under the model in a file."""
    depths, along = read_horizons(name, vp.axis(1).unit)
    bottom = Units.named(vp.axis(1).unit).in_km(vp.axis(1)).last
    under = depths.min() > bottom and np.ptp(depths, axis=0).any()
    require(not under, f"basalt= lies under the model, which ends at {bottom:g} km: is its unit right?")
    return depths, along


def _horizon_values(name: str, unit: str) -> tuple[Array, Axis, Units]:
    with rsf.Input(Path(name)) as file:
        along = file.axis(1)
        units = Units.named(along.unit or unit, what=f"axis 1 of {name}")
        return bridged(file.floats((file.size(1), along.n)), name), units.in_km(replace(along, d=along.d or 1.0)), units


def read_time_route(velocity: str | None, horizons: str | None, units: Units) -> tuple[Model | None, Model | None]:
    """Interval velocity (km/s) against two-way time and horizons in two-way time (s). units are the gathers'."""
    intervals = times = None
    if velocity:
        with rsf.Input(Path(velocity)) as file:
            time = Units.named(time=file.axis(1).unit, what=f"axis 1 of {velocity}").in_seconds(file.axis(1))
            across = file.axis(3 if file.axis(2).n == 1 and file.size(2) > 1 else 2)
            axes = f"{len(file.axes)} axes"
            require(file.size(1) == across.n, f"{velocity} has {axes}, where time and distance are needed")
            unit = across.unit if across.n > 1 and across.unit else units.length
            own = Units.named(unit, what=f"axis 2 of {velocity}")
            values = file.floats((across.n, time.n))
        intervals = Model(
            checked_velocities(values, own, velocity), time, own.in_km(replace(across, d=across.d or 1.0))
        )
    if horizons:
        values, along, _ = _horizon_values(horizons, units.length)
        times = Model(values.T * units.seconds(1.0), Axis(len(values)), along)
    return intervals, times


def read_earth(
    vp: rsf.Input,
    vs: str | None,
    vpvs: float | None,
    basalt: str | None,
    epsilon: str | None = None,
    delta: str | None = None,
) -> tuple[Earth, Units]:
    """The model that the keys of these names make with a P velocity, and the units of that."""
    require(not vs or vpvs is None, "give vs= or vpvs=, not both")
    shear: Model | float | None = vpvs
    if vs:
        with rsf.Input(Path(vs)) as file:
            shear = read_velocity(file, fluids=True)
    horizons, along = read_pile(basalt, vp) if basalt else (None, Axis(1))
    earth = Earth(read_velocity(vp), shear, horizons, along)
    return with_anisotropy(earth, vp, epsilon, delta), Units.named(vp.axis(1).unit)


def read_elastic(
    vp: rsf.Input, vs: str | None, density: str | None, delta: str | None, epsilon: str | None, q: str | None
) -> ElasticModel:
    """From a P velocity and the keys of sfstreamerfd. By default it is a fluid of constant density."""
    speed = read_velocity(vp)
    shear = read_velocity(rsf.Input("vs"), fluids=True) if vs else replace(speed, data=0 * speed.data)
    mass = read_section(rsf.Input("den")) if density else replace(speed, data=0 * speed.data + 1)
    thomsen = number_or_section(delta), number_or_section(epsilon or delta)
    return ElasticModel(speed, shear, mass, *thomsen, number_or_section(q) if q else math.inf)


def with_anisotropy(earth: Earth, vp: rsf.Input, epsilon: str | None, delta: str | None) -> Earth:
    """An earth with the anisotropy that epsilon= and delta= give to the model in a file. epsilon is by default delta.

    An NMO velocity holds delta already, so its earth gets only eta, in place of epsilon.
    """
    deltas = number_or_section(delta)
    if is_vertical(vp):
        if not delta:
            rsf.say(f"warning: {vp.name} holds vertical velocity, which needs its delta= and epsilon=")
        earth = replace(earth, epsilon=number_or_section(epsilon) if epsilon else deltas, delta=deltas)
    elif epsilon:
        earth = replace(earth, epsilon=stretched_eta(number_or_section(epsilon), deltas, earth.vp))
    thomsen_on(widened(earth.vp, earth.epsilon, earth.delta), earth.epsilon, earth.delta)  # refuses bad values early
    return earth


def station_depth(key: str, text: str, units: Units) -> float | None:
    """The depth that a key gives, in km, or None for stations on the seabed."""
    require(text == "seabed" or is_number(text), f"{key}={text}: give a depth, or seabed")
    return None if text == "seabed" else units.km(float(text))


def read_migration_files(
    vp: rsf.Input, delta: str | None, table: str | None, rtable: str | None, guide: str | None, units: Units
) -> dict[str, Any]:
    """The arguments delta, tables and guide of a Migration, from the keys that name their files.

    A vertical velocity lies at true depths, so delta does not stretch its image.
    """
    tables = [read_tables(name, units.length) for name in (table, rtable) if name]
    thomsen = 0.0 if is_vertical(vp) else number_or_section(delta)
    return {"delta": thomsen, "tables": tables, "guide": _section(guide) if guide else None}


def number_or_section(text: str | None) -> Model | float:
    """What a key gives that may be either. One that is not given is 0."""
    return _section(text) if text and not is_number(text) else float(text or 0)


def _section(name: str) -> Model:
    with rsf.Input(Path(name)) as file:
        return read_section(file)
