"""From RSF files to what a picture shows: one gather or section, or a whole line of gathers at a glance."""

from dataclasses import replace

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import GatherInput, gather_offsets, position_km
from subbasalt.cli.sections import read_velocity
from subbasalt.cli.sidefiles import offsets_file
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import Picks
from subbasalt.geometry.positions import receiver_share
from subbasalt.plotting import Style, View

_CHART_RANGE_DB = 60.0  # below the strongest trace


def read_view(file: rsf.Input, index: int | None, offset: str | None, picks: Picks | None, vred: float | None) -> View:
    """One slice of a file, by default the middle one. Picks are marked on a gather, in time reduced at vred."""
    data, across, index = _read_slice(file, index if file.size(2) > 1 else None)
    places = None
    if offsets_file(file, offset):
        offsets = gather_offsets(file, offset)[0]
        places = offsets[index % len(offsets)]
        across = replace(across, label="Offset")
    position = position_km(file.axis(3 if across.n > 1 else 2), index, across.unit.removeprefix("s/"))
    view = View(data, file.axis(1), across, "", places, position, file.string("quantity", ""))
    if not picks or view.kind != "gather":
        return view
    units = Units.named(across.unit, file.axis(1).unit)
    return replace(view, marks=_picks_of_gather(picks, file.axis(3), position, units.velocity(vred, "vred="), units))


def with_velocity(
    style: Style, vel: rsf.Input, bounds: rsf.Input | None, index: int | None, shift: float | None, zrec: float
) -> Style:
    """Add a velocity, and the bounds of one gather, to a style. shift and zrec are in the units of that file."""
    units = Units.named(vel.axis(1).unit)
    model = read_velocity(vel)
    limits = _read_slice(bounds, index)[0] * units.km_per_unit if bounds else None
    require(limits is None or limits.shape == (4, model.depth.n), "bounds= must have 4 traces on the depths of vel=")
    margin = style.shift if shift is None else units.slowness(shift)
    return replace(style, velocity=model, bounds=limits, shift=margin, zrec=units.km(zrec))


def read_chart(file: rsf.Input) -> View:
    """The amplitude of each trace of a line as (gather, offset), in dB, and 0 where a trace is missing."""
    gathers = GatherInput(file)
    low = gathers.offsets.min()
    high = gathers.offsets.max()
    require(high > low, f"{file.name} has only one offset")
    steps = np.diff(np.unique(gathers.fullest))
    count = min(round((high - low) / np.median(steps)) + 1, 4 * len(steps) + 1) if len(steps) else 2
    offsets = Axis(count, (high - low) / (count - 1), low, "Offset")
    chart = np.zeros((gathers.count, count))
    for row, gather in zip(chart, gathers, strict=True):
        cells = np.round((gather.offsets - low) / offsets.d).astype(int)
        np.maximum.at(row, cells, np.linalg.norm(gather.data.astype(np.float64), axis=1))
    levels = (20 * np.log10(chart / (chart.max() or 1) + 1e-30) + _CHART_RANGE_DB).clip(0.1) * (chart > 0)
    along = replace(file.axis(3), n=gathers.count)
    return View(levels, gathers.units.length_axis(offsets), along, quantity="Amplitude (dB)")


def read_spread(file: rsf.Input, count: int) -> View:
    """Up to count gathers side by side, each at its position, from the part of the line that has nearly full fold."""
    require(count > 0 and file.seekable and file.size(2) > 1, "spread= needs a count above 0, and a file of gathers")
    fold = np.array([file.floats_at(index, 2).any(axis=1).sum() for index in range(file.size(2))])
    first, last = np.flatnonzero(fold >= 0.75 * fold.max())[[0, -1]]
    step = max((last - first + 1) // count, 1)
    along = file.axis(3)
    chosen = range(first + step // 2, last + 1, step)[:count]
    data = np.vstack([np.pad(file.floats_at(index, 2), ((1, 1), (0, 0))) for index in chosen])
    d = along.d * step * len(chosen) / len(data)
    origin = along.o + along.d * (chosen[0] - 0.5 * step) + 0.5 * d
    return View(data, file.axis(1), replace(along, n=len(data), d=d, o=origin))


def _read_slice(file: rsf.Input, index: int | None = None) -> tuple[Array, Axis, int]:
    """One 2-D slice as stored, by default the middle one, with its second axis and its index."""
    if file.axis(2).n == 1 and len(file.axes) == 3:
        return file.floats((file.axis(3).n, file.axis(1).n)), file.axis(3), 0
    count = file.size(2)
    index = count // 2 if index is None else index
    require(0 <= index < count, f"gather={index}: {file.name} has gathers 0 to {count - 1}")
    if file.seekable:
        file.seek(index * file.axis(1).n * file.axis(2).n)
        return next(file.slices(2)), file.axis(2), index
    # Read to the end, or the program upstream would die on a closed pipe.
    return [data for number, data in enumerate(file.slices(2)) if number == index][0], file.axis(2), index


def _picks_of_gather(picks: Picks, along: Axis, position: float, vred: float | None, units: Units) -> Array:
    """Rows of (offset, time, error) in units, for the gather at a position (km) on the axis along."""
    places = picks.source + receiver_share(along.label) * picks.offset
    step = abs(position_km(along, 1, units.length) - position_km(along, 0, units.length)) if along.n > 1 else np.inf
    in_gather = np.abs(places - position) <= 0.5 * step
    times = picks.time - (np.abs(picks.offset) / vred if vred else 0)
    return np.c_[picks.offset / units.km_per_unit, times / units.seconds(1.0), picks.error / units.seconds(1.0)][
        in_gather
    ]
