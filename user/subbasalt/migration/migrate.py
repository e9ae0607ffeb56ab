"""From gathers to a depth image, its gathers and its illumination."""

import math
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import groupby, islice

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice
from subbasalt.core.values import Gather, Model
from subbasalt.migration.coherence import agreement, local_rms
from subbasalt.migration.elliptical import Tie
from subbasalt.migration.grid import Grid
from subbasalt.migration.kirchhoff import Kirchhoff
from subbasalt.migration.rays import Mutes, Rays
from subbasalt.migration.reflectors import Reflectors
from subbasalt.migration.reversetime import ReverseTime
from subbasalt.migration.summation import add_weights, sum_cells
from subbasalt.migration.survey import Survey, moves_on_seabed
from subbasalt.migration.traces import Spread
from subbasalt.migration.wavepath import Wavepath
from subbasalt.migration.windows import Zone, zones
from subbasalt.numerics.interpolate import read_at
from subbasalt.runtime.cluster import deal, from_leader
from subbasalt.runtime.memory import require_memory
from subbasalt.runtime.stream import progress
from subbasalt.traveltime.legs import Legs
from subbasalt.traveltime.modes import MODES, Earth, is_zero, seabed_along
from subbasalt.traveltime.tables import Stored

METHODS = ("wavepath", "kirchhoff", "rtm")
Job = tuple[float, Gather | Callable[[], Gather]]
Sums = tuple[Array, Array, Array]  # a checksum for each gather that is done, the binned images, and the weights
_Patch = tuple[int, slice, slice, Array, Array]  # a bin of offset, columns and rows of nodes, their image and weights
_TERMS_PER_PATCH = 32
_OFFSET_GROUPS = 7  # ranges of offset whose images are compared
_OVERLAP_AGREEMENT = 0.43  # the share by which noise agrees more between groups whose windows overlap by half
_MIN_HALF_WAVELENGTHS = 1.5  # in water: the least half length of a window


@dataclass(frozen=True, eq=False)
class Image:
    """The result of a migration.

    Parameters
    ----------
    stack : the depth image.
    illumination : the summed weight of the traces at each point.
    gathers : image gathers (distance, offset, depth), if they were asked for.
    offsets : the middles of their bins, km.
    """

    stack: Model
    illumination: Model
    gathers: Array | None = None
    offsets: Axis | None = None


