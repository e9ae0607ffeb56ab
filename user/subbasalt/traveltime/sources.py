"""Whole tables on the grid of a model, for a row of sources."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import InputError, require, require_positive
from subbasalt.core.values import Model
from subbasalt.runtime.stream import stream
from subbasalt.traveltime.eikonal import LANES, Eikonal
from subbasalt.traveltime.modes import thomsen_on, widened
from subbasalt.traveltime.rays import blurred, ray_times, smoothed

_SMOOTHING_CELLS = 3  # over which an interface must be spread for rays to cross it in steps of two


def source_axis(distance: Axis, n: int | None = None, d: float | None = None, o: float | None = None) -> Axis:
    """A row of n sources, d apart from o (km). By default as many as fit the model, four of its steps apart."""
    require_positive(ns=n)
    step = d or 4 * distance.d
    first = distance.o if o is None else o
    fitting = int(max((distance.o - first) / step, (distance.last - first) / step, 0) + 1e-6) + 1
    return Axis(n or fitting, step, first, "Source")


class Traveltimes:
    """Traveltime tables on the grid of a model. Call it with the positions and depths of sources (km).

    Parameters
    ----------
    velocity : km/s.
    arrival : transmitted, first or downgoing as in Eikonal.of, or with rays strongest.
    aperture : if given, distance counts from each source and reaches this far to either side, km.
    jx, jz : keep every jx-th position and jz-th depth.
    rays : trace rays, with the eikonal only in their shadows. The model must be smooth.
    smooth : the width by which slowness is smoothed first, km. None is what rays need, and 0 without them.
    epsilon, delta : Thomsen's parameters, as in Earth, which are smoothed too. The velocity is the vertical one.
    """

    def __init__(
        self,
        velocity: Model,
        arrival: str = "transmitted",
        *,
        aperture: float | None = None,
        jx: int = 1,
        jz: int = 1,
        rays: bool = False,
        smooth: float | None = 0.0,
        epsilon: Model | float = 0.0,
        delta: Model | float = 0.0,
    ) -> None:
        velocity = widened(velocity, epsilon, delta)
        thomsen = thomsen_on(velocity, epsilon, delta)
        width = smooth
        if width is None:
            cell = max(abs(velocity.distance.d) if velocity.distance.n > 1 else 0, velocity.depth.d)
            width = _SMOOTHING_CELLS * cell if rays else 0.0
        if width:
            velocity = smoothed(velocity, width)
            if thomsen is not None:
                thomsen = np.array([blurred(values, velocity, width) for values in thomsen])
        require_positive(aperture=aperture, jx=jx, jz=jz)
        require(aperture or velocity.distance.n > 1, "a model of one trace needs aperture=")
        if velocity.distance.n == 1:
            velocity = replace(velocity, distance=Axis(1, velocity.depth.d))
        self._strongest = arrival == "strongest"
        self._steps = (jx, jz)
        self._rays = rays
        require(rays or not self._strongest, "arrival=strongest needs method=ray")
        self._eikonal = Eikonal.of(velocity, "transmitted" if self._strongest else arrival, thomsen)
        across, down = self._eikonal.distance, velocity.depth
        self._half = math.ceil(aperture / (jx * across.d) - 1e-6) * jx if aperture else 0
        if aperture:
            across = replace(across, n=2 * self._half + 1, o=-self._half * across.d)
        self.distance = replace(across, n=(across.n - 1) // jx + 1, d=jx * across.d)
        self.depth = replace(down, n=(down.n - 1) // jz + 1, d=jz * down.d)

    def check(self, x: Array, z: Array) -> None:
        """Refuse a source outside the model.

        Parameters
        ----------
        x, z : positions and depths of the sources, km.
        """
        for values, axis, name in ((x, self._eikonal.distance, "position"), (z, self._eikonal.depth, "depth")):
            outside = np.abs(values - 0.5 * (axis.o + axis.last)) > 0.5 * (axis.last - axis.o) + 1e-3 * axis.d
            if axis.n > 1 and outside.any():
                span = f"{axis.o:g} to {axis.last:g} km"
                raise InputError(f"a source at the {name} {values[outside][0]:g} km lies outside the model, {span}")

    def __call__(self, x: Array, z: Array) -> Iterator[Array]:
        """The table (distance, depth) of each source in turn, s."""
        self.check(x, z)
        blocks = [(x[first : first + LANES], z[first : first + LANES]) for first in range(0, len(x), LANES)]
        return (table for block in stream(lambda sources: self._block(*sources), blocks) for table in block)

    def _block(self, x: Array, z: Array) -> Array:
        eikonal = self._eikonal
        across = eikonal.distance
        jx, jz = self._steps
        starts = np.zeros(len(x), int)
        width = across.n
        if half := self._half:
            # A table that counts from its source has a node there, so the source moves to the nearest column.
            nearest = np.round((x - across.o) / across.d).astype(int)
            x = across.o + across.d * nearest
            starts = nearest - half
            width = 2 * half + 1
        times = eikonal.solve(x, z, starts, width, jx, jz)
        if not self._rays:
            return times
        for n, start in enumerate(starts):
            columns = (start + np.arange(width)).clip(0, across.n - 1)
            grid = Axis(width, across.d, across.o + across.d * start)
            part = Model(1 / eikonal.slowness.T[columns], eikonal.depth, grid)
            sections = () if eikonal.thomsen is None else eikonal.thomsen
            thomsen = (replace(part, data=values.T[columns]) for values in sections)
            found = ray_times(part, x[n], z[n], self._strongest, *thomsen)[::jx, ::jz]
            times[n] = np.where(np.isfinite(found), found, times[n])
        return times
