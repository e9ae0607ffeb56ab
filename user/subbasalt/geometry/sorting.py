"""Which traces make which gather."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.geometry.positions import NUMBERED, Geometry

LABELS = {"shot": "Shot", "receiver": "Receiver", "cmp": "Midpoint"}
IRREGULAR_OFFSET_LABEL = "Irregular offset"
_SAME = 1e-4  # km: places this close are one place
_OFFSET_SLACK, _PLACE_SLACK = 0.06, 0.3  # steps by which an offset, and the place of a gather, may miss their axis
_ROUNDING = 1e-3  # km: by so much the rounding of headers may move a gather from its axis
_SPARSEST = 20  # cells of an axis for each that is filled, beyond which it is not the axis of the data


@dataclass(frozen=True, eq=False)
class Sorting:
    """Gathers as runs of a list of traces.

    Parameters
    ----------
    position, offset : the axes of the gathers, km.
    traces : their numbers, in order of place.
    runs : (gather, [first, end]), indices into traces.
    offsets : of every trace of the input, km.
    notes : what the user should know.
    places : of the gathers, km, if they do not lie on their axis; else empty.
    """

    position: Axis
    offset: Axis
    traces: Array  # in order of place
    runs: Array  # (gather, first and end) in traces
    offsets: Array  # of every trace of the input
    notes: tuple[str, ...]  # what the user should know
    places: Array = field(default_factory=lambda: np.zeros(0))

    @property
    def regular(self) -> bool:
        """Whether the offsets lie on their axis."""
        return self.offset.label != IRREGULAR_OFFSET_LABEL

    def members(self, gather: int) -> Array:
        """The traces of one gather.

        Parameters
        ----------
        gather : its number.

        Returns
        -------
        Their numbers, in order of offset.
        """
        chosen = self.traces[slice(*self.runs[gather])]
        return chosen[np.argsort(self.offsets[chosen], kind="stable")]

    def offset_rows(self) -> Iterator[Array]:
        """The offsets of irregular gathers. The empty traces that fill one up repeat its last offset."""
        for gather in range(self.position.n):
            offsets = self.offsets[self.members(gather)]
            yield (np.pad(offsets, (0, self.offset.n - len(offsets)), "edge") if len(offsets) else self.offset.values)

    def gathers(self, read: Callable[[Array], Array]) -> Iterator[Array]:
        """Read the gathers. Live traces that share a cell are averaged.

        Parameters
        ----------
        read : gives (trace, time) for the numbers of some traces.

        Returns
        -------
        Each gather in turn, (offset, time).
        """
        for gather in range(self.position.n):
            members = self.members(gather)
            traces = read(members)
            cells = np.arange(len(members))
            if self.regular:
                cells = np.round((self.offsets[members] - self.offset.o) / self.offset.d).astype(int)
            data = np.zeros((self.offset.n, traces.shape[1]), np.float32)
            for cell, trace in zip(cells, traces, strict=True):
                data[cell] += trace
            fold = np.bincount(cells, traces.any(axis=1), self.offset.n)
            yield data / np.maximum(fold, 1).astype(np.float32)[:, None]


def plan_sorting(
    geometry: Geometry,
    by: str = "shot",
    *,
    width: float | None = None,
    step: float | None = None,
    side: str = "both",
    longest: float | None = None,
    regular: bool = True,
) -> Sorting:
    """Decide which traces make which gather.

    Parameters
    ----------
    geometry : of all traces.
    by : shot, receiver or cmp.
    width : of a bin, km. By default each place is a gather, and midpoints are binned at the shot interval, which gives
        each gather every channel once.
    step : between bins, km; by default their width.
    side : the offsets to keep: both, positive or negative.
    longest : the longest offset to keep, km.
    regular : put offsets on an axis, and refuse them if they fit none.

    Returns
    -------
    The plan, which reads no trace yet.
    """
    require_choice("by", by, LABELS)
    require_choice("side", side, ("both", "positive", "negative"))
    require_positive(bin=width, step=step, maxoffset=longest)
    require(geometry.located or not (width or step), "bin= needs coordinates, and the trace headers have none")
    offsets = geometry.offset
    places = geometry.place(by)
    wanted = offsets * {"both": 0, "positive": 1, "negative": -1}[side] >= 0
    traces = np.flatnonzero(wanted & (np.abs(offsets) <= (longest or np.inf) + 1e-9))
    require(traces.size, f"no trace is left: offsets run from {offsets.min():g} to {offsets.max():g} km")
    traces = traces[np.argsort(places[traces], kind="stable")]
    places = places[traces]
    if by == "cmp" and geometry.located and not width and np.ptp(places) > _SAME:
        width = _interval(_distinct(geometry.source)) or step
    size = width or step
    position, runs = _bins(places, size, step or size) if size else _groups(places)
    position = replace(position, label=(LABELS if geometry.located else NUMBERED)[by], unit="km" * geometry.located)
    fold = int(np.diff(runs).max())
    own = offsets[traces]
    alone = fold == 1 or geometry.offset.any()
    require(alone, "the headers have no offsets and no coordinates: give the geometry as P1/90 navigation, with nav=")
    axis = _regular_offsets(own, fold) if regular else irregular_axis(own, fold)
    filled = (np.diff(runs)[:, 0] > 0) & (not size)
    true = np.where(filled, places[runs[:, 0].clip(0, len(places) - 1)], position.values)
    misplaced = np.abs(true - position.values).max()
    notes = []
    if misplaced > _PLACE_SLACK * position.d and geometry.located:
        kept = "the header keeps their places, which stock programs do not read"
        notes.append(f"gathers are unevenly spaced, up to {1e3 * misplaced:.0f} m from their axis: {kept}")
    cells = np.round((own - axis.o) / axis.d) if regular else np.round(own / _SAME)
    if repeats := sum(end - first - len(np.unique(cells[first:end])) for first, end in runs):
        outcome = "and are averaged with it" if regular else "and are kept beside it"
        notes.append(f"{'warning: ' * (not size)}{repeats} traces repeat the place and offset of another, {outcome}")
    return Sorting(position, axis, traces, runs, offsets, tuple(notes), true if misplaced > _ROUNDING else true[:0])


def irregular_axis(offsets: Array, count: int) -> Axis:
    """The axis that stands for offsets which a file holds. It shows later which traces a stock program kept.

    Parameters
    ----------
    offsets : km.
    count : traces in a gather.

    Returns
    -------
    An axis over their range.
    """
    return Axis(
        count, float(np.ptp(offsets)) / max(count - 1, 1) or 1.0, float(offsets.min()), IRREGULAR_OFFSET_LABEL, "km"
    )


def same_place(places: Array) -> list[Array]:
    """Group traces by position.

    Parameters
    ----------
    places : of the traces, km.

    Returns
    -------
    The numbers of the traces at each place, in order along the line.
    """
    order = np.argsort(places, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(places[order]) > _SAME) + 1)


def _distinct(values: Array) -> Array:
    ordered = np.sort(values)
    return ordered[np.r_[True, np.diff(ordered) > _SAME]]


def _interval(distinct: Array) -> float:
    return float(np.round(np.quantile(np.diff(distinct), 0.5, method="lower"), 9)) if len(distinct) > 1 else 0.0


def _lattice(distinct: Array, slack: float) -> tuple[Axis, float] | None:
    """The regular axis, holes allowed, that the values lie on within slack steps, and the worst misfit."""
    if len(distinct) == 1:
        return Axis(1, 1.0, float(distinct[0])), 0.0
    gaps = np.diff(distinct)
    for guess in (_interval(distinct), gaps.min()):
        # The mean of the single steps, since rounded headers make each one a little wrong.
        index = np.r_[0, np.cumsum(np.round(gaps / gaps[np.abs(gaps / guess - 1) < _PLACE_SLACK].mean()))]
        d, o = np.polyfit(index, distinct, 1)
        misfit = float(np.abs(o + d * index - distinct).max())
        if misfit <= slack * d and index[-1] < _SPARSEST * len(distinct):
            return Axis(int(index[-1]) + 1, round(float(d), 9), round(float(o), 9) + 0.0), misfit
    return None


def _regular_offsets(offsets: Array, fold: int) -> Axis:
    found = _lattice(_distinct(offsets), _OFFSET_SLACK)
    require(found and found[0].n <= 50 * fold, "the offsets fit no regular axis: name a file for them with offset=")
    assert found
    return Axis(found[0].n, found[0].d, found[0].o, "Offset", "km")


def _groups(places: Array) -> tuple[Axis, Array]:
    """One gather for each place, and an empty one for each hole in a regular line."""
    distinct = _distinct(places)
    edges = np.r_[np.searchsorted(places, distinct), len(places)]
    runs = np.c_[edges[:-1], edges[1:]]
    if found := _lattice(distinct, _PLACE_SLACK):
        axis = found[0]
        index = np.round((distinct - axis.o) / axis.d).astype(int)
        if len(np.unique(index)) == len(index):
            filled = np.zeros((axis.n, 2), int)
            filled[index] = runs
            return axis, filled
    axis = Axis(len(distinct), float(np.ptp(distinct)) / (len(distinct) - 1), float(distinct[0]))
    return axis, runs


def _bins(places: Array, width: float, step: float) -> tuple[Axis, Array]:
    """The first bin starts half a natural interval before the first place, so that no place lies on an edge."""
    natural = _interval(_distinct(places))
    start = places[0] - 0.5 * min(natural or width, width, step)
    if np.ptp(places) < width:
        start = 0.5 * (places[0] + places[-1] - width)
    count = max(int(np.floor((places[-1] - start - width) / step + 1e-9)) + 2, 1)
    require(count <= _SPARSEST * len(places), f"that makes {count} gathers of {len(places)} traces: raise bin=")
    lefts = start + step * np.arange(count)
    runs = np.searchsorted(places, np.c_[lefts, lefts + width] - 1e-9)
    return Axis(count, step, round(float(start + 0.5 * width), 9)), runs
