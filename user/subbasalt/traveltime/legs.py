"""The tables of both legs of a wave mode."""

from collections.abc import Callable
from dataclasses import dataclass

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require_choice
from subbasalt.traveltime.modes import MODES, Earth, seabed_along
from subbasalt.traveltime.tables import Tables


@dataclass(frozen=True, eq=False)
class Legs:
    """Times down from the sources, and down from the receivers, on the same depths."""

    down: Tables
    up: Tables

    @classmethod
    def through(
        cls,
        earth: Earth,
        mode: str,
        frequency: float,
        reach: float,
        bottom: float | None = None,
        zsrc: float = 0.0,
        zrec: float | None = 0.0,
        top: float = 0.0,
    ) -> "Legs":
        """Sampled for a dominant frequency (Hz), out to reach and from top to bottom (km). zrec=None is the seabed."""
        require_choice("mode", mode, MODES)
        first, second = MODES[mode]
        velocity = {leg: earth.velocity(leg) for leg in {first, second}}
        slowest, top = earth.slowest(mode), min(top, zsrc, zrec or 0.0, earth.vp.depth.o)

        def tables(leg: str, height: Callable[[Array], Array] | float) -> Tables:
            return Tables.through(velocity[leg], slowest / frequency, reach, top, bottom or earth.vp.depth.last, height)

        down = tables(first, zsrc)
        if (first, zsrc) == (second, zrec):
            return cls(down, down)
        return cls(down, tables(second, seabed_along(earth.vp) if zrec is None else zrec))

    def at_depths(self, depth: Axis) -> "Legs":
        down = self.down.at_depths(depth)
        return Legs(down, down if self.up is self.down else self.up.at_depths(depth))
