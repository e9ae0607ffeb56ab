import re
from pathlib import Path

import numpy as np
import pytest

from subbasalt.command.programs import MAINS
from tests.earths.packages import judged_package
from tests.interface import interface
from tests.manual.pictures import PICTURES
from tests.manual.site import PAGES, build
from tests.support import ROOT, axes_of, blocks, flat_gather, load, save_gathers


def test_the_commands_of_the_manual(sh):
    save_gathers("cmp.rsf", flat_gather(), 2)
    sh("sfsegyexport file=line.sgy < cmp.rsf")
    sh(
        "set -e\n"
        + blocks("docs/depth-slowness.md", "sh")[0]
        + "test -s image.png\n"
        + blocks("docs/programs.md", "sh")[0]
    )
    sh("set -e; cp cmp.rsf shots.rsf\n" + blocks("docs/first-breaks.md", "sh")[0])


def test_the_tutorial(sh):
    sh(f"set -e; SUBBASALT={ROOT}\n" + "".join(blocks("docs/tutorial.md", "sh")), 900)
    text, figures = judged_package("earth", "results")
    for zone, (velocity, depth) in {"cover": (2, 15), "basalt": (4, 30), "beneath": (5, 50)}.items():
        assert figures[zone]["velocity"] < velocity and figures[zone]["depth"] < depth, text
    assert figures["pile"]["top"] < 30 and figures["pile"]["base"] < 30, text
    loaded = {}
    exec(*blocks("docs/tutorial.md", "python"), loaded)
    np.testing.assert_allclose(loaded["velocity"], 1e3 * load("results/vp.rsf"), rtol=1e-5)
    np.testing.assert_allclose(loaded["depths"], 1e3 * axes_of("results/vp.rsf")[0].values, atol=0.01)
    assert np.all(np.diff(loaded["cdps"]) > 0)
    for name in ("vp", "image", "error"):
        assert b'in="stdin"\n\n\f\f\x04' in Path(f"results/{name}.rsf").read_bytes()
    page = Path("results/report.html").read_text()
    assert "waveforms were not fitted: offsets reach" in page
    assert page.index("Verdict") < page.index("<img") and page.count("<img") == 13
    assert "given base of basalt is used" in page
    assert all(Path("results", name).stat().st_size for name in ("image.sgy", "vp.sgy", "error.rsf", "quick.png"))
    run, rerun = blocks("docs/tutorial.md", "sh")[1:3]
    assert "Nothing has changed" in sh(run.splitlines()[0] + "\n" + rerun).stdout


@pytest.mark.parametrize("page", PAGES)
def test_generated_pages_are_current(page):
    assert (ROOT / "docs" / page).read_text() == PAGES[page](), "run ./run docs"


def test_the_site_builds_and_can_be_searched(tmp_path):
    assert build(ROOT, tmp_path / "site")
    assert '"sfmarineprep"' in (tmp_path / "site/searchindex.js").read_text()
    api = (tmp_path / "site/docs/api.html").read_text()
    listed = [name for name in interface() if re.fullmatch(r"subbasalt(\.[a-z]+)?\.\w+", name)]
    assert len(listed) > 100 and not [name for name in listed if f'id="{name}"' not in api]
    assert "line-truth.png" in (tmp_path / "site/index.html").read_text()


def test_a_broken_link_fails_the_site(tmp_path, capfd):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs/page.md").write_text("# Page\n\n## Part\n")
    links = "[a](docs/page.md#part) [b](docs/page.md#no-part) [c](docs/no-page.md) ![d](no-picture.png) [e](no-file.py)"
    (tmp_path / "README.md").write_text(f"# Front\n\n{links}\n\n| page |\n|---|\n| [Page](docs/page.md) |\n")
    assert not build(tmp_path, tmp_path / "build")
    assert sorted(re.findall(r"WARNING.*no-(\w+)", capfd.readouterr().err)) == ["file", "page", "part", "picture"]


def test_every_program_and_page_is_listed():
    assert set(re.findall(r"^\| `(sf\w+)`", (ROOT / "docs/programs.md").read_text(), re.MULTILINE)) == set(MAINS)
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert linked == {path.name for path in ROOT.glob("docs/*.md")}


def test_each_picture_is_small_and_shown_and_comes_from_a_flow():
    pictures, text = list(ROOT.glob("docs/pictures/*")), (ROOT / "README.md").read_text()
    text += "".join(path.read_text() for path in ROOT.glob("docs/*.md"))
    assert {path.name for path in pictures} == {f"{flow}-{name}.png" for flow in PICTURES for name in PICTURES[flow]}
    assert not [path.name for path in pictures if path.name not in text or path.stat().st_size > 250e3]
