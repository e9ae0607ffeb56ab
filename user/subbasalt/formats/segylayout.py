"""Where the traces of a SEG-Y or SU file lie.

Its headers often disagree with each other and with the data. So each layout that they allow is followed from trace to
trace, and the one that meets the fewest misplaced trace headers is taken.
"""

import os
import struct
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from subbasalt.core.errors import InputError, require, require_choice
from subbasalt.formats.samples import IEEE, SIZES

_TEXT_BYTES = 3200
_FILE_HEADER_BYTES = 3600
_TRACE_HEADER_BYTES = 240
_NS_BYTE = 114  # where a trace header has its sample count, followed by the sample interval
EXTENSION_NAMES = b"SEG00001", "SEG00001".encode("cp037")  # that end the first extension of a trace header
_MAX_EXCESS_DAMAGED = 8  # misplaced headers beyond half of all, after which a layout is given up


@dataclass(frozen=True)
class FileHeader:
    """What a file header says. interval is in microseconds, and extensions are further headers for each trace."""

    order: str
    code: int
    starts: tuple[int, ...]  # where the first trace may lie, the likeliest first
    samples: int = 0
    interval: float = 0.0
    feet: bool = False
    extensions: int = 0
    text: str = ""

    def contradicts(self, interval: float) -> float:
        """Its own interval if that differs from the given one, else 0. Depth intervals may differ by a power of ten."""
        agrees = any(abs(self.interval * parts - interval) < 1 for parts in (1, 10, 100, 1000))
        return 0 if agrees else self.interval


@dataclass(frozen=True)
class Run:
    """Traces of one length that follow each other, from a byte of a file."""

    path: str
    file_header: FileHeader
    start: int
    samples: int
    extensions: int
    count: int = 0

    @property
    def lead(self) -> int:
        """Bytes of headers before the samples of a trace."""
        return _TRACE_HEADER_BYTES * (1 + self.extensions)

    @property
    def stride(self) -> int:
        """Bytes from one trace to the next."""
        return self.lead + self.samples * SIZES[self.file_header.code]

    @property
    def end(self) -> int:
        """The first byte after the last trace."""
        return self.start + self.count * self.stride

    def __str__(self) -> str:
        kind = "SEG-Y" if self.start else "SU"
        order = "big" if self.file_header.order == ">" else "little"
        return f"{kind}, {order}-endian, format {self.file_header.code}, {self.count} x {self.samples}"


@dataclass
class _Layout:
    """The result of following one guess at the layout through a file. damaged counts misplaced trace headers."""

    runs: list[Run] = field(default_factory=list)
    damaged: int = 0
    short: str = ""  # how much there is of the last trace, if it is cut short

    @property
    def count(self) -> int:
        return sum(run.count for run in self.runs)

    @property
    def failed(self) -> bool:
        return not self.count or 2 * self.damaged >= self.count


class _Bytes:
    """Reads a file at any byte, as if zeros followed its end."""

    def __init__(self, path: str, descriptor: int) -> None:
        self.path = path
        self.size = os.fstat(descriptor).st_size
        self._descriptor = descriptor

    def at(self, position: int, count: int) -> bytes:
        return os.pread(self._descriptor, count, min(position, self.size)).ljust(count, b"\0")

    def number(self, position: int, form: str) -> int:
        return struct.unpack(form, self.at(position, struct.calcsize(form)))[0]

    def after_zeros(self, position: int) -> int:
        while position < self.size and not (chunk := self.at(position, 1 << 16)).strip(b"\0"):
            position += len(chunk)
        return self.size if position >= self.size else position + len(chunk) - len(chunk.lstrip(b"\0"))


def find_traces(path: str, kind: str = "auto", samples: int | None = None) -> list[Run]:
    """The runs of traces in a file of that kind (auto, segy or su). samples overrides the stated trace length."""
    require_choice("format", kind, ("auto", "segy", "su"))
    require(os.path.isfile(path) or not os.path.exists(path), f"{path} is not a regular file")
    with open(path, "rb") as stream:
        file = _Bytes(path, stream.fileno())
        swapped = file.at(3296, 4) in (b"\2\1\4\3", b"\3\4\1\2")
        require(not swapped, f"{path} has its bytes swapped in pairs: restore their order with dd conv=swab")
        file_headers = _file_headers(file, 0) if kind != "su" else []
        if kind != "segy":
            su_headers = [FileHeader(order, IEEE, (0,)) for order in "<>"]
            file_headers += sorted(su_headers, key=partial(_wild_exponent_share, file))
        layout = _best_layout(file, file_headers, samples)
        runs: list[Run] = []
        require(layout, f"{path} is neither SEG-Y nor SU, holds no traces, or has a sample format that is not read")
        while layout:
            advice = "give ns= if it is SEG-Y or SU"
            require(not layout.failed, f"{path}: no sample count in its headers fits its size; {advice}")
            runs += layout.runs
            if layout.short:
                raise InputError(f"{path}: trace {sum(run.count for run in runs) + 1} is short: {layout.short}")
            layout = _best_layout(file, _next_file(file, runs[-1].end), samples)
    return runs


