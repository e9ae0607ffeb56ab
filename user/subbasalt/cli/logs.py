"""What a program says it found, also kept in a text file for a report."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from subbasalt import rsf
from subbasalt.rsf.pending import whole_file
from subbasalt.runtime.world import world


def text_output(name: str | None) -> contextlib.AbstractContextManager[str]:
    """A path to write to, which becomes that name, if any, when the block ends well. Only rank 0 writes."""
    return whole_file(name if name and not world.follower else os.devnull)


@contextlib.contextmanager
def logged(name: str | None, first: Iterable[str] = ()) -> Iterator[Callable[[str], None]]:
    """A function that prints a line, after the first ones. If the block ends well, all go to the file of that name."""
    lines: list[str] = []

    def report(text: str) -> None:
        lines.append(text)
        rsf.say(text)

    with text_output(name) as path:
        for text in first:
            report(text)
        yield report
        Path(path).write_text("\n".join([*lines, ""]))
