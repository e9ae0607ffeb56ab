"""Writing RSF."""

import contextlib
import io
import math
import os
import secrets
import stat
import time
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np

import subbasalt
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice, writing
from subbasalt.rsf import header
from subbasalt.rsf.datapath import datapath
from subbasalt.rsf.par import Par
from subbasalt.rsf.pending import Pending
from subbasalt.rsf.session import current
from subbasalt.runtime.world import world

_TYPES = {"float": np.float32, "int": np.int32, "complex": np.complex64}


class Output:
    """An RSF output, which inherits the header of standard input.

    A named file appears only when its last sample is written.

    Parameters
    ----------
    tag : "out" for standard output, or a key that names a file, or else the name of a file.
    data_type : float, int or complex.
    """

    def __init__(self, tag: str | os.PathLike[str] = "out", data_type: str = "float") -> None:
        require_choice("data_type", data_type, _TYPES)
        self._is_stdout = tag == "out"
        self.name = Par().string(tag, tag) if isinstance(tag, str) else os.fspath(tag)
        self._redirected = self._is_stdout and not current.target  # by the shell, which has emptied it already
        if self._is_stdout:
            self.name = current.target or "standard output"
        self.key: object = tag if tag in Par().keys or (self._is_stdout and current.target) else None
        for other in current.outputs if self.name != os.devnull else ():
            same = os.path.realpath(other.name) == os.path.realpath(self.name)
            require(not (same and self.key and other.key not in (None, tag)), f"{self.name} is named for two outputs")
        self._type = data_type
        self._keys: dict[str, object] = {}
        self._stream: io.FileIO | None = None
        self._pending: list[Pending] = []
        self._samples_left: int | None = None  # None until the header is written
        self._header_start: int | None = None
        current.outputs.append(self)

    def put(self, key: str, value: object) -> None:
        """Set a header value, before the first write.

        Parameters
        ----------
        key : its name.
        value : text, a number, a truth value, or a list of numbers.
        """
        self._keys[key] = value

    def put_axes(self, axes: Sequence[Axis]) -> None:
        """Set every axis, and drop inherited axes beyond them.

        Parameters
        ----------
        axes : fastest first, in the units of the file.
        """
        inherited = header.parse(current.inherited)
        for number in range(1, header.MAX_AXES + 1):
            if number <= len(axes) or f"n{number}" in inherited:
                axis = axes[number - 1] if number <= len(axes) else Axis(1)
                for key in ("n", "d", "o", "label", "unit"):
                    self.put(f"{key}{number}", getattr(axis, key))

    def begin(self) -> None:
        """Write the header. Under --dryrun=y, standard output then ends the program."""
        if self._samples_left is not None:
            return
        keys = header.parse(current.inherited) | {key: str(value) for key, value in self._keys.items()}
        require("n1" in keys, f"{self.name} has no axes")
        names = (f"n{number}" for number in range(1, header.MAX_AXES + 1))
        self._samples_left = math.prod(int(header.leading_number(name, keys.get(name, "1"))) for name in names)
        dry = Par().bool("--dryrun", False)
        if (self._is_stdout or not dry) and not world.follower:
            self._write_header()
        if self._is_stdout and dry:
            self._samples_left = 0
            self.close()
            raise SystemExit(0)

    def write(self, data: Array) -> None:
        """Append samples. The file closes itself after the last.

        Parameters
        ----------
        data : finite values, of any shape.
        """
        self.begin()
        assert self._samples_left is not None
        with np.errstate(over="ignore"):
            values: Array = np.ascontiguousarray(data, _TYPES[self._type]).reshape(-1)
        require(values.size <= self._samples_left, f"{self.name}: more samples than its axes hold")
        require(np.isfinite(values).all(), f"{self.name} would hold NaN or infinity: scale the input down")
        if self._stream is not None:
            with writing(self._pending[-1].name if self._pending else self.name):
                _write_all(self._stream, values.view(np.uint8).data)
        self._samples_left -= values.size
        if self._samples_left == 0:
            self.close()

    def write_each(self, slices: Iterable[Array]) -> None:
        """Write the header at once, so that a dry run computes nothing, and then the data.

        Parameters
        ----------
        slices : arrays to append in turn.
        """
        self.begin()
        for data in slices:
            self.write(data)

    def close(self) -> None:
        """Give the file its name, and refuse one that lacks samples."""
        require(not self._samples_left, f"{self.name} lacks {self._samples_left} samples")
        if self._stream is not None:
            self._stream.close()
        for pending in reversed(self._pending):
            pending.commit()
        self._stream = None
        self._pending = []

    def abandon(self) -> None:
        """Remove what was written, so that nothing looks complete."""
        if self._stream is not None:
            self._stream.close()
        for pending in self._pending:
            pending.discard()
        if self._header_start is not None:
            with contextlib.suppress(OSError):
                os.ftruncate(1, self._header_start)
                os.lseek(1, self._header_start, os.SEEK_SET)
        self._stream = None
        self._pending = []
        self._header_start = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        try:
            if kind is None:
                self.close()
        finally:
            if self._pending:
                self.abandon()

    def _write_header(self) -> None:
        if self._redirected:
            require(not current.is_input(1), "standard output is also an input, and is not overwritten")
            self._stream = io.FileIO(1, "w", closefd=False)
        else:
            self._pending.append(Pending(self.name))
            self._stream = io.FileIO(self._pending[0].path, "w")
        status = os.fstat(self._stream.fileno())
        binary = self._binary_name(status) if stat.S_ISREG(status.st_mode) else None
        if self._redirected and stat.S_ISREG(status.st_mode):
            self._header_start = status.st_size
        if binary:
            require(
                binary.isprintable() and '"' not in binary,
                f"an RSF header cannot name the binary {binary!r}: use a plainer path",
            )
            self._pending.append(Pending(binary))
            if self._redirected and os.path.isfile(binary):
                os.truncate(binary, 0)  # after a kill, the new header would otherwise point to the old data
        size = np.dtype(_TYPES[self._type]).itemsize
        keys = self._keys | {"data_format": f"native_{self._type}", "esize": size, "in": binary or "stdin"}
        title = f"subbasalt-{subbasalt.__version__}\t{current.name}\t{time.asctime()}"
        text = header.history(current.inherited) + title.replace("=", " ").replace('"', " ") + "\n\n"
        text += "".join(header.assignment(key, value) for key, value in keys.items()) + "\n"
        _write_all(self._stream, memoryview(header.encode(text) + (b"" if binary else header.SEPARATOR)))
        if binary:
            self._stream.close()
            self._stream = io.FileIO(self._pending[-1].path, "w")

    def _binary_name(self, status: os.stat_result) -> str | None:
        """The place of the binary for a header that is a regular file; None packs it into the header."""
        par = Par()
        if self._is_stdout and (asked := par.string("out") or par.string("--out")):
            return None if asked == "stdout" else asked
        if par.bool("--pack", False):
            return None
        local = _local_name(status) if self._redirected else os.path.relpath(self.name)
        # After "mv a.rsf b.rsf", a.rsf@ is the binary of b.rsf, and may be the input.
        if local and os.sep not in local and not current.is_input(name := f"{datapath()}{local}@"):
            return name
        return os.path.abspath(f"{datapath()}{current.name}{secrets.token_hex(3)}")


def _local_name(status: os.stat_result) -> str | None:
    """The name in the working folder of the file with that status, if it is there."""
    with os.scandir() as entries:
        for entry in entries:
            with contextlib.suppress(OSError):  # other programs may be removing files
                if os.path.samestat(entry.stat(follow_symlinks=False), status):
                    return entry.name
    return None


def _write_all(stream: io.FileIO, data: memoryview) -> None:
    while data:
        data = data[stream.write(data) :]
