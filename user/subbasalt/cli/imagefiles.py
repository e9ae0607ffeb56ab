"""The grid of a depth image, and the files that a migration writes."""

import math

from subbasalt import rsf
from subbasalt.cli.mapkeys import put_map
from subbasalt.cli.stations import StationGathers
from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import require_positive
from subbasalt.core.units import Units
from subbasalt.core.values import Model
from subbasalt.geometry.maps import MapLine

Keys = tuple[int | None, float | None, float | None]  # count, step and origin, in the units of the keys
_OFFSETS = 20


def image_axes(vp: Model, line: StationGathers, units: Units, down: Keys, across: Keys) -> tuple[Axis, Axis]:
    """Depth and distance in km. What the keys leave open comes from the model, or for one trace from the line."""
    require_positive(nz=down[0], dz=down[1], nx=across[0], dx=across[1])
    along = vp.distance
    if along.n == 1:
        (left, right), step = line.extent, 2 * vp.depth.d
        along = Axis(samples_to(right - left, step) + 1, step, step * math.floor(left / step + 1e-6))
    return _axis(vp.depth, down, units, "Depth"), _axis(along, across, units, "Distance")


def _axis(default: Axis, keys: Keys, units: Units, label: str) -> Axis:
    first, last = sorted((default.o, default.last))
    step, origin = units.km(keys[1]) or abs(default.d), first if keys[2] is None else units.km(keys[2])
    return Axis(keys[0] or max(int((last - origin) / step + 1e-6), 0) + 1, step, origin, label, "km")


def gather_axis(longest: float, count: int | None, step: float | None) -> Axis:
    """The middles of bins of offset magnitude that start at 0."""
    require_positive(nh=count, dh=step)
    step = step or (longest / count if count else round_step(longest / _OFFSETS) if longest else 1.0) or 1.0
    return Axis(count or max(math.ceil(longest / step - 1e-6), 1), step, 0.5 * step, "Offset", "km")


class ImageOutputs:
    """The stack on standard output, and the files that illum= and cig= name."""

    def __init__(
        self, stack: rsf.Output, units: Units, depth: Axis, distance: Axis, offsets: Axis | None, line: MapLine | None
    ) -> None:
        self.stack = stack
        self._lit = rsf.Output("illum") if rsf.Par().string("illum") else None
        self._gathers = rsf.Output("cig") if offsets else None
        for output, between in ((self.stack, None), (self._lit, None), (self._gathers, offsets)):
            if output:
                output.put_axes([units.length_axis(axis) for axis in (depth, between, distance) if axis])
                output.put("head", "")
                put_map(output, line)
        if self._lit:
            self._lit.put("quantity", "Illumination")

    def write(self, stack: Array, illumination: Array, gathers: Array | None) -> None:
        if self._gathers and gathers is not None:
            self._gathers.write_each(gathers)
        if self._lit:
            self._lit.write(illumination)
        self.stack.write(stack)
