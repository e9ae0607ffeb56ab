"""The checks behind a report's verdict speak when a model is wrong, and only then."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from subbasalt import Axis, Model
from subbasalt.plotting.page import Verdict, make_page
from subbasalt.tomography.solver import Evidence
from subbasalt.velocity.checks.quality import check_gathers, check_terms
from tests.support import ricker

DEPTH, DISTANCE, OFFSETS = Axis(250, 0.01), Axis(41, 0.25), Axis(20, 0.1, 0.05)


@pytest.mark.parametrize(("ratio", "words"), [(1.0, None), (1.15, "curve up"), (0.9, "curve down")])
def test_gathers_that_curve_are_placed_on_the_line(ratio, words):
    """Through a velocity that is too low by a ratio r, an image lies at sqrt(z^2 + (1 / r^2 - 1) h^2 / 4)."""
    ratios = np.where(DISTANCE.values > 5, ratio, 1.0)[:, None, None]
    depths = np.sqrt(1.5**2 + (ratios**-2 - 1) * OFFSETS.values[:, None] ** 2 / 4)
    vp = Model(np.full((DISTANCE.n, DEPTH.n), 2.0), DEPTH, DISTANCE)
    gathers, sure = ricker(DEPTH.values - depths, 12), replace(vp, data=0.02 * vp.data)
    (line,) = check_gathers(gathers, OFFSETS, vp, sure, np.zeros((1, DISTANCE.n)), DISTANCE, 0.08)
    assert (words in line and "from 5.2 to 10.0 km" in line) if words else "are flat" in line
    assert line.startswith("warning: ") == bool(words)


@pytest.mark.parametrize("spread", [0.002, 0.03])
def test_picks_that_are_not_fitted(spread):
    residual = spread * np.random.default_rng(0).normal(size=500)
    picks = Evidence(sparse.csr_array((500, 9)), residual, np.full(500, 0.002))
    (line,) = check_terms({"reflections": picks}, 0.08)
    assert ("100 % of 500" in line, line.startswith("warning: ")) == (spread < 0.01, spread > 0.01)


def test_the_verdict_opens_the_page_with_each_warning_once():
    verdict = Verdict.of("basalt\nwarning: <curved>\n", ["warning: <curved>\nwarning: swell\ndetail\n"])
    page = make_page("Line", [("Log", "detail")], verdict)
    assert verdict == Verdict(("basalt",), ("<curved>", "swell"))
    assert page.index("Verdict: use with care") < page.index("&lt;curved&gt;") < page.index("<h2>Log")
    assert "Verdict: use<" in make_page("Line", [], Verdict.of("basalt", []))
