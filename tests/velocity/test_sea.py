"""Whole bedded lines as recorded at sea, through the one command with no key."""

import shutil
from pathlib import Path

import pytest
import segyio

from tests.velocity.bedded import judged, judged_shots, modelled_line

pytestmark = [pytest.mark.slow, pytest.mark.data]
LIMITS = {"cover": (2, 20, 0), "basalt": (4, 35, 0), "beneath": (5, 60, 0.7), "open": (5, 60, 0.7)}
SEEDS = [201, 202, 203]


def assert_right(folder):
    text, figures = judged(folder)
    for zone, own in figures.items():
        velocity, depth, image = LIMITS[zone]
        assert own["velocity"] <= velocity and own["depth"] <= depth and own["image"] >= image, text
    assert figures["beneath"]["covered"] >= 80 and figures["beneath"]["stated"] < 6, text


@pytest.mark.parametrize("seed", SEEDS)
def test_from_segy_to_a_report(sh, tmp_path, seed):
    sea, clean = (modelled_line(seed, tmp_path / "lines", kind) for kind in ("sea", "clean"))
    sh(f"subbasalt line {sea}/shots.sgy . fwi=n", 1500)
    assert_right(sea)
    assert "Verdict" in Path("report.html").read_text()
    figures = judged_shots(clean, "shots.rsf")
    assert figures["primaries"] >= 0.95 and figures["near"] >= 0.6 and figures["far"] >= 0.7, figures


@pytest.mark.parametrize("seed", SEEDS)
def test_clean_lines_pass_unchanged(sh, tmp_path, seed):
    clean = modelled_line(seed, tmp_path)
    sh(f"sfsegyimport file={clean}/shots.sgy tfile=h.rsf | sfgathers | sfmarineprep | sfsrme > shots.rsf")
    assert min(judged_shots(clean, "shots.rsf").values()) >= 0.97


def test_a_streamer_depth_that_is_wrong_in_the_headers(sh, tmp_path):
    sea, key = modelled_line(SEEDS[0], tmp_path / "lines", "sea"), segyio.TraceField.ReceiverGroupElevation
    with segyio.open(shutil.copy(sea / "shots.sgy", "wrong.sgy"), "r+", ignore_geometry=True) as file:
        for header in file.header:
            header[key] = round(1.15 * header[key])
    sh("subbasalt line wrong.sgy . fwi=n", 1500)
    assert_right(sea)
