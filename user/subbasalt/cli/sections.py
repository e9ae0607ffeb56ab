"""Models, images and horizons in RSF files, read into km and s."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import position_km, require_key_lengths, require_places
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
    """Depth and distance, with values as they are. One trace serves every position."""
    down = file.axis(1)
    across = file.axis(3 if file.axis(2).n == 1 and file.axis(3).n > 1 else 2)
    require(file.size(1) == across.n, f"{file.name} has {len(file.axes)} axes, where depth and distance are needed")
    transposed = re.search(r"(?i)^(dist|lateral|midp|c[dm]p|x$)", down.label) or re.match(r"(?i)depth|z$", across.label)
    require(not transposed, f"{file.name} has the axes {down.label}, {across.label}: put depth on axis 1, by sftransp")
    depth = Units.named(down.unit, what=f"axis 1 of {file.name}").in_km(down)
    if across.n > 1:
        require_places(across, f"axis 2 of {file.name}")
        _require_input_places()
    require(depth.last < MAX_DEPTH, f"{file.name} reaches {depth.last:g} km deep: is unit1= right? No unit means km")
    unit = (across.unit if across.n > 1 else "") or down.unit
    distance = Units.named(unit, what=f"the distance axis of {file.name}").in_km(across)
    return Model(file.floats((across.n, down.n)), depth, replace(distance, d=distance.d or 1.0))


def read_velocity(file: rsf.Input, fluids: bool = False) -> Model:
    """A section in the length unit of its depth axis per second. fluids allows zeros, as S velocity has."""
    model = read_section(file)
    require_key_lengths(file, Units.named(file.axis(1).unit))
    return replace(model, data=checked_velocities(model.data, Units.named(file.axis(1).unit), file.name, fluids))


def checked_velocities(values: Array, units: Units, what: str, fluids: bool = False) -> Array:
    """In km/s. Values that no rock has in those units are refused, but for zeros if fluids is set."""
    rock = values[values != 0] if fluids else values
    for extreme in (rock.max(), rock.min()) if rock.size else ():
        units.velocity(float(extreme), what)
    return values * units.km_per_unit


def read_curves(file: rsf.Input, along: Axis) -> Model:
    """Values against time and position, as stacking velocities are, on the times (s) of along."""
    down, across = file.axis(1), file.axis(3 if file.axis(2).n == 1 else 2)
    require(file.size(1) == across.n, f"{file.name} has too many axes, where time and position are needed")
    times = Units.named(time=down.unit, what=f"axis 1 of {file.name}").in_seconds(down).values
    if across.n > 1 and not is_numbered(across):
        _require_input_places()
    data = np.array([np.interp(along.values, times, row) for row in file.floats((across.n, down.n))])
    first, second = (position_km(replace(across, n=2), index, "") for index in (0, 1))
    return Model(data, along, Axis(across.n, second - first or 1.0, first))


def depths_along(text: str, positions: Array, units: Units, key: str) -> Array:
    """The values_along of a key that gives depths, in km."""
    depths = values_along(text, positions, units.length) * units.km_per_unit
    require_depths(depths, f"{key}=")
    return depths


def values_along(text: str, positions: Array, unit: str) -> Array:
    """A number, or the first curve of a file whose axis 1 is distance, at positions (km)."""
    if is_number(text):
        return np.full(len(positions), float(text))
    with rsf.Input(Path(text)) as file:
        axis = next((axis for axis in file.axes if axis.n > 1), file.axis(1))
        places = Units.named(axis.unit or unit, what=f"the axis of {text}").in_km(axis).values
        values = bridged(file.floats((1, axis.n)), text)[0]
    if axis.n > 1 and not is_numbered(axis):
        _require_input_places()
    order = np.argsort(places)
    return np.interp(positions, places[order], values[order])


def bridged(curves: Array, name: str) -> Array:
    """Curves (curve, position) of the file of that name, with their nulls interpolated, and a warning of any."""
    null = is_null(curves, depths=True)
    places = np.arange(curves.shape[1])
    if not null.any():
        return curves
    require(not null.all(axis=1).any(), f"{name} has a curve that holds only nulls")
    rsf.say(f"warning: {null.sum()} values of {name} are nulls ({curves[null][0]:g}), and are interpolated")
    return np.array([np.interp(places, places[~own], curve[~own]) for curve, own in zip(curves, null, strict=True)])


def require_depths(depths: Array, what: str) -> None:
    """Refuse depths (km) that must have been given in another unit."""
    require(depths.max() < MAX_DEPTH, f"{what} reaches {depths.max():g} km deep: is it in metres, where km are due?")


def _require_input_places() -> None:
    """Before a file that changes along the line is matched to the gathers on standard input."""
    keys = header.parse(current.inherited)
    require_places(Axis(1, label=keys.get("label3", ""), unit=keys.get("unit3", "")), "the position of the gathers")
