"""One pick file of any kind, with the station files that it needs."""

import os

from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_choice
from subbasalt.core.units import Units
from subbasalt.formats import pickfiles, picktables
from subbasalt.rsf.session import text_input


def read_pick_file(
    name: str | None,
    kind: str | None,
    unit: str | None,
    tunit: str | None,
    phases: list[int] | None,
    ends: tuple[str | None, str | None],
) -> tuple[Array, str, Units]:
    """Its rows in its own length unit and s, its kind, and that unit. The arguments are the keys of sfpicksimport."""
    raw = text_input(name)
    kind = kind or pickfiles.kind_of(name or "", raw)
    require_choice("format", kind, ("sgt", "tx", "table"))
    require(kind == "tx" or not phases, "phases= applies only to a tx.in file")
    if kind != "table":
        rows = pickfiles.read_sgt(raw, tunit) if kind == "sgt" else pickfiles.read_tx(raw, phases, tunit)
        return rows, kind, Units.named(unit or ("m" if kind == "sgt" else "km"), what="unit=")
    beside = [os.path.join(os.path.dirname(name or ""), f"{end}.geo") for end in ("shots", "receivers")]
    files = (
        [ends[0] or ends[1], ends[1] or ends[0]]
        if any(ends)
        else beside * bool(name and all(map(os.path.isfile, beside)))
    )
    stations = [picktables.read_stations(text_input(file), unit) for file in files]
    rows, own = picktables.read_pick_table(
        raw, [each for each, _ in stations], stations[0][1] if stations else unit or "km", tunit
    )
    rows[:, [0, 1, 4, 5]] /= Units(own).km_per_unit
    return rows, kind, Units(own)
