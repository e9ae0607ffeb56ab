"""Arrays with their coordinates, in km and s. As in RSF, the last array axis is axis 1."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require

MIN_VELOCITY, MAX_VELOCITY = 0.05, 12.0  # km/s: no rock, water or air lies outside
MIN_BASALT_VELOCITY = 3.4  # km/s that basalt exceeds
MIN_BASALT_CONTRAST = 1.2  # the least ratio of velocities across the top of basalt
GARDNER = 1.74, 0.25  # density in g/cm3 is this factor times this power of km/s (Gardner et al. 1974)
WATER_VELOCITY = 1.5  # km/s, until it is measured
MIN_WATER_VELOCITY, MAX_WATER_VELOCITY = 1.4, 1.56  # km/s: the range of sea water
WATER_DENSITY = 1.03  # g/cm3


@dataclass(frozen=True, eq=False)
class Gather:
    """Traces that share a shot, a receiver or a midpoint.

    Parameters
    ----------
    data : (offset, time). An all-zero trace is missing.
    time : s.
    offsets : of each trace, receiver less source, km.
    """

    data: Array
    time: Axis
    offsets: Array

    def __post_init__(self) -> None:
        expected = (len(self.offsets), self.time.n)
        require(self.data.shape == expected, f"traces of shape {self.data.shape} where {expected} is expected")
        require(self.time.d > 0, "the time step must be above 0")

    @property
    def live(self) -> Array:
        """True for each trace that holds data."""
        return np.asarray(self.data.any(axis=1))


@dataclass(frozen=True, eq=False)
class Station:
    """The receiver gathers of an instrument on the seabed.

    Parameters
    ----------
    position : along the line, km.
    hydrophone : pressure.
    vertical, inline : its geophones, if it has them, with any gain and sign.
    """

    position: float
    hydrophone: Gather
    vertical: Gather | None = None
    inline: Gather | None = None


@dataclass(frozen=True, eq=False)
class Panel:
    """Plane waves, in intercept time or continued down to depth.

    Parameters
    ----------
    data : (slowness, vertical).
    vertical : intercept time in s, or depth in km.
    slowness : horizontal, s/km.
    """

    data: Array
    vertical: Axis
    slowness: Axis

    def __post_init__(self) -> None:
        expected = (self.slowness.n, self.vertical.n)
        require(self.data.shape == expected, f"a panel of shape {self.data.shape} where {expected} is expected")
        require(self.vertical.d > 0 and self.slowness.d > 0, "both axes of a panel must increase")


@dataclass(frozen=True, eq=False)
class Profile:
    """Velocity against depth: linear between samples, constant beyond the ends.

    Parameters
    ----------
    velocity : at each depth, km/s.
    depth : km.
    """

    velocity: Array
    depth: Axis

    def __post_init__(self) -> None:
        require(self.velocity.shape == (self.depth.n,), "a profile needs one velocity for each depth")
        require(self.depth.d > 0, "the depth step must be above 0")
        low, high = self.velocity.min(), self.velocity.max()
        require(low >= MIN_VELOCITY and high <= MAX_VELOCITY, f"impossible velocity: {low:g} to {high:g} km/s")

    def at(self, depths: Array) -> Array:
        """Interpolate the velocity.

        Parameters
        ----------
        depths : km, of any shape.

        Returns
        -------
        km/s, of the same shape.
        """
        return np.interp(depths, self.depth.values, self.velocity)


@dataclass(frozen=True, eq=False)
class Model:
    """A section of velocity, an image or any other property: linear between samples, constant beyond the edges.

    Parameters
    ----------
    data : (distance, depth); velocity is in km/s.
    depth, distance : km.
    """

    data: Array
    depth: Axis
    distance: Axis

    def __post_init__(self) -> None:
        expected = (self.distance.n, self.depth.n)
        require(self.data.shape == expected, f"a model of shape {self.data.shape} where {expected} is expected")
        require(self.depth.d > 0 and self.distance.d != 0, "a model needs d1 above 0 and d2 other than 0")

    def column(self, position: float, depth: Axis | None = None) -> Array:
        """The values under a position.

        Parameters
        ----------
        position : along the line, km.
        depth : km; by default the model's own.

        Returns
        -------
        One value for each depth.
        """
        where = float(np.clip((position - self.distance.o) / self.distance.d, 0, self.distance.n - 1))
        left = int(where)
        right = min(left + 1, self.distance.n - 1)
        share = where - left
        values = (1 - share) * self.data[left] + share * self.data[right]
        return values if depth is None else np.interp(depth.values, self.depth.values, values)

    def at(self, x: Array, z: Array) -> Array:
        """Interpolate at any points.

        Parameters
        ----------
        x, z : their positions and depths, km, which broadcast together.

        Returns
        -------
        The values, in the shape of the points.
        """
        i = np.clip((x - self.distance.o) / self.distance.d, 0, self.distance.n - 1)
        k = np.clip((z - self.depth.o) / self.depth.d, 0, self.depth.n - 1)
        left, top = i.astype(int), k.astype(int)
        right = np.minimum(left + 1, self.distance.n - 1)
        base = np.minimum(top + 1, self.depth.n - 1)
        upper, lower = ((1 - i % 1) * self.data[left, row] + i % 1 * self.data[right, row] for row in (top, base))
        return upper + k % 1 * (lower - upper)

    def profile(self, position: float) -> Profile:
        """The column of a velocity model.

        Parameters
        ----------
        position : along the line, km.

        Returns
        -------
        Velocity against depth under it.
        """
        return Profile(self.column(position), self.depth)


@dataclass(frozen=True)
class Acquisition:
    """What the analysis of a tau-p panel needs to know of the survey.

    Parameters
    ----------
    longest : the longest offset, km.
    source : point or line, as given to the transform.
    vred : reduction velocity, km/s.
    vwater : km/s; by default measured on the seabed reflection.
    zrec : receiver depth, km. One deeper than 50 m is taken to lie on the seabed.
    """

    longest: float | None = None
    source: str = "point"
    vred: float | None = None
    vwater: float | None = None
    zrec: float = 0.0


@dataclass(frozen=True, eq=False)
class Picks:
    """Arrival times, with one element of each array for each pick.

    Parameters
    ----------
    source, receiver : positions along the line, km.
    time : s.
    error : the standard error of the time, s; 0 if unknown.
    zsrc, zrec : depths of source and receiver, km.
    """

    source: Array
    receiver: Array
    time: Array
    error: Array
    zsrc: Array
    zrec: Array

    @classmethod
    def from_table(cls, rows: Array) -> "Picks":
        """Take picks from a table.

        Parameters
        ----------
        rows : (pick, [source, receiver, time, error, zsrc, zrec]), km and s.

        Returns
        -------
        The picks.
        """
        require(rows.ndim == 2 and rows.shape[1] == 6, "picks need six columns")
        return cls(*np.array(rows.T, np.float64, order="C"))

    @property
    def table(self) -> Array:
        """The rows that from_table takes."""
        return np.c_[self.source, self.receiver, self.time, self.error, self.zsrc, self.zrec]

    @property
    def offset(self) -> Array:
        """Receiver less source, km."""
        return self.receiver - self.source


@dataclass(frozen=True, eq=False)
class Signature:
    """A source wavelet.

    Parameters
    ----------
    samples : in any unit.
    time : s, with 0 at the time of arrival.
    """

    samples: Array
    time: Axis

    def spectrum(self, frequencies: Array) -> Array:
        """Its Fourier transform at any frequencies.

        Parameters
        ----------
        frequencies : Hz.

        Returns
        -------
        A complex value for each, and 0 above its Nyquist frequency.
        """
        turns = np.exp(-2j * np.pi * np.outer(frequencies, self.time.values))
        return turns @ self.samples * (frequencies <= 0.5 / self.time.d)


def column_blocks(distance: Axis, size: int = 256) -> Iterator[tuple[slice, Axis]]:
    """Slices of a few positions, with their axes, so that the temporary arrays for a section stay small."""
    for first in range(0, distance.n, size):
        count = min(size, distance.n - first)
        yield slice(first, first + count), replace(distance, n=count, o=distance.o + first * distance.d)
