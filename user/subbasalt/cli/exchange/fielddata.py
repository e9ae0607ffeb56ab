"""A contractor's SEG-Y as it is to be used: with its navigation, and only the shots and the band that are wanted."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.cli.prestack.traces import place_traces
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import about, require
from subbasalt.formats import headers
from subbasalt.formats.navigation import read_navigation
from subbasalt.formats.navmerge import merged
from subbasalt.formats.segy import SegyLine
from subbasalt.formats.segytext import Title
from subbasalt.geometry.evidence import Rulings
from subbasalt.geometry.maps import MapLine
from subbasalt.geometry.projection import utm_code
from subbasalt.numerics.spectrum import band_filter
from subbasalt.rsf.session import text_input
from subbasalt.runtime.stream import stream
from subbasalt.signal.resampling import decimation

_PASSED = 0.97  # of the new Nyquist frequency, where the anti-alias filter ends
_SAMPLE = 400  # traces on which the band is measured


@dataclass(frozen=True, eq=False)
class FieldData:
    """The traces of a file, and what is done to them as they are read.

    Parameters
    ----------
    file : the SEG-Y.
    title : the name of the line and its coordinate system.
    unit : of the lengths in the trace headers, m or ft.
    table : all trace headers, if they differ from those of the file or only some are kept.
    kept : a mask of the traces to use; None for all.
    every, fmax : the samples that are kept, and the high cut before that, Hz.
    """

    file: SegyLine
    title: Title
    unit: str
    table: Array | None = None
    kept: Array | None = None
    every: int = 1
    fmax: float = np.inf

    @classmethod
    def of(cls, file: SegyLine, name: str | None = None) -> "FieldData":
        """As the file is. name replaces the line's own."""
        title = Title.of(file.preamble.text)
        return cls(file, replace(title, line=name or title.line), "ft" if file.preamble.feet else "m")

    def as_wanted(
        self, nav: str | None, shots: str | None, fmax: float | None, coarser: bool, report: Callable[[str], None]
    ) -> "FieldData":
        """After the keys nav=, shots=, fmax= and resample= of sfsegyimport."""
        line = self._between(shots) if shots else self
        line = line._navigated(nav, report) if nav else line
        line = line._resampled(fmax, coarser)
        if line.every > 1:
            steps = f"from {1e3 * self.time.d:g} to {1e3 * line.time.d:g} ms"
            report(f"resampled {steps}, with a high cut at {line.fmax:.0f} Hz")
        return line

    def _navigated(self, name: str, report: Callable[[str], None]) -> "FieldData":
        """With the places that a P1/90 file gives."""
        with about("nav="):
            navigation = read_navigation(text_input(name))
            table, line, notes = merged(self._whole_table(), self.unit, navigation, self.title.line)
        for text in notes:
            report(text)
        own = utm_code(navigation.system)
        stated = self.title.epsg
        if own and stated and own != stated:
            report(f"warning: the text header says EPSG:{stated}, but the navigation is in EPSG:{own}, which is used")
        system = self.title.system if own and own == stated else navigation.system or self.title.system
        return replace(
            self, title=Title(self.title.line or line, system, own or stated), unit=navigation.unit, table=table
        )

    def _between(self, shots: str) -> "FieldData":
        """With only the shot points from the first to the last of a text like 1001,1200."""
        require(re.fullmatch(r"-?\d+,-?\d+", shots), "shots= must be the first and last shot point, as shots=1001,1200")
        table = self._whole_table()
        first, last = sorted(map(int, shots.split(",")))
        points = headers.shot_points(table[:, headers.EP], table[:, headers.FLDR])
        kept = (points >= first) & (points <= last)
        require(kept.any(), f"shots={shots}: the shot points of the line are {points.min()} to {points.max()}")
        return replace(self, table=table, kept=kept)

    def _resampled(self, fmax: float | None, coarser: bool) -> "FieldData":
        """Under a high cut (Hz), and if coarser, with no more samples than the band needs."""
        time = self.file.axis
        require(not fmax or fmax * time.n * time.d > 4, f"fmax={fmax} leaves no band in this record: it is in Hz")
        every = decimation(self.file.some_traces(_SAMPLE), time.d, fmax) if coarser else 1
        while every > 1 and every * time.d > headers.LONGEST_INTERVAL:
            every //= 2
        return replace(
            self, every=every, fmax=min(fmax or np.inf, _PASSED * 0.5 / (every * time.d) if every > 1 else np.inf)
        )

    @property
    def time(self) -> Axis:
        """Of the traces as they are given out, s."""
        own = self.file.axis
        return replace(own, n=(own.n - 1) // self.every + 1, d=own.d * self.every)

    @property
    def count(self) -> int:
        """How many traces are given out."""
        return self.file.count if self.kept is None else int(self.kept.sum())

    def whole_line(self) -> MapLine | None:
        """If only some shots are kept, the map of them all, so that a part has the positions of the whole."""
        if self.kept is None or self.table is None:
            return None
        return place_traces(self.table[:, headers.GEOMETRY], Rulings(self.unit)).map

    def header_blocks(self) -> Iterator[Array]:
        """Their headers, a few at a time."""
        rows = slice(None) if self.kept is None else self.kept
        for block in self.file.header_blocks() if self.table is None else [self.table[rows]]:
            if self.every > 1:
                block[:, [headers.NS, headers.DT]] = self.time.n, round(1e6 * self.time.d)
            yield block

    def trace_blocks(self) -> Iterator[Array]:
        """Their samples, a few traces at a time."""
        blocks = self.file.trace_blocks(self.kept)
        if not np.isfinite(self.fmax):
            return blocks
        return stream(lambda block: band_filter(block, self.file.axis.d, 0.0, self.fmax)[:, :: self.every], blocks)

    def _whole_table(self) -> Array:
        return np.vstack(list(self.file.header_blocks())) if self.table is None else self.table
