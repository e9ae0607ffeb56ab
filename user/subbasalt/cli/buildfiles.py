"""The files that the programs of the velocity package read beside their input, and those that they write."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from subbasalt import rsf
from subbasalt.cli.earthfiles import NMO, VELOCITY_KEY, VERTICAL, number_or_section, read_horizons, read_time_route
from subbasalt.cli.files import positions_along, read_velocity
from subbasalt.cli.mapkeys import read_map
from subbasalt.cli.outputs import Files, open_outputs, write_outputs
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice
from subbasalt.core.units import Units
from subbasalt.core.values import Model
from subbasalt.formats.checkshots import read_checkshots
from subbasalt.formats.welllog import read_sonic
from subbasalt.geometry.maps import MapLine
from subbasalt.rsf.pending import Pending
from subbasalt.rsf.session import text_input
from subbasalt.traveltime import Earth
from subbasalt.velocity import Built, Moveout, Well, WellTie


def read_constraints(domain: str, units: Units) -> dict[str, Any]:
    """The arguments of build_velocity that vel=, horizons= and the keys of a well give. units are the gathers'."""
    vel, horizons, las, shots = map(rsf.Par().string, ("vel", "horizons", "las", "checkshots"))
    x = rsf.Par().float("wellx")
    require(not rsf.Par().bool("fwi", False), "waveform inversion is not available: give fwi=n")
    require_choice("domain", domain, ("depth", "time"))
    require(bool(las) == (x is not None) and (las or not shots), "a well needs both las= and wellx=")
    if domain == "time":
        start, tops = read_time_route(vel, horizons, units)
    else:
        start = read_velocity(rsf.Input("vel")) if vel else None
        tops = read_tops(horizons, units.length) if horizons else None
    well, words = read_well(las, shots, units) if las else (None, "")
    if words:
        rsf.say(words)
    return {"start": start, "horizons": tops, "domain": domain, "well": well and (units.km(x), well)}


def read_guesses() -> dict[str, Any]:
    """The arguments of build_velocity that delta=, epsilon= and earlier= give, for those that are named."""
    par = rsf.Par()
    given: dict[str, Any] = {key: number_or_section(text) for key in ("delta", "epsilon") if (text := par.string(key))}
    for key, value in given.items():
        values = value.data if isinstance(value, Model) else value
        require(np.all((values > -0.25) & (values < 1)), f"{key}= must lie between -0.25 and 1")
    return given | ({"earlier": read_velocity(rsf.Input("earlier"))} if par.string("earlier") else {})


def read_tops(name: str, unit: str) -> Model:
    """Depths (km), with a row for each position and a sample for each horizon."""
    depths, along = read_horizons(name, unit)
    return Model(depths.T, Axis(len(depths)), along)


def read_basalt(vp: rsf.Input, name: str) -> Earth:
    """A P velocity with the top and base of its basalt, or with none if the two coincide everywhere."""
    model, (basalt, along) = read_velocity(vp), read_horizons(name, vp.axis(1).unit)
    return Earth(model) if len(basalt) == 2 and np.array_equal(*basalt) else Earth(model, None, basalt, along)


def read_well(
    las: str, shots: str | None, units: Units, curve: str | None = None, height: float | None = None
) -> tuple[Well, str]:
    """A log with its check shots, and a sentence on the curve and datum used. height is the rig's, in those units."""
    log = read_sonic(text_input(las), curve, units.km(height))
    checked = read_checkshots(text_input(shots), units.length, log) if shots else None
    return Well(log.depth, log.velocity, checked), log.words


def image_gather_axes(file: rsf.Input) -> tuple[Units, Axis, Array, Array]:
    """The units of image gathers and, in km, their depths, their offsets and the position of each."""
    down, across = file.axis(1), file.axis(2)
    require(across.label != "Distance" and across.n > 1, "the input is not image gathers: see cig= of sfwavepath")
    units = Units.named(down.unit, what=f"axis 1 of {file.name}")
    require(down.d > 0, "the depth step must be above 0")
    offsets = Units.named(across.unit or down.unit, what="axis 2").in_km(across).values
    return units, units.in_km(down), offsets, positions_along(file.axis(3), file.size(2), units.length)


