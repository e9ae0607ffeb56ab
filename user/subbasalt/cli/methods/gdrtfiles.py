"""Local Radon volumes, attributes and separated gathers in RSF files."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.panels import GatherKeys, offsets_to_restore, put_gather_keys
from subbasalt.cli.outputs import is_dry_run
from subbasalt.core.axis import Array, Axis, Given
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import Gather
from subbasalt.formats.rangetable import read_range
from subbasalt.gdrt import ModeFit, Range, Separator, Windows, select
from subbasalt.gdrt.operator import default_axes
from subbasalt.gdrt.spectra import VMAX, VMIN, PanelGrid
from subbasalt.geometry.positions import receiver_share
from subbasalt.numerics.spectrum import gather_frequency
from subbasalt.runtime.stream import first_that_serves, progress

_LENGTH_POWERS = {"slope": 1, "midslope": 1, "curvature": 2}  # each attribute is time over length to this power


def describe_volumes(out: rsf.Output, gathers: GatherInput, windows: Windows, p: Given, q: Given) -> tuple[Axis, Axis]:
    """Fill in the header of local Radon volumes, and return their P (s/km) and Q (s/km^2) axes."""
    units = gathers.units
    given = ((n, units.moveout(d, power), units.moveout(o, power)) for power, (n, d, o) in enumerate((p, q), 1))
    slopes, curvatures = default_axes(gathers.time, windows.half, *given)
    centres = replace(units.length_axis(windows.centres), label="Window")
    axes = [gathers.file.axis(1), units.moveout_axis(slopes, 1), units.moveout_axis(curvatures, 2), centres]
    out.put_axes([*axes, *gathers.outer])
    put_gather_keys(out, gathers)
    out.put("gdrt_half", windows.half / units.km_per_unit)
    return slopes, curvatures


def read_volumes(
    file: rsf.Input, out: rsf.Output, offset: str | None, keys: Given, window: int | None, centre: float | None
) -> tuple[Axis, Windows, Axis, Axis, Iterator[tuple[Array, Array]]]:
    """Time, windows, P, Q, and each volume with its offsets, in km and s. out gets the axes of the gathers."""
    units = Units.named(GatherKeys.read(file).unit or file.axis(4).unit, file.axis(1).unit, "axis 1")
    p, q = (file.axis(1 + power).scaled(units.moveout(1.0, power), "") for power in (1, 2))
    across, rows = offsets_to_restore(file, units.length, out, offset, keys, rank=4)
    first = next(rows)
    half = file.float("gdrt_half")
    if half and window is None and centre is None:
        windows = Windows(units.in_km(file.axis(4)), units.km(half))
    else:
        windows = Windows.over(first * units.km_per_unit, window, units.km(centre))
    require(windows.centres.n == file.axis(4).n, f"n4={file.axis(4).n}, but window= makes {windows.centres.n} windows")
    out.put_axes([replace(file.axis(1), label="Time"), across, *file.axes[4:]])
    offsets = (row * units.km_per_unit for row in chain([first], rows))
    return units.in_seconds(file.axis(1)), windows, p, q, zip(file.slices(4), offsets, strict=True)


def velocity_axis(units: Units, count: int, vmin: float | None, vmax: float | None) -> Axis:
    """The velocities of a spectrum, in km/s."""
    low = units.velocity(vmin, "vmin=") or VMIN
    high = units.velocity(vmax, "vmax=") or VMAX
    require(low < high, "vmin= must lie below vmax")
    return Axis(count, (high - low) / max(count - 1, 1), low, "Velocity")


def write_scans(
    outputs: dict[str, rsf.Output], scans: Iterable[dict[str, Array]], gathers: GatherInput, grid: PanelGrid, v: Axis
) -> None:
    """Write each attribute that scan_line yields to the output of its name. Standard output, slope, comes last."""
    units = gathers.units
    times, p, q = grid[2:]
    axes = {
        "panel": [units.moveout_axis(p, 1), units.moveout_axis(q, 2), units.time_axis(times)],
        "spectrum": [gathers.file.axis(1), replace(units.length_axis(v), unit=f"{units.length}/s")],
    }
    names = "Semblance", f"Slope ({units.time}/{units.length})", f"Curvature ({units.time}/{units.length}^2)"
    for key, output in outputs.items():
        output.put("quantity", names[_LENGTH_POWERS.get(key, 0)])
        if key in axes:
            output.put_axes([*axes[key], *gathers.outer])
    outputs["slope"].begin()
    for views in progress(scans, gathers.count):
        for key, output in outputs.items():
            output.write(views[key] / (units.moveout(1.0, _LENGTH_POWERS[key]) if key in _LENGTH_POWERS else 1))


def read_ranges(text: str, units: Units) -> list[Range]:
    """The ranges of pass= or reject=, which have colons between them."""
    return [Range.of(read_range(each, units)) for each in text.split(":") if each]


def read_frequency(gathers: GatherInput, out: rsf.Output) -> tuple[float, Iterator[Callable[[], Gather]]]:
    """The dominant frequency (Hz) of the first live gather, and the loaders of all. A dry run ends before it reads."""
    if is_dry_run():
        out.begin()
    return first_that_serves(gathers.loaders(), lambda load: gather_frequency(load()), gathers.count)


def unwanted_parts(
    gathers: GatherInput,
    separator: Separator,
    passed: list[Range],
    rejected: list[Range],
    fit: ModeFit | None,
    residual: bool,
) -> Callable[[int, Gather], Array]:
    """The noise model for subtract_each: the rejected events, and the residual or zeros."""
    positions = gathers.positions
    share = receiver_share(gathers.file.axis(3).label)

    def model(index: int, gather: Gather) -> Array:
        parts = separator(gather, select(passed, rejected, fit.at(positions[index], share) if fit else None))
        return np.array([parts.noise, parts.residual * residual])

    return model