class Migration:
    """Prestack depth migration of one wave mode, after Druzhinin, House & Pajchel (2003). Call it with the gathers.

    Parameters
    ----------
    earth : the velocities and their anisotropy.
    survey : the record, band and stations.
    depth, distance : of the image, km.
    mode : PP, PS, SP, SS or PSPPSP.
    method : wavepath, kirchhoff, or rtm. The last is for PP alone, and has no gathers and no mutes of dip or stretch.
    mutes : of dip, stretch, aperture and the direct wave.
    offsets : asks for image gathers: the middles of their bins of offset magnitude, km.
    antialias : the strength of the filter against operator aliasing; 1 suits the trace spacing.
    coherence : for a wavepath, the power of the agreement between offsets that weights the stack; 0 is none.
    threshold : for a wavepath, slopes with less than this share of the strongest power are left out.
    delta : Thomsen's. With it the earth holds NMO velocities at isotropic depths, and the image is at true depths.
        The earth then has no delta of its own, and its epsilon is eta.
    tables : traveltimes from the sources and, if theirs differ, from the receivers. By default they are made here.
    guide : a first image, to whose reflectors the specular points of a wavepath are confined.
    legs : the traveltimes of both legs, ready made; tables come first.
    weighted : give a Kirchhoff stack the weight for coherence too. It is then no longer linear.
    coarse : how many times as far apart as usual times are computed, for an image that lies wholly in fast rock.
    """

    def __init__(
        self,
        earth: Earth,
        survey: Survey,
        depth: Axis,
        distance: Axis,
        mode: str = "PP",
        method: str = "wavepath",
        *,
        mutes: Mutes | None = None,
        offsets: Axis | None = None,
        antialias: float = 1.0,
        coherence: float = 1.0,
        threshold: float = 0.003,
        delta: Model | float = 0.0,
        tables: Sequence[Stored] = (),
        guide: Model | None = None,
        legs: Legs | None = None,
        weighted: bool = False,
        coarse: float = 1.0,
    ) -> None:
        require_choice("method", method, METHODS)
        require(min(antialias, coherence) >= 0, "antialias= and coherence= cannot be below 0")
        require(0 <= threshold < 1, "threshold= is a share, from 0 to under 1")
        require(not guide or (method == "wavepath" and not delta), "guide= needs method=wavepath, and no delta=")
        require(is_zero(delta) or is_zero(earth.delta), "delta would apply twice: the earth has its own already")
        slowest = earth.slowest(mode)
        mutes = mutes or Mutes()
        self._depth = depth
        self._tie = Tie.of(delta, earth.vp, depth, distance) if delta else None
        depth = self._tie.isotropic if self._tie else depth
        self.survey = survey
        self.offsets = offsets
        self._wavelength = slowest / survey.frequency
        self.grid = grid = Grid.of(depth, distance, coarse * self._wavelength)
        self._coherence = coherence if method == "wavepath" or weighted else 0.0
        self._group = max(min(survey.longest, 2 * abs(depth.last)) / _OFFSET_GROUPS, self._wavelength)
        self.bins = offsets or Axis(_OFFSET_GROUPS if self._coherence else 1, self._group, 0.5 * self._group)
        size = 4.0 * (self.bins.n + 4) * math.prod(grid.shape())
        require_memory(size, "the image with its gathers" if offsets else "the image", "lower nz=, nx= or nh=")

        self._water = float(np.median(earth.vp.data[:, 0]))
        self._seabed = seabed_along(earth.vp)
        # A cache of a bound method would keep the migration, and its tables, alive after its last use.
        self._spread = lru_cache(8)(
            partial(_weighted_spread, survey, self._seabed, self._water if mutes.direct else None)
        )
        self._method: Kirchhoff | Wavepath | ReverseTime
        if method == "rtm":
            require(mode == "PP" and not survey.horizontal, "method=rtm is for mode=PP, on hydrophones")
            require(not (offsets or tables or weighted), "method=rtm takes no cig=, table= or weighted=y")
            self._method = ReverseTime(earth, survey, depth, distance, mutes.aperture)
            return

        reach = survey.longest + mutes.aside(depth) + 3 * grid.columns.d
        if tables:
            legs = _stored_legs(tables, mode, depth, self._wavelength, reach)
        elif not legs:
            apart = 1.0 if method == "wavepath" and survey.zrec is not None else 0.5  # wavelengths between tables
            extent = reach, grid.rows.last, survey.zsrc, survey.zrec, grid.rows.o
            legs = Legs.through(earth, mode, survey.frequency / coarse, *extent, apart)
        rays = Rays(earth, mode, legs, grid, survey, mutes)
        self._method = Kirchhoff(rays, antialias)
        if method == "wavepath":
            reflectors = Reflectors.of(guide, grid, self._wavelength) if guide else None
            depth_zones = self._zones(earth.vp)
            self._method = Wavepath(rays, antialias, depth_zones, threshold, reflectors)
            # Noise is then weighted down as far as it is between groups that share no trace.
            chance = (1 + _OVERLAP_AGREEMENT * depth_zones[-1].half / self._group) / _OFFSET_GROUPS
            self._coherence *= math.log(1 / _OFFSET_GROUPS) / math.log(chance)

    def __call__(
        self,
        gathers: Iterable[Job],
        resume: Sums | None = None,
        keep: Callable[[*Sums], None] | None = None,
        *,
        count: int = 0,
        last: bool = True,
    ) -> Image:
        """Migrate a line, and sum its gathers in their order whatever the threads or ranks.

        Parameters
        ----------
        gathers : for each, its position (km), and its traces or a function that gives them.
        resume : sums that keep was shown in an earlier run; the gathers that they hold are only checked.
        keep : is shown the sums after each gather.
        count : of the gathers, for a progress bar on a terminal.
        last : under MPI, only rank 0 goes on; or else every rank gets the image.

        Returns
        -------
        The image.
        """
        grid = self.grid
        binned = np.zeros((self.bins.n, *grid.shape()), np.float32)
        weights = np.zeros((grid.columns.n, grid.rows.n), np.float32)
        checksums: list[int] = []
        if resume:
            stored_checksums, stored_image, stored_weights = resume
            checksums = stored_checksums.tolist()
            binned[:, :, : stored_image.shape[2]] = stored_image  # a stored sum may have fewer spare rows
            weights[:, : stored_weights.shape[1]] = stored_weights

        def work(numbered: tuple[int, Job]) -> tuple[int, list[_Patch]]:
            index, (position, given) = numbered
            gather = given() if callable(given) else given
            checksum = _checksum(position, gather) if keep or resume else 0
            return checksum, self._patches(position, gather) if index >= done else []

        done = len(checksums)
        results = deal(work, enumerate(gathers), last)
        for index, (checksum, patches) in enumerate(progress(results, count, step="migrating") if count else results):
            if index < done:
                require(checksum == checksums[index], f"the checkpoint is from other data: gather {index + 1} differs")
                continue
            for number, span, rows, image, weight in patches:
                binned[number][grid.cells(span, rows)] += image
                weights[span, rows] += weight
            if keep:
                checksums.append(checksum)
                keep(np.array(checksums, np.uint32), binned, weights)
        if not last:
            binned, weights = from_leader((binned, weights))
        require(weights.any(), "no live trace reaches the image: do the model and the gathers share their positions?")
        return self._finish(binned, weights)

    def single_gather(self, position: float, gather: Gather) -> Array:
        """Migrate one gather, without the weight for coherence.

        Parameters
        ----------
        position : of the station that it shares, km.
        gather : its traces.

        Returns
        -------
        The image (distance, depth).
        """
        image = np.zeros(self.grid.shape(), np.float32)
        for _, span, rows, patch, _ in self._patches(position, gather):
            image[self.grid.cells(span, rows)] += patch
        return image[: self.grid.distance.n, : self.grid.depth.n]

    def model(self, image: Array, position: float, offsets: Array) -> Array:
        """Model a gather from an image: the exact adjoint of a Kirchhoff migration.

        Parameters
        ----------
        image : (distance, depth).
        position : of the station that the gather shares, km.
        offsets : of its traces, km.

        Returns
        -------
        The traces (offset, time).
        """
        require(isinstance(self._method, Kirchhoff), "only method=kirchhoff is linear, and has an adjoint")
        require(not self._tie, "the adjoint takes no delta=")
        assert isinstance(self._method, Kirchhoff)
        cells = np.zeros(self.grid.shape(), np.float32)
        cells[: len(image), : image.shape[1]] = image
        spread = self._spread_of(position, offsets)
        return self._method.model(cells, position, spread) * spread.weights

    def _zones(self, vp: Model) -> list[Zone]:
        """The lengths of the windows against depth, from the velocity under the middle of the image."""
        survey = self.survey
        rows, distance = self.grid.rows, self.grid.distance
        middle = 0.5 * (distance.o + distance.last)
        station = float(self._seabed(distance.values).max()) if moves_on_seabed(survey) else survey.zsrc
        above = max(int(rows.o / rows.d), 0)
        times = 2 * rows.d * np.cumsum(1 / vp.column(middle, Axis(above + rows.n, rows.d, rows.o - above * rows.d)))
        period = 1 / survey.frequency
        longest = min(self.bins.d, self._group)
        shortest = _MIN_HALF_WAVELENGTHS * self._water * period
        return zones(times[above:], (rows.values - station).clip(0), period, shortest, longest)

    def _spread_of(self, position: float, offsets: Array) -> Spread:
        """The weights of the traces of a gather. Gathers that lie alike, to a millimetre, share them."""
        return self._spread(offsets.astype(float).round(6).tobytes(), position if self.survey.zrec is None else 0.0)

    def _patches(self, position: float, gather: Gather) -> list[_Patch]:
        """Migrate one gather. Terms of the same bin and zone share a patch of the image."""
        require(gather.time.n == self.survey.time.n, "the gather and the survey differ in their number of time samples")
        grid = self.grid
        live = gather.live & (np.abs(gather.offsets) <= self.survey.longest + 1e-6)
        if not live.any():
            return []
        spread = self._spread_of(position, gather.offsets[live])
        scale = np.abs(gather.data).max()
        traces = (gather.data[live] / scale).astype(np.float32, copy=False) * spread.weights
        if isinstance(self._method, ReverseTime):
            return self._as_patches(self._method(position, traces, spread.offsets), scale)
        terms = self._method.terms(position, traces, spread)
        patches = []
        for (number, rows), run in groupby(terms, lambda term: (self._bin(term.offset), term.rows)):
            while batch := list(islice(run, _TERMS_PER_PATCH)):
                span = slice(min(term.span.start for term in batch), max(term.span.stop for term in batch))
                image = np.zeros(grid.shape(span, rows), np.float32)
                weights = np.zeros((span.stop - span.start, rows.stop - rows.start), np.float32)
                for term in batch:
                    first = term.span.start - span.start
                    sum_cells(term.nodes, term.bank, image[first * grid.jx :], grid.jx, grid.jz, False)
                    add_weights(term.nodes, term.length, weights[first:])
                image *= scale
                patches.append((number, span, rows, image, weights))
        return patches

    def _as_patches(self, sections: tuple[Model, Model] | None, scale: float) -> list[_Patch]:
        """An image and its illumination at the depths of the grid, as a patch."""
        if not sections:
            return []
        image, illumination = sections
        grid = self.grid
        span = grid.between(image.distance.o, image.distance.last)
        rows = slice(0, grid.rows.n)
        if span.stop - span.start < 2:
            return []
        cells = grid.cells(span, rows)[0]
        x = grid.distance.o + grid.distance.d * np.arange(cells.start, cells.stop)
        patch = np.zeros(grid.shape(span, rows), np.float32)
        patch[:, : grid.depth.n] = scale * read_at(image.data.T, image.distance, np.tile(x, (grid.depth.n, 1))).T
        weights = illumination.at(grid.columns.values[span, None], grid.rows.values).astype(np.float32)
        return [(0, span, rows, patch, weights)]

    def _bin(self, offset: float) -> int:
        return min(max(math.floor((abs(offset) - self.bins.o) / self.bins.d + 0.5), 0), self.bins.n - 1)

    def _finish(self, binned: Array, weights: Array) -> Image:
        """Stack the bins of offset, weigh the stack by their agreement, and go to true depths."""
        grid = self.grid
        total = binned.sum(axis=0)
        inside = slice(grid.distance.n), slice(grid.depth.n)
        stack = total[inside]
        if self._coherence:
            groups = np.minimum(self.bins.values // self._group, _OFFSET_GROUPS - 1)
            parts = (part.sum(axis=0) for part in np.split(binned, np.flatnonzero(np.diff(groups)) + 1))
            summed_rms = sum((local_rms(part, grid, self._wavelength) for part in parts), np.zeros(1))
            agreed = agreement(total, summed_rms, grid, self._wavelength) ** self._coherence
            stack = stack * grid.filled(agreed.astype(np.float32))
        tie = self._tie or np.asarray
        image = Model(tie(stack), self._depth, grid.distance)
        illumination = Model(tie(grid.filled(weights)), self._depth, grid.distance)
        gathers = tie(binned[:, *inside].swapaxes(0, 1)) if self.offsets else None
        return Image(image, illumination, gathers, self.offsets)


def _weighted_spread(
    survey: Survey, seabed: Callable[[Array], Array], water: float | None, packed: bytes, position: float
) -> Spread:
    """The spread of a gather, from the bytes of its offsets (km). The direct wave is muted if water (km/s) is given."""
    offsets = np.frombuffer(packed)
    if survey.zrec is not None:
        return Spread.of(survey, offsets, water, survey.zrec - survey.zsrc)
    receivers = position + offsets if survey.common == "shot" else np.full(len(offsets), position)
    return Spread.of(survey, offsets, water, seabed(receivers) - survey.zsrc)


def _stored_legs(tables: Sequence[Stored], mode: str, depth: Axis, wavelength: float, reach: float) -> Legs:
    require(
        len(tables) > 1 or len(set(MODES[mode])) == 1,
        f"mode={mode} needs rtable= too: its source and receiver legs differ",
    )
    shallowest = min(stored.depth.last + stored.depth.d for stored in tables)
    require(depth.last <= shallowest, f"the tables end above the bottom of the image, {depth.last:g} km")
    given = [stored.tables(wavelength, reach) for stored in tables]
    return Legs(given[0], given[-1])


def _checksum(position: float, gather: Gather) -> int:
    return zlib.crc32(np.ascontiguousarray(gather.data).data, zlib.crc32(np.r_[position, gather.offsets].tobytes()))
