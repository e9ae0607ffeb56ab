"""Tables of formation tops."""

import numpy as np

from subbasalt.core.errors import require
from subbasalt.formats.columns import Columns, rows_of_well
from subbasalt.formats.exports import plain_table
from subbasalt.formats.welllog import SonicLog

_MEANINGS = {"tvdss": "tvdss sstvd ss subsea z", "tvd": "tvd tvdkb", "md": "md", "depth": "depth"}
_MEANINGS |= {"name": "name surface formation top marker horizon", "well": "well"}


def read_tops(raw: bytes, log: SonicLog, unit: str = "m") -> tuple[list[tuple[str, float]], list[str]]:
    """The name and the depth below sea level (km) of each, from the top down, and notes on the table.

    Depths below the rig are taken to sea level as those of the log were. unit is that of a column which names none.
    """
    columns = Columns.read(plain_table(raw, depths=True), _MEANINGS, numbers=1)
    require(columns.table.names, "its columns need a header, such as TVDSS(m) Name")
    columns.need(["name"], "the name: use the heading Name")
    kind = columns.need(("tvdss", "depth", "tvd", "md"), "the depth: use the heading TVDSS(m) or MD(m)")
    depths = columns.depths(kind, unit)
    rows = rows_of_well(columns.texts("well"), log.name) & np.isfinite(depths)
    depths = depths[rows]
    if kind == "md":
        depths = np.array([log.below_sea(each) for each in depths])
    elif kind == "tvd":
        depths -= log.height
    tops = zip(columns.texts("name")[rows].tolist(), depths.tolist(), strict=True)
    return sorted(tops, key=lambda top: top[1]), columns.notes()
