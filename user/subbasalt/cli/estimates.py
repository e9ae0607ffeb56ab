"""Writing velocity functions and their bounds along a line."""

from subbasalt import rsf
from subbasalt.cli.files import GatherInput, PanelInput
from subbasalt.core.axis import Array, Axis

_BOUND = Axis(4, 1.0, 0.0, "Bound")


class VelocityOutput:
    """Takes results in km and km/s, and writes those that have a file in the units of the input."""

    def __init__(
        self, line: GatherInput | PanelInput, depth: Axis, velocity: rsf.Output | None, bounds: rsf.Output | None = None
    ) -> None:
        self._scale, self._velocity, self._bounds = 1 / line.units.km_per_unit, velocity, bounds
        if bounds:
            bounds.put_axes(line.section_axes(depth, _BOUND))
            bounds.begin()
        if velocity:
            velocity.put_axes(line.section_axes(depth))
            velocity.begin()

    def write(self, velocity: Array, bounds: Array | None = None) -> None:
        if self._bounds and bounds is not None:
            self._bounds.write(bounds * self._scale)
        if self._velocity:
            self._velocity.write(velocity * self._scale)
