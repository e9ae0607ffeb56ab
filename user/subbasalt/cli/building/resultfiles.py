"""The files that sfvelbuild writes."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from subbasalt import rsf
from subbasalt.cli.building.waveformfiles import write_compared
from subbasalt.cli.headerkeys import NMO, VELOCITY_KEY, VERTICAL
from subbasalt.cli.outputs import Files, open_outputs, write_outputs
from subbasalt.core.axis import Axis, round_step
from subbasalt.core.errors import require_choice
from subbasalt.core.horizon import Horizon
from subbasalt.core.units import LENGTHS, Units
from subbasalt.core.values import WATER_VELOCITY
from subbasalt.formats.horizontables import horizon_table
from subbasalt.geometry.maps import ALONG_X, MapLine
from subbasalt.rsf.pending import Pending
from subbasalt.velocity import Built, Line
from subbasalt.velocity.grid import cdp_positions, default_depth, default_distance, gather_offsets
from subbasalt.velocity.result import listed_horizons
from subbasalt.velocity.survey.final import strided

_QUANTITIES = {"error": "Relative error", "deltaout": "Delta", "epsilonout": "Epsilon"}
_MAX_GATHERS = 1000  # image gathers on a CDP grid
_MAX_DEPTH_STEP_FEET = 32.0  # the most that other software reads from a SEG-Y header


@dataclass(frozen=True, eq=False)
class ResultGrid:
    """The axes of the results (km), and the map of the line. An image gather is kept at every Nth position."""

    depth: Axis
    distance: Axis
    offsets: Axis
    every: int
    map: MapLine | None

    @classmethod
    def of(
        cls, line: Line, on_map: MapLine | None, kind: str, nz: int | None, dz: float | None, dx: float | None
    ) -> "ResultGrid":
        """The grid from grid= (kind), nz=, dz= and dx=, in km."""
        require_choice("grid", kind, ("whole", "cdp"))
        depth = default_depth(line, nz, dz)
        offsets = gather_offsets(line)
        if kind == "whole":
            return cls(depth, default_distance(line, dx), offsets, 1, on_map)
        if on_map and on_map.unit == "ft" and not dz:
            feet = round_step(min(depth.d / LENGTHS["ft"], _MAX_DEPTH_STEP_FEET))
            depth = default_depth(line, nz, LENGTHS["ft"] * feet)
        on_map = on_map and on_map.numbered()
        distance = cdp_positions(line, on_map.cdp if on_map else None, dx)
        wavelength = WATER_VELOCITY * line.period
        every = max(round(wavelength / distance.d), distance.n // _MAX_GATHERS + 1)
        return cls(depth, distance, offsets, every, on_map)

    def axes(self, units: Units, boundaries: int = 1, picks: int = 1) -> dict[str, list[Axis]]:
        """The axes of each output by its key, for so many horizons and picks."""
        down, across, offsets = map(units.length_axis, (self.depth, self.distance, self.offsets))
        return {
            "image": [down, across],
            "cig": [down, offsets, strided(across, self.every)],
            "angles": [down, across, Axis(3, label="Angle stack")],
            "basalt": [across, Axis(2, label="Horizon")],
            "tops": [across, Axis(boundaries, label="Horizon")],
            "compared": [down],
            "fitted": [Axis(5, label="Column"), Axis(picks)],
            **{key: [down, across] for key in (*_QUANTITIES, "out")},
        }


def open_built(out: rsf.Output, units: Units, grid: ResultGrid) -> Files:
    """Open the RSF outputs. One that cannot be written is refused before the work starts."""
    axes = grid.axes(units)
    files = open_outputs(out, axes, _QUANTITIES, grid.map, late=axes)
    for key in files.keys() - {"out"}:
        Pending(files[key].name).discard()
    return files


def write_built(files: Files, built: Built, units: Units, grid: ResultGrid) -> None:
    """Write the RSF outputs. Without basalt, its top and base lie at the bottom of the model."""
    assert built.delta and built.epsilon and built.fitted is not None
    scale = 1 / units.km_per_unit
    fitted = built.fitted * [scale, scale, 1, 1, 1] if len(built.fitted) else np.zeros((1, 5))
    axes = replace(grid, depth=built.vp.depth).axes(units, len(built.horizons), len(fitted))
    for key, output in files.items():
        output.put_axes(axes[key])
    files["out"].put(VELOCITY_KEY, VERTICAL if built.tied else NMO)
    basalt = np.full((2, built.vp.distance.n), built.vp.depth.last) if built.basalt is None else built.basalt
    data = {
        "out": built.vp.data * scale,
        "error": built.error.data,
        "deltaout": built.delta.data,
        "epsilonout": built.epsilon.data,
        "image": built.image.stack.data,
        "cig": np.asarray(built.image.gathers),
        "basalt": basalt * scale,
        "tops": built.horizons * scale,
        "fitted": fitted,
    }
    if "compared" in files:
        write_compared(files.pop("compared"), built.compared, units)
    if "angles" in files:
        files.pop("angles").write_each(each.data for each in built.angles)
    write_outputs(files, data)


def write_texts(verdict: str, table: str, built: Built, given: list[Horizon], grid: ResultGrid) -> None:
    """Write the findings and the table of horizons to those paths. given are the user's own horizons."""
    findings = list(built.findings)
    if rsf.Par().bool("fwi") is False:
        findings.append("waveforms were not fitted, since fwi=n")
    Path(verdict).write_text("\n".join([*findings, ""]))
    x = grid.distance
    line = grid.map or ALONG_X
    line = line if line.cdp else replace(line, cdp=(1 - x.o / x.d, 1 / x.d))
    Path(table).write_text(horizon_table(listed_horizons(built, given), line), "utf-8", "replace")