def _file_headers(file: _Bytes, base: int) -> list[FileHeader]:
    """The file header at byte base, read in each byte order that gives a known sample format."""
    if base + _FILE_HEADER_BYTES > file.size:
        return []
    found = []
    for order in "><":
        raw = file.at(base + _TEXT_BYTES, 400)
        interval, _, samples, _, code = struct.unpack_from(f"{order}5H", raw, 16)
        if code not in SIZES:
            continue
        first = base + _FILE_HEADER_BYTES
        extensions = 0
        stanzas = struct.unpack_from(f"{order}h", raw, 304)[0]
        # Files older than revision 1 may hold anything where extended headers are counted.
        starts = [_after_end_text(file, first) if stanzas == -1 else first + _TEXT_BYTES * max(stanzas, 0), first]
        if raw[300] == 2 or (order == "<" and raw[300:302] == b"\0\2"):
            long_count, long_interval = struct.unpack_from(f"{order}Id", raw, 68)
            samples = long_count or samples
            interval = long_interval if 1e-3 < long_interval < 1e9 else interval
            extensions = struct.unpack_from(f"{order}H", raw, 306)[0] or struct.unpack_from(f"{order}I", raw, 306)[0]
            (skip,) = struct.unpack_from(f"{order}Q", raw, 320)
            starts = [base + skip, *starts] if skip >= _FILE_HEADER_BYTES else starts
        feet = struct.unpack_from(f"{order}H", raw, 54)[0] == 2
        text = _text(file.at(base, _TEXT_BYTES))
        found.append(FileHeader(order, code, tuple(dict.fromkeys(starts)), samples, interval, feet, extensions, text))
    return found


def _text(raw: bytes) -> str:
    return raw.decode("cp037" if raw.count(0x40) > raw.count(0x20) else "latin-1")


def _is_text(raw: bytes) -> bool:
    return sum(letter.isascii() and letter.isprintable() for letter in _text(raw)) > 0.9 * len(raw)


def _after_end_text(file: _Bytes, position: int) -> int:
    while position < file.size and _is_text(raw := file.at(position, _TEXT_BYTES)):
        position += _TEXT_BYTES
        if "ENDTEXT" in _text(raw).upper().replace(" ", ""):
            break
    return position


def _next_file(file: _Bytes, position: int) -> list[FileHeader]:
    """The header of a file that was joined on at that byte, perhaps after padding or trailers."""
    for base in dict.fromkeys((position, file.after_zeros(position))):
        while base + _FILE_HEADER_BYTES + _TRACE_HEADER_BYTES <= file.size:
            text = file.at(base, _TEXT_BYTES)
            found = [each for each in _file_headers(file, base) if each.samples and each.interval]
            if found and (
                _is_text(text) or (not text.strip(b"\0") and file.at(base + _TEXT_BYTES, 400).count(0) > 300)
            ):
                return found
            if not _is_text(text):
                break
            base += _TEXT_BYTES
    return []


def _wild_exponent_share(file: _Bytes, su: FileHeader) -> float:
    """The share of samples with outlying exponents, which shows a wrong byte order where ns is like 0x0404."""
    words = np.frombuffer(file.at(_TRACE_HEADER_BYTES, 4 * file.number(_NS_BYTE, f"{su.order}H")), f"{su.order}u4")
    exponents = (words[words != 0] >> 23 & 0xFF).astype(int)
    return float(np.mean(np.abs(exponents - np.median(exponents)) > 40)) if exponents.size else 0.0


