"""Reading SEG-Y and SU files, whose headers often disagree with each other and with the data.

Samples are decoded here, since segyio opens no file whose binary header has the wrong sample count,
and misreads IBM floats that are not normalised.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require, require_choice
from subbasalt.survey import headers

DEPTH_MARK = "VERTICAL AXIS IS DEPTH"
_FORMATS = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_IBM = 1
_BLOCK = 1 << 23  # bytes read at a time


@dataclass(frozen=True)
class SegyFile:
    """Where the traces of a file lie and how they are coded."""

    path: str
    order: str
    code: int
    start: int
    samples: int
    interval: int = 0  # microseconds, from the binary header
    feet: bool = False
    depth: bool = False  # a section in depth, as sfsegyexport marks it

    @property
    def stride(self) -> int:
        return 240 + self.samples * np.dtype(_FORMATS[self.code]).itemsize

    @property
    def count(self) -> int:
        return (os.path.getsize(self.path) - self.start) // self.stride

    def header_blocks(self) -> Iterator[Array]:
        """The header table, some traces at a time."""
        return (headers.unpack(block[:, :240], self.order) for block in self._blocks())

    def trace_blocks(self) -> Iterator[Array]:
        """The samples as float32, in the same blocks."""
        done = 0
        for block in self._blocks():
            values = np.ascontiguousarray(block[:, 240:]).view(self.order + _FORMATS[self.code])
            with np.errstate(over="ignore", invalid="ignore"):
                traces = (_from_ibm(values) if self.code == _IBM else values).astype(np.float32)
            bad = ~np.isfinite(traces).all(axis=1)
            require(not bad.any(), f"{self.path}: trace {done + int(bad.argmax()) + 1} holds NaN or infinity")
            done += len(traces)
            yield traces

    def _blocks(self) -> Iterator[Array]:
        each, count = max(_BLOCK // self.stride, 1), self.count
        with open(self.path, "rb") as file:
            file.seek(self.start)
            for first in range(0, count, each):
                yield np.fromfile(file, np.uint8, min(each, count - first) * self.stride).reshape(-1, self.stride)


def open_segy(path: str, kind: str = "auto", samples: int | None = None) -> SegyFile:
    """Work out the kind (segy or su), byte order and trace length from what fits the file."""
    require_choice("format", kind, ("auto", "segy", "su"))
    require(os.path.isfile(path) or not os.path.exists(path), f"{path} is not a regular file")
    size = os.path.getsize(path)
    readings = (_as_segy(path, samples) if kind != "su" else []) + (_as_su(path, samples) if kind != "segy" else [])
    readings = [each for each in readings if each.samples > 0 and each.start + 240 <= size]
    require(readings, f"{path} is neither SEG-Y nor SU, holds no traces, or has a sample format that is not read")
    # Twice the true trace length fits a file too, so the shortest reading that fits is taken.
    best = max(readings, key=lambda each: (_is_steady(each), (size - each.start) % each.stride == 0, -each.stride))
    if left := (size - best.start) % best.stride:
        if _is_steady(best):
            raise InputError(f"{path}: trace {best.count + 1} is short: {left} of {best.stride} bytes")
        raise InputError(f"{path}: no sample count in its headers fits its size; give ns= if it is SEG-Y or SU")
    return best


def _number(path: str, place: int, order: str, signed: bool = False) -> int:
    with open(path, "rb") as file:
        file.seek(place)
        return int.from_bytes(file.read(2), "big" if order == ">" else "little", signed=signed)


def _as_segy(path: str, samples: int | None) -> list[SegyFile]:
    with open(path, "rb") as file:
        depth = DEPTH_MARK in file.read(3200).decode("cp037")
    found = []
    for order in "><":
        if (code := _number(path, 3224, order)) not in _FORMATS:
            continue
        extended = _number(path, 3504, order, signed=True)
        # Files older than revision 1 may hold anything where extended headers are counted.
        for start in dict.fromkeys([3600 + 3200 * max(extended, 0), 3600]):
            counts = [samples] if samples else [_number(path, 3220, order), _number(path, start + 114, order)]
            interval, feet = _number(path, 3216, order), _number(path, 3254, order) == 2
            found += [SegyFile(path, order, code, start, count, interval, feet, depth) for count in counts]
    return found


def _as_su(path: str, samples: int | None) -> list[SegyFile]:
    both = [SegyFile(path, order, 5, 0, samples or _number(path, 114, order)) for order in "<>"]
    return sorted((each for each in both if each.samples), key=_wild_share)


def _wild_share(file: SegyFile) -> float:
    """Floats read in the wrong byte order span every exponent; this settles counts like 0x0404."""
    words = np.fromfile(file.path, file.order + "u4", file.samples, offset=min(240, os.path.getsize(file.path)))
    exponents = (words[words != 0] >> 23 & 0xFF).astype(int)
    return float(np.mean(np.abs(exponents - np.median(exponents)) > 40)) if exponents.size else 0.0


def _is_steady(file: SegyFile) -> bool:
    """Whether headers lie where this reading expects them, by the sample count and interval that they repeat."""
    traces = np.unique(np.linspace(0, max(file.count - 1, 0), 8).astype(int))
    with open(file.path, "rb") as stream:
        seen = {os.pread(stream.fileno(), 4, file.start + int(trace) * file.stride + 114) for trace in traces}
    fits = (os.path.getsize(file.path) - file.start) % file.stride == 0
    return len(seen) == 1 and (file.count > 1 or fits or file.start > 0)


def _from_ibm(words: Array) -> Array:
    exponent = (words >> 24 & 0x7F).astype(np.int32)
    return np.ldexp((words & 0xFFFFFF).astype(np.float64), 4 * exponent - 280) * np.where(words >> 31, -1, 1)
