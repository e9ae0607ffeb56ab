"""Reading SEG-Y and SU files as one line of traces on one axis, with a table of their headers."""

import copy
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.limits import MAX_DELAY, MAX_SAMPLES, MAX_TRACES
from subbasalt.formats import headers, samples
from subbasalt.formats.segylayout import EXTENSION_NAMES, Run, find_traces

_BYTES_PER_READ = 1 << 23
_DEFAULT_INTERVAL = 0.004  # s, for a file that states none
_MAX_WEIGHTING = 64  # a greater one would leave no sample, so its bytes hold something else
_EXTENDED = [12, 13, 14, 15, 20, 21]  # the coordinates among the doubles of the first extension of revision 2


class SegyLine:
    """One or more SEG-Y or SU files as one line. Traces of other lengths or delays are padded onto one axis, in s.

    kind is auto, segy or su. count, interval (s) and code override the number of samples, their interval and their
    format. report is told of anything that is not as the headers say.
    """

    def __init__(
        self,
        paths: Sequence[str],
        kind: str = "auto",
        count: int | None = None,
        interval: float | None = None,
        code: int | None = None,
        report: Callable[[str], None] = lambda text: None,
    ) -> None:
        self._report = report
        self._recoded_paths = set[str]()
        self.runs = [self._recoded(run, code) for path in paths for run in find_traces(path, kind, count)]
        self.file_header = self.runs[0].file_header
        self.count = sum(run.count for run in self.runs)
        require(
            len({run.file_header.feet for run in self.runs}) == 1, "some of the files are in feet, and some in metres"
        )
        require(self.count <= MAX_TRACES, f"a line may have {MAX_TRACES:,} traces, and this has {self.count:,}")
        self.checksum = 0
        intervals, delays, scalars, _, lags = np.vstack([self._timing(run) for run in self.runs]).T
        step = interval or self._stated_interval(intervals, paths[0])
        starts, lags = 1e-3 * np.array([delays, lags]) * headers.time_scale(scalars)
        if lags.any() and not starts.any():
            lag = f"{1e3 * lags[np.abs(lags).argmax()]:g} ms"
            report(f"warning: lag time A puts the time break {lag} into the record, but the delay is 0, and is used")
        self._earliest = delays[starts.argmin()], scalars[starts.argmin()]
        self.axis, self._shifts = self._common_axis(starts, step)

    def _stated_interval(self, intervals: Array, path: str) -> float:
        """The sample interval (s), from those of all trace headers (microseconds)."""
        stated = np.unique(intervals[intervals > 0])
        require(len(stated) < 2, f"{path}: traces differ in sample interval; dt= overrides them")
        step = 1e-6 * float(stated.sum())
        if not step:
            step = _DEFAULT_INTERVAL
            self._report(f"{path} states no sample interval: taking {1e3 * step:g} ms; dt= sets another")
        if others := {run.file_header.contradicts(1e6 * step) for run in self.runs} - {0}:
            both = f"{1e3 * step:g} ms, which is used, and the file header {1e-3 * others.pop():g}"
            self._report(f"warning: the trace headers give a sample interval of {both}; dt= sets it")
        return step

    def _common_axis(self, starts: Array, step: float) -> tuple[Axis, Array]:
        """The time axis that holds all traces, and the sample at which each begins, from their start times (s)."""
        lengths = np.repeat([run.samples for run in self.runs], [run.count for run in self.runs])
        shifts = (starts - starts.min()) / step
        delayed = f"delays of {starts.min():g} to {starts.max():g} s"
        require(np.abs(starts).max() <= MAX_DELAY, f"the trace headers give {delayed}, and {MAX_DELAY:g} s is the most")
        longest = round((shifts + lengths).max())
        require(longest <= MAX_SAMPLES, f"with {delayed}, a trace has {longest:,} samples, of {MAX_SAMPLES:,} at most")
        if longest > lengths.max():
            padded = f"traces have {delayed}, so each is padded from {lengths.max()} to {longest} samples"
            self._report(f"warning: {padded}" if longest > 2 * int(lengths.max()) else padded)
        rounded = np.round(shifts).astype(int)
        if np.abs(shifts - rounded).max() > 0.01:
            self._report("trace delays are not whole samples apart: each trace is placed at the nearest")
        if np.ptp(lengths):
            self._report(
                f"traces have from {lengths.min()} to {lengths.max()} samples: the shorter are padded with zeros"
            )
        return Axis(int((rounded + lengths).max()), step, float(starts.min()), "Time", "s"), rounded

    def header_blocks(self) -> Iterator[Array]:
        """The trace headers in blocks, with their sample count, delay and weighting factor describing the output."""
        for block in (block for run in self.runs for block in self._stored_headers(run)):
            block[:, headers.NS] = self.axis.n
            if self._shifts.any():
                headers.set_delay(block, *self._earliest)
            if self.file_header.code not in samples.FLOATS:
                block[:, headers.WEIGHTING] = 0
            yield block

    def trace_blocks(self, kept: Array | None = None) -> Iterator[Array]:
        """The traces, or those that a mask selects. Samples that are not numbers become 0."""
        done = 0
        with_nan = []
        for run, block in ((each, block) for each in self.runs for block in _blocks(each)):
            rows = np.arange(len(block)) if kept is None else np.flatnonzero(kept[done : done + len(block)])
            if len(rows):
                traces = samples.decode(block[rows, run.lead :], run.file_header.code, run.file_header.order)
                if run.file_header.code not in samples.FLOATS:  # integers count in units of 2 ** -N
                    powers = headers.unpack(block[rows, :240], run.file_header.order)[:, headers.WEIGHTING, None]
                    traces = np.ldexp(traces, -powers * (np.abs(powers) <= _MAX_WEIGHTING))
                bad = ~np.isfinite(traces)
                traces[bad] = 0
                with_nan += (done + 1 + rows[bad.any(axis=1)]).tolist()
                yield traces if run.samples == self.axis.n else self._padded(traces, self._shifts[done + rows])
            done += len(block)
        if with_nan:
            where = f"{len(with_nan)} of {done} traces, first in trace {with_nan[0]}"
            self._report(f"warning: NaN or infinity was set to 0 in {where}")

    def some_traces(self, count: int) -> Array:
        """Up to count traces, drawn at random from the whole line."""
        kept = np.zeros(self.count, bool)
        kept[np.random.default_rng(0).choice(self.count, min(count, self.count), replace=False)] = True
        quiet = copy.copy(self)
        quiet._report = lambda _: None
        return np.vstack(list(quiet.trace_blocks(kept)))

    def _padded(self, traces: Array, shifts: Array) -> Array:
        spare = self.axis.n - traces.shape[1]
        return np.array([np.pad(trace, (shift, spare - shift)) for trace, shift in zip(traces, shifts, strict=True)])

    def _recoded(self, run: Run, code: int | None) -> Run:
        """A run with the given sample format, or else with the float format that its samples show."""
        stated = run.file_header.code
        same_size = code is None or samples.SIZES.get(code) == samples.SIZES[stated]
        require(same_size, f"code={code} cannot replace format {stated}, whose samples have another size")
        if code is None and run.start:
            starts = range(run.start, run.end, (run.count // 32 + 1) * run.stride)
            some = np.vstack([next(_blocks(replace(run, start=start, count=1))) for start in starts])
            code = samples.true_float_code(some[:, run.lead :], stated, run.file_header.order)
            if code != stated and run.path not in self._recoded_paths:
                self._recoded_paths.add(run.path)
                names = {samples.IBM: "IBM", samples.IEEE: "IEEE"}
                mismatch = f"{run.path} says {names[stated]}, but is read as {names[code]}"
                self._report(f"warning: {mismatch}; code={stated} overrides this")
        return replace(run, file_header=replace(run.file_header, code=code or stated))

    def _timing(self, run: Run) -> Array:
        """Interval (microseconds), delay, time scalar, sample count and lag of each trace. Adds to the checksum."""
        blocks = []
        for block in self._stored_headers(run):
            self.checksum = zlib.crc32(block.tobytes(), self.checksum)
            blocks.append(block[:, [headers.DT, headers.DELRT, headers.TSCALAR, headers.NS, headers.LAG_A]])
        columns = np.vstack(blocks).astype(np.float64)
        damaged = ~np.isin(columns[:, 3], (run.samples, columns[0, 3]))
        if damaged.any():
            count = damaged.sum()
            self._report(f"{count} trace headers have an impossible sample count, and take the timing of the first")
            columns[damaged] = columns[0]
        exact = run.file_header.interval  # revision 2 may give what two bytes cannot hold
        if not columns[:, 0].any() or (exact % 1 and np.all(np.abs(columns[:, 0] - exact) < 1)) or exact > 65535:
            columns[:, 0] = exact
        return columns

    def _stored_headers(self, run: Run) -> Iterator[Array]:
        """The trace headers in blocks. Coordinates that only an extension has are put in their usual columns."""
        for block in _blocks(run):
            table = headers.unpack(block[:, :240], run.file_header.order)
            if run.extensions and bytes(block[0, 472:480]) in EXTENSION_NAMES:
                with np.errstate(all="ignore"):
                    exact = (
                        100 * np.ascontiguousarray(block[:, 240:480]).view(f"{run.file_header.order}f8")[:, _EXTENDED]
                    )
                fits = exact.any(axis=1) & np.all(np.abs(exact) < 2**31, axis=1)
                only = fits & ~table[:, headers.COORDINATES].any(axis=1)
                table[np.ix_(only, headers.COORDINATES)] = exact[only].round()
                table[only, headers.SCALCO] = -100
            yield table


def _blocks(run: Run) -> Iterator[Array]:
    """The bytes of a run as blocks of (trace, byte), memory-mapped so that only what is used is read."""
    each = max(_BYTES_PER_READ // run.stride, 1)
    for first in range(0, run.count, each):
        shape = min(each, run.count - first), run.stride
        yield np.asarray(np.memmap(run.path, np.uint8, "r", run.start + first * run.stride, shape))
