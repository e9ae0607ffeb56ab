"""The header of sorted gathers, and the file of their offsets."""

import zlib

from subbasalt import rsf
from subbasalt.cli.files import put_places
from subbasalt.cli.mapkeys import put_map
from subbasalt.cli.prestack.marinefiles import put_depths
from subbasalt.cli.sidefiles import CHECKSUM, name_side_file
from subbasalt.core.axis import Axis
from subbasalt.geometry.positions import Geometry
from subbasalt.geometry.sorting import Sorting


def describe_gathers(out: rsf.Output, time: Axis, plan: Sorting, geometry: Geometry, offsets: str | None) -> None:
    """offsets is the name that offset= gives. That file is whole before any gather is sent, for the next in a pipe."""
    out.put_axes([time, plan.offset, plan.position])
    out.put("head", "")
    put_map(out, geometry.map)
    put_places(out, plan.position, plan.places)
    if geometry.notes or any(geometry.depths):
        put_depths(out, *geometry.depths, towing=geometry.towing)
    if offsets:
        checksum = 0
        file = rsf.Output("offset")
        for row in plan.offset_rows():
            checksum = zlib.crc32(row.tobytes(), checksum)
        file.put_axes([Axis(plan.offset.n, label="Trace"), plan.position])
        file.put("unit", "km")
        file.put(CHECKSUM, checksum)
        file.write_each(plan.offset_rows())
        name_side_file(out, "offset_file", offsets, checksum)
