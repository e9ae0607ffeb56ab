"""A named pick replaces the automatic one where it is given, and along its reflection."""

import numpy as np
import pytest

from subbasalt import Axis
from subbasalt.core.horizon import BASE, BASEMENT, TOP, Horizon
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.names import Names
from subbasalt.interpretation.overrule import extend_given, overrule_names
from tests.support import ricker

COVERED, PERIOD = Axis(101, 0.1), 0.05
X = COVERED.values
NOTHING = Names(None, None, (), None)
FOUND = NOTHING.with_pile(X, 1 + 0 * X, np.where(X < 8, 1.4, 1.0), PERIOD)


def piece(name, first, last, time):
    x = X[(first <= X) & (last >= X)]
    return Horizon(x, np.full(len(x), time), name=name)


def test_a_base_is_joined_to_the_automatic_one():
    names = overrule_names(FOUND, [piece(BASE, 3, 4, 1.55)], COVERED, PERIOD)
    assert names.base.at(np.array([1, 2.5, 3.5, 6, 9])) == pytest.approx([1.4, 1.475, 1.55, 1.4, 1.0])
    assert np.array_equal(names.top.level, FOUND.top.level)


def test_the_other_boundary_gives_way():
    names = overrule_names(FOUND, [piece(TOP, 3, 4, 1.5), piece(BASE, 6, 7, 0.9)], COVERED, PERIOD)
    at = np.array([3.5, 6.5])
    assert names.top.at(at) == pytest.approx([1.5, 0.9]) and names.base.at(at) == pytest.approx([1.5, 0.9])


def test_a_pile_that_was_not_found_needs_both():
    assert overrule_names(NOTHING, [piece(BASE, 3, 4, 1.5)], COVERED, PERIOD).top is None
    names = overrule_names(
        NOTHING, [piece(BASE, 3, 4, 1.3), piece(TOP, 3, 4, 1.2), piece(BASEMENT, 0, 2, 3)], COVERED, PERIOD
    )
    assert (names.base.level - names.top.level)[[10, 35, 60]] == pytest.approx([0, 0.1, 0])
    assert names.basement.x[[0, -1]] == pytest.approx([0, 2])


@pytest.mark.parametrize(("time", "far"), [(1.6, [1.57, 1.64]), (1.5, [1.4, 1.4])], ids=["on a trough", "on nothing"])
def test_a_pick_on_a_reflection_is_followed_beyond_its_ends(time, far):
    axis = Axis(480, PERIOD / 12)
    data = -4 * ricker(axis.values - 1.6 - 0.01 * (X[:, None] - 3.5), 1 / PERIOD).astype(np.float32)
    image = TimeImage(data, data, axis, COVERED, PERIOD, 0.1)
    names = overrule_names(FOUND, extend_given([piece(BASE, 3, 4, time)], FOUND, image, COVERED), COVERED, PERIOD)
    assert names.base.at(np.array([0.5, 7.5])) == pytest.approx(far, abs=0.003) and names.base.at(X[-1]) == 1
