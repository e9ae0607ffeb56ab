"""What a tau-p or Radon panel records of the gathers it came from, for the programs that follow."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from subbasalt import rsf
from subbasalt.cli.files import GatherInput, PanelInput
from subbasalt.cli.sidefiles import find_side_file, read_offsets
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import Acquisition, Panel
from subbasalt.geometry.sorting import IRREGULAR_OFFSET_LABEL
from subbasalt.runtime.stream import Tally, progress
from subbasalt.taup import Estimate
from subbasalt.taup.transform import slowness_axis


@dataclass(frozen=True)
class Origin:
    """The gather_ keys of a header. Lengths and vred are in unit, except longest, which is in km."""

    unit: str
    source: str
    vred: float | None
    longest: float | None
    half: bool
    samples: int | None
    offset: Axis | None
    offset_file: str | None

    @classmethod
    def read(cls, file: rsf.Input) -> "Origin":
        """From the header of a file of panels."""
        count = file.int("gather_nx")
        offset = Axis(count, file.float("gather_dx", 1.0), file.float("gather_ox", 0.0)) if count else None
        unit = file.string("gather_unit", "")
        source = file.string("gather_source", "point")
        vred = file.float("gather_vred") or None
        longest = Units.named(unit).km(file.float("gather_longest"))
        half = file.string("gather_half") == "y"
        samples = file.int("gather_nt")
        name = file.string("gather_offset") or None
        return cls(unit, source, vred, longest, half, samples, offset, name)

    def changed(self, **keys: Any) -> "Origin":
        """With the keys that are not None in place of those of the header."""
        return replace(self, **{key: value for key, value in keys.items() if value is not None})


def acquisition(panels: PanelInput, vwater: float | None, zrec: float) -> Acquisition:
    """The survey in km and km/s, from the header of tau-p panels and from keys in their units."""
    origin = Origin.read(panels.file)
    units = panels.units
    vred = Units.named(origin.unit).km(origin.vred)
    water = units.velocity(vwater, "vwater=")
    return Acquisition(origin.longest, origin.source, vred, water, units.km(zrec))


def slownesses(gathers: GatherInput, n: int | None, d: float | None, o: float, fmax: float | None) -> Axis:
    """The slowness axis in s/km, from the keys np=, dp= and p0= in the units of the gathers."""
    units = gathers.units
    return slowness_axis(gathers.time, gathers.fullest, n=n, d=units.slowness(d), o=units.slowness(o), fmax=fmax)


def record_origin(
    output: rsf.Output, gathers: GatherInput, source: str = "point", vred: float | None = None, half: bool = False
) -> None:
    """Put the gather_ keys that Origin reads in a header. vred is in the unit of the file."""
    across = gathers.file.axis(2)
    longest = gathers.longest / gathers.units.km_per_unit
    keys = {"source": source, "vred": vred or 0.0, "longest": longest, "half": half, "nt": gathers.time.n}
    keys |= {"nx": across.n, "dx": across.d, "ox": across.o, "offset": gathers.offset_file or ""}
    keys |= {"unit": gathers.units.length, "irregular": across.label == IRREGULAR_OFFSET_LABEL}
    for key, value in keys.items():
        output.put(f"gather_{key}", value)


def offsets_to_restore(
    panels: rsf.Input,
    unit: str,
    output: rsf.Output,
    name: str | None,
    n: int | None,
    d: float | None,
    o: float | None,
    rank: int = 2,
) -> tuple[Axis, Iterator[Array]]:
    """The offset axis of an inverse transform and each gather's offsets, in the unit of the file.

    What the keys leave open is as it was before the transform. rank counts the axes of one panel.
    """
    origin = Origin.read(panels)
    old = origin.offset
    restored = not name and origin.offset_file and d is None and o is None
    name = find_side_file(panels, "offset_file", origin.offset_file) if restored else name
    if name:
        with rsf.Input(Path(name)) as file:
            shared = old and (restored or file.size() in (old.n, old.n * panels.size(rank)))
            n = n or (old.n if old and shared else file.axis(1).n if file.axis(1).n > 1 else file.axis(2).n)
        was_sorted = restored and old and old.n == n and panels.string("gather_irregular") != "n"
        across = replace(old, label=IRREGULAR_OFFSET_LABEL) if old and was_sorted else Axis(n)
        rows, axis = read_offsets(name, across, panels.axis(rank + 1), panels.size(rank), not restored)
        output.put("offset_file", name)
        axis = replace(axis, unit=unit)
    else:
        old = old or Axis(0, 0.0)
        n = n or old.n
        d = d or old.d
        o = old.o if o is None else o
        require(n > 0 and d, "the offsets to go back to are needed: nx= dx= ox=, or offset=")
        axis = Axis(n, d, o, "Offset", unit)
        rows = axis.values[None]
    return axis, (rows[index % len(rows)] for index in range(panels.size(rank)))


def restore_gathers(
    panels: PanelInput, origin: Origin, out: rsf.Output, name: str | None, *nx_dx_ox: Any
) -> tuple[Axis, Iterator[tuple[Panel, Array]]]:
    """Give an output the axes of gathers again. Returns their times (s), and each panel with its offsets (km)."""
    tau, units = panels.vertical, panels.units
    across, rows = offsets_to_restore(panels.file, units.length, out, name, *nx_dx_ox)
    count = min(origin.samples or tau.n, tau.n)
    time = replace(tau, n=count, o=tau.o + (tau.n - count) * tau.d, label="Time")
    out.put_axes([units.time_axis(time), across, *panels.outer])
    return time, zip(panels, (units.km_per_unit * (2 if origin.half else 1) * row for row in rows), strict=True)


def write_estimates(
    line: GatherInput | PanelInput,
    depth: Axis,
    results: Iterable[tuple[Any, Estimate]],
    velocity: rsf.Output | None,
    bounds: rsf.Output | None = None,
    image: rsf.Output | None = None,
    verb: bool = False,
    tally: Tally | None = None,
) -> None:
    """Write each estimate in the units of the line. What comes with it is the image trace, if there is an image."""
    for output, between in ((image, []), (bounds, [Axis(4, label="Bound")]), (velocity, [])):
        if output:
            output.put_axes(line.section_axes(depth, *between))
            output.begin()
    for trace, estimate in progress(results, line.count):
        if verb:
            rsf.say(str(estimate))
        if bounds and estimate.bounds is not None:
            bounds.write(estimate.bounds / line.units.km_per_unit)
        if velocity:
            velocity.write(estimate.profile.at(depth.values) / line.units.km_per_unit)
        if image:
            image.write(trace)
    if tally and tally.failed:
        rsf.say(tally.report("take the velocity of their neighbours"))
