"""What a program says it found, also kept in a text file for a report."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from subbasalt import rsf
from subbasalt.rsf.pending import whole_file


@contextlib.contextmanager
def logged(name: str | None) -> Iterator[Callable[[str], None]]:
    """A function that prints a line. If the block ends well, all of them go to the file of that name."""
    lines: list[str] = []

    def report(text: str) -> None:
        lines.append(text)
        rsf.say(text)

    with whole_file(name or os.devnull) as path:
        yield report
        Path(path).write_text("\n".join([*lines, ""]))
