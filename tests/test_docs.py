import re
from pathlib import Path

import pytest

from subbasalt import Model
from subbasalt.cli.programs import MAINS
from tests.reference import PAGES
from tests.support import MARGIN, ROOT, axes_of, flat_gather, load, save_gathers


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_commands_of_the_manual(sh):
    save_gathers("cmp.rsf", flat_gather(), 2)
    sh("sfsegyexport file=line.sgy < cmp.rsf")
    sh("set -e\n" + blocks("README.md", "sh")[1] + "test -s image.png\n" + blocks("docs/programs.md", "sh")[0])
    sh("set -e; cp cmp.rsf shots.rsf\n" + blocks("docs/first-breaks.md", "sh")[0])


def test_the_tutorial(sh):
    sh("set -e\n" + "".join(blocks("docs/tutorial.md", "sh")))
    vp = Model(load("results/vp.rsf"), *axes_of("results/vp.rsf"))
    assert load("results/basalt.rsf")[:, round((6.5 - vp.distance.o) / vp.distance.d)] == pytest.approx(
        [1.39, 2.09], abs=0.03
    )
    assert vp.profile(6.5).at([1.0, 1.75, 2.5]) == pytest.approx([2.14, 4.5, 3.28], rel=0.05)
    for name in ("vp", "image", "error"):
        assert b'in="stdin"\n\n\f\f\x04' in Path(f"results/{name}.rsf").read_bytes()
    page = Path("results/report.html").read_text()
    assert page.index("Verdict") < page.index("<img") and page.count("<img") == 9
    assert all(Path("results", name).stat().st_size for name in ("image.sgy", "vp.sgy", "error.rsf", "quick.png"))
    assert "Nothing has changed" in sh("subbasalt line line.sgy results source=line").stdout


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
