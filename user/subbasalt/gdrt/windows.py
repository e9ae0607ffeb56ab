"""Overlapping windows along offset, and the slopes and curvatures that they can tell apart."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.numerics.taper import ramp

FEWEST, WINDOW = 4, 20  # traces in a window
STEEPEST = 0.72  # s/km: a little beyond the direct wave in water


@dataclass(frozen=True)
class Windows:
    """The traces within half (km) of each centre. Their tapers sum to one; a lone window has none."""

    centres: Axis
    half: float

    @classmethod
    def over(cls, offsets: Array, traces: int | None = None, centre: float | None = None) -> "Windows":
        """Windows of that many traces at the usual spacing, each half over the next, or one about centre.

        By default they hold WINDOW traces, and the one about centre holds all.
        """
        if traces is None:
            traces = WINDOW if centre is None else max(np.shape(offsets)[-1], FEWEST)
        require(traces >= FEWEST, f"window= counts traces, and must be at least {FEWEST}")
        step, low, span = spacing(offsets), float(np.min(offsets)), float(np.ptp(offsets))
        spread = round(span / step) + 1
        if traces >= min(spread, np.shape(offsets)[-1]):
            middle = low + 0.5 * span if centre is None else centre
            return cls(Axis(1, step, middle), float(np.abs(offsets - middle).max()) + 0.5 * step)
        if centre is not None:
            return cls(Axis(1, step, centre), 0.5 * (traces + 1e-3) * step)
        # Whole traces apart, so that windows of regular offsets share one operator.
        count = math.ceil((spread - traces) / (traces // 2)) + 1
        apart = math.ceil((spread - traces) / (count - 1))
        overhang = (apart * (count - 1) + traces - spread) // 2
        return cls(Axis(count, apart * step, low + (0.5 * (traces - 1) - overhang) * step), 0.5 * traces * step)

    def tapers(self, offsets: Array) -> Array:
        """(window, trace)."""
        beside = offsets - self.centres.values[:, None]
        if self.centres.n == 1:
            return (np.abs(beside) <= self.half).astype(np.float32)
        beside[0], beside[-1] = beside[0].clip(0), beside[-1].clip(None, 0)
        tapers = ramp(np.abs(beside), self.half, 0.0)
        return (tapers / tapers.sum(axis=0)).astype(np.float32)


def spacing(offsets: Array) -> float:
    """The usual distance between neighbouring traces, of one gather or of rows of them."""
    gaps = np.diff(np.sort(offsets, axis=-1), axis=-1)
    gaps = gaps[gaps > 1e-6 * float(np.ptp(offsets))]
    require(gaps.size, "all traces lie at one offset")
    return float(np.median(gaps))


def slope_axis(half: float, frequency: float, low: float = -STEEPEST, high: float = STEEPEST) -> Axis:
    """Steps that turn the frequency through one cycle across a window, with 0 on the grid."""
    step = 1 / (2 * half * frequency)
    first = math.floor(low / step)
    return Axis(math.ceil(high / step) - first + 1, step, first * step, "P", "s/km")


def curvature_axis(half: float, frequency: float, low: float, high: float) -> Axis:
    """Steps that turn the frequency through 0.7 of a cycle at the edge of a window, with 0 on the grid."""
    step = 0.7 / (half**2 * frequency)
    first = math.floor(low / step)
    return Axis(math.ceil(high / step) - first + 1, step, first * step, "Q", "s/km^2")


@dataclass(frozen=True)
class Window:
    """The middle offset and half length (km) of one window, and the dominant period (s) of its data."""

    centre: float
    half: float
    period: float

    @property
    def slope_error(self) -> float:
        """How far, in s/km, a focused event may lie from its true slope."""
        return 0.18 * self.period / self.half

    @property
    def curvature_error(self) -> float:
        return 0.15 * self.period / self.half**2


# For a window and rows of (time, Q, P): the share of each of those beams to keep.
Selector = Callable[[Window, Array], Array]
