"""What a tau-p file records of the gathers it came from, for the programs after sftaup."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from subbasalt import rsf
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.survey.files import GatherInput, PanelInput, read_offsets
from subbasalt.survey.sorting import IRREGULAR


@dataclass(frozen=True)
class Origin:
    """The taup_ keys of a header. Axes and vred are in the units of the file; longest is in km."""

    source: str
    vred: float | None
    longest: float | None
    half: bool
    samples: int | None
    offset: Axis | None
    offset_file: str | None

    @classmethod
    def read(cls, panels: PanelInput) -> "Origin":
        file = panels.file
        count = file.int("taup_nx")
        offset = Axis(count, file.float("taup_dx", 1.0), file.float("taup_ox", 0.0)) if count else None
        return cls(
            file.string("taup_source", "point"),
            file.float("taup_vred") or None,
            panels.units.km(file.float("taup_longest")),
            file.string("taup_half") == "y",
            file.int("taup_nt"),
            offset,
            file.string("taup_offset") or None,
        )


def record_origin(output: rsf.Output, gathers: GatherInput, source: str, vred: float | None, half: bool) -> None:
    """vred is in the unit of the file."""
    across, longest = gathers.file.axis(2), gathers.longest / gathers.units.km_per_unit
    keys = {"source": source, "vred": vred or 0.0, "longest": longest, "half": half, "nt": gathers.time.n}
    keys |= {"nx": across.n, "dx": across.d, "ox": across.o, "offset": gathers.offset_file or ""}
    for key, value in keys.items():
        output.put(f"taup_{key}", value)


def offsets_to_restore(
    panels: PanelInput, output: rsf.Output, name: str | None, n: int | None, d: float | None, o: float | None
) -> tuple[Axis, Iterator[Array]]:
    """The offset axis of an inverse transform and each gather's offsets, in the unit of the file.

    What the keys leave open is as it was before the transform.
    """
    origin = Origin.read(panels)
    old = origin.offset
    name = name or (origin.offset_file if d is None and o is None else None)
    if name:
        with rsf.Input(os.path.join(".", name)) as file:
            shared = old and file.size() in (old.n, old.n * panels.count)
            n = n or (old.n if old and shared else file.axis(1).n if file.axis(1).n > 1 else file.axis(2).n)
        rows = read_offsets(name, n, panels.count)
        output.put("offset_file", name)
        axis = Axis(n, float(np.ptp(rows)) / max(n - 1, 1) or 1.0, float(rows.min()), IRREGULAR, panels.units.length)
    else:
        old = old or Axis(0, 0.0)
        n, d, o = n or old.n, d or old.d, old.o if o is None else o
        require(n > 0 and d, "inv=y needs the offsets to go back to: nx= dx= ox=, or offset=")
        axis = Axis(n, d, o, "Offset", panels.units.length)
        rows = axis.values[None]
    return axis, (rows[index % len(rows)] for index in range(panels.count))
