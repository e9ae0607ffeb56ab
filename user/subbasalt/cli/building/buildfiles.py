"""The files that the programs of the velocity package read beside their input, and those that they write."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from subbasalt import rsf
from subbasalt.cli.exchange.supplied import SUPPLIED_KEYS, Site, Supplied
from subbasalt.cli.exchange.wellfiles import WELL_KEYS, given_keys, read_wells
from subbasalt.cli.files import is_rsf
from subbasalt.cli.headerkeys import line_unit, read_map, read_title
from subbasalt.cli.methods.earthfiles import number_or_section, read_horizons, read_pile, read_time_route
from subbasalt.cli.outputs import Files, open_outputs, write_outputs
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.cli.sections import read_velocity
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice
from subbasalt.core.units import Units
from subbasalt.core.values import Model
from subbasalt.geometry.maps import MapLine
from subbasalt.traveltime import Earth
from subbasalt.velocity import Moveout, Well, WellTie


def read_constraints(gathers: StationGathers) -> tuple[dict[str, Any], list[str]]:
    """The arguments of build_velocity that velocities, horizons and wells give, and sentences on those files."""
    keys = given_keys(SUPPLIED_KEYS)
    units = gathers.units
    file = gathers.file
    vel, horizons = (keys[key] if key in keys and is_rsf(keys[key]) else None for key in ("vel", "horizons"))
    require_choice("domain", domain := keys.get("domain", "depth"), ("depth", "time"))
    start, tops = read_sections(vel, horizons, domain, units)
    site = Site(gathers.map, read_title(file), gathers.extent, gathers.time.last)
    tables, notes = Supplied.read(keys, units, line_unit(file)).placed(site)
    return {"start": start, "horizons": tops, "domain": domain} | tables, notes


def read_sections(
    vel: str | None, horizons: str | None, domain: str, units: Units
) -> tuple[Model | None, Model | None]:
    """A starting velocity and horizons from RSF files, in depth or in time. units are the gathers'."""
    if domain == "time":
        return read_time_route(vel, horizons, units)
    return read_velocity(rsf.Input(Path(vel))) if vel else None, read_horizon_model(
        horizons, units.length
    ) if horizons else None


def read_guesses() -> dict[str, Any]:
    """The arguments of build_velocity that delta=, epsilon= and earlier= give, for those that are named."""
    par = rsf.Par()
    given: dict[str, Any] = {key: number_or_section(text) for key in ("delta", "epsilon") if (text := par.string(key))}
    for key, value in given.items():
        values = value.data if isinstance(value, Model) else value
        require(np.all((values > -0.25) & (values < 1)), f"{key}= must lie between -0.25 and 1")
    return given | ({"earlier": read_velocity(rsf.Input("earlier"))} if par.string("earlier") else {})


def read_horizon_model(name: str, unit: str) -> Model:
    """Depths (km), with a row for each position and a sample for each horizon."""
    depths, along = read_horizons(name, unit)
    return Model(depths.T, Axis(len(depths)), along)


def read_basalt(vp: rsf.Input, name: str) -> Earth:
    """A P velocity with the top and base of its basalt, or with none if the two coincide everywhere."""
    model = read_velocity(vp)
    basalt, along = read_pile(name, vp)
    return Earth(model) if len(basalt) == 2 and np.array_equal(*basalt) else Earth(model, None, basalt, along)


def read_well(model: rsf.Input, distance: Axis, units: Units) -> tuple[Well, float | None, str]:
    """The first well that the keys name, its place on a model (km) if that is known, and words on it."""
    drilled = read_wells(given_keys(WELL_KEYS), units, line_unit(model))[0]
    line = read_map(model)
    if drilled.x is not None or distance.n == 1 or not line:
        return drilled.well, drilled.x, drilled.log.words
    x, notes = drilled.placed(
        line, read_title(model).epsg, (min(distance.o, distance.last), max(distance.o, distance.last))
    )
    return drilled.well, x, "; ".join(notes)


def open_ratio(out: rsf.Output, axes: list[Axis], line: MapLine | None) -> Files:
    """Vp/Vs along the line, and the image that image= names. axes are those of the one and the other, as written."""
    return open_outputs(out, {"image": axes[1:], "out": axes[:1]}, {"out": "Vp/Vs"}, line, late=("out",))


def write_ratio(files: Files, ratio: Array, image: Model | None, shape: tuple[int, int], summary: str) -> None:
    """No image is written as zeros of that shape. The summary goes into the header of the ratio."""
    write_outputs(
        files, {"image": image.data if image else np.zeros(shape), "out": ratio}, summary.removeprefix("warning: ")
    )


def write_tie(out: rsf.Output, model: rsf.Input, tie: WellTie, units: Units, summary: str) -> None:
    """Delta, and the files that guide=, limits= and mistie= name, each with the summary in its header."""
    scale = 1 / units.km_per_unit
    depth = units.length_axis(replace(tie.guide.depth, label="Depth"))
    guide = tie.guide.velocity * scale
    rows = np.c_[tie.markers, tie.before, tie.after] * scale
    axes = {"guide": [depth], "limits": [depth, Axis(2, label="Limit")], "out": [depth]}
    axes["mistie"] = [Axis(3, label="Column"), Axis(len(rows))]
    files = open_outputs(out, axes, {"limits": "Delta", "out": "Delta"}, read_map(model), late=axes)
    write_outputs(files, {"guide": guide, "limits": tie.limits, "mistie": rows, "out": tie.delta}, summary)


def write_moveout(out: rsf.Output, gathers: rsf.Input, ratios: Axis, scans: Iterable[Moveout]) -> None:
    """The ratio of each scan, and the files that confidence= and panel= name, as the scans come."""
    down = gathers.axis(1)
    outer = gathers.axes[2:] or [Axis(1)]
    axes = {"panel": [down, ratios, *outer], "confidence": [down, *outer], "out": [down, *outer]}
    quantities = {"panel": "Semblance", "confidence": "Confidence", "out": "Ratio of velocities"}
    files = open_outputs(out, axes, quantities, read_map(gathers), late=())
    for scan in scans:
        write_outputs(files, {"panel": scan.semblance, "confidence": scan.confidence, "out": scan.ratio})
