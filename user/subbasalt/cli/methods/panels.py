"""Tau-p and Radon panels: what their header records of the input gathers, and the files that are made from them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from subbasalt import rsf
from subbasalt.cli.files import GatherInput, PanelInput
from subbasalt.cli.sidefiles import find_side_file, read_offsets
from subbasalt.core.axis import Array, Axis, Given
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import Acquisition, Panel
from subbasalt.geometry.sorting import IRREGULAR_OFFSET_LABEL
from subbasalt.runtime.stream import Tally, progress, stream
from subbasalt.taup import Estimate
from subbasalt.taup.analysis import VMAX
from subbasalt.taup.transform import from_taup, slowness_axis


@dataclass(frozen=True)
class GatherKeys:
    """The gather_ keys of a panel: the gathers that it was made from. longest is in km, and other lengths in unit."""

    unit: str
    source: str
    vred: float | None
    longest: float | None
    half: bool
    samples: int | None
    offset: Axis | None
    offset_file: str | None

    @classmethod
    def read(cls, file: rsf.Input) -> "GatherKeys":
        """Read them from the header of a file of panels."""
        count = file.int("gather_nx")
        unit = file.string("gather_unit", "")
        return cls(
            unit=unit,
            source=file.string("gather_source", "point"),
            vred=file.float("gather_vred") or None,
            longest=Units.named(unit).km(file.float("gather_longest")),
            half=file.string("gather_half") == "y",
            samples=file.int("gather_nt"),
            offset=Axis(count, file.float("gather_dx", 1.0), file.float("gather_ox", 0.0)) if count else None,
            offset_file=file.string("gather_offset") or None,
        )

    def changed(self, **keys: Any) -> "GatherKeys":
        """A copy with those keys replaced that are not None."""
        return replace(self, **{key: value for key, value in keys.items() if value is not None})


def acquisition(panels: PanelInput, vwater: float | None, zrec: float) -> Acquisition:
    """The survey in km and km/s, from the header of tau-p panels and from keys in their units."""
    origin = GatherKeys.read(panels.file)
    units = panels.units
    vred = Units.named(origin.unit).km(origin.vred)
    return Acquisition(origin.longest, origin.source, vred, units.velocity(vwater, "vwater="), units.km(zrec))


def slownesses(gathers: GatherInput, n: int | None, d: float | None, o: float, fmax: float | None) -> Axis:
    """The slowness axis in s/km, from the keys np=, dp= and p0= in the units of the gathers."""
    units = gathers.units
    return slowness_axis(gathers.time, gathers.fullest, n=n, d=units.slowness(d), o=units.slowness(o), fmax=fmax)


def search_options(units: Units, vmax: float | None, flood: float | None, **options: Any) -> dict[str, Any]:
    """The keyword arguments of the velocity analysis, with vmax= and flood= converted to km/s."""
    return {"vmax": units.velocity(vmax, "vmax=") or VMAX, "flood": units.velocity(flood, "flood="), **options}


def put_gather_keys(
    output: rsf.Output, gathers: GatherInput, source: str = "point", vred: float | None = None, half: bool = False
) -> None:
    """Record the input gathers in the header of their panels. vred is in the unit of the file."""
    across = gathers.file.axis(2)
    longest = gathers.longest / gathers.units.km_per_unit
    keys = {"source": source, "vred": vred or 0.0, "longest": longest, "half": half, "nt": gathers.time.n}
    keys |= {"nx": across.n, "dx": across.d, "ox": across.o, "offset": gathers.offset_file or ""}
    keys |= {"unit": gathers.units.length, "irregular": across.label == IRREGULAR_OFFSET_LABEL}
    for key, value in keys.items():
        output.put(f"gather_{key}", value)


def offsets_to_restore(
    panels: rsf.Input, unit: str, output: rsf.Output, name: str | None, keys: Given, rank: int = 2
) -> tuple[Axis, Iterator[Array]]:
    """The offset axis of an inverse transform, and the offsets of each gather, in the unit of the file.

    name is offset=, and keys are nx=, dx= and ox=. They default to the input of the forward transform.
    rank is the number of axes of one panel.
    """
    n, d, o = keys
    origin = GatherKeys.read(panels)
    old = origin.offset or Axis(0, 0.0)
    count = panels.size(rank)
    inherited = bool(not name and origin.offset_file and d is None and o is None)
    if inherited:
        name = find_side_file(panels, "offset_file", origin.offset_file)
    if name:
        with rsf.Input(Path(name)) as file:
            if old.n and (inherited or file.size() in (old.n, old.n * count)):
                n = n or old.n
            n = n or file.axis(1 if file.axis(1).n > 1 else 2).n
        from_sfgathers = inherited and old.n == n and panels.string("gather_irregular") != "n"
        across = replace(old, label=IRREGULAR_OFFSET_LABEL) if from_sfgathers else Axis(n)
        rows, axis = read_offsets(name, across, panels.axis(rank + 1), count, given=not inherited)
        output.put("offset_file", name)
        axis = replace(axis, unit=unit)
    else:
        n = n or old.n
        d = d or old.d
        require(n > 0 and d, "the offsets of the output are needed: give nx= dx= ox=, or offset=")
        axis = Axis(n, d, old.o if o is None else o, "Offset", unit)
        rows = axis.values[None]
    return axis, (rows[index % len(rows)] for index in range(count))


def write_inverse_taup(
    out: rsf.Output,
    panels: PanelInput,
    origin: GatherKeys,
    offset: str | None,
    keys: Given,
    fmin: float,
    fmax: float | None,
) -> None:
    """Transform tau-p panels back to gathers, in a band (Hz). offset and keys are as in offsets_to_restore."""
    tau = panels.vertical
    units = panels.units
    across, rows = offsets_to_restore(panels.file, units.length, out, offset, keys)
    count = min(origin.samples or tau.n, tau.n)
    time = replace(tau, n=count, o=tau.o + (tau.n - count) * tau.d, label="Time")
    out.put_axes([units.time_axis(time), across, *panels.outer])
    scale = units.km_per_unit * (2 if origin.half else 1)
    vred = units.velocity(origin.vred or None, "vred=")

    def inverse(job: tuple[Panel, Array]) -> Array:
        panel, offsets = job
        return from_taup(panel, scale * offsets, time, source=origin.source, vred=vred, fmin=fmin, fmax=fmax).data

    out.write_each(progress(stream(inverse, zip(panels, rows, strict=True)), panels.count))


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
    """Write the velocity, bounds and image trace at each position, in the units of the line."""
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
