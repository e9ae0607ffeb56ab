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

_BLOCK = 1 << 23  # bytes read at a time
_MAX_WEIGHTING = 64  # a greater one would leave no sample, so its bytes hold something else
_EXTENDED = [12, 13, 14, 15, 20, 21]  # the coordinates among the doubles of the first extension of revision 2


class SegyLine:
    """Traces that start or end apart from the rest are padded. axis is in s, as if they were in time.

    Parameters
    ----------
    paths : the files, in order.
    kind, count, interval, code : auto, segy or su, and overrides for the number of samples, their step (s) and format.
    report : is told of whatever was not as the headers say.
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
        self._said = set[str]()
        self.runs = [self._recoded(run, code) for path in paths for run in find_traces(path, kind, count)]
        self.preamble, self.count = self.runs[0].preamble, sum(run.count for run in self.runs)
        require(len({run.preamble.feet for run in self.runs}) == 1, "some of the files are in feet, and some in metres")
        require(self.count <= MAX_TRACES, f"a line may have {MAX_TRACES:,} traces, and this has {self.count:,}")
        self.checksum, parts = 0, []
        for run in self.runs:
            own = []
            for block in self._stored_headers(run):
                self.checksum = zlib.crc32(block.tobytes(), self.checksum)
                own.append(block[:, [headers.DT, headers.DELRT, headers.TSCALAR, headers.NS, headers.LAG_A]])
            parts.append(self._timing(run, np.vstack(own).astype(np.float64)))
        steps, delays, scalars, _, lags = np.vstack(parts).T
        stated = np.unique(steps[steps > 0])
        require(interval or len(stated) < 2, f"{paths[0]}: traces differ in sample interval; dt= overrides them")
        if not (step := interval or 1e-6 * float(stated.sum())):
            step = 0.004
            report(f"{paths[0]} states no sample interval: taking 4 ms; dt= sets another")
        if not interval and (others := {run.preamble.contradicts(1e6 * step) for run in self.runs} - {0}):
            both = f"{1e3 * step:g} ms, which is used, and the file header {1e-3 * others.pop():g}"
            report(f"warning: the trace headers give a sample interval of {both}; dt= sets it")
        starts, lags = 1e-3 * np.array([delays, lags]) * headers.time_scale(scalars)
        if lags.any() and not starts.any():
            lag = f"{1e3 * lags[np.abs(lags).argmax()]:g} ms"
            report(f"warning: lag time A puts the time break {lag} into the record, but the delay is 0, and is used")
        lengths = np.repeat([run.samples for run in self.runs], [run.count for run in self.runs])
        shifts = (starts - starts.min()) / step
        delayed = f"delays of {starts.min():g} to {starts.max():g} s"
        require(np.abs(starts).max() <= MAX_DELAY, f"the trace headers give {delayed}, and {MAX_DELAY:g} s is the most")
        longest = round((shifts + lengths).max())
        require(longest <= MAX_SAMPLES, f"with {delayed}, a trace has {longest:,} samples, of {MAX_SAMPLES:,} at most")
        if longest > lengths.max():
            padded = f"traces have {delayed}, so each is padded from {lengths.max()} to {longest} samples"
            report("warning: " * (longest > 2 * int(lengths.max())) + padded)
        self._shifts = np.round(shifts).astype(int)
        self._earliest = (delays[starts.argmin()], scalars[starts.argmin()])
        if np.abs(shifts - self._shifts).max() > 0.01:
            report("trace delays are not whole samples apart: each trace is placed at the nearest")
        if np.ptp(lengths):
            report(f"traces have from {lengths.min()} to {lengths.max()} samples: the shorter are padded with zeros")
        self.axis = Axis(int((self._shifts + lengths).max()), step, float(starts.min()), "Time", "s")

    def header_blocks(self) -> Iterator[Array]:
        """The headers as they are, except that their sample count, delay and weighting factor describe the output."""
        for block in (block for run in self.runs for block in self._stored_headers(run)):
            block[:, headers.NS] = self.axis.n
            if self._shifts.any():
                headers.set_delay(block, *self._earliest)
            block[:, headers.WEIGHTING] *= self.preamble.code in samples.FLOATS
            yield block

    def trace_blocks(self, kept: Array | None = None) -> Iterator[Array]:
        """The traces, or those that a mask selects. Samples that are not numbers become 0."""
        done, spoilt = 0, []
        for run, block in ((each, block) for each in self.runs for block in _blocks(each)):
            rows = np.arange(len(block)) if kept is None else np.flatnonzero(kept[done : done + len(block)])
            if len(rows):
                traces = samples.decode(block[rows, run.lead :], run.preamble.code, run.preamble.order)
                if run.preamble.code not in samples.FLOATS:  # integers count in units of 2 ** -N
                    powers = headers.unpack(block[rows, :240], run.preamble.order)[:, headers.WEIGHTING, None]
                    traces = np.ldexp(traces, -powers * (np.abs(powers) <= _MAX_WEIGHTING))
                bad = ~np.isfinite(traces)
                traces[bad] = 0
                spoilt += (done + 1 + rows[bad.any(axis=1)]).tolist()
                yield traces if run.samples == self.axis.n else self._padded(traces, self._shifts[done + rows])
            done += len(block)
        if spoilt:
            self._report(
                f"warning: NaN or infinity was set to 0 in {len(spoilt)} of {done} traces, first in trace {spoilt[0]}"
            )

    def some_traces(self, count: int) -> Array:
        """About so many, drawn from the whole line."""
        kept = np.zeros(self.count, bool)
        kept[np.random.default_rng(0).choice(self.count, min(count, self.count), replace=False)] = True
        quiet = copy.copy(self)
        quiet._report = lambda _: None
        return np.vstack(list(quiet.trace_blocks(kept)))

    def _padded(self, traces: Array, shifts: Array) -> Array:
        spare = self.axis.n - traces.shape[1]
        return np.array([np.pad(trace, (shift, spare - shift)) for trace, shift in zip(traces, shifts, strict=True)])

    def _recoded(self, run: Run, code: int | None) -> Run:
        stated = run.preamble.code
        require(
            code is None or samples.SIZES.get(code) == samples.SIZES[stated],
            f"code={code} cannot replace format {stated}",
        )
        if code is None and run.start:
            some = [
                next(_blocks(replace(run, start=run.start + n * run.stride, count=1)))
                for n in range(0, run.count, run.count // 32 + 1)
            ]
            code = samples.true_float_code(np.vstack(some)[:, run.lead :], stated, run.preamble.order)
            if code != stated and run.path not in self._said:
                self._said.add(run.path)
                names = {samples.IBM: "IBM", samples.IEEE: "IEEE"}
                self._report(
                    f"warning: {run.path} says {names[stated]}, but is read as {names[code]}; code={stated} insists"
                )
        return replace(run, preamble=replace(run.preamble, code=code or stated))

    def _timing(self, run: Run, columns: Array) -> Array:
        """The columns of interval (microseconds), delay, its scalar, sample count and lag, without their damage."""
        damaged = ~np.isin(columns[:, 3], (run.samples, columns[0, 3]))
        if damaged.any():
            self._report(
                f"{damaged.sum()} trace headers have an impossible sample count, and take the timing of the first"
            )
            columns[damaged] = columns[0]
        exact = run.preamble.interval  # revision 2 may give what two bytes cannot hold
        if not columns[:, 0].any() or (exact % 1 and np.all(np.abs(columns[:, 0] - exact) < 1)) or exact > 65535:
            columns[:, 0] = exact
        return columns

    def _stored_headers(self, run: Run) -> Iterator[Array]:
        """Coordinates that only an extension has are put in their usual columns, in hundredths."""
        for block in _blocks(run):
            table = headers.unpack(block[:, :240], run.preamble.order)
            if run.extensions and bytes(block[0, 472:480]) in EXTENSION_NAMES:
                with np.errstate(all="ignore"):
                    exact = 100 * np.ascontiguousarray(block[:, 240:480]).view(f"{run.preamble.order}f8")[:, _EXTENDED]
                only = (
                    ~table[:, headers.COORDINATES].any(axis=1)
                    & exact.any(axis=1)
                    & np.all(np.abs(exact) < 2**31, axis=1)
                )
                table[np.ix_(only, headers.COORDINATES)] = exact[only].round()
                table[only, headers.SCALCO] = -100
            yield table


def _blocks(run: Run) -> Iterator[Array]:
    """(trace, byte), mapped so that only what is used is read."""
    each = max(_BLOCK // run.stride, 1)
    for first in range(0, run.count, each):
        shape = min(each, run.count - first), run.stride
        yield np.asarray(np.memmap(run.path, np.uint8, "r", run.start + first * run.stride, shape))
