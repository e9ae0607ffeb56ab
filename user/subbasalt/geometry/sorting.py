"""Which traces make which gather."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import InputError, require, require_choice, require_positive
from subbasalt.geometry.positions import NUMBERED, Geometry

LABELS = {"shot": "Shot", "receiver": "Receiver", "cmp": "Midpoint"}
IRREGULAR_OFFSET_LABEL = "Irregular offset"
_SAME_PLACE = 1e-4  # km: places this close are one
_OFFSET_SLACK = 0.06  # steps by which an offset may miss its axis
_PLACE_SLACK = 0.3  # the same for the position of a gather
_ROUNDING = 1e-3  # km by which the rounding of headers may move a gather from its axis
_MAX_SPARSITY = 20  # cells of an axis for each that is filled, beyond which it is not the axis of the data


@dataclass(frozen=True, eq=False)
class Sorting:
    """Gathers as runs of a list of traces."""

    position: Axis  # km
    offset: Axis  # km
    traces: Array  # their numbers, in order of position
    runs: Array  # (gather, first and end) in traces
    offsets: Array  # of every trace of the input, km
    notes: tuple[str, ...]  # for the log
    places: Array  # of the gathers, km, if they do not lie on their axis; else empty

    @property
    def regular(self) -> bool:
        """Whether the offsets lie on their axis."""
        return self.offset.label != IRREGULAR_OFFSET_LABEL

    def members(self, gather: int) -> Array:
        """The numbers of the traces of one gather, in order of offset."""
        chosen = self.traces[slice(*self.runs[gather])]
        return chosen[np.argsort(self.offsets[chosen], kind="stable")]

    def offset_rows(self) -> Iterator[Array]:
        """The offsets of irregular gathers. The empty traces that fill one up repeat its last offset."""
        for gather in range(self.position.n):
            offsets = self.offsets[self.members(gather)]
            yield (np.pad(offsets, (0, self.offset.n - len(offsets)), "edge") if len(offsets) else self.offset.values)

    def gathers(self, read: Callable[[Array], Array]) -> Iterator[Array]:
        """Read each gather (offset, time), by a function of trace numbers. Live traces in one cell are averaged."""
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
    """Decide which traces make which gather, without reading any. Lengths are in km.

    Bins have a width and lie a step apart. By default each place is a gather, and midpoints are binned at the shot
    interval, which gives each gather every channel once. If regular, offsets that fit no axis are refused.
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
    if by == "cmp" and geometry.located and not width and np.ptp(places) > _SAME_PLACE:
        width = _interval(_distinct(geometry.source)) or step
    size = width or step
    position, runs = _bins(places, size, step or size) if size else _groups(places)
    label, unit = (LABELS[by], "km") if geometry.located else (NUMBERED[by], "")
    position = replace(position, label=label, unit=unit)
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
    cells = np.round((own - axis.o) / axis.d) if regular else np.round(own / _SAME_PLACE)
    if repeats := sum(end - first - len(np.unique(cells[first:end])) for first, end in runs):
        outcome = "and are averaged with it" if regular else "and are kept beside it"
        note = f"{repeats} traces repeat the place and offset of another, {outcome}"
        notes.append(note if size else f"warning: {note}")
    return Sorting(position, axis, traces, runs, offsets, tuple(notes), true if misplaced > _ROUNDING else true[:0])


def irregular_axis(offsets: Array, count: int) -> Axis:
    """An axis of count traces over the range of irregular offsets (km). It shows which traces a stock program kept."""
    step = float(np.ptp(offsets)) / max(count - 1, 1) or 1.0
    return Axis(count, step, float(offsets.min()), IRREGULAR_OFFSET_LABEL, "km")


def same_place(places: Array) -> list[Array]:
    """The numbers of the traces at each of their places (km), in order along the line."""
    order = np.argsort(places, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(places[order]) > _SAME_PLACE) + 1)


def _distinct(values: Array) -> Array:
    ordered = np.sort(values)
    return ordered[np.r_[True, np.diff(ordered) > _SAME_PLACE]]


def _interval(distinct: Array) -> float:
    return float(np.round(np.quantile(np.diff(distinct), 0.5, method="lower"), 9)) if len(distinct) > 1 else 0.0


def _lattice(distinct: Array, slack: float) -> Axis | None:
    """The regular axis, holes allowed, that the values lie on within slack steps."""
    if len(distinct) == 1:
        return Axis(1, 1.0, float(distinct[0]))
    gaps = np.diff(distinct)
    for guess in (_interval(distinct), gaps.min()):
        # The mean of the single steps, since rounded headers make each one a little wrong.
        index = np.r_[0, np.cumsum(np.round(gaps / gaps[np.abs(gaps / guess - 1) < _PLACE_SLACK].mean()))]
        d, o = np.polyfit(index, distinct, 1)
        if np.abs(o + d * index - distinct).max() <= slack * d and index[-1] < _MAX_SPARSITY * len(distinct):
            return Axis(int(index[-1]) + 1, round(float(d), 9), round(float(o), 9) + 0.0)
    return None


def _regular_offsets(offsets: Array, fold: int) -> Axis:
    axis = _lattice(_distinct(offsets), _OFFSET_SLACK)
    if not axis or axis.n > 50 * fold:
        raise InputError("the offsets fit no regular axis: name a file for them with offset=")
    return replace(axis, label="Offset", unit="km")


def _groups(places: Array) -> tuple[Axis, Array]:
    """One gather for each place, and an empty one for each hole in a regular line."""
    distinct = _distinct(places)
    edges = np.r_[np.searchsorted(places, distinct), len(places)]
    runs = np.c_[edges[:-1], edges[1:]]
    if axis := _lattice(distinct, _PLACE_SLACK):
        index = np.round((distinct - axis.o) / axis.d).astype(int)
        if len(np.unique(index)) == len(index):
            filled = np.zeros((axis.n, 2), int)
            filled[index] = runs
            return axis, filled
    return Axis(len(distinct), float(np.ptp(distinct)) / (len(distinct) - 1), float(distinct[0])), runs


def _bins(places: Array, width: float, step: float) -> tuple[Axis, Array]:
    """The first bin starts half a natural interval before the first place, so that no place lies on an edge."""
    natural = _interval(_distinct(places))
    start = places[0] - 0.5 * min(natural or width, width, step)
    if np.ptp(places) < width:
        start = 0.5 * (places[0] + places[-1] - width)
    count = max(int(np.floor((places[-1] - start - width) / step + 1e-9)) + 2, 1)
    require(count <= _MAX_SPARSITY * len(places), f"that makes {count} gathers of {len(places)} traces: raise bin=")
    lefts = start + step * np.arange(count)
    runs = np.searchsorted(places, np.c_[lefts, lefts + width] - 1e-9)
    return Axis(count, step, round(float(start + 0.5 * width), 9)), runs
