"""Files for people to read, pictures and pages, in and out."""

import os
import sys
from pathlib import Path

from subbasalt import rsf
from subbasalt.core.errors import require, require_choice
from subbasalt.formats.table import decode
from subbasalt.rsf.pending import whole_file
from subbasalt.rsf.session import text_input


def picture_format(name: str | None) -> str:
    """png, pdf or svg, by the name of the file. Without one it is a PNG on standard output."""
    suffix = os.path.splitext(name)[1].lower() if name else ".png"
    require_choice("file", suffix or ".", (".png", ".pdf", ".svg"))
    require(name or not sys.stdout.isatty(), "file= is needed: the picture to write")
    return suffix[1:]


def read_document(name: str) -> str | bytes:
    """The bytes of a PNG, the text of a text file, or the summary in an RSF header."""
    if name.endswith(".rsf"):
        with rsf.Input(Path(name)) as file:
            require(file.string("summary"), f"{name} has no summary: draw it with sfseisplot")
            return file.string("summary", "")
    raw = text_input(name)
    if raw.startswith(b"\x89PNG"):
        return raw
    require("\0" not in decode(raw) and not raw.startswith((b"%PDF", b"\xff\xd8")), f"{name} is neither a PNG nor text")
    return decode(raw)


def write_document(name: str | None, content: bytes) -> None:
    """To the file of that name, or without one to standard output."""
    if name:
        with whole_file(name) as path:
            Path(path).write_bytes(content)
    else:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
