"""A regularly sampled axis."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True)
class Axis:
    """n samples, d apart, starting at o."""

    n: int
    d: float = 1.0
    o: float = 0.0
    label: str = ""
    unit: str = ""

    @property
    def values(self) -> Array:
        return self.o + self.d * np.arange(self.n)

    @property
    def last(self) -> float:
        return self.o + self.d * (self.n - 1)

    def scaled(self, factor: float, unit: str) -> "Axis":
        """The same samples in another unit."""
        return replace(self, d=self.d * factor, o=self.o * factor, unit=unit)


def round_step(step: float) -> float:
    """The largest of 1, 2, 2.5 and 5 times a power of ten that does not exceed step."""
    power = 10.0 ** math.floor(math.log10(step) + 1e-9)
    return power * max(m for m in (1, 2, 2.5, 5) if m * power <= step * (1 + 1e-6))


def samples_to(extent: float, step: float) -> int:
    """How many samples, the first at 0, reach extent."""
    return max(math.ceil(extent / step - 1e-6), 0) + 1
