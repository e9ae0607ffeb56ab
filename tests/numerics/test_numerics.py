import itertools

import numpy as np
import pytest
import scipy.linalg

from subbasalt import Axis
from subbasalt.numerics import slant, solvers
from subbasalt.numerics.delay import delay_and_sum
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.robust import CAUCHY, reweighted, robust_spread, robust_weights
from subbasalt.numerics.spectrum import dominant_frequency
from subbasalt.numerics.track import best_path, rising_paths
from subbasalt.taup import transform
from tests.support import misfit, ricker


def test_slant_sums_equal_their_matrix():
    rng = np.random.default_rng(1)
    omega, slopes, x = Axis(40, 3.1, 0.7), Axis(300, 0.003, -0.2), rng.uniform(-3, 9, 45)
    matrix = np.exp(1j * omega.values[:, None, None] * slopes.values[:, None] * x)
    data, model = (rng.normal(size=(40, n, 2)) @ [1, 1j] for n in (45, 300))
    np.testing.assert_allclose(slant.stack(data, omega, x, slopes), np.einsum("wpx,wx->wp", matrix, data), atol=5e-4)
    np.testing.assert_allclose(
        slant.spread(model, omega, x, slopes), np.einsum("wpx,wp->wx", matrix.conj(), model), atol=1e-3
    )


def test_interpolation_keeps_its_promise():
    axis, places = Axis(200, 0.004, 0.1), np.linspace(0.2, 0.8, 1001)[None]
    for frequency in (5, 40, 75):
        wave = np.cos(2 * np.pi * frequency * axis.values)[None]
        assert misfit(read_at(wave, axis, places), np.cos(2 * np.pi * frequency * places)) < 0.005
    assert not read_at(wave, axis, np.array([[0.09, 0.9, -1e9]])).any()


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_dominant_frequency_at_any_amplitude(scale):
    traces = (scale * ricker(0.004 * np.arange(500) - np.array([[0.7], [1.1]]), 17)).astype(np.float32)
    assert dominant_frequency(traces, 0.004) == pytest.approx(17, rel=0.06)


@pytest.mark.parametrize("count", [64, 135])
def test_gridded_sums_equal_the_plain_ones(count):
    random = np.random.default_rng(0)
    omega, x, slopes = Axis(40, 7.3, 2.0), random.uniform(-9, 20, 150), Axis(count, 0.004, -0.1)
    waves = np.exp(1j * omega.values[:, None, None] * np.outer(slopes.values, x))
    data, panel = (random.normal(size=(40, n, 2)) @ [1, 1j] for n in (150, count))
    assert np.abs(slant.stack(data, omega, x, slopes) - np.einsum("wpx,wx->wp", waves, data)).max() < 2e-3
    assert np.abs(slant.spread(panel, omega, x, slopes) - np.einsum("wpx,wp->wx", waves.conj(), panel)).max() < 2e-3


def test_a_kept_toeplitz_inverse():
    random = np.random.default_rng(0)
    column = np.exp(1j * np.outer(np.arange(30), random.uniform(-1, 1, 50))).sum(axis=1) + np.eye(30)[0]
    target = random.normal(size=(30, 2)) @ [1, 1j]
    found = solvers.ToeplitzInverse(column[None])(target[None].astype(np.complex64))[0]
    assert np.abs(scipy.linalg.toeplitz(column) @ found - target).max() < 1e-3


@pytest.mark.parametrize("source", ["line", "point"])
def test_gridding_keeps_the_wave_near_zero(source):
    random, wave = np.random.default_rng(0), transform._wave(source)
    plan = Axis(30, 4.0, 0.5), 0.03 * np.arange(200), Axis(80, 0.005), wave
    data, panel = (random.normal(size=(30, n, 2)) @ [1, 1j] for n in (200, 80))
    stacked = slant.stack(data, *plan)
    assert np.linalg.norm(stacked - slant.stack(data, *plan, exact=True)) < 2e-3 * np.linalg.norm(stacked)
    assert np.vdot(panel, stacked) == pytest.approx(np.vdot(slant.spread(panel, *plan), data), rel=1e-4)


def test_the_tracker_finds_the_best_of_all_paths():
    score, costs = np.random.default_rng(1).normal(size=(5, 4)), np.array([0, 0.1, 0.7])
    paths = np.array(list(itertools.product(range(4), repeat=5)))
    gains, moves = score[np.arange(5), paths].sum(axis=1), np.diff(paths)
    for cost in (0, 0.3, 5):
        assert best_path(score, cost).tolist() == paths[np.argmax(gains - cost * abs(moves).sum(axis=1))].tolist()
    paid = np.where((moves >= 0) & (moves < 3), costs[moves.clip(0, 2)], np.inf).sum(axis=1)
    found = rising_paths(score, costs)
    assert found[-1].tolist() == paths[np.argmax(gains - paid)].tolist() and found[0] == [score[0].argmax()]


def test_delay_and_sum_equals_interpolation():
    rng, t = np.random.default_rng(2), np.arange(30)
    traces = np.pad(rng.normal(size=(4, 36)), ((0, 0), (2, 2))).astype("f4")
    rows, delays, weights = rng.integers(4, size=(6, 3)), rng.uniform(-50, 50, (6, 3)), np.float32([1, 0.5, -2])
    read = [[np.interp(t + delays[b, n], np.arange(40), traces[rows[b, n]]) for n in range(3)] for b in range(6)]
    assert misfit(delay_and_sum(traces, rows, delays, weights, 30), weights @ np.array(read)) < 1e-6


def test_reweighting_sets_blunders_aside():
    values = np.r_[np.random.default_rng(3).normal(5, 1, 400), np.full(40, 100)]
    mean = reweighted(
        lambda w: np.average(values, weights=w), lambda m: robust_weights((values - m) / CAUCHY), np.ones(440), 8
    )
    assert mean == pytest.approx(5, abs=0.15) and robust_spread(values[:400] - 5) == pytest.approx(1, abs=0.1)
