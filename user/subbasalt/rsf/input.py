"""Reading RSF."""

import builtins
import io
import math
import os
import stat
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self, overload

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import InputError, require
from subbasalt.rsf import header
from subbasalt.rsf.par import Par
from subbasalt.rsf.session import current
from subbasalt.runtime.memory import require_memory

_CHUNK_BYTES = 1 << 16
STANDARD_INPUT = "standard input"  # the name of that Input


class Input:
    """An RSF input, read in order or, if it is a file, from any place.

    Reads are unbuffered and stop at the last sample, since Madagascar's drivers keep their pipes open.

    Parameters
    ----------
    tag : "in" for standard input, or a key that names a file, or else the name of a file.
    """

    def __init__(self, tag: str | os.PathLike[str] = "in") -> None:
        self._buffer = b""  # read from the stream but not yet used
        self._words: list[bytes] = []
        self._samples_read = 0
        self._lock = threading.Lock()
        if tag == "in":
            self.name = STANDARD_INPUT
            folder = os.path.dirname(os.path.realpath("/dev/stdin"))
            self._stream = io.FileIO(0, closefd=False)
            require(not self._stream.isatty(), "an RSF file is needed on standard input")
            self._buffer = current.take_peeked()
        else:
            self.name = Par().string(tag, tag) if isinstance(tag, str) else os.fspath(tag)
            self._stream = io.FileIO(self.name)
            folder = os.path.dirname(os.path.realpath(self.name))
        self.folder = folder if os.path.isdir(folder) and stat.S_ISREG(os.fstat(self._stream.fileno()).st_mode) else "."
        try:
            self._open()
        except InputError as error:
            self.close()
            raise InputError(f"{self.name}: {error}") from None
        if tag == "in":
            current.inherited = self.text

    def _open(self) -> None:
        current.protect(self._stream.fileno())
        self.text = self._read_header()
        require(self.text.strip(), "is empty, but an RSF file is needed")
        self.keys = header.parse(self.text)
        require("in" in self.keys, "is not an RSF header: it has no in=")
        self.form, code = header.sample_format(self.keys)
        self._stored = np.dtype(code)
        self.dtype: np.dtype[Any] = self._stored.newbyteorder("=")
        every = [self.axis(number) for number in range(1, header.MAX_AXES + 1)]
        for number, axis in enumerate(every, 1):
            require(axis.n > 0, f"the header has n{number}={axis.n}")
        rank = max((number for number, axis in enumerate(every, 1) if axis.n > 1), default=1)
        self.axes = tuple(every[:rank])
        self.shape = tuple(axis.n for axis in reversed(self.axes))
        if self.keys["in"] != "stdin":
            self._stream.close()
            self._stream = io.FileIO(_find_binary(self.keys["in"], self.folder))
            self._buffer = b""
            current.protect(self._stream.fileno())
        status = os.fstat(self._stream.fileno())
        self.seekable = stat.S_ISREG(status.st_mode) and self.form != "ascii"
        if self.seekable:
            self._start = self._stream.tell() - len(self._buffer)
            have = status.st_size - self._start
            need = self.size() * self.dtype.itemsize
            require(have >= need, f"the data are short: {have} bytes, but the axes need {need}")

    def _read_header(self) -> str:
        raw = bytearray(self._buffer)
        while header.SEPARATOR not in raw:
            require(b"\0" not in raw, "is not an RSF header (sfsegyimport reads SEG-Y and SU)")
            if not (chunk := self._stream.read(_CHUNK_BYTES)):
                break
            raw += chunk
        text, _, self._buffer = bytes(raw).partition(header.SEPARATOR)
        return header.decode(text)

    @overload
    def string(self, key: str) -> str | None: ...
    @overload
    def string(self, key: str, default: str) -> str: ...
    def string(self, key: str, default: str | None = None) -> str | None:
        """A header value as text.

        Parameters
        ----------
        key, default : its name, and what stands for it if it is absent.

        Returns
        -------
        The value without quotes.
        """
        return self.keys.get(key, default)

    @overload
    def float(self, key: str) -> builtins.float | None: ...
    @overload
    def float(self, key: str, default: builtins.float) -> builtins.float: ...
    def float(self, key: str, default: builtins.float | None = None) -> builtins.float | None:
        """A header value as a number.

        Parameters
        ----------
        key, default : its name, and what stands for it if it is absent.

        Returns
        -------
        The number that the value starts with.
        """
        return header.leading_number(key, self.keys[key]) if key in self.keys else default

    @overload
    def int(self, key: str) -> builtins.int | None: ...
    @overload
    def int(self, key: str, default: builtins.int) -> builtins.int: ...
    def int(self, key: str, default: builtins.int | None = None) -> builtins.int | None:
        """A header value as a whole number.

        Parameters
        ----------
        key, default : its name, and what stands for it if it is absent.

        Returns
        -------
        The number that the value starts with, cut to an integer.
        """
        return int(header.leading_number(key, self.keys[key])) if key in self.keys else default

    def numbers(self, key: str) -> list[builtins.float]:
        """A header value as a list.

        Parameters
        ----------
        key : its name.

        Returns
        -------
        The numbers between its commas; none if the key is absent.
        """
        return [header.leading_number(key, item) for item in self.keys.get(key, "").split(",") if item]

    def axis(self, number: builtins.int) -> Axis:
        """An axis in the units of the file. One that the header lacks has a single sample.

        Parameters
        ----------
        number : from 1, the fastest.

        Returns
        -------
        Its n, d, o, label and unit.
        """
        n = self.int(f"n{number}", 1)
        d = self.float(f"d{number}", 1.0)
        o = self.float(f"o{number}", 0.0)
        return Axis(n, d, o, self.string(f"label{number}", ""), self.string(f"unit{number}", ""))

    def size(self, skip: builtins.int = 0) -> builtins.int:
        """Count samples or slices.

        Parameters
        ----------
        skip : how many of the first axes make a slice.

        Returns
        -------
        The product of the lengths of the other axes.
        """
        return math.prod(axis.n for axis in self.axes[skip:])

    def read(self, data: Array | None = None, shape: tuple[builtins.int, ...] | None = None) -> Array:
        """Read the next samples, by default all.

        Parameters
        ----------
        data : an array to fill.
        shape : or that of a new array.

        Returns
        -------
        The samples, in the type that they are stored in.
        """
        shape = data.shape if data is not None else shape or self.shape
        count = math.prod(shape)
        require(self._samples_read + count <= self.size(), f"{self.name}: read past the last sample")
        require_memory(count * self.dtype.itemsize, f"reading {self.name}", "check n1 and n2, or window it")
        values = self._ascii(count) if self.form == "ascii" else self._binary(count)
        self._samples_read += count
        if data is None:
            return values.reshape(shape)
        data[...] = values.reshape(shape)
        return data

    def floats(self, shape: tuple[builtins.int, ...] | None = None) -> Array:
        """Read the next samples, and refuse any that are complex, NaN or infinite.

        Parameters
        ----------
        shape : of the result; by default that of the file.

        Returns
        -------
        The samples as float32.
        """
        require(self.dtype.kind != "c", f"{self.name} is complex, but real samples are needed")
        before = self._samples_read
        with np.errstate(over="ignore"):
            values = self.read(shape=shape).astype(np.float32, copy=False)
        if not (finite := np.isfinite(values)).all():
            trace, sample = divmod(before + int(finite.argmin()), self.axes[0].n)
            raise InputError(f"{self.name} holds NaN or infinity, at sample {sample + 1} of trace {trace + 1}")
        return values

    def slices(self, rank: builtins.int) -> Iterator[Array]:
        """Read slice after slice, as floats does.

        Parameters
        ----------
        rank : how many of the first axes make a slice.

        Returns
        -------
        Each slice in turn.
        """
        shape = tuple(self.axis(number).n for number in range(rank, 0, -1))
        return (self.floats(shape) for _ in range(self.size(rank)))

    def seek(self, sample: builtins.int) -> None:
        """Move in a file that is seekable.

        Parameters
        ----------
        sample : the number of the next to read, from 0.
        """
        require(self.seekable, f"{self.name} cannot be read out of order")
        self._stream.seek(self._start + sample * self.dtype.itemsize)
        self._buffer = b""
        self._samples_read = sample

    def floats_at(self, index: builtins.int, rank: builtins.int) -> Array:
        """Read one slice of a file that is seekable, from any thread.

        Parameters
        ----------
        index : of the slice, from 0.
        rank : how many of the first axes make a slice.

        Returns
        -------
        The slice, as floats gives it.
        """
        shape = tuple(self.axis(number).n for number in range(rank, 0, -1))
        with self._lock:
            self.seek(index * math.prod(shape))
            return self.floats(shape)

    def close(self) -> None:
        """Release the file."""
        self._stream.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _short(self, have: builtins.int) -> InputError:
        return InputError(f"{self.name}: the data are short: {self._samples_read + have} of {self.size()} samples")

    def _binary(self, count: builtins.int) -> Array:
        values = np.empty(count, self._stored)
        target = values.view(np.uint8).data
        filled = min(len(self._buffer), len(target))
        target[:filled] = self._buffer[:filled]
        self._buffer = self._buffer[filled:]
        while filled < len(target):
            if not (got := self._stream.readinto(target[filled:])):
                raise self._short(filled // self.dtype.itemsize)
            filled += got
        return values.astype(self.dtype, copy=False)

    def _ascii(self, count: builtins.int) -> Array:
        words_per_sample = 2 if self.dtype.kind == "c" else 1
        ended = False
        while True:
            words = self._buffer.split()
            unfinished = words and not ended and not self._buffer[-1:].isspace()
            self._buffer = words.pop() if unfinished else b""
            self._words += words
            if len(self._words) >= count * words_per_sample:
                break
            if ended:
                raise self._short(len(self._words) // words_per_sample)
            chunk = self._stream.read(_CHUNK_BYTES)
            self._buffer = self._buffer + chunk
            ended = not chunk
        words = self._words[: count * words_per_sample]
        del self._words[: count * words_per_sample]
        try:
            numbers = np.array([float(word.removesuffix(b"i")) for word in words])
        except ValueError as error:
            raise InputError(f"{self.name}: {error}") from None
        return (numbers.view(np.complex128) if words_per_sample == 2 else numbers).astype(self.dtype)


def _find_binary(path: str, folder: str) -> str:
    """The path of a binary. It is sought beside the header first, since the working folder may hold a namesake."""
    for candidate in (os.path.join(folder, path), path):
        if os.path.exists(candidate) and not os.path.isdir(candidate):
            return candidate
    raise InputError(f"its binary {path} is missing")


def binary_of(name: str) -> str | None:
    """The path of the binary of an RSF file; None if it is packed, or is not a complete RSF file."""
    try:
        with Input(Path(name)) as file:
            return None if file.keys["in"] == "stdin" else _find_binary(file.keys["in"], file.folder)
    except (InputError, OSError):
        return None


def remove_rsf(name: str) -> None:
    """Delete an RSF file and its binary."""
    if binary := binary_of(name):
        os.remove(binary)
    os.remove(name)
