"""Writing velocity functions, their bounds and their image along a line."""

from collections.abc import Iterable
from typing import Any

from subbasalt import rsf
from subbasalt.cli.files import GatherInput, PanelInput
from subbasalt.core.axis import Axis
from subbasalt.runtime.stream import Tally, progress
from subbasalt.taup import Estimate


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
