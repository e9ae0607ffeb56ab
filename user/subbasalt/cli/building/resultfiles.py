"""The files that sfvelbuild writes."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from subbasalt import rsf
from subbasalt.cli.building.waveformfiles import write_compared
from subbasalt.cli.headerkeys import NMO, VELOCITY_KEY, VERTICAL
from subbasalt.cli.outputs import Files, open_outputs, text_output, write_outputs
from subbasalt.core.axis import Axis, round_step
from subbasalt.core.errors import require_choice
from subbasalt.core.horizon import Horizon
from subbasalt.core.units import LENGTHS, Units
from subbasalt.formats.horizontables import horizon_table
from subbasalt.geometry.maps import ALONG_X, MapLine
from subbasalt.rsf.pending import Pending
from subbasalt.velocity import Built, Line
from subbasalt.velocity.grid import cdp_positions, default_depth, default_distance, gather_offsets
from subbasalt.velocity.result import listed_horizons
from subbasalt.velocity.survey.final import strided

_QUANTITIES = {"error": "Relative error", "deltaout": "Delta", "epsilonout": "Epsilon"}
_GATHER_GAP = 1.5  # km for each second of period, between the gathers of a delivered grid: a wavelength in water
_MOST_GATHERS = 1000
_LONGEST_STEP = 32.0  # ft: the most that SEG-Y holds as other software reads it


@dataclass(frozen=True, eq=False)
class ResultGrid:
    """The depths, positions and offsets of a result (km), at how many positions a gather is kept, and its map."""

    depth: Axis
    distance: Axis
    offsets: Axis
    every: int
    map: MapLine | None

    @classmethod
    def of(
        cls, line: Line, on_map: MapLine | None, kind: str, nz: int | None, dz: float | None, dx: float | None
    ) -> "ResultGrid":
        """From the keys of those names, in km. kind is that of grid=."""
        require_choice("grid", kind, ("whole", "cdp"))
        depth = default_depth(line, nz, dz)
        offsets = gather_offsets(line)
        if kind == "whole":
            return cls(depth, default_distance(line, dx), offsets, 1, on_map)
        if on_map and on_map.unit == "ft" and not dz:
            depth = default_depth(line, nz, LENGTHS["ft"] * round_step(min(depth.d / LENGTHS["ft"], _LONGEST_STEP)))
        on_map = on_map and on_map.numbered()
        distance = cdp_positions(line, on_map.cdp if on_map else None, dx)
        every = max(round(_GATHER_GAP * line.period / distance.d), distance.n // _MOST_GATHERS + 1)
        return cls(depth, distance, offsets, every, on_map)

    def axes(self, units: Units, boundaries: int = 1, picks: int = 1) -> dict[str, list[Axis]]:
        """Of each output, by its key."""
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
    """A name that cannot be written is refused now, before the work."""
    axes = grid.axes(units)
    files = open_outputs(out, axes, _QUANTITIES, grid.map, late=axes)
    for key in files.keys() - {"out"}:
        Pending(files[key].name).discard()
    return files


def write_built(files: Files, built: Built, units: Units, grid: ResultGrid) -> None:
    """With no basalt, its top and base lie at the bottom."""
    assert built.delta and built.epsilon and built.fitted is not None
    scale = 1 / units.km_per_unit
    fitted = built.fitted * [scale, scale, 1, 1, 1] if len(built.fitted) else np.zeros((1, 5))
    axes = replace(grid, depth=built.vp.depth).axes(units, len(built.horizons), len(fitted))
    for key, output in files.items():
        output.put_axes(axes[key])
    files["out"].put(VELOCITY_KEY, VERTICAL if built.tied else NMO)
    basalt = np.full((2, built.vp.distance.n), built.vp.depth.last) if built.basalt is None else built.basalt
    data = {"basalt": basalt * scale, "tops": built.horizons * scale, "out": built.vp.data * scale, "fitted": fitted}
    data |= {"image": built.image.stack.data, "cig": np.asarray(built.image.gathers), "error": built.error.data}
    data |= {"deltaout": built.delta.data, "epsilonout": built.epsilon.data}
    if "compared" in files:
        write_compared(files.pop("compared"), built.compared, units)
    if "angles" in files:
        files["angles"].write_each(each.data for each in built.angles)
    write_outputs({key: file for key, file in files.items() if key != "angles"}, data)


@contextlib.contextmanager
def open_texts(verdict: str | None, table: str | None) -> Iterator[tuple[str, str]]:
    """Paths for write_texts, which become the files of those names, if any, when the block ends well."""
    with text_output(verdict) as first, text_output(table) as second:
        yield first, second


def write_texts(verdict: str, table: str, built: Built, given: list[Horizon], grid: ResultGrid) -> None:
    """The findings and the horizons, to the files of those names. given are the user's own pieces."""
    declined = ["waveforms were not fitted, since fwi=n"] * (rsf.Par().bool("fwi") is False)
    Path(verdict).write_text("\n".join([*built.findings, *declined, ""]))
    x = grid.distance
    line = grid.map or ALONG_X
    line = line if line.cdp else replace(line, cdp=(1 - x.o / x.d, 1 / x.d))
    Path(table).write_text(horizon_table(listed_horizons(built, given), line), "utf-8", "replace")
