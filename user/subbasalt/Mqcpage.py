#!/usr/bin/env python
"""One self-contained HTML page of pictures and figures: sfqcpage log.txt image.png vpvs.rsf file=report.html

Files are named without a key, in the order of the page. Each is a PNG, text, a CSV table, or an RSF file whose header
has a summary, as that of sfwelltie does. A line of text that begins with "warning: " goes in the verdict.
"""

from pathlib import Path

from subbasalt import rsf
from subbasalt.cli.report.documents import is_empty, read_document, write_document
from subbasalt.core.errors import require
from subbasalt.formats.table import decode
from subbasalt.plotting.page import Verdict, make_page
from subbasalt.rsf.session import text_input


def main() -> None:
    par = rsf.Par()
    name = par.string("file")  # the page (default: standard output)
    title = par.string("title", "Quality control")  # title of the page
    titles = par.string("titles", "")  # headings, separated by colons (default: the names of the files)
    verdict = par.string("verdict")  # findings as text, to open the page with the warnings of all the text files
    lead = par.int("lead", 0)  # so many of the files come right after the warnings, before the other findings
    needs = par.string("needs", ":")  # pairs like a.png:a.rsf, with commas: omit the one if the other ends in zeros
    require(par.words, "name the pictures and text files, without a key")

    headings = titles.split(":") + [""] * len(par.words)
    named = zip(par.words, headings, strict=False)
    evidence = dict(pair.partition(":")[::2] for pair in needs.split(","))
    shown = [(word, heading) for word, heading in named if word not in evidence or not is_empty(evidence[word])]
    sections = [(heading or Path(word).stem, read_document(word)) for word, heading in shown]
    texts = [text for _, text in sections if isinstance(text, str)]
    page = make_page(title, sections, Verdict.of(decode(text_input(verdict)), texts) if verdict else None, lead)
    if not par.bool("--dryrun", False):
        write_document(name, page.encode(errors="replace"))


if __name__ == "__main__":
    rsf.run(main)
