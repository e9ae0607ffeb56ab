"""A line on the map: distance along it from coordinates, and the way back. Points are easting + i northing."""

import math
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.geometry.coordinates import Reading

Numbering = tuple[float, float]  # a CDP number or shot point at distance 0, and its change in a km
_MAX_NODES = 48  # of a line that bends
_STATIONS_PER_NODE = 3
_MAX_FITTED_POINTS = 20000
_STIFFNESS = 0.02  # of the weight of one station: enough to carry the line across a gap, too little to cut a bend
_CDP_QUANTILE = 0.9  # CDP numbers are even if this share of them lie within 1 of a straight line,
_CDP_TOLERANCE = 0.005  # or within this share of their range


@dataclass(frozen=True, eq=False)
class MapLine:
    """A line on the map, straight between its nodes."""

    distances: Array  # of the nodes along the line, rising, km
    points: Array  # the nodes on the map
    unit: str = "m"  # of the map: m, ft, arcsec or deg
    cdp: Numbering | None = None
    shot: Numbering | None = None
    bin: float = 0.0  # half the group interval, km; 0 if that is not known

    @classmethod
    def through(cls, distances: Array, points: Array, unit: str, cdp: Numbering | None = None) -> "MapLine | None":
        """Fit a line to stations, from their distances (km) and map points; None if they are all at one place."""
        if np.ptp(distances) < 1e-6:
            return None
        return cls(*_polyline(distances, points), unit, cdp)

    def spanning(self, first: float, last: float) -> "MapLine":
        """Extend the line straight on to two distances (km), where its nodes end short of them."""
        before = [first] if first < self.distances[0] - 1e-6 else []
        after = [last] if last > self.distances[-1] + 1e-6 else []
        distances = np.r_[before, self.distances, after]
        return replace(self, distances=distances, points=self.at(distances))

    def numbered(self) -> "MapLine":
        """Give it CDP numbers if it has none, which count half group intervals from its start."""
        if self.cdp or not self.bin:
            return self
        return replace(self, cdp=(1.0 - math.floor(self.distances[0] / self.bin + 1e-6), 1 / self.bin))

    def aside(self, points: Array) -> Array:
        """How far points in the unit of the map lie from the line, or from its straight continuation, km."""
        feet = self.at(self.distances_of(points))
        flat = Reading(self.unit).in_km(np.r_[points, feet])
        return np.abs(flat[: len(points)] - flat[len(points) :])

    def at(self, distances: Array) -> Array:
        """The map points at distances (km) along the line, which runs straight on beyond its ends."""
        return _extended(distances, self.distances, self.points)

    def distances_of(self, points: Array) -> Array:
        """The distance (km) along the line of the place on it that is nearest to each map point."""
        steps = np.diff(self.points)
        along = ((points[:, None] - self.points[:-1]) / steps).real
        along = along.clip(np.r_[-np.inf, np.zeros(len(steps) - 1)], np.r_[np.ones(len(steps) - 1), np.inf])
        nearest = np.abs(self.points[:-1] + along * steps - points[:, None]).argmin(axis=1)
        return self.distances[nearest] + along[np.arange(len(points)), nearest] * np.diff(self.distances)[nearest]


ALONG_X = MapLine(np.array([0.0, 1.0]), np.array([0, 1000], complex))  # for a line that has no map: x in metres


def fit_cdp(midpoints: Array, numbers: Array) -> Numbering | None:
    """Fit CDP numbers, of which 0 is none, to midpoints (km); None if they are not even along the line."""
    x, cdp = (each[numbers != 0][:: len(numbers) // _MAX_FITTED_POINTS + 1] for each in (midpoints, numbers))
    if not len(x) or np.ptp(x) < 1e-6 or not np.ptp(cdp):
        return None
    slope, centre = np.polyfit(x - x.mean(), cdp, 1).tolist()
    misfit = np.quantile(np.abs(centre + slope * (x - x.mean()) - cdp), _CDP_QUANTILE)
    return (centre - slope * float(x.mean()), slope) if misfit <= max(1, _CDP_TOLERANCE * np.ptp(cdp)) else None


def along_line(points: Array, track: Array | None = None) -> Array:
    """The distance of points, in their unit, along a line whose bends the points of a track (by default all) show.

    Along x, a line keeps its x. Any other starts at its western end, or its southern if it runs more north.
    """
    if np.ptp(points.imag) == 0:
        return points.real
    track = points.ravel() if track is None else track
    centre = track.mean()
    heading = np.exp(0.5j * np.angle(np.sum((track - centre) ** 2)))
    if -heading.imag > abs(heading.real):
        heading = -heading
    turned = (points - centre) / heading
    guide = (track - centre) / heading
    if np.ptp(guide.real) == 0:
        return turned.real - turned.real.min()
    nodes, aside = _polyline(guide.real, guide.imag)
    lengths = np.r_[0, np.cumsum(np.hypot(np.diff(nodes), np.diff(aside)))]
    u = turned.real
    slope = np.interp(u, nodes, np.gradient(aside, nodes))
    along = _extended(u, nodes, lengths) + (turned.imag - _extended(u, nodes, aside)) * slope / np.hypot(1, slope)
    return along - along.min()


def _polyline(x: Array, values: Array) -> tuple[Array, Array]:
    """Evenly spaced nodes, and the values at them that fit best. A gap is crossed without a bend."""
    places = len(np.unique(np.round((x - x.min()) / np.ptp(x), 4)))
    nodes = np.linspace(x.min(), x.max(), int(np.clip(places // _STATIONS_PER_NODE, 2, _MAX_NODES)))
    some = np.arange(len(x))
    if len(x) > _MAX_FITTED_POINTS:
        some = np.random.default_rng(0).choice(len(x), _MAX_FITTED_POINTS, replace=False)
    hats = (1 - np.abs(x[some, None] - nodes) / (nodes[1] - nodes[0])).clip(0)
    bends = np.diff(np.eye(len(nodes)), 2, axis=0)
    mean = values.mean()
    normal = hats.T @ hats + (_STIFFNESS * len(hats) / places) * bends.T @ bends
    return nodes, mean + np.linalg.lstsq(normal, hats.T @ (values[some] - mean))[0]


def _extended(x: Array, nodes: Array, values: Array) -> Array:
    """Interpolate linearly between nodes, and extrapolate beyond them."""
    left = (np.searchsorted(nodes, x) - 1).clip(0, len(nodes) - 2)
    return values[left] + (x - nodes[left]) * (np.diff(values) / np.diff(nodes))[left]
