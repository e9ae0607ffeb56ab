"""A regularly sampled axis."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Given = tuple[int | None, float | None, float | None]  # the count, step and origin of an axis, where they are fixed


@dataclass(frozen=True)
class Axis:
    """A regularly sampled axis, as in an RSF header.

    Parameters
    ----------
    n : the number of samples.
    d, o : the step and the first value, in the unit of the axis.
    label, unit : what it measures and in what, as text.
    """

    n: int
    d: float = 1.0
    o: float = 0.0
    label: str = ""
    unit: str = ""

    @property
    def values(self) -> Array:
        """The coordinate of each sample."""
        return self.o + self.d * np.arange(self.n)

    @property
    def last(self) -> float:
        """The coordinate of the last sample."""
        return self.o + self.d * (self.n - 1)

    def scaled(self, factor: float, unit: str) -> "Axis":
        """The same samples in another unit.

        Parameters
        ----------
        factor : new units in one old unit.
        unit : the name of the new one.

        Returns
        -------
        The axis with d and o times the factor.
        """
        return replace(self, d=self.d * factor, o=self.o * factor, unit=unit)


def round_step(step: float) -> float:
    """The largest of 1, 2, 2.5 and 5 times a power of ten that does not exceed a step."""
    power = 10.0 ** math.floor(math.log10(step) + 1e-9)
    return power * max(m for m in (1, 2, 2.5, 5) if m * power <= step * (1 + 1e-6))


def samples_to(extent: float, step: float) -> int:
    """How many samples, the first at 0, reach an extent in the unit of the step; at least 1."""
    return max(math.ceil(extent / step - 1e-6), 0) + 1
