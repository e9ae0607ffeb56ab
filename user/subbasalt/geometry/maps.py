"""A line on the map: distance along it from coordinates, and the way back. Points are easting + i northing."""

import math
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.geometry.coordinates import Reading

_NODES = 48  # at most, of a line that bends
_PLACES = 3  # for each node
_SAMPLE = 20000  # points that are enough for a fit
_STIFFNESS = 0.02  # of the weight of one station: enough to carry the line across a gap, too little to cut a bend
_EVEN = 0.9, 0.005  # CDP numbers are even if this share lie within 1, or within this part of their range, of a line


@dataclass(frozen=True, eq=False)
class MapLine:
    """A line on the map, straight between its nodes.

    Parameters
    ----------
    distances : of the nodes along the line, rising, km.
    points : the nodes, easting + i northing.
    unit : of the map: m, ft, arcsec or deg.
    cdp, shot : the CDP number and the shot point at distance 0, each with its change in a km, if the line has them.
    bin : half the group interval, km; 0 if that is not known.
    """

    distances: Array
    points: Array
    unit: str = "m"
    cdp: tuple[float, float] | None = None
    shot: tuple[float, float] | None = None
    bin: float = 0.0

    @classmethod
    def through(cls, distances: Array, points: Array, unit: str, cdp: tuple[float, float] | None) -> "MapLine | None":
        """Fit a line to stations.

        Parameters
        ----------
        distances : of the stations along the line, km.
        points : their places on the map.
        unit, cdp : as in the class.

        Returns
        -------
        The line, or None if the stations are all at one place.
        """
        if np.ptp(distances) < 1e-6:
            return None
        return cls(*_polyline(distances, points), unit, cdp)

    def spanning(self, first: float, last: float) -> "MapLine":
        """Carried straight on to two distances (km), where its nodes end short of them."""
        before = [first] * int(first < self.distances[0] - 1e-6)
        after = [last] * int(last > self.distances[-1] + 1e-6)
        distances = np.r_[before, self.distances, after]
        return replace(self, distances=distances, points=self.at(distances))

    def numbered(self) -> "MapLine":
        """With CDP numbers. If the headers had none, they count half group intervals from the start of the line."""
        if self.cdp or not self.bin:
            return self
        return replace(self, cdp=(1.0 - math.floor(self.distances[0] / self.bin + 1e-6), 1 / self.bin))

    def aside(self, points: Array) -> Array:
        """How far points in the unit of the map lie from the line, or from its straight continuation, km."""
        feet = self.at(self.distances_of(points))
        flat = Reading(self.unit).in_km(np.r_[points, feet])
        return np.abs(flat[: len(points)] - flat[len(points) :])

    def at(self, distances: Array) -> Array:
        """Go from the line to the map. The line runs straight on beyond its ends.

        Parameters
        ----------
        distances : along it, km.

        Returns
        -------
        Points in the unit of the map.
        """
        return _extended(distances, self.distances, self.points)

    def distances_of(self, points: Array) -> Array:
        """Go from the map to the line.

        Parameters
        ----------
        points : in the unit of the map.

        Returns
        -------
        For each, the distance along the line of the nearest place on it, km.
        """
        steps = np.diff(self.points)
        along = ((points[:, None] - self.points[:-1]) / steps).real
        along = along.clip(np.r_[-np.inf, np.zeros(len(steps) - 1)], np.r_[np.ones(len(steps) - 1), np.inf])
        nearest = np.abs(self.points[:-1] + along * steps - points[:, None]).argmin(axis=1)
        return self.distances[nearest] + along[np.arange(len(points)), nearest] * np.diff(self.distances)[nearest]


ALONG_X = MapLine(np.array([0.0, 1.0]), np.array([0, 1000], complex))  # for a line that has no map: x in metres


def fit_cdp(midpoints: Array, numbers: Array) -> tuple[float, float] | None:
    """Fit CDP numbers with a linear function of distance.

    Parameters
    ----------
    midpoints : along the line, km.
    numbers : of their CDPs; 0 is none.

    Returns
    -------
    The number at distance 0 and its change in a km, or None if they are not even along the line.
    """
    x, cdp = (each[numbers != 0][:: len(numbers) // _SAMPLE + 1] for each in (midpoints, numbers))
    if not len(x) or np.ptp(x) < 1e-6 or not np.ptp(cdp):
        return None
    slope, centre = np.polyfit(x - x.mean(), cdp, 1).tolist()
    even = np.quantile(np.abs(centre + slope * (x - x.mean()) - cdp), _EVEN[0]) <= max(1, _EVEN[1] * np.ptp(cdp))
    return (centre - slope * float(x.mean()), slope) if even else None


def along_line(points: Array, track: Array | None = None) -> Array:
    """Measure distance along a line that may bend.

    Along x, a line keeps its x. Any other starts at its western end, or its southern if it runs more north.

    Parameters
    ----------
    points : easting + i northing, in any length unit.
    track : the points that show its bends best; by default all.

    Returns
    -------
    The distance of each point, in the same unit.
    """
    if np.ptp(points.imag) == 0:
        return points.real
    track = points.ravel() if track is None else track
    centre = track.mean()
    heading = np.exp(0.5j * np.angle(np.sum((track - centre) ** 2)))
    heading *= -1 if abs(heading.imag) > abs(heading.real) and heading.imag < 0 else 1
    turned, guide = (points - centre) / heading, (track - centre) / heading
    if np.ptp(guide.real) == 0:
        return turned.real - turned.real.min()
    nodes, aside = _polyline(guide.real, guide.imag)
    lengths, u = np.r_[0, np.cumsum(np.hypot(np.diff(nodes), np.diff(aside)))], turned.real
    slope = np.interp(u, nodes, np.gradient(aside, nodes))
    along = _extended(u, nodes, lengths) + (turned.imag - _extended(u, nodes, aside)) * slope / np.hypot(1, slope)
    return along - along.min()


def _polyline(x: Array, values: Array) -> tuple[Array, Array]:
    """Evenly spaced nodes, and the values at them that fit best. A gap is crossed without a bend."""
    places = len(np.unique(np.round((x - x.min()) / np.ptp(x), 4)))
    nodes = np.linspace(x.min(), x.max(), int(np.clip(places // _PLACES, 2, _NODES)))
    some = np.random.default_rng(0).choice(len(x), _SAMPLE, replace=False) if len(x) > _SAMPLE else slice(None)
    hats = (1 - np.abs(x[some, None] - nodes) / (nodes[1] - nodes[0])).clip(0)
    bends = np.diff(np.eye(len(nodes)), 2, axis=0)
    mean = values.mean()
    normal = hats.T @ hats + (_STIFFNESS * len(hats) / places) * bends.T @ bends
    return nodes, mean + np.linalg.lstsq(normal, hats.T @ (values[some] - mean))[0]


def _extended(x: Array, nodes: Array, values: Array) -> Array:
    left = (np.searchsorted(nodes, x) - 1).clip(0, len(nodes) - 2)
    return values[left] + (x - nodes[left]) * (np.diff(values) / np.diff(nodes))[left]
