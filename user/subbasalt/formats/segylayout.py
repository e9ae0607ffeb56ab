"""Where the traces of a SEG-Y or SU file lie. Its headers often disagree with each other and with the data, so each
reading that they allow is followed from trace to trace, and the one that stumbles least is taken.
"""

import os
import struct
from dataclasses import dataclass, field, replace

import numpy as np

from subbasalt.core.errors import InputError, require, require_choice
from subbasalt.formats.samples import IEEE, SIZES

_STANZA, _FILE_HEADER, _HEADER = 3200, 3600, 240  # bytes
_SAMPLES = 114  # the byte of a trace header at which its sample count lies, with the interval after it
EXTENSION_NAMES = b"SEG00001", "SEG00001".encode("cp037")  # that end the first extension of a trace header
_PATIENCE = 8  # headers out of place, beyond half of all, after which a reading is given up


@dataclass(frozen=True)
class Preamble:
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
        """Its own interval if that is another, and else 0. For depth, revision 2 has metres where traces have less."""
        agrees = any(abs(self.interval * parts - interval) < 1 for parts in (1, 10, 100, 1000))
        return 0 if agrees else self.interval


@dataclass(frozen=True)
class Run:
    """Traces of one length that follow each other, from a byte of a file."""

    path: str
    preamble: Preamble
    start: int
    samples: int
    extensions: int
    count: int = 0

    @property
    def lead(self) -> int:
        """Bytes of headers before the samples of a trace."""
        return _HEADER * (1 + self.extensions)

    @property
    def stride(self) -> int:
        """Bytes from one trace to the next."""
        return self.lead + self.samples * SIZES[self.preamble.code]

    @property
    def end(self) -> int:
        """The first byte after the last trace."""
        return self.start + self.count * self.stride

    def __str__(self) -> str:
        kind = "SEG-Y" if self.start else "SU"
        order = "big" if self.preamble.order == ">" else "little"
        return f"{kind}, {order}-endian, format {self.preamble.code}, {self.count} x {self.samples}"


@dataclass
class _Walk:
    runs: list[Run] = field(default_factory=list)
    damaged: int = 0
    short: str = ""  # the fault of the last trace, if it is cut

    @property
    def count(self) -> int:
        return sum(run.count for run in self.runs)

    @property
    def lost(self) -> bool:
        return not self.count or 2 * self.damaged >= self.count


class _Bytes:
    def __init__(self, path: str, descriptor: int) -> None:
        self.path, self.size, self._descriptor = path, os.fstat(descriptor).st_size, descriptor

    def at(self, place: int, count: int) -> bytes:
        return os.pread(self._descriptor, count, min(place, self.size)).ljust(count, b"\0")

    def number(self, place: int, form: str) -> int:
        return struct.unpack(form, self.at(place, struct.calcsize(form)))[0]

    def after_zeros(self, place: int) -> int:
        while place < self.size and not (chunk := self.at(place, 1 << 16)).strip(b"\0"):
            place += len(chunk)
        return self.size if place >= self.size else place + len(chunk) - len(chunk.lstrip(b"\0"))


def find_traces(path: str, kind: str = "auto", samples: int | None = None) -> list[Run]:
    """The runs of a file of that kind (auto, segy or su). samples overrides the length that the headers state."""
    require_choice("format", kind, ("auto", "segy", "su"))
    require(os.path.isfile(path) or not os.path.exists(path), f"{path} is not a regular file")
    with open(path, "rb") as stream:
        file = _Bytes(path, stream.fileno())
        swapped = file.at(3296, 4) in (b"\2\1\4\3", b"\3\4\1\2")
        require(
            not swapped, f"{path} has its bytes swapped in pairs, an order that is not read: undo it with dd conv=swab"
        )
        preambles = _preambles(file, 0) if kind != "su" else []
        preambles += sorted(
            (Preamble(o, IEEE, (0,)) for o in "<>" * (kind != "segy")), key=lambda su: _wildness(file, su)
        )
        walk = _best_walk(file, preambles, samples)
        runs = list[Run]()
        done = 0
        require(walk, f"{path} is neither SEG-Y nor SU, holds no traces, or has a sample format that is not read")
        while walk:
            require(
                not walk.lost, f"{path}: no sample count in its headers fits its size; give ns= if it is SEG-Y or SU"
            )
            runs, done = runs + walk.runs, done + walk.count
            if walk.short:
                raise InputError(f"{path}: trace {done + 1} is short: {walk.short}")
            walk = _best_walk(file, _next_file(file, runs[-1].end), samples)
    return runs


