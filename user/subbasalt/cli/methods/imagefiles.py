"""The grid of a depth image, and the files that a migration writes."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from subbasalt import rsf
from subbasalt.cli.checkpoint import Checkpoint
from subbasalt.cli.headerkeys import is_vertical
from subbasalt.cli.methods.tablefiles import read_tables
from subbasalt.cli.outputs import open_outputs, write_outputs
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.cli.sections import number_or_section, open_section, read_section
from subbasalt.core.axis import Axis, Given, round_step, samples_to
from subbasalt.core.errors import require_positive
from subbasalt.core.units import Units
from subbasalt.core.values import Model
from subbasalt.migration import Migration, Survey
from subbasalt.migration.migrate import Job
from subbasalt.runtime.cluster import deal
from subbasalt.runtime.stream import first_that_serves, progress

_DEFAULT_OFFSET_BINS = 20  # about so many in an image gather


def _image_axes(vp: Model, line: StationGathers, units: Units, down: Given, across: Given) -> tuple[Axis, Axis]:
    """The depth and distance axes (km) from the keys, with defaults from the model, or for a 1-D one from the line."""
    require_positive(nz=down[0], dz=down[1], nx=across[0], dx=across[1])
    along = vp.distance
    if along.n == 1:
        left, right = line.extent
        step = 2 * vp.depth.d
        along = Axis(samples_to(right - left, step) + 1, step, step * math.floor(left / step + 1e-6))
    return _axis(vp.depth, down, units, "Depth"), _axis(along, across, units, "Distance")


def _axis(default: Axis, keys: Given, units: Units, label: str) -> Axis:
    n, d, o = keys
    first, last = sorted((default.o, default.last))
    step = units.km(d) or abs(default.d)
    origin = first if o is None else units.km(o)
    return Axis(n or max(int((last - origin) / step + 1e-6), 0) + 1, step, origin, label, "km")


def gather_axis(longest: float, count: int | None, step: float | None) -> Axis:
    """The offset axis of image gathers (km): the centres of bins from 0 to the longest offset."""
    require_positive(nh=count, dh=step)
    if not step and longest:
        step = longest / count if count else round_step(longest / _DEFAULT_OFFSET_BINS)
    step = step or 1.0
    return Axis(count or max(math.ceil(longest / step - 1e-6), 1), step, 0.5 * step, "Offset", "km")


def read_band(
    line: StationGathers, like: tuple[str | None, str | None, bool] | None, freq: float | None, fmax: float | None
) -> tuple[tuple[float, float], Iterable[Job]]:
    """The dominant and highest frequency (Hz) of the first live gather, and the gathers of the line.

    If like holds tfile=, offset= and half=, the band is measured on the file of like= instead.
    """
    sample = StationGathers(rsf.Input("like"), *like) if like else line
    band, gathers = first_that_serves(sample.loaders(), lambda job: Survey.band(job[1](), freq, fmax), line.count)
    return band, line.loaders() if like else gathers


class ImageOutputs:
    """The image on standard output, whose header is written at once, and the files of illum= and cig=."""

    def __init__(
        self,
        out: rsf.Output,
        vp: Model,
        line: StationGathers,
        units: Units,
        grid: tuple[Given, Given],
        bins: Axis | None,
    ) -> None:
        self.axes = _image_axes(vp, line, units, *grid)
        self._count = line.count
        down, across = map(units.length_axis, self.axes)
        axes = {"cig": [down, units.length_axis(bins), across]} if bins else {}
        axes |= {"illum": [down, across], "out": [down, across]}
        self._files = open_outputs(out, axes, {"illum": "Illumination"}, line.map, late=("cig", "illum"))

    def write(self, migration: Migration, gathers: Iterable[Job], checkpoint: Checkpoint | None) -> None:
        """Write the image of the gathers, resuming from any checkpoint."""
        resume = checkpoint.load() if checkpoint else None
        keep = checkpoint.keep if checkpoint else None
        image = migration(gathers, resume, keep, count=self._count)
        parts = {"cig": np.asarray(image.gathers), "illum": image.illumination.data, "out": image.stack.data}
        write_outputs(self._files, parts)
        if checkpoint:
            checkpoint.remove()


class ModelledGathers:
    """The output of adj=n, whose header is written at once: the image in a file, demigrated to a line's geometry."""

    def __init__(self, out: rsf.Output, file: rsf.Input, line: StationGathers) -> None:
        self._out = out
        self._image = read_section(file)
        self._line = line
        self.axes = self._image.depth, self._image.distance
        line.describe(out)
        out.begin()

    def write(self, migration: Migration, *_: object) -> None:
        """Write the demigrated gathers."""
        line = self._line
        jobs = zip(line.positions.tolist(), line.offsets, strict=True)
        line.write(self._out, progress(deal(lambda job: migration.model(self._image.data, *job), jobs), line.count))


def read_migration_files(
    vp: rsf.Input, delta: str | None, table: str | None, rtable: str | None, guide: str | None, units: Units
) -> dict[str, Any]:
    """The arguments delta, tables and guide of a Migration, from the keys that name their files.

    A vertical velocity lies at true depths, so delta does not stretch its image.
    """
    tables = [read_tables(name, units.length) for name in (table, rtable) if name]
    thomsen = 0.0 if is_vertical(vp) else number_or_section(delta)
    return {"delta": thomsen, "tables": tables, "guide": open_section(guide) if guide else None}
