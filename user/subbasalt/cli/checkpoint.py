"""Checkpoints as NumPy archives, and that of an unfinished migration."""

import hashlib
import os
import time
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from subbasalt import rsf
from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.formats.table import is_number
from subbasalt.rsf.pending import whole_file

VERSION = 1
Contents = TypeVar("Contents")


def require_writable(name: str) -> None:
    """Refuse a checkpoint that cannot be written, before any work is done."""
    require(os.access(os.path.dirname(name) or ".", os.W_OK), f"checkpoint={name} cannot be written")


def read_archive(
    name: str, fingerprint: str, read: Callable[[Any], Contents], version: int = VERSION, replaceable: bool = False
) -> Contents | None:
    """Apply read to an archive whose inputs have this fingerprint.

    The result is None if there is no file yet, or if it is replaceable and was made from other inputs.
    """
    if not os.path.lexists(name):
        return None
    try:
        with open(name, "rb") as raw, np.lib.npyio.NpzFile(raw) as file:
            newer = int(file["version"]) > version
            matches = str(file["fingerprint"]) == fingerprint
            contents = read(file) if matches and not newer else None
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, EOFError):
        raise InputError(f"{name} is damaged, or is no checkpoint: remove it, or name another") from None
    require(not newer, f"{name} is a checkpoint of a later release")
    require(matches or replaceable, f"{name} is from other inputs or keys: remove it, or name another")
    return contents


def write_archive(name: str, fingerprint: str, arrays: dict[str, Any], version: int = VERSION) -> None:
    """Replace an archive, once the new one is completely on disk."""
    with whole_file(name) as path, open(path, "wb") as file:
        np.savez(file, version=version, fingerprint=fingerprint, **arrays)
        file.flush()
        os.fsync(file.fileno())


def open_checkpoint(
    name: str,
    interval: float,
    keys: tuple[object, ...],
    files: Sequence[str | None],
    delta: str | None,
    epsilon: str | None = None,
    vertical: bool = False,
) -> "Checkpoint":
    """The checkpoint of a migration with these keys and RSF files, saved every interval (s).

    delta and epsilon are numbers or file names, and vertical says whether the model holds vertical velocity. The
    fingerprint hashes the repr of the keys, so their order and fields must stay as released.
    """
    number = delta if delta and is_number(delta) else None
    if epsilon:
        keys = *keys, "epsilon", epsilon if is_number(epsilon) else None
        files = *files, None if is_number(epsilon) else epsilon
    if vertical and (delta or epsilon):
        keys = *keys, "vertical"
    digest = hashlib.sha256(repr((*keys, number)).encode())
    for path in filter(None, (*files, None if number else delta)):
        with rsf.Input(Path(path)) as file:
            digest.update(repr([(axis.n, axis.d, axis.o, axis.unit) for axis in file.axes]).encode())
            for data in file.slices(min(len(file.axes), 2)):
                digest.update(data.data)
    return Checkpoint(name, digest.hexdigest(), interval)


class Checkpoint:
    """The partial sums of a migration, saved at most once per interval (s). fingerprint hashes all but the gathers."""

    def __init__(self, name: str, fingerprint: str, interval: float) -> None:
        self._name = name
        self._hash = fingerprint
        self._interval = interval
        self._saved_at = time.monotonic()
        require_writable(name)

    def load(self) -> tuple[Array, Array, Array] | None:
        """The checksums of the finished gathers, the summed images and the summed weights; None if there is no file."""
        return read_archive(self._name, self._hash, lambda file: (file["checksums"], file["images"], file["weights"]))

    def keep(self, checksums: Array, images: Array, weights: Array) -> None:
        """Save the sums, if the interval has passed."""
        if time.monotonic() - self._saved_at < self._interval:
            return
        write_archive(self._name, self._hash, {"checksums": checksums, "images": images, "weights": weights})
        self._saved_at = time.monotonic()

    def remove(self) -> None:
        """Delete the file, once the image is written."""
        if os.path.isfile(self._name):
            os.remove(self._name)
