import re
from pathlib import Path

import pytest

from reference import PAGES
from subbasalt.programs import MAINS
from support import MARGIN, ROOT, flat_gather, load, save_gathers


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_commands_of_the_manual(sh):
    save_gathers("cmp.rsf", flat_gather(), 2)
    sh("sfsegyexport file=line.sgy < cmp.rsf")
    sh("set -e\n" + blocks("README.md", "sh")[1] + "test -s image.png\n" + blocks("docs/programs.md", "sh")[0])
    sh("set -e; cp cmp.rsf shots.rsf\n" + blocks("docs/first-breaks.md", "sh")[0])


def test_the_tutorial(sh):
    sh("set -e\n" + "".join(blocks("docs/tutorial.md", "sh")))
    assert load("basalt.rsf")[:, 250] == pytest.approx([1.39, 2.09], abs=0.03)
    assert Path("image.sgy").exists() and Path("report.html").read_text().count("<img") == 4


@pytest.mark.parametrize("page", PAGES)
def test_generated_pages_are_current(page):
    assert (ROOT / "docs" / page).read_text() == PAGES[page](), "run ./run docs"


def test_the_library_example():
    names = {}
    exec(blocks("docs/library.md", "python")[0], names)
    assert names["found"].seabed == pytest.approx(MARGIN[1].top, abs=0.01) and names["image"].any()


def test_every_program_and_page_is_listed():
    assert set(re.findall(r"^\| `(sf\w+)`", (ROOT / "docs/programs.md").read_text(), re.MULTILINE)) == set(MAINS)
    linked = set(re.findall(r"\(docs/(.+?)\)", (ROOT / "README.md").read_text()))
    assert linked == {path.name for path in (ROOT / "docs").iterdir()}
