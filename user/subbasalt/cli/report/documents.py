"""Pictures, pages and text files, in and out."""

import csv
import io
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from subbasalt import rsf
from subbasalt.core.errors import require, require_choice
from subbasalt.formats.table import decode
from subbasalt.rsf.pending import whole_file
from subbasalt.rsf.session import current, text_input

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def picture_format(name: str | None) -> str:
    """The format that a file name implies: png, pdf or svg. Standard output gets png."""
    suffix = os.path.splitext(name)[1].lower() if name else ".png"
    require_choice("file", suffix or ".", (".png", ".pdf", ".svg"))
    require(name or current.target or not sys.stdout.isatty(), "file= is needed: the picture to write")
    return suffix[1:]


def is_empty(name: str) -> bool:
    """Whether the last section of an RSF file holds only zeros."""
    with rsf.Input(Path(name)) as file:
        return not file.floats_at(file.size(2) - 1, 2).any()


def read_document(name: str) -> str | bytes | list[list[str]]:
    """The bytes of a PNG, the rows of a CSV, the text of a text file, or the summary in an RSF header."""
    if name.endswith(".rsf"):
        with rsf.Input(Path(name)) as file:
            require(file.string("summary"), f"{name} has no summary: draw it with sfseisplot")
            return file.string("summary", "")
    raw = text_input(name)
    if raw.startswith(b"\x89PNG"):
        return raw
    require("\0" not in decode(raw) and not raw.startswith((b"%PDF", b"\xff\xd8")), f"{name} is neither a PNG nor text")
    if name.endswith(".csv"):
        return [[cell.removeprefix("'") for cell in row] for row in csv.reader(decode(raw).splitlines())]
    return decode(raw)


def write_figure(key: str, draw: Callable[[], "Figure"]) -> None:
    """Draw a picture if a key names a file for it."""
    if name := rsf.Par().string(key):
        import matplotlib  # slow to import

        form = picture_format(name)
        with matplotlib.rc_context({"text.parse_math": False}):  # names are the user's text
            draw().savefig(picture := io.BytesIO(), format=form)
        write_document(name, picture.getvalue())


def write_document(name: str | None, content: bytes) -> None:
    """Write to the named file, or else to standard output."""
    if name := name or current.target:
        with whole_file(name) as path:
            Path(path).write_bytes(content)
    else:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
