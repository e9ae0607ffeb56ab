"""The Python of the manual runs as printed, and finds the earth that it models."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from tests.support import ROOT, blocks, load, peak_near, save

*EXAMPLES, PROGRAM = blocks("docs/python.md", "python")


def test_each_package_has_one():
    headings = {line[3:] for line in (ROOT / "docs/python.md").read_text().splitlines() if line.startswith("## ")}
    documented = re.findall(r"automodule:: subbasalt\.(\w+)", (ROOT / "docs/api.md").read_text())
    assert headings == set(documented) and len(EXAMPLES) + 1 == len(headings)


def test_the_examples(sh):
    made = type("Names", (), {})()
    exec("\n".join(EXAMPLES), vars(made))
    gather, time, depth, seabed_time = made.gather, made.time, made.depth, np.hypot(1.2, 0.1) / 1.5

    assert peak_near(made.shaped[0], time, seabed_time, 0.1)[0] == pytest.approx(seabed_time, abs=0.008)
    assert peak_near(made.raw[0], time, seabed_time, 0.1)[0] > seabed_time + 0.015
    assert made.found.profile.at([1.0, 1.6]) == pytest.approx([2.14, 4.46], rel=0.03)
    for trace in made.trace, made.image.data[70]:
        assert [peak_near(trace, depth, z, 0.15)[0] for z in (0.6, 1.4)] == pytest.approx([0.6, 1.4], abs=0.02)
    assert made.slownesses.values[np.abs(made.events[:, 70:90]).max(axis=1).argmax()] == pytest.approx(
        1 / 1.5, abs=0.02
    )
    assert np.linalg.norm(made.predicted - made.near.data) < 0.3 * np.linalg.norm(made.near.data)
    early = (gather.offsets[:, None] > 5) & (time.values < 1.6 + gather.offsets[:, None] / 4.4)
    assert np.linalg.norm(made.reflections[early]) < 0.4 * np.linalg.norm(gather.data[early])
    assert np.linalg.norm(made.removed[:40]) < 0.05 * np.linalg.norm(gather.data[:40])
    assert made.section.profile(4).at(1.7) == pytest.approx(4.49, rel=0.05)
    assert np.sqrt(np.mean((made.fitted.predicted - made.fitted.picks.time) ** 2)) < 0.02
    assert made.inverted.rocks.vp.profile(1.0).at(0.45) == pytest.approx(2.35, rel=0.015)
    assert made.table[60, 50] == pytest.approx(np.hypot(0.5, 0.5) / 1.5, abs=0.002)
    assert np.all(np.abs(made.built.vp.profile(3).at([1.0, 1.75, 2.5]) / [2.14, 4.5, 3.28] - 1) < [0.03, 0.03, 0.06])
    assert imread("image.png").std() > 0.05


def test_the_program(sh):
    Path("gain.py").write_text(PROGRAM)
    save("in.rsf", np.arange(6.0).reshape(2, 3))
    sh(f"{sys.executable} gain.py scale=2 < in.rsf > out.rsf")
    assert load("out.rsf").tolist() == [[0, 2, 4], [6, 8, 10]]
