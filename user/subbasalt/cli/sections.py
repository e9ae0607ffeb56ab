"""Models, images and horizons in RSF files, read into km and s."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import is_rsf, position_km, require_distance, require_key_lengths
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.limits import MAX_DEPTH
from subbasalt.core.nulls import is_null
from subbasalt.core.units import Units
from subbasalt.core.values import Model
from subbasalt.formats.table import is_number
from subbasalt.geometry.positions import is_numbered
from subbasalt.rsf import header
from subbasalt.rsf.session import current


def read_section(file: rsf.Input) -> Model:
    """A section (depth, distance) with its axes in km and its values unscaled. One trace serves every position."""
    down = file.axis(1)
    across = file.axis(3 if file.axis(2).n == 1 and file.axis(3).n > 1 else 2)
    require(file.size(1) == across.n, f"{file.name} has {len(file.axes)} axes, but only depth and distance are needed")
    transposed = re.search(r"(?i)^(dist|lateral|midp|c[dm]p|x$)", down.label) or re.match(r"(?i)depth|z$", across.label)
    require(not transposed, f"{file.name} has the axes {down.label}, {across.label}: put depth on axis 1 with sftransp")
    depth = Units.named(down.unit, what=f"axis 1 of {file.name}").in_km(down)
    if across.n > 1:
        require_distance(across, f"axis 2 of {file.name}")
        _require_input_distance()
    require(depth.last < MAX_DEPTH, f"{file.name} reaches {depth.last:g} km deep: is unit1= right? No unit means km")
    unit = (across.unit if across.n > 1 else "") or down.unit
    distance = Units.named(unit, what=f"the distance axis of {file.name}").in_km(across)
    return Model(file.floats((across.n, down.n)), depth, replace(distance, d=distance.d or 1.0))


def read_velocity(file: rsf.Input, fluids: bool = False) -> Model:
    """A velocity model in km/s, from the unit of its depth axis per second. fluids allows zeros, as S velocity has."""
    model = read_section(file)
    units = Units.named(file.axis(1).unit)
    require_key_lengths(file, units)
    return replace(model, data=checked_velocities(model.data, units, file.name, fluids))


def checked_velocities(values: Array, units: Units, what: str, fluids: bool = False) -> Array:
    """Velocities in km/s. Values that are impossible in those units are refused, except zeros if fluids is set."""
    rock = values[values != 0] if fluids else values
    for extreme in (rock.max(), rock.min()) if rock.size else ():
        units.velocity(float(extreme), what)
    return values * units.km_per_unit


def read_curves(file: rsf.Input, along: Axis) -> Model:
    """Functions of time along the line, such as stacking velocities, resampled to the times (s) of along."""
    down, across = file.axis(1), file.axis(3 if file.axis(2).n == 1 else 2)
    require(file.size(1) == across.n, f"{file.name} has too many axes: only time and position are needed")
    times = Units.named(time=down.unit, what=f"axis 1 of {file.name}").in_seconds(down).values
    if across.n > 1 and not is_numbered(across):
        _require_input_distance()
    data = np.array([np.interp(along.values, times, row) for row in file.floats((across.n, down.n))])
    first, second = (position_km(replace(across, n=2), index, "") for index in (0, 1))
    return Model(data, along, Axis(across.n, second - first or 1.0, first))


def depths_along(text: str, positions: Array, units: Units, key: str) -> Array:
    """Depths (km) at positions (km), from the text of a key that is a number or the name of a horizon file."""
    depths = values_along(text, positions, units.length) * units.km_per_unit
    require_depths(depths, f"{key}=")
    return depths


def values_along(text: str, positions: Array, unit: str) -> Array:
    """Values at positions (km), from a number or from the first curve of an RSF file against distance."""
    if is_number(text):
        return np.full(len(positions), float(text))
    with rsf.Input(Path(text)) as file:
        axis = next((axis for axis in file.axes if axis.n > 1), file.axis(1))
        places = Units.named(axis.unit or unit, what=f"the axis of {text}").in_km(axis).values
        values = interpolate_nulls(file.floats((1, axis.n)), text)[0]
    if axis.n > 1 and not is_numbered(axis):
        _require_input_distance()
    order = np.argsort(places)
    return np.interp(positions, places[order], values[order])


def interpolate_nulls(curves: Array, name: str) -> Array:
    """Curves (curve, position) with their null values interpolated. A warning names the file that had any."""
    null = is_null(curves, depths=True)
    places = np.arange(curves.shape[1])
    if not null.any():
        return curves
    require(not null.all(axis=1).any(), f"{name} has a curve that holds only nulls")
    rsf.say(f"warning: {null.sum()} values of {name} are nulls ({curves[null][0]:g}), and are interpolated")
    return np.array([np.interp(places, places[~own], curve[~own]) for curve, own in zip(curves, null, strict=True)])


def require_depths(depths: Array, what: str) -> None:
    """Refuse depths (km) that must have been given in another unit."""
    require(depths.max() < MAX_DEPTH, f"{what} reaches {depths.max():g} km deep: is it in metres instead of km?")


def _require_input_distance() -> None:
    """Refuse gathers on standard input that are only numbered, since a 2-D file is about to be matched to them."""
    keys = header.parse(current.inherited)
    require_distance(Axis(1, label=keys.get("label3", ""), unit=keys.get("unit3", "")), "the position of the gathers")


def number_or_section(text: str | None) -> Model | float:
    """The value of a key that is a number or the name of an RSF section; 0 if it is not given."""
    return open_section(text) if text and not is_number(text) else float(text or 0)


def open_section(name: str) -> Model:
    """The section in the RSF file of that name."""
    with rsf.Input(Path(name)) as file:
        return read_section(file)


def read_horizons(name: str, unit: str) -> tuple[Array, Axis]:
    """Depths (horizon, distance) and the distance axis, in km. unit is for a file that gives none."""
    values, along, units = _horizon_values(name, unit)
    require_depths(values * units.km_per_unit, name)
    return values * units.km_per_unit, along


def _horizon_values(name: str, unit: str) -> tuple[Array, Axis, Units]:
    with rsf.Input(Path(name)) as file:
        along = file.axis(1)
        units = Units.named(along.unit or unit, what=f"axis 1 of {name}")
        values = interpolate_nulls(file.floats((file.size(1), along.n)), name)
    return values, units.in_km(replace(along, d=along.d or 1.0)), units


def _read_time_velocity(name: str, units: Units) -> Model:
    """Interval velocity (km/s) against two-way time (s). units are for a file that gives no length unit."""
    with rsf.Input(Path(name)) as file:
        time = Units.named(time=file.axis(1).unit, what=f"axis 1 of {name}").in_seconds(file.axis(1))
        across = file.axis(3 if file.axis(2).n == 1 and file.size(2) > 1 else 2)
        require(file.size(1) == across.n, f"{name} has {len(file.axes)} axes, but only time and distance are needed")
        own = Units.named(across.unit if across.n > 1 and across.unit else units.length, what=f"axis 2 of {name}")
        velocities = checked_velocities(file.floats((across.n, time.n)), own, name)
    return Model(velocities, time, own.in_km(replace(across, d=across.d or 1.0)))


def _read_time_horizons(name: str, units: Units) -> Model:
    """Two-way times (s) as (position, horizon), from a file in the time unit of the gathers."""
    values, along, _ = _horizon_values(name, units.length)
    return Model(values.T * units.seconds(1.0), Axis(len(values)), along)


def read_horizon_model(name: str, unit: str) -> Model:
    """Horizon depths (km) as a Model of (position, horizon). unit is for a file that gives none."""
    depths, along = read_horizons(name, unit)
    return Model(depths.T, Axis(len(depths)), along)


def read_rsf_constraints(keys: Mapping[str, str], units: Units) -> tuple[Model | None, Model | None]:
    """The starting velocity and the horizons, if vel= and horizons= name RSF files, in the domain of domain=."""
    vel, horizons = (keys[key] if key in keys and is_rsf(keys[key]) else None for key in ("vel", "horizons"))
    if keys.get("domain") == "time":
        start = _read_time_velocity(vel, units) if vel else None
        return start, _read_time_horizons(horizons, units) if horizons else None
    start = read_velocity(rsf.Input(Path(vel))) if vel else None
    return start, read_horizon_model(horizons, units.length) if horizons else None
