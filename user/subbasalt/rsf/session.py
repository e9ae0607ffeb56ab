"""What one run of a program has open, so that a failure can undo its outputs."""

import os
import stat
import sys
from dataclasses import dataclass, field
from typing import Protocol

from subbasalt.core.errors import require
from subbasalt.runtime.world import world


class Undoable(Protocol):
    """An output that is open. It has a name, and the key of the command line that named it, if any."""

    name: str
    key: object

    def close(self) -> None:
        """Finish it."""

    def abandon(self) -> None:
        """Remove what was written."""


@dataclass
class Session:
    """The state of this process: its command line, its standard input, and its open inputs and outputs."""

    name: str = field(default_factory=lambda: os.path.basename(sys.argv[0]))
    arguments: tuple[dict[str, str], list[str]] | None = None
    peeked: bytes = b""  # taken from standard input to see whether it is empty
    inherited: str = ""  # the header text of standard input
    target: str | None = None  # the file that --output= puts in the place of standard output
    inputs: set[tuple[int, int]] = field(default_factory=set)
    outputs: list[Undoable] = field(default_factory=list)

    def take_peeked(self) -> bytes:
        """The bytes that were read ahead from standard input. They are given out only once."""
        peeked, self.peeked = self.peeked, b""
        return peeked

    def protect(self, file: int | str) -> None:
        """Note an input, by descriptor or path, that no output may replace."""
        status = os.stat(file)
        if stat.S_ISREG(status.st_mode):
            self.inputs.add((status.st_dev, status.st_ino))

    def is_input(self, file: int | str) -> bool:
        """Whether a descriptor or path is of a file that protect has noted."""
        try:
            status = os.stat(file)
        except OSError:
            return False
        return (status.st_dev, status.st_ino) in self.inputs


current = Session()


def say(message: str) -> None:
    """Print one line on standard error, after the name of the program. Under MPI only rank 0 does.

    Parameters
    ----------
    message : any text; its line breaks become spaces.
    """
    if not world.follower:
        print(f"{current.name}: {' '.join(message.split())}", file=sys.stderr, flush=True)


def text_input(name: str | None) -> bytes:
    """The bytes of a file that is not RSF, or of standard input if there is no name. No output may replace it."""
    require(name or not os.isatty(0), "file= is needed, or text on standard input")
    current.protect(name or 0)
    with open(name or 0, "rb", closefd=bool(name)) as file:
        return file.read() if name else current.take_peeked() + file.read()


def named_inputs(key: str, why: str | None = None) -> list[str]:
    """The files of a key, with commas between, and those named without a key. With why, at least one is required."""
    keys, words = current.arguments or ({}, [])
    given = keys.get(key, "")
    names = [*([given] if os.path.exists(given) else filter(None, given.split(","))), *words]
    require(names or not why, f"{key}= is needed: {why}")
    for name in names:
        current.protect(name)
    return names


def file_list(value: str) -> list[str]:
    """The files of a key that takes several, separated by commas, or by line ends if their names have commas."""
    if os.path.isfile(value):
        return [value]
    separator = "\n" if "\n" in value else ","
    return value.split(separator) if value else []
