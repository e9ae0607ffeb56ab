"""Between the units of a file and the km and s of the library."""

from dataclasses import dataclass
from typing import TypeVar

from subbasalt.core.axis import Axis
from subbasalt.core.errors import InputError, require
from subbasalt.core.values import MAX_VELOCITY, MIN_VELOCITY

Maybe = TypeVar("Maybe", float, None, float | None)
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
    """The units of an input: km, m or ft, and s or ms. Velocity is always length per second.

    Its conversions of a number pass None through, for a key that was not given.
    """

    length: str = "km"
    time: str = "s"

    @classmethod
    def named(cls, length: str = "", time: str = "", what: str = "an axis") -> "Units":
        """Read labels such as "metres" or "msec"; an empty one means km or s. what names their owner in an error."""
        return cls(_symbol(length, LENGTHS, what), _symbol(time, TIMES, what))

    @property
    def km_per_unit(self) -> float:
        """The length unit in km."""
        return LENGTHS[self.length]

    def km(self, value: Maybe) -> Maybe:
        """A length in these units, in km."""
        return None if value is None else value * self.km_per_unit

    def seconds(self, value: Maybe) -> Maybe:
        """A time in these units, in s."""
        return None if value is None else value * TIMES[self.time]

    def slowness(self, value: Maybe) -> Maybe:
        """A slowness in seconds per length unit, in s/km."""
        return None if value is None else value / self.km_per_unit

    def moveout(self, value: Maybe, power: int) -> Maybe:
        """A slope (power 1) or a curvature (power 2) in these units, in s/km to that power."""
        return None if value is None else value * TIMES[self.time] / self.km_per_unit**power

    def velocity(self, value: Maybe, what: str) -> Maybe:
        """A velocity in these units, in km/s. One that no rock has is refused, in the name of what."""
        if value is not None:
            low, high = MIN_VELOCITY / self.km_per_unit, MAX_VELOCITY / self.km_per_unit
            require(
                low <= value <= high,
                f"{what}: {value:g} is an impossible velocity; lengths are in {self.length}, "
                f"so it must be in {self.length}/s, between {low:.5g} and {high:.5g}",
            )
        return self.km(value)

    def in_km(self, axis: Axis) -> Axis:
        """An axis of length in these units, in km."""
        return axis.scaled(self.km_per_unit, "km")

    def in_seconds(self, axis: Axis) -> Axis:
        """An axis of time in these units, in s."""
        return axis.scaled(TIMES[self.time], "s")

    def length_axis(self, axis: Axis) -> Axis:
        """An axis in km, back in these units."""
        return axis.scaled(1 / self.km_per_unit, self.length)

    def time_axis(self, axis: Axis) -> Axis:
        """An axis in s, back in these units."""
        return axis.scaled(1 / TIMES[self.time], self.time)

    def moveout_axis(self, axis: Axis, power: int) -> Axis:
        """An axis of slope (power 1) or curvature (power 2) in s/km to that power, back in these units."""
        exponent = f"^{power}" if power > 1 else ""
        return axis.scaled(1 / self.moveout(1.0, power), f"{self.time}/{self.length}{exponent}")

    def slowness_axis(self, axis: Axis) -> Axis:
        """An axis in s/km, back in seconds per length unit."""
        return axis.scaled(self.km_per_unit, f"s/{self.length}")
