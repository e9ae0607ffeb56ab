"""A gather that starts from the events of its neighbour."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from subbasalt import Axis, taup
from subbasalt.modelling import Layer, add_noise
from subbasalt.taup.analysis import analyse
from tests.support import flat_gather, flat_model

DEPTH, SURVEY = Axis(1000, 0.005), taup.Acquisition(14.0)


def margin(top=2.2, speed=4.6):
    return (
        Layer(0, 1.48),
        Layer(1.0, 1.75, gradient=0.7),
        Layer(top, speed, gradient=0.3),
        Layer(3.0, 3.3),
        Layer(4, 5.4),
    )


@cache
def panel(layers, seed):
    return taup.to_taup(add_noise(flat_gather(layers), 0.002, 9, seed))


@cache
def start():
    return analyse(panel(margin(), 0), SURVEY, DEPTH, None)[1]


def error(estimate, layers):
    z = DEPTH.values[DEPTH.values < 3.9]
    return np.mean(np.abs(flat_model(layers)[0].at(z) / estimate.profile.at(z) - 1))


def test_a_like_neighbour_is_measured_anew_and_as_well():
    layers = margin(top=2.215)
    followed, findings = analyse(panel(layers, 1), SURVEY, DEPTH, start())
    assert not len(findings.field.traces)  # which only the search makes
    tops = [each.stripped.reflectors[0].above.depth[-1] for each in (start(), findings)]
    assert tops[1] - tops[0] == pytest.approx(0.015, abs=0.005)
    assert error(followed, layers) < min(
        error(analyse(panel(layers, 1), SURVEY, DEPTH, None)[0], layers) + 0.002, 0.015
    )


def test_where_the_basalt_ends_the_search_begins_again():
    basin = panel(margin(speed=2.9), 1)
    followed, alone = (analyse(basin, SURVEY, DEPTH, given)[0] for given in (start(), None))
    assert np.array_equal(followed.profile.velocity, alone.profile.velocity)


def test_a_reflection_that_has_changed_sign_is_not_followed():
    old = start().stripped
    turned = [old.reflectors[0], *(replace(each, amplitude=-each.amplitude) for each in old.reflectors[1:])]
    given = replace(start(), stripped=replace(old, reflectors=turned))
    assert len(analyse(panel(margin(), 0), SURVEY, DEPTH, given)[1].field.traces)