def open_built(out: rsf.Output, units: Units, depth: Axis, distance: Axis, bins: Axis, line: MapLine | None) -> Files:
    """The outputs of sfvelbuild, from axes in km. A name that cannot be written is refused now, before the work."""
    quantities = {"error": "Relative error", "deltaout": "Delta", "epsilonout": "Epsilon"}
    axes = _built_axes(units, depth, distance, bins, 1)
    files = open_outputs(out, axes, quantities, line, late=axes)
    for key in files.keys() - {"out"}:
        Pending(files[key].name).discard()
    return files


def _built_axes(units: Units, depth: Axis, distance: Axis, bins: Axis, boundaries: int) -> dict[str, list[Axis]]:
    down, across, offsets = map(units.length_axis, (depth, distance, bins))
    axes = {key: [down, across] for key in ("image", "cig", "basalt", "tops", "error", "deltaout", "epsilonout", "out")}
    horizons = {key: [across, Axis(count, label="Horizon")] for key, count in (("basalt", 2), ("tops", boundaries))}
    return axes | horizons | {"cig": [down, offsets, across]}


def write_built(files: Files, built: Built, units: Units, verdict: str) -> None:
    """With no basalt, its top and base lie at the bottom. verdict names a text file for the findings."""
    Path(verdict).write_text("\n".join([*built.findings, ""]))
    assert built.image.offsets and built.delta and built.epsilon
    axes = _built_axes(units, built.vp.depth, built.vp.distance, built.image.offsets, len(built.horizons))
    for key, output in files.items():
        output.put_axes(axes[key])
    files["out"].put(VELOCITY_KEY, VERTICAL if built.tied else NMO)
    basalt = np.full((2, built.vp.distance.n), built.vp.depth.last) if built.basalt is None else built.basalt
    lengths = {"basalt": basalt, "tops": built.horizons, "out": built.vp.data}
    others = {"image": built.image.stack.data, "cig": np.asarray(built.image.gathers), "error": built.error.data}
    others |= {"deltaout": built.delta.data, "epsilonout": built.epsilon.data}
    write_outputs(files, others | {key: values * (1 / units.km_per_unit) for key, values in lengths.items()})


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
    scale, depth = 1 / units.km_per_unit, units.length_axis(replace(tie.guide.depth, label="Depth"))
    guide, rows = tie.guide.velocity * scale, np.c_[tie.markers, tie.before, tie.after] * scale
    axes = {"guide": [depth], "limits": [depth, Axis(2, label="Limit")], "out": [depth]}
    axes["mistie"] = [Axis(3, label="Column"), Axis(len(rows))]
    files = open_outputs(out, axes, {"limits": "Delta", "out": "Delta"}, read_map(model), late=axes)
    write_outputs(files, {"guide": guide, "limits": tie.limits, "mistie": rows, "out": tie.delta}, summary)


def write_moveout(out: rsf.Output, gathers: rsf.Input, ratios: Axis, scans: Iterable[Moveout]) -> None:
    """The ratio of each scan, and the files that confidence= and panel= name, as the scans come."""
    down, outer = gathers.axis(1), gathers.axes[2:] or [Axis(1)]
    axes = {"panel": [down, ratios, *outer], "confidence": [down, *outer], "out": [down, *outer]}
    quantities = {"panel": "Semblance", "confidence": "Confidence", "out": "Ratio of velocities"}
    files = open_outputs(out, axes, quantities, read_map(gathers), late=())
    for scan in scans:
        write_outputs(files, {"panel": scan.semblance, "confidence": scan.confidence, "out": scan.ratio})
