"""The record of which files in a folder of results the main job wrote, so that it touches no others."""

import contextlib
import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

LEDGER = "subbasalt-files.txt"  # lines of a mark and a name, of which the last for a name counts
ASIDE = "earlier-results"
# A mark is one of these, or the hash of the file as it was written.
_BEGUN = "begun"
_ABSENT = "absent"


class Ledger:
    """The files that the main job wrote, relative to its folder. It is only appended to, so it survives a kill."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._path = folder / LEDGER
        lines = self._path.read_text(errors="replace").splitlines() if self._path.exists() else []
        self._marks = {name: mark for mark, _, name in (line.partition(" ") for line in lines)}

    @property
    def present(self) -> list[str]:
        """The files that were written, and are still there."""
        return [name for name, mark in self._marks.items() if mark != _ABSENT and self._is_inside(name)]

    def edited(self, name: str) -> bool:
        """Whether a file has changed since it was written."""
        return self._marks.get(name, _BEGUN) != _BEGUN and self._mark(name) not in (self._marks[name], _ABSENT)

    def begin(self, names: Iterable[str]) -> None:
        """Note files that are about to be written."""
        self._add(dict.fromkeys(names, _BEGUN))

    def record(self, names: Iterable[str]) -> None:
        """Note files as they now are."""
        self._add({name: self._mark(name) for name in names})

    def set_aside(self, name: str) -> None:
        """Move a file, with the binary that lies beside an RSF header, to the folder of earlier results."""
        for each in (name, f"{name}@"):
            (self._folder / ASIDE / each).parent.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(FileNotFoundError):
                os.replace(self._folder / each, self._folder / ASIDE / each)
        self.record([name])

    def _is_inside(self, name: str) -> bool:
        path = self._folder / name
        return os.path.isfile(path) and path.parent.resolve().is_relative_to(self._folder.resolve())

    def _mark(self, name: str) -> str:
        if not (self._folder / name).is_file():
            return _ABSENT
        with open(self._folder / name, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]

    def _add(self, marks: dict[str, str]) -> None:
        self._marks |= marks
        with open(self._path, "a", errors="replace") as file:
            file.write("".join(f"{mark} {name}\n" for name, mark in marks.items()))
