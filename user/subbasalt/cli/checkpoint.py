"""The sums of an unfinished migration, in a NumPy archive."""

import hashlib
import os
import time
import zipfile

import numpy as np

from subbasalt import rsf
from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.rsf.pending import whole_file

VERSION = 1
_ARRAYS = "checksums", "images", "weights"


def fingerprint(values: object, files: list[str]) -> str:
    """Of the repr of some values, and of the axes and samples of some RSF files."""
    digest = hashlib.sha256(repr(values).encode())
    for name in files:
        with rsf.Input(os.path.join(".", name)) as file:
            digest.update(repr([(axis.n, axis.d, axis.o, axis.unit) for axis in file.axes]).encode())
            for data in file.slices(min(len(file.axes), 2)):
                digest.update(data.data)
    return digest.hexdigest()


class Checkpoint:
    """Replaced whole, at most once in an interval (s). inputs is a fingerprint of all but the gathers."""

    def __init__(self, name: str, inputs: str, interval: float) -> None:
        self._name, self._fingerprint, self._interval = name, inputs, interval
        self._last = time.monotonic()
        require(os.access(os.path.dirname(name) or ".", os.W_OK), f"checkpoint={name} cannot be written")

    def load(self) -> tuple[Array, Array, Array] | None:
        """The checksum of each gather that is done, and the two sums. None if there is no file yet."""
        if not os.path.lexists(self._name):
            return None
        try:
            with open(self._name, "rb") as raw, np.lib.npyio.NpzFile(raw) as file:
                version, inputs = int(file["version"]), str(file["fingerprint"])
                arrays = [file[key] for key in _ARRAYS] if version == VERSION else []
        except (zipfile.BadZipFile, KeyError, ValueError, EOFError):
            raise InputError(f"{self._name} is damaged, or is no checkpoint: remove it, or name another") from None
        require(version == VERSION, f"{self._name} is a checkpoint of a later release")
        require(inputs == self._fingerprint, f"{self._name} is from other inputs or keys: remove it, or name another")
        return arrays[0], arrays[1], arrays[2]

    def keep(self, checksums: Array, images: Array, weights: Array) -> None:
        if time.monotonic() - self._last < self._interval:
            return
        with whole_file(self._name) as path, open(path, "wb") as file:
            np.savez(
                file,
                version=VERSION,
                fingerprint=self._fingerprint,
                checksums=checksums,
                images=images,
                weights=weights,
            )
            file.flush()
            os.fsync(file.fileno())
        self._last = time.monotonic()

    def remove(self) -> None:
        if os.path.isfile(self._name):
            os.remove(self._name)