def _best_layout(file: _Bytes, file_headers: list[FileHeader], samples: int | None) -> _Layout | None:
    """Follow every layout that the file headers allow, and return the one that fits best; None if there is none."""
    firsts = []
    for file_header in file_headers:
        for start in file_header.starts:
            for extensions in dict.fromkeys((_extensions(file, file_header, start), 0)):
                stated = file_header.samples, _stated_samples(file, file_header, start, extensions)
                for count in [samples] if samples else dict.fromkeys(stated):
                    if count and start + _TRACE_HEADER_BYTES <= file.size:
                        firsts.append(Run(file.path, file_header, start, count, extensions))
    layouts = [(_follow(file, first), first) for first in firsts]

    def rank(pair: tuple[_Layout, Run]) -> tuple[float, ...]:
        """Twice the true length of a trace fits a file too, so the layout with more traces is taken."""
        layout, first = pair
        unproven = layout.count < 2 and bool(layout.short)
        much_damage = layout.damaged / max(layout.count, 1) > 0.2
        return (
            layout.failed or unproven,
            much_damage,
            bool(layout.short),
            not first.start,
            layout.damaged,
            -layout.count,
        )

    if not layouts:
        return None
    best, first = min(layouts, key=rank)
    fitting = [run for run in firsts if (file.size - run.start) % run.stride == 0]
    if best.failed and fitting:  # the headers repeat nothing, so only the size can tell
        run = min(fitting, key=lambda run: run.stride)
        return _Layout([replace(run, count=(file.size - run.start) // run.stride)])
    return replace(best, runs=[]) if best.short and best.count < 2 and not first.start else best


def _extensions(file: _Bytes, file_header: FileHeader, start: int) -> int:
    """The number of header extensions of the trace at start; its first may say that it has fewer than the most."""
    own = file.number(start + _TRACE_HEADER_BYTES + 156, f"{file_header.order}H") if file_header.extensions > 1 else 0
    return own if 0 < own < file_header.extensions else file_header.extensions


def _stated_samples(file: _Bytes, file_header: FileHeader, start: int, extensions: int) -> int:
    """The sample count in the header of the trace at that byte."""
    named = extensions and file.at(start + 2 * _TRACE_HEADER_BYTES - 8, 8) in EXTENSION_NAMES
    extended = named and file.number(start + _TRACE_HEADER_BYTES + 136, f"{file_header.order}I")
    return extended or file.number(start + _NS_BYTE, f"{file_header.order}H")


def _follow(file: _Bytes, run: Run) -> _Layout:
    """Follow a layout to the end of its file. A header is in place if it repeats the sample count and interval."""
    layout = _Layout()
    position = run.start
    count = 0
    file_header = run.file_header
    expected = file.at(position + _NS_BYTE, 4)
    stride = run.stride
    states_length = _stated_samples(file, file_header, position, run.extensions) == run.samples
    while position < file.size and layout.damaged <= _MAX_EXCESS_DAMAGED + (layout.count + count) // 2:
        found = file.at(position + _NS_BYTE, 4)
        whole = position + stride <= file.size
        if found != expected or not whole or not any(found) or run.extensions:
            if count and (found != expected or not any(found)) and _has_ended(file, position):
                break
            extensions = run.extensions and _extensions(file, file_header, position)
            samples = _stated_samples(file, file_header, position, extensions) or run.samples
            other = replace(run, start=position, samples=samples, extensions=extensions)
            after = position + other.stride
            restated = states_length and other.stride != stride and found[2:] == expected[2:]
            changed = restated and file.at(position + stride + _NS_BYTE, 4) != expected
            continues = changed and after <= file.size
            if continues and (file.at(after + _NS_BYTE + 2, 2) == found[2:] or _has_ended(file, after)):
                if count:
                    layout.runs.append(replace(run, count=count))
                run = other
                count = 0
                expected = found
                stride = other.stride
            elif not whole:
                layout.short = f"{file.size - position} of {stride} bytes"
                break
            elif found[:2] != expected[:2] and found[2:] != expected[2:]:
                layout.damaged += 1
        position += stride
        count += 1
    if count:
        layout.runs.append(replace(run, count=count))
    return layout


def _has_ended(file: _Bytes, position: int) -> bool:
    """Whether only padding, trailers or another file follow."""
    first = file.at(position, _TRACE_HEADER_BYTES)
    if first.strip(b"\0") and not _is_text(first):
        return False
    rest = file.after_zeros(position)
    trailers = file.size - position >= _TEXT_BYTES and _is_text(file.at(position, _TEXT_BYTES))
    return rest >= file.size or trailers or bool(_next_file(file, position))
