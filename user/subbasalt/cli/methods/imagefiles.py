"""The grid of a depth image, and the files that a migration writes."""

import math
from collections.abc import Iterable

import numpy as np

from subbasalt import rsf
from subbasalt.cli.checkpoint import Checkpoint
from subbasalt.cli.outputs import open_outputs, write_outputs
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.cli.sections import read_section
from subbasalt.core.axis import Axis, Given, round_step, samples_to
from subbasalt.core.errors import require_positive
from subbasalt.core.units import Units
from subbasalt.core.values import Model
from subbasalt.migration import Migration, Survey
from subbasalt.migration.migrate import Job
from subbasalt.runtime.cluster import deal
from subbasalt.runtime.stream import first_that_serves, progress

_OFFSETS = 20  # about how many an image gather has by default


def image_axes(vp: Model, line: StationGathers, units: Units, down: Given, across: Given) -> tuple[Axis, Axis]:
    """Depth and distance in km. What the keys leave open comes from the model, or for one trace from the line."""
    require_positive(nz=down[0], dz=down[1], nx=across[0], dx=across[1])
    along = vp.distance
    if along.n == 1:
        left, right = line.extent
        step = 2 * vp.depth.d
        along = Axis(samples_to(right - left, step) + 1, step, step * math.floor(left / step + 1e-6))
    return _axis(vp.depth, down, units, "Depth"), _axis(along, across, units, "Distance")


def _axis(default: Axis, keys: Given, units: Units, label: str) -> Axis:
    first, last = sorted((default.o, default.last))
    step = units.km(keys[1]) or abs(default.d)
    origin = first if keys[2] is None else units.km(keys[2])
    return Axis(keys[0] or max(int((last - origin) / step + 1e-6), 0) + 1, step, origin, label, "km")


def gather_axis(longest: float, count: int | None, step: float | None) -> Axis:
    """The middles of bins of offset magnitude that start at 0."""
    require_positive(nh=count, dh=step)
    step = step or (longest / count if count else round_step(longest / _OFFSETS) if longest else 1.0) or 1.0
    return Axis(count or max(math.ceil(longest / step - 1e-6), 1), step, 0.5 * step, "Offset", "km")


def read_band(
    line: StationGathers, like: tuple[str | None, str | None, bool] | None, freq: float | None, fmax: float | None
) -> tuple[tuple[float, float], Iterable[Job]]:
    """The band (Hz) of the first live gather, and all gathers. Given tfile, offset and half, it is that of like=."""
    sample = StationGathers(rsf.Input("like"), *like) if like else line
    band, gathers = first_that_serves(sample.loaders(), lambda job: Survey.band(job[1](), freq, fmax), line.count)
    return band, line.loaders() if like else gathers


class ImageOutputs:
    """The stack on standard output, which is begun here, and the files that illum= and cig= name."""

    def __init__(
        self,
        out: rsf.Output,
        vp: Model,
        line: StationGathers,
        units: Units,
        grid: tuple[Given, Given],
        bins: Axis | None,
    ) -> None:
        self.axes = image_axes(vp, line, units, *grid)
        self._count = line.count
        down, across = map(units.length_axis, self.axes)
        axes = {"cig": [down, units.length_axis(bins), across]} if bins else {}
        axes |= {"illum": [down, across], "out": [down, across]}
        self._files = open_outputs(out, axes, {"illum": "Illumination"}, line.map, late=("cig", "illum"))

    def write(self, migration: Migration, gathers: Iterable[Job], checkpoint: Checkpoint | None) -> None:
        """Write the image of the gathers, resuming from any checkpoint."""
        resume, keep = (checkpoint.load(), checkpoint.keep) if checkpoint else (None, None)
        image = migration(gathers, resume, keep, count=self._count)
        parts = {"cig": np.asarray(image.gathers), "illum": image.illumination.data, "out": image.stack.data}
        write_outputs(self._files, parts)
        if checkpoint:
            checkpoint.remove()


class ModelledGathers:
    """The output of adj=n, which is begun here: traces in the geometry of a line, from the image in a file."""

    def __init__(self, out: rsf.Output, file: rsf.Input, line: StationGathers) -> None:
        self._out = out
        self._image = read_section(file)
        self._line = line
        self.axes = self._image.depth, self._image.distance
        line.describe(out)
        out.begin()

    def write(self, migration: Migration, *_: object) -> None:
        """Write the gathers that the image models."""
        line = self._line
        jobs = zip(line.positions.tolist(), line.offsets, strict=True)
        line.write(self._out, progress(deal(lambda job: migration.model(self._image.data, *job), jobs), line.count))
