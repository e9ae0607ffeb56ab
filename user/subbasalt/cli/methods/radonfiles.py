"""Radon panels in RSF files, and the keys of the programs that make them."""

from collections.abc import Iterator
from dataclasses import replace

from subbasalt import rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.panels import GatherKeys, offsets_to_restore, put_gather_keys
from subbasalt.cli.sections import checked_velocities, read_curves, values_along
from subbasalt.core.axis import Array, Axis, Given
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import Model
from subbasalt.radon.operators import p_axis


def read_p_axis(gathers: GatherInput, curve: str, x0: float, keys: Given, fmax: float | None) -> Axis:
    """The p axis in s, from np=, dp= and p0=, with defaults from the geometry."""
    units = gathers.units
    given = keys[0], units.seconds(keys[1]), units.seconds(keys[2])
    return p_axis(curve, gathers.time, gathers.fullest, units.km(x0), given, fmax)


def describe_panels(out: rsf.Output, gathers: GatherInput, curve: str, x0: float, p: Axis) -> None:
    """Fill in the header of Radon panels. With x0 = 1, p is labelled as a slowness or a curvature."""
    units = gathers.units
    axis = replace(units.time_axis(p), label="Moveout")
    if x0 == 1:
        label, per = ("Curvature", f"{units.length}^2") if curve == "parabolic" else ("Slowness", units.length)
        axis = replace(axis, label=label, unit=f"{units.time}/{per}")
    out.put_axes([gathers.file.axis(1), axis, *gathers.outer])
    put_gather_keys(out, gathers)
    out.put("radon_curve", curve)
    out.put("radon_x0", x0)


def read_panels(
    file: rsf.Input, out: rsf.Output, offset: str | None, keys: Given
) -> tuple[Axis, Axis, Iterator[tuple[Array, Array]]]:
    """Time and p in seconds, and each panel with its offsets in the file's unit. out gets the axes of the gathers."""
    units = Units.named(GatherKeys.read(file).unit, file.axis(1).unit, "axis 1")
    across, offsets = offsets_to_restore(file, units.length, out, offset, keys)
    out.put_axes([replace(file.axis(1), label="Time"), across, *file.axes[2:]])
    return units.in_seconds(file.axis(1)), units.in_seconds(file.axis(2)), zip(file.slices(2), offsets, strict=True)


def read_vnmo(file: rsf.Input, gathers: GatherInput) -> Model:
    """Stacking velocities in km/s, at the times of the gathers."""
    velocities = read_curves(file, gathers.time)
    return replace(velocities, data=checked_velocities(velocities.data, gathers.units, "vnmo="))


def read_top(gathers: GatherInput, top: str, vtop: str, domain: str) -> tuple[list[float], list[float]]:
    """The two-way time (s) and stacking velocity (km/s) of top basalt at each gather, from numbers or files."""
    units = gathers.units
    tops, given = (values_along(text, gathers.positions, units.length).tolist() for text in (top, vtop))
    velocities = [units.velocity(value, "vtop=") for value in given]
    if domain == "depth":
        times = [2 * units.km(depth) / velocity for depth, velocity in zip(tops, velocities, strict=True)]
    else:
        times = [units.seconds(time) for time in tops]
    require(gathers.time.o < min(times) and max(times) < gathers.time.last, "top= lies outside the record")
    return times, velocities
