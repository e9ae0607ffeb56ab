"""The SEG-Y files of a finished line."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import image_gather_axes
from subbasalt.cli.headerkeys import line_unit, read_map, read_title
from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import Model, column_blocks
from subbasalt.formats.segytext import BYTE_LOCATIONS, Title
from subbasalt.formats.segywriter import HeaderMaker, write_segy
from subbasalt.geometry.maps import MapLine
from subbasalt.geometry.positions import from_positions
from subbasalt.migration.angles import ANGLE_LIMITS
from subbasalt.numerics.interpolate import read_at
from subbasalt.rsf.pending import whole_file
from subbasalt.tomography.model import each_row
from subbasalt.traveltime.vertical import vertical_times
from subbasalt.velocity.picking.dix import rms_velocities

_POLARITY = "POLARITY: ZERO PHASE, AN INCREASE OF IMPEDANCE IS A POSITIVE NUMBER (PEAK)"
_DATUM = "VERTICAL DATUM: SEA LEVEL DURING THE SURVEY, WITH NO TIDAL CORRECTION"
_TIME_STEPS = 0.0005, 0.001, 0.002, 0.004, 0.008  # s: the usual sample intervals
_DEPTH_PER_SECOND = 1.0  # km in a second of two-way time in sediments, which are to be sampled as finely in time
_TRACES_PER_WRITE = 256


@dataclass(frozen=True, eq=False)
class Delivery:
    """What the SEG-Y files share: the prefix of their names, the line, its length unit, and whether depths are true."""

    prefix: str
    title: Title
    map: MapLine | None
    units: Units
    tied: bool

    @classmethod
    def of(cls, file: rsf.Input, prefix: str, tied: bool) -> "Delivery":
        """Read the line from the header of any result."""
        return cls(prefix, read_title(file), read_map(file), Units(line_unit(file)), tied)

    def write_model(self, vp: Model, image: Model, delta: Model | float) -> None:
        """Write the velocity (km/s) and the image in depth, and the image and the rms velocity in time."""
        velocity_unit = f"{self.units.length}/s".upper()
        scale = 1 / self.units.km_per_unit
        kind = "VERTICAL" if self.tied else "NMO"
        self._write("vp", vp.depth, vp.distance, [scale * vp.data], f"{kind} P INTERVAL VELOCITY IN {velocity_unit}")
        self._write("image", vp.depth, vp.distance, [image.data], "PRESTACK DEPTH MIGRATION, FULL STACK")

        step = max((each for each in _TIME_STEPS if each <= vp.depth.d / _DEPTH_PER_SECOND), default=_TIME_STEPS[0])
        duration = 2 * vp.depth.d * max(float(np.sum(1 / column)) for column in vp.data)
        time = Axis(samples_to(duration, step), step, 0.0, "Time", "s")
        stretched, rms = np.empty((2, vp.distance.n, time.n), np.float32)
        for rows, along in column_blocks(vp.distance):
            block = Model(vp.data[rows], vp.depth, along)
            times = vertical_times(block)
            depths = each_row(time.values, times, np.broadcast_to(vp.depth.values, times.shape))
            stretched[rows] = read_at(image.data[rows], vp.depth, depths) * (time.values <= times[:, -1:])
            deltas = delta.at(along.values[:, None], vp.depth.values) if isinstance(delta, Model) else delta
            rms[rows] = scale * each_row(time.values, times, rms_velocities(block, deltas))
        content = "PRESTACK DEPTH MIGRATION, STRETCHED TO VERTICAL TIME"
        self._write("image-time", time, vp.distance, [stretched], content)
        self._write("vrms", time, vp.distance, [rms], f"RMS VELOCITY FOR NMO IN {velocity_unit}, DELTA INCLUDED")

    def write_angles(self, file: rsf.Input, image: Model) -> None:
        """Write the near, mid and far stacks of a file on the grid of the image."""
        require(file.size() == 3 * image.data.size, "angles= must hold three stacks on the grid of the image")
        ranges = itertools.pairwise(ANGLE_LIMITS)
        for name, (low, high), stack in zip(("near", "mid", "far"), ranges, file.slices(2), strict=True):
            self._write(name, image.depth, image.distance, [stack], f"ANGLE STACK, {low:g} TO {high:g} DEGREES")

    def write_gathers(self, file: rsf.Input) -> None:
        """Write image gathers, holding one at a time."""
        units, depth, offsets, _ = image_gather_axes(file)
        across = Axis(len(offsets), offsets[1] - offsets[0], offsets[0], "Offset")
        along = units.in_km(file.axis(3))
        self._write("gathers", depth, along, file.slices(2), "COMMON IMAGE GATHERS, BY OFFSET", across)

    def _write(
        self, name: str, down: Axis, along: Axis, blocks: Iterable[Array], content: str, offsets: Axis | None = None
    ) -> None:
        """Write one file from blocks of traces. The axes are in km and s, and content goes into the text header."""
        fold = offsets.n if offsets else 1
        geometry = from_positions(np.tile(offsets.values if offsets else 0.0, (along.n, 1)), along.values, "cmp")
        make_headers = HeaderMaker(replace(geometry, map=self.map), fold, self.units.length, "cmp")
        unit = self.units.length.upper()
        notes = [*self.title.lines(), f"CONTENT: {content}"]
        if down.unit == "s":
            vertical = "TWO-WAY TIME IN MS"
        else:
            vertical = f"DEPTH IN {unit}"
            down = self.units.length_axis(replace(down, label="Depth"))
            notes.append(
                "TRUE DEPTHS, TIED BY A WELL OR A GIVEN DELTA" if self.tied else "NMO DEPTHS, NOT TIED TO A WELL"
            )
        units = f"UNITS: {vertical}; OFFSETS IN {unit}; COORDINATES IN {make_headers.coordinate_unit.upper()}"
        notes += [_DATUM, _POLARITY, units, *BYTE_LOCATIONS]
        axes = [down, *(self.units.length_axis(each) for each in (offsets, replace(along, label="Distance")) if each)]

        def with_headers() -> Iterable[tuple[Array, Array]]:
            done = 0
            for block in blocks:
                for first in range(0, len(block), _TRACES_PER_WRITE):
                    traces = block[first : first + _TRACES_PER_WRITE]
                    yield make_headers(done + np.arange(len(traces))), traces
                    done += len(traces)

        with whole_file(f"{self.prefix}{name}.sgy") as path:
            write_segy(path, axes, with_headers(), fold, self.units.length == "ft", notes=notes)
