#!/usr/bin/env python
"""One self-contained HTML page of pictures and figures: sfqcpage log.txt image.png vpvs.rsf file=report.html

Files are named without a key, in the order of the page. Each is a PNG, text, or an RSF file whose header has a
summary, as those of sfvpvsscan and sfwelltie do. A line of text that begins with "warning: " goes in the verdict.
"""

import os
import sys
from pathlib import Path

from subbasalt import rsf
from subbasalt.core.errors import require
from subbasalt.formats.table import decode
from subbasalt.plotting.page import Verdict, make_page
from subbasalt.rsf.pending import whole_file
from subbasalt.rsf.session import text_input


def content(name: str) -> str | bytes:
    if name.endswith(".rsf"):
        with rsf.Input(os.path.join(".", name)) as file:
            require(file.string("summary"), f"{name} has no summary: draw it with sfseisplot")
            return file.string("summary", "")
    raw = text_input(name)
    if raw.startswith(b"\x89PNG"):
        return raw
    require("\0" not in decode(raw) and not raw.startswith((b"%PDF", b"\xff\xd8")), f"{name} is neither a PNG nor text")
    return decode(raw)


def main() -> None:
    par = rsf.Par()
    name = par.string("file")  # the page (default: standard output)
    title = par.string("title", "Quality control")  # title of the page
    titles = par.string("titles", "")  # headings, separated by colons (default: the names of the files)
    verdict = par.string("verdict")  # findings as text, to open the page with the warnings of all the text files
    require(par.words, "name the pictures and text files, without a key")

    headings = titles.split(":") + [""] * len(par.words)
    sections = [(heading or Path(word).stem, content(word)) for word, heading in zip(par.words, headings, strict=False)]
    texts = [text for _, text in sections if isinstance(text, str)]
    page = make_page(title, sections, Verdict.of(decode(text_input(verdict)), texts) if verdict else None).encode(
        errors="replace"
    )
    if par.bool("--dryrun", False):
        return
    if name:
        with whole_file(name) as path:
            Path(path).write_bytes(page)
    else:
        sys.stdout.buffer.write(page)
        sys.stdout.flush()


if __name__ == "__main__":
    rsf.run(main)
