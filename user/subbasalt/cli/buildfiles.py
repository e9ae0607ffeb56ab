"""What velocity building, the well tie and their scans read beside the shots, and the files that they write."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from subbasalt import rsf
from subbasalt.cli.earthfiles import read_horizons, read_time_route
from subbasalt.cli.files import positions_along, read_velocity
from subbasalt.cli.mapkeys import put_map
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice
from subbasalt.core.units import Units
from subbasalt.core.values import Model
from subbasalt.formats.checkshots import read_checkshots
from subbasalt.formats.welllog import read_sonic
from subbasalt.geometry.maps import MapLine
from subbasalt.rsf.session import text_input
from subbasalt.traveltime import Earth
from subbasalt.velocity import Built, Moveout, Well, WellTie


def read_constraints(
    vel: str | None,
    horizons: str | None,
    domain: str,
    las: str | None,
    shots: str | None,
    x: float | None,
    units: Units,
) -> dict[str, Any]:
    """The arguments start, horizons, domain and well of build_velocity. units are those of the gathers."""
    require_choice("domain", domain, ("depth", "time"))
    require(bool(las) == (x is not None) and (las or not shots), "a well needs both las= and wellx=")
    if domain == "time":
        start, tops = read_time_route(vel, horizons, units)
    else:
        start = read_velocity(rsf.Input("vel")) if vel else None
        tops = read_tops(horizons, units.length) if horizons else None
    given = {"start": start, "horizons": tops, "domain": domain}
    if not las:
        return given
    well, words = read_well(las, shots, units)
    rsf.say(words)
    return given | {"well": (units.km(x), well)}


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


def described(out: rsf.Output, axes: Sequence[Axis], quantity: str, line: MapLine | None) -> rsf.Output:
    """An output with its own axes and quantity, on the map, and without the trace headers of the input."""
    out.put_axes(axes)
    out.put("head", "")
    out.put("quantity", quantity)
    put_map(out, line)
    return out


class BuildOutputs:
    """The velocity on standard output, and the files that image=, cig=, basalt=, tops= and error= name.

    They are opened at once, so that a name that cannot be written is refused before the work.
    """

    def __init__(
        self, vel: rsf.Output, units: Units, depth: Axis, distance: Axis, offsets: Axis, line: MapLine | None
    ) -> None:
        par, self._scale = rsf.Par(), 1 / units.km_per_unit
        self._files = {key: rsf.Output(key) for key in ("image", "cig", "basalt", "tops", "error") if par.string(key)}
        self._files["out"] = vel
        down, self._across, bins = map(units.length_axis, (depth, distance, offsets))
        shapes = {"cig": [down, bins, self._across], "basalt": [self._across, Axis(2, label="Horizon")]}
        for key, output in self._files.items():
            described(output, shapes.get(key, [down, self._across]), "Relative error" if key == "error" else "", line)
            if key not in ("tops", "out") or par.bool("--dryrun", False):
                output.begin()

    def write(self, built: Built) -> None:
        """With no basalt, its top and base lie at the bottom."""
        basalt = np.full((2, self._across.n), built.vp.depth.last) if built.basalt is None else built.basalt
        lengths = {"basalt": basalt, "tops": built.horizons, "out": built.vp.data}
        results = {"image": built.image.stack.data, "cig": built.image.gathers, "error": built.error.data}
        results |= {key: values * self._scale for key, values in lengths.items()}
        for key, output in self._files.items():
            if key == "tops":
                output.put_axes([self._across, Axis(len(built.horizons), label="Horizon")])
            output.write(np.asarray(results[key]))


class RatioOutputs:
    """Vp/Vs along the line on standard output, and the converted image that image= names. Axes are the files' own."""

    def __init__(self, out: rsf.Output, along: Axis, depth: Axis, across: Axis, line: MapLine | None) -> None:
        self._out, self._shape = described(out, [along], "Vp/Vs", line), (across.n, depth.n)
        self._image = described(rsf.Output("image"), [depth, across], "", line) if rsf.Par().string("image") else None
        if self._image:
            self._image.begin()
        if rsf.Par().bool("--dryrun", False):
            out.begin()

    def write(self, ratio: Array, image: Model | None, summary: str) -> None:
        """No image is written as zeros."""
        if self._image:
            self._image.write(image.data if image else np.zeros(self._shape))
        self._out.put("summary", summary.removeprefix("warning: "))
        self._out.write(ratio)


def write_tie(out: rsf.Output, tie: WellTie, units: Units, summary: str) -> None:
    """Delta on standard output, and the files that guide=, limits= and mistie= name."""
    scale, depth = 1 / units.km_per_unit, units.length_axis(replace(tie.guide.depth, label="Depth"))
    rows = np.c_[tie.markers, tie.before, tie.after] * scale
    for key, axes, quantity, data in (
        ("guide", [depth], "", tie.guide.velocity * scale),
        ("limits", [depth, Axis(2, label="Limit")], "Delta", tie.limits),
        ("mistie", [Axis(3, label="Column"), Axis(len(rows))], "", rows),
        ("out", [depth], "Delta", tie.delta),
    ):
        if key == "out" or rsf.Par().string(key):
            output = out if key == "out" else rsf.Output(key)
            output.put_axes(axes)
            output.put("quantity", quantity)
            output.put("summary", summary)
            output.write(data)


def image_gather_axes(file: rsf.Input) -> tuple[Units, Axis, Array, Array]:
    """The units of image gathers and, in km, their depths, their offsets and the position of each."""
    down, across = file.axis(1), file.axis(2)
    require(across.label != "Distance" and across.n > 1, "the input is not image gathers: see cig= of sfwavepath")
    units = Units.named(down.unit, what=f"axis 1 of {file.name}")
    require(down.d > 0, "the depth step must be above 0")
    offsets = Units.named(across.unit or down.unit, what="axis 2").in_km(across).values
    return units, units.in_km(down), offsets, positions_along(file.axis(3), file.size(2), units.length)


def write_moveout(out: rsf.Output, gathers: rsf.Input, ratios: Axis, scans: Iterable[Moveout]) -> None:
    """The ratio of each scan on standard output, and the files that confidence= and panel= name, as they come."""
    confidence, panel = (rsf.Output(key) if rsf.Par().string(key) else None for key in ("confidence", "panel"))
    for output, quantity in ((panel, "Semblance"), (confidence, "Confidence"), (out, "Ratio of velocities")):
        if output:
            output.put_axes([gathers.axis(1), *[ratios] * (output is panel), *(gathers.axes[2:] or [Axis(1)])])
            output.put("quantity", quantity)
    out.begin()
    for scan in scans:
        for output, data in ((panel, scan.semblance), (confidence, scan.confidence), (out, scan.ratio)):
            if output:
                output.write(data)