def _preambles(file: _Bytes, base: int) -> list[Preamble]:
    """Of a file header at that byte, in each byte order that gives a known sample format."""
    found = []
    for order in "><" * (base + _FILE_HEADER <= file.size):
        raw = file.at(base + _STANZA, 400)
        interval, _, samples, _, code = struct.unpack_from(f"{order}5H", raw, 16)
        if code not in SIZES:
            continue
        first = base + _FILE_HEADER
        extensions = 0
        stanzas = struct.unpack_from(f"{order}h", raw, 304)[0]
        # Files older than revision 1 may hold anything where extended headers are counted.
        starts = [_after_end_text(file, first) if stanzas == -1 else first + _STANZA * max(stanzas, 0), first]
        if raw[300] == 2 or (order == "<" and raw[300:302] == b"\0\2"):
            long_count, long_interval = struct.unpack_from(f"{order}Id", raw, 68)
            samples = long_count or samples
            interval = long_interval if 1e-3 < long_interval < 1e9 else interval
            extensions = struct.unpack_from(f"{order}H", raw, 306)[0] or struct.unpack_from(f"{order}I", raw, 306)[0]
            (skip,) = struct.unpack_from(f"{order}Q", raw, 320)
            starts = [base + skip, *starts] if skip >= _FILE_HEADER else starts
        feet = struct.unpack_from(f"{order}H", raw, 54)[0] == 2
        text = _text(file.at(base, _STANZA))
        found.append(Preamble(order, code, tuple(dict.fromkeys(starts)), samples, interval, feet, extensions, text))
    return found


def _text(raw: bytes) -> str:
    return raw.decode("cp037" if raw.count(0x40) > raw.count(0x20) else "latin-1")


def _is_text(raw: bytes) -> bool:
    return sum(letter.isascii() and letter.isprintable() for letter in _text(raw)) > 0.9 * len(raw)


def _after_end_text(file: _Bytes, place: int) -> int:
    while place < file.size and _is_text(raw := file.at(place, _STANZA)):
        place += _STANZA
        if "ENDTEXT" in _text(raw).upper().replace(" ", ""):
            break
    return place


def _next_file(file: _Bytes, place: int) -> list[Preamble]:
    """The header of a file that was joined on at that byte, perhaps after padding or trailers."""
    for base in dict.fromkeys((place, file.after_zeros(place))):
        while base + _FILE_HEADER + _HEADER <= file.size:
            text = file.at(base, _STANZA)
            found = [each for each in _preambles(file, base) if each.samples and each.interval]
            if found and (_is_text(text) or (not text.strip(b"\0") and file.at(base + _STANZA, 400).count(0) > 300)):
                return found
            if not _is_text(text):
                break
            base += _STANZA
    return []


def _wildness(file: _Bytes, su: Preamble) -> float:
    """Floats read in the wrong byte order span every exponent; this settles counts like 0x0404."""
    words = np.frombuffer(file.at(_HEADER, 4 * file.number(_SAMPLES, f"{su.order}H")), f"{su.order}u4")
    exponents = (words[words != 0] >> 23 & 0xFF).astype(int)
    return float(np.mean(np.abs(exponents - np.median(exponents)) > 40)) if exponents.size else 0.0


