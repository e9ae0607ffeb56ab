"""The tables of both legs of a wave mode."""

from collections.abc import Callable
from dataclasses import dataclass

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require_choice
from subbasalt.traveltime.modes import MODES, Earth, seabed_along
from subbasalt.traveltime.tables import Tables


@dataclass(frozen=True, eq=False)
class Legs:
    """The traveltimes of a wave mode on one depth axis: down from the sources and, by reciprocity, the receivers."""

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
        apart: float = 0.5,
    ) -> "Legs":
        """The tables of a mode, sampled for a dominant frequency (Hz). Legs that are alike share them.

        They reach to each side of a station, from top to bottom (km; by default that of the model), and lie apart by so
        many wavelengths. zsrc and zrec are the depths of the stations (km); zrec=None is the seabed.
        """
        require_choice("mode", mode, MODES)
        first, second = MODES[mode]
        velocity = {leg: earth.velocity(leg) for leg in {first, second}}
        slowest = earth.slowest(mode)
        top = min(top, zsrc, zrec or 0.0, earth.vp.depth.o)

        def tables(leg: str, height: Callable[[Array], Array] | float) -> Tables:
            grid = slowest / frequency, reach, top, bottom or earth.vp.depth.last
            epsilon, delta = earth.anisotropy(leg)
            return Tables.through(velocity[leg], *grid, height, apart=apart, epsilon=epsilon, delta=delta)

        down = tables(first, zsrc)
        if (first, zsrc) == (second, zrec):
            return cls(down, down)
        return cls(down, tables(second, seabed_along(earth.vp) if zrec is None else zrec))

    def at_depths(self, depth: Axis) -> "Legs":
        """Both legs, interpolated to other depths (km)."""
        down = self.down.at_depths(depth)
        return Legs(down, down if self.up is self.down else self.up.at_depths(depth))
