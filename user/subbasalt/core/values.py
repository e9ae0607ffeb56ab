"""Arrays with their coordinates, in km and s. As in RSF, the last array axis is axis 1."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require

SLOWEST, FASTEST = 0.05, 12.0  # km/s: no rock, water or air lies outside


@dataclass(frozen=True, eq=False)
class Gather:
    """Traces (offset, time) and the signed offset of each. An all-zero trace is missing."""

    data: Array
    time: Axis
    offsets: Array

    def __post_init__(self) -> None:
        expected = (len(self.offsets), self.time.n)
        require(self.data.shape == expected, f"traces of shape {self.data.shape} where {expected} is due")
        require(self.time.d > 0, "the time step must be above 0")

    @property
    def live(self) -> Array:
        """True for each trace that holds data."""
        return np.asarray(self.data.any(axis=1))


@dataclass(frozen=True, eq=False)
class Station:
    """The receiver gathers of an instrument on the seabed at a position (km). Geophones may have any gain and sign."""

    position: float
    hydrophone: Gather
    vertical: Gather | None = None
    inline: Gather | None = None


@dataclass(frozen=True, eq=False)
class Panel:
    """Plane waves: (slowness, intercept time), or (slowness, depth) once continued downward."""

    data: Array
    vertical: Axis
    slowness: Axis

    def __post_init__(self) -> None:
        expected = (self.slowness.n, self.vertical.n)
        require(self.data.shape == expected, f"a panel of shape {self.data.shape} where {expected} is due")
        require(self.vertical.d > 0 and self.slowness.d > 0, "both axes of a panel must increase")


@dataclass(frozen=True, eq=False)
class Profile:
    """Velocity against depth: linear between samples, constant beyond the ends."""

    velocity: Array
    depth: Axis

    def __post_init__(self) -> None:
        require(self.velocity.shape == (self.depth.n,), "a profile needs one velocity for each depth")
        require(self.depth.d > 0, "the depth step must be above 0")
        low, high = self.velocity.min(), self.velocity.max()
        require(low >= SLOWEST and high <= FASTEST, f"impossible velocity: {low:g} to {high:g} km/s")

    def at(self, depths: Array) -> Array:
        return np.interp(depths, self.depth.values, self.velocity)


@dataclass(frozen=True, eq=False)
class Model:
    """A property (distance, depth): linear between samples, constant beyond the edges."""

    data: Array
    depth: Axis
    distance: Axis

    def __post_init__(self) -> None:
        expected = (self.distance.n, self.depth.n)
        require(self.data.shape == expected, f"a model of shape {self.data.shape} where {expected} is due")
        require(self.depth.d > 0 and self.distance.d != 0, "a model needs d1 above 0 and d2 other than 0")

    def column(self, position: float, depth: Axis | None = None) -> Array:
        """The values under a position, at the model's depths or at others."""
        where = float(np.clip((position - self.distance.o) / self.distance.d, 0, self.distance.n - 1))
        left = int(where)
        right, share = min(left + 1, self.distance.n - 1), where - left
        values = (1 - share) * self.data[left] + share * self.data[right]
        return values if depth is None else np.interp(depth.values, self.depth.values, values)

    def at(self, x: Array, z: Array) -> Array:
        """The values at any positions and depths, which broadcast together."""
        i = np.clip((x - self.distance.o) / self.distance.d, 0, self.distance.n - 1)
        k = np.clip((z - self.depth.o) / self.depth.d, 0, self.depth.n - 1)
        left, top = i.astype(int), k.astype(int)
        right, base = np.minimum(left + 1, self.distance.n - 1), np.minimum(top + 1, self.depth.n - 1)
        upper, lower = ((1 - i % 1) * self.data[left, row] + i % 1 * self.data[right, row] for row in (top, base))
        return upper + k % 1 * (lower - upper)

    def profile(self, position: float) -> Profile:
        """The column of a velocity model under a position."""
        return Profile(self.column(position), self.depth)


@dataclass(frozen=True)
class Acquisition:
    """What the analysis of a tau-p panel needs to know of the survey, in km and km/s.

    longest is the longest offset, and source and vred are as given to the transform. vwater is
    measured if it is not given. A receiver deeper than 50 m is taken to lie on the seabed.
    """

    longest: float | None = None
    source: str = "point"
    vred: float | None = None
    vwater: float | None = None
    zrec: float = 0.0


@dataclass(frozen=True, eq=False)
class Picks:
    """Arrival times and their standard errors (s; 0 if unknown), and the places and depths (km) of both ends."""

    source: Array
    receiver: Array
    time: Array
    error: Array
    zsrc: Array
    zrec: Array

    @classmethod
    def from_table(cls, rows: Array) -> "Picks":
        """From rows of source, receiver, time, error, zsrc and zrec."""
        require(rows.ndim == 2 and rows.shape[1] == 6, "picks need six columns")
        return cls(*np.array(rows.T, np.float64, order="C"))

    @property
    def table(self) -> Array:
        return np.c_[self.source, self.receiver, self.time, self.error, self.zsrc, self.zrec]

    @property
    def offset(self) -> Array:
        return self.receiver - self.source


@dataclass(frozen=True, eq=False)
class Signature:
    """A source wavelet. Time 0 on its axis (s) is the time of arrival."""

    samples: Array
    time: Axis

    def spectrum(self, frequencies: Array) -> Array:
        """At any frequencies, so that its sampling need not be that of the data; zero above its Nyquist."""
        turns = np.exp(-2j * np.pi * np.outer(frequencies, self.time.values))
        return turns @ self.samples * (frequencies <= 0.5 / self.time.d)
