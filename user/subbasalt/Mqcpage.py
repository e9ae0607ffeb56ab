#!/usr/bin/env python
"""Assemble figures, tables and logs into one self-contained HTML report.

Usage: sfqcpage log.txt image.png vpvs.rsf file=report.html. Files are named without a key, in page order. Each is a
PNG, a text file, a CSV table, or an RSF file with a summary in its header, as sfwelltie writes.

With verdict=, the page opens with a verdict that ranks every text line that begins with warning:.
"""

from pathlib import Path

from subbasalt import rsf
from subbasalt.cli.outputs import is_dry_run
from subbasalt.cli.report.documents import is_empty, read_document, write_document
from subbasalt.core.errors import require
from subbasalt.formats.table import decode
from subbasalt.plotting.page import Verdict, make_page
from subbasalt.rsf.session import text_input


def main() -> None:
    par = rsf.Par()
    name = par.string("file")  # output HTML file (default: standard output)
    title = par.string("title", "Quality control")  # page title
    titles = par.string("titles", "")  # section headings, with colons between (default: the file names)
    verdict = par.string("verdict")  # text file of findings, one per line, as from verdict= of sfvelbuild
    lead = par.int("lead", 0)  # number of files to show between the warnings and the other findings
    needs = par.string("needs", ":")
    # pairs like a.png:a.rsf, with commas between: omit a.png if the last panel of a.rsf is all zero
    require(par.words, "name the pictures and text files, without a key")

    headings = titles.split(":") + [""] * len(par.words)
    named = zip(par.words, headings, strict=False)
    evidence = dict(pair.partition(":")[::2] for pair in needs.split(","))
    shown = [(word, heading) for word, heading in named if word not in evidence or not is_empty(evidence[word])]
    sections = [(heading or Path(word).stem, read_document(word)) for word, heading in shown]
    texts = [text for _, text in sections if isinstance(text, str)]
    page = make_page(title, sections, Verdict.of(decode(text_input(verdict)), texts) if verdict else None, lead)
    if not is_dry_run():
        write_document(name, page.encode(errors="replace"))


if __name__ == "__main__":
    rsf.run(main)