def _best_walk(file: _Bytes, preambles: list[Preamble], samples: int | None) -> _Walk | None:
    firsts = [
        Run(file.path, preamble, start, count, extensions)
        for preamble in preambles
        for start in preamble.starts
        for extensions in dict.fromkeys((_extensions(file, preamble, start), 0))
        for count in dict.fromkeys(
            [samples] if samples else [preamble.samples, _stated(file, preamble, start, extensions)]
        )
        if count and start + _HEADER <= file.size
    ]
    walks = [(_walk(file, first), first) for first in firsts]

    def rank(pair: tuple[_Walk, Run]) -> tuple[float, ...]:
        """Twice the true length of a trace fits a file too, so the reading with more traces is taken."""
        walk, first = pair
        unproven = walk.count < 2 and bool(walk.short)
        spoilt = walk.damaged / max(walk.count, 1) > 0.2
        return walk.lost or unproven, spoilt, bool(walk.short), not first.start, walk.damaged, -walk.count

    if not walks:
        return None
    best, first = min(walks, key=rank)
    fitting = [run for run in firsts if (file.size - run.start) % run.stride == 0]
    if best.lost and fitting:  # the headers repeat nothing, so only the size can tell
        run = min(fitting, key=lambda run: run.stride)
        return _Walk([replace(run, count=(file.size - run.start) // run.stride)])
    return replace(best, runs=[]) if best.short and best.count < 2 and not first.start else best


def _extensions(file: _Bytes, preamble: Preamble, start: int) -> int:
    """The first extension of a trace may say that it has fewer than the most."""
    own = file.number(start + _HEADER + 156, f"{preamble.order}H") if preamble.extensions > 1 else 0
    return own if 0 < own < preamble.extensions else preamble.extensions


def _stated(file: _Bytes, preamble: Preamble, start: int, extensions: int) -> int:
    """The sample count in the header of the trace at that byte."""
    named = extensions and file.at(start + 2 * _HEADER - 8, 8) in EXTENSION_NAMES
    extended = named and file.number(start + _HEADER + 136, f"{preamble.order}I")
    return extended or file.number(start + _SAMPLES, f"{preamble.order}H")


def _walk(file: _Bytes, run: Run) -> _Walk:
    """Follow a reading to the end of its file. A header is in place if it repeats the sample count and interval."""
    walk = _Walk()
    place = run.start
    count = 0
    preamble = run.preamble
    mark = file.at(place + _SAMPLES, 4)
    stride = run.stride
    truthful = _stated(file, preamble, place, run.extensions) == run.samples
    while place < file.size and walk.damaged <= _PATIENCE + (walk.count + count) // 2:
        own = file.at(place + _SAMPLES, 4)
        whole = place + stride <= file.size
        if own != mark or not whole or not any(own) or run.extensions:
            if count and (own != mark or not any(own)) and _has_ended(file, place):
                break
            extensions = run.extensions and _extensions(file, preamble, place)
            samples = _stated(file, preamble, place, extensions) or run.samples
            other = replace(run, start=place, samples=samples, extensions=extensions)
            after = place + other.stride
            restated = truthful and other.stride != stride and own[2:] == mark[2:]
            changed = restated and file.at(place + stride + _SAMPLES, 4) != mark
            if (
                changed
                and after <= file.size
                and (file.at(after + _SAMPLES + 2, 2) == own[2:] or _has_ended(file, after))
            ):
                walk.runs += [replace(run, count=count)] * bool(count)
                run, count, mark, stride = other, 0, own, other.stride
            elif not whole:
                walk.short = f"{file.size - place} of {stride} bytes"
                break
            else:
                walk.damaged += own[:2] != mark[:2] and own[2:] != mark[2:]
        place, count = place + stride, count + 1
    walk.runs += [replace(run, count=count)] * bool(count)
    return walk


def _has_ended(file: _Bytes, place: int) -> bool:
    """Whether only padding, trailers or another file follow."""
    first = file.at(place, _HEADER)
    if first.strip(b"\0") and not _is_text(first):
        return False
    rest = file.after_zeros(place)
    trailers = file.size - place >= _STANZA and _is_text(file.at(place, _STANZA))
    return rest >= file.size or trailers or bool(_next_file(file, place))
