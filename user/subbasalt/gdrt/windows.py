"""Overlapping windows along offset, and the slopes and curvatures that they can tell apart."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.numerics.taper import ramp
from subbasalt.radon.operators import CURVATURE_STEP

MIN_TRACES = 4  # in a window: one more than fix a parabola
DEFAULT_TRACES = 20  # in a window: the aperture that the paper gives for Q
MAX_SLOPE = 0.72  # s/km: a little beyond the direct wave in water
FIT_TAPER_WIDTH = 2 / 3  # of an error, from beams that fit to those that do not
_MIN_BEND, _MAX_BEND = -0.05, 0.2  # s/km: the usual range of Q, times half a window
_SLOPE_ERROR_PERIODS = 0.18  # at the edge of a window, by which a focused event may be off
_CURVATURE_ERROR_PERIODS = 0.15  # likewise


@dataclass(frozen=True)
class Windows:
    """Windows along offset: the segments of Droujinine et al. (2008), section 3.3, made to overlap.

    Parameters
    ----------
    centres : their reference offsets X0, km.
    half : each holds the traces within this distance of its centre, km.
    """

    centres: Axis
    half: float

    @classmethod
    def over(cls, offsets: Array, traces: int | None = None, centre: float | None = None) -> "Windows":
        """Cover a spread with windows, each about half over the next.

        Parameters
        ----------
        offsets : of the traces of one gather, or a row for each of several, km.
        traces : in a window, at the usual spacing; by default 20, or all with centre.
        centre : make only one window, about this offset, km.

        Returns
        -------
        The windows.
        """
        if traces is None:
            traces = DEFAULT_TRACES if centre is None else max(np.shape(offsets)[-1], MIN_TRACES)
        require(traces >= MIN_TRACES, f"window= counts traces, and must be at least {MIN_TRACES}")
        step = spacing(offsets)
        low = float(np.min(offsets))
        span = float(np.ptp(offsets))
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
        """Weigh each trace in each window, so that its weights sum to one. A lone window is not tapered.

        Parameters
        ----------
        offsets : of the traces, km.

        Returns
        -------
        Weights (window, trace).
        """
        beside = offsets - self.centres.values[:, None]
        if self.centres.n == 1:
            return (np.abs(beside) <= self.half).astype(np.float32)
        beside[0], beside[-1] = beside[0].clip(0), beside[-1].clip(None, 0)
        tapers = ramp(np.abs(beside), self.half, 0.0)
        return (tapers / tapers.sum(axis=0)).astype(np.float32)


def spacing(offsets: Array) -> float:
    """The median gap (km) between neighbouring offsets of one gather, or of a row for each of several."""
    gaps = np.diff(np.sort(offsets, axis=-1), axis=-1)
    gaps = gaps[gaps > 1e-6 * float(np.ptp(offsets))]
    require(gaps.size, "all traces lie at one offset")
    return float(np.median(gaps))


def slope_axis(half: float, frequency: float, pmax: float = MAX_SLOPE) -> Axis:
    """Slopes to either side of 0 (s/km), in steps that turn a frequency (Hz) through one cycle across a window."""
    step = 1 / (2 * half * frequency)
    count = math.ceil(pmax / step)
    return Axis(2 * count + 1, step, -count * step, "P", "s/km")


def curvature_axis(half: float, frequency: float, qmin: float | None = None, qmax: float | None = None) -> Axis:
    """Curvatures about 0 (s/km^2), in steps that turn a frequency (Hz) by 0.7 of a cycle at the edge of a window.

    By default they cover those of reflections, and a little upward. At least one is negative.
    """
    step = CURVATURE_STEP / (half**2 * frequency)
    first = min(math.floor((_MIN_BEND / half if qmin is None else qmin) / step), -1)
    return Axis(math.ceil((qmax or _MAX_BEND / half) / step) - first + 1, step, first * step, "Q", "s/km^2")


@dataclass(frozen=True)
class Window:
    """What a Selector is told of a window: its reference offset and half length (km), and the dominant period (s)."""

    centre: float
    half: float
    period: float

    @property
    def slope_error(self) -> float:
        """How far, in s/km, a focused event may lie from its true P."""
        return _SLOPE_ERROR_PERIODS * self.period / self.half

    @property
    def curvature_error(self) -> float:
        """How far, in s/km^2, a focused event may lie from its true Q."""
        return _CURVATURE_ERROR_PERIODS * self.period / self.half**2


def within_error(misfit: Array) -> Array:
    """The share of each beam that fits, which falls from 1 to 0 through a half at a misfit of one error."""
    return (0.5 + (1 - misfit) / FIT_TAPER_WIDTH).clip(0, 1)


# For a window and rows of (time, Q, P): the share of each of those beams to keep.
Selector = Callable[[Window, Array], Array]
