"""Between the units of a file and the km and s of the library."""

from dataclasses import dataclass
from typing import TypeVar

from subbasalt.core.axis import Axis
from subbasalt.core.errors import InputError, require
from subbasalt.core.values import MAX_VELOCITY, MIN_VELOCITY

Maybe = TypeVar("Maybe", float, None, float | None)  # a key that was not given stays None
LENGTHS = {"km": 1.0, "m": 1e-3, "ft": 0.3048e-3}
TIMES = {"s": 1.0, "ms": 1e-3}
_SPELLINGS = {
    "km": ("kilometer", "kilometre"),
    "m": ("meter", "metre"),
    "ft": ("feet", "foot"),
    "s": ("sec", "second"),
    "ms": ("msec", "millisecond"),
}


def _symbol(unit: str, known: dict[str, float], what: str) -> str:
    word = unit.strip().lower() or next(iter(known))
    for symbol in known:
        if word == symbol or word.removesuffix("s") in _SPELLINGS[symbol]:
            return symbol
    raise InputError(f"{what} has the unit {unit}, where one of {', '.join(known)} is needed")


@dataclass(frozen=True)
class Units:
    """The units of an input. Velocity is always length per second, and slowness its inverse.

    Parameters
    ----------
    length : km, m or ft.
    time : s or ms.
    """

    length: str = "km"
    time: str = "s"

    @classmethod
    def named(cls, length: str = "", time: str = "", what: str = "an axis") -> "Units":
        """Read units as headers spell them.

        Parameters
        ----------
        length, time : labels such as "metres" or "msec". An empty one means km or s.
        what : the owner of the labels, for the error about an unknown one.

        Returns
        -------
        The units.
        """
        return cls(_symbol(length, LENGTHS, what), _symbol(time, TIMES, what))

    @property
    def km_per_unit(self) -> float:
        """The length unit in km."""
        return LENGTHS[self.length]

    def km(self, value: Maybe) -> Maybe:
        """Convert a length.

        Parameters
        ----------
        value : in these units, or None.

        Returns
        -------
        The same in km, or None.
        """
        return None if value is None else value * self.km_per_unit

    def seconds(self, value: Maybe) -> Maybe:
        """Convert a time.

        Parameters
        ----------
        value : in these units, or None.

        Returns
        -------
        The same in s, or None.
        """
        return None if value is None else value * TIMES[self.time]

    def slowness(self, value: Maybe) -> Maybe:
        """Convert a slowness.

        Parameters
        ----------
        value : in seconds per length unit, or None.

        Returns
        -------
        The same in s/km, or None.
        """
        return None if value is None else value / self.km_per_unit

    def moveout(self, value: Maybe, power: int) -> Maybe:
        """Convert a slope or a curvature.

        Parameters
        ----------
        value : in time units per length unit to a power, or None.
        power : 1 for a slope, 2 for a curvature.

        Returns
        -------
        The same in s/km to that power, or None.
        """
        return None if value is None else value * TIMES[self.time] / self.km_per_unit**power

    def velocity(self, value: Maybe, what: str) -> Maybe:
        """Convert a velocity, and refuse one that no rock has in these units.

        Parameters
        ----------
        value : in length units per second, or None.
        what : its owner, for the error.

        Returns
        -------
        The same in km/s, or None.
        """
        if value is not None:
            low, high = MIN_VELOCITY / self.km_per_unit, MAX_VELOCITY / self.km_per_unit
            require(
                low <= value <= high,
                f"{what}: {value:g} is an impossible velocity; lengths are in {self.length}, "
                f"so it must be in {self.length}/s, between {low:.5g} and {high:.5g}",
            )
        return self.km(value)

    def in_km(self, axis: Axis) -> Axis:
        """Convert an axis of length.

        Parameters
        ----------
        axis : in these units.

        Returns
        -------
        The same in km.
        """
        return axis.scaled(self.km_per_unit, "km")

    def in_seconds(self, axis: Axis) -> Axis:
        """Convert an axis of time.

        Parameters
        ----------
        axis : in these units.

        Returns
        -------
        The same in s.
        """
        return axis.scaled(TIMES[self.time], "s")

    def length_axis(self, axis: Axis) -> Axis:
        """Put an axis of length back.

        Parameters
        ----------
        axis : in km.

        Returns
        -------
        The same in these units.
        """
        return axis.scaled(1 / self.km_per_unit, self.length)

    def time_axis(self, axis: Axis) -> Axis:
        """Put an axis of time back.

        Parameters
        ----------
        axis : in s.

        Returns
        -------
        The same in these units.
        """
        return axis.scaled(1 / TIMES[self.time], self.time)

    def moveout_axis(self, axis: Axis, power: int) -> Axis:
        """Put an axis of slope or curvature back.

        Parameters
        ----------
        axis : in s/km to a power.
        power : 1 for a slope, 2 for a curvature.

        Returns
        -------
        The same in these units.
        """
        return axis.scaled(1 / self.moveout(1.0, power), f"{self.time}/{self.length}" + f"^{power}" * (power > 1))

    def slowness_axis(self, axis: Axis) -> Axis:
        """Put an axis of slowness back.

        Parameters
        ----------
        axis : in s/km.

        Returns
        -------
        The same in seconds per length unit.
        """
        return axis.scaled(self.km_per_unit, f"s/{self.length}")
