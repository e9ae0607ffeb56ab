"""Regions, sensitivities and the solver, against finite differences and analytic cases."""

from dataclasses import replace

import eikonalfm
import numpy as np
import pytest
from scipy import sparse
from subbasalt.tomography.regions import Regions, Smoothness

from subbasalt import Axis, Model
from subbasalt.tomography.arrivals import first_arrivals
from subbasalt.tomography.controls import horizon_evidence, well_evidence
from subbasalt.tomography.moveout import ImageGathers, MoveoutPicks, Window, pick_moveout
from subbasalt.tomography.prior import free_nodes, roughness
from subbasalt.tomography.reflections import moveout_evidence
from subbasalt.tomography.sensitivity import Sensitivity
from subbasalt.tomography.solver import Evidence, solve
from tests.refraction.picksets import spread, tilted, tilted_velocity
from tests.support import misfit, ricker

DEPTH, DISTANCE, COLUMNS = Axis(301, 0.01), Axis(401, 0.02, 1), Axis(17, 0.5, 1)
X, LEVELS, LOOSE = DISTANCE.values, np.linspace(0, 3, 21), Smoothness(0.1, 20, 3, 3)


def margin():
    """Water, cover, a wedge that ends at 3 km, and slower rock."""
    top = 1.2 + 0.02 * X
    model = Regions(DISTANCE, COLUMNS).over("water", 0 * X, 1.5)
    model = model.over("cover", 0.4 + 0.01 * X, 1.8 + 0.6 * LEVELS, LOOSE, LEVELS)
    model = model.over("fast", top, 4.2 + 2.5 * LEVELS, LOOSE, LEVELS)
    return model.over("beneath", top + 0.12 * (X - 3).clip(0), 3.2, LOOSE, LEVELS, 0 * X)


def bump(model, index):
    """A smooth change of the unknowns of one region."""
    change = np.zeros(len(model.unknowns))
    own = (1 + 0.5 * np.sin(COLUMNS.values))[:, None] * (1 + 0.3 * LEVELS)
    change[model.starts[index] : model.starts[index + 1]] = 0.004 * own.ravel()
    return change


def test_a_body_thins_to_nothing_and_boundaries_keep_their_times():
    model = margin()
    v = model.velocity(DEPTH)
    assert v.column(2).max() == pytest.approx(3.2) and v.column(8)[150] == pytest.approx(4.2 + 2.5 * 0.14, rel=3e-3)
    faster = model.updated(model.unknowns + 25 * bump(model, 1))
    assert np.all(faster.tops()[2] > model.tops()[2] + 0.03) and faster.tops()[1] == pytest.approx(model.tops()[1])
    assert faster.crossing_times() == pytest.approx(model.crossing_times(), abs=1e-6)
    assert np.all(np.diff(faster.tops(), axis=0)[2, X < 3] == 0)


@pytest.mark.parametrize(("index", "limit"), [(1, 0.25), (2, 0.2)])
def test_first_arrivals_against_finite_differences(index, limit):
    """A change in the cover moves the top of the wedge, which these rays cross near its critical angle."""
    model, picks = margin(), spread([8.7, 8.2], np.arange(4, 5.3, 0.1), lambda s, r: 0 * s)
    sensitivity, change = Sensitivity.of(model, DEPTH, DISTANCE), 3 * bump(model, index)
    up, down = (model.updated(model.unknowns + sign * change).velocity(DEPTH) for sign in (1, -1))
    wanted = 0.5 * (first_arrivals(up, picks, sensitivity)[0] - first_arrivals(down, picks, sensitivity)[0])
    assert np.abs(wanted).max() > 0.002
    assert misfit(first_arrivals(model.velocity(DEPTH), picks, sensitivity)[1] @ change, wanted) < limit


@pytest.mark.parametrize(("index", "limit"), [(1, 0.15), (2, 0.15), (3, 0.1)])
def test_reflections_against_finite_differences_of_another_solver(index, limit):
    """The time of a reflection is the least sum of the times from its two ends to the reflector."""
    model, offsets, slope = margin(), np.array([0.2, 1.0, 1.8, 2.6]), 0.1
    picks = MoveoutPicks(
        np.zeros(4, int), *np.full((3, 4), [[6], [2.5], [slope]]), offsets, 0 * offsets, 1 + 0 * offsets
    )
    evidence, change = moveout_evidence(model, picks, model.velocity(DEPTH), 0.1), 3 * bump(model, index)

    def times(velocity):
        def down(place):
            node, steps = (round((place - DISTANCE.o) / DISTANCE.d), 0), (DISTANCE.d, DEPTH.d)
            table = eikonalfm.fast_marching(velocity.data.astype(float), node, steps, 2)
            return replace(velocity, data=table).at(X, 2.5 + slope * (X - 6))

        return np.array([np.min(down(6.2 - h / 2) + down(6.2 + h / 2)) for h in offsets])

    up, down = (times(model.updated(model.unknowns + sign * change).velocity(DEPTH)) for sign in (1, -1))
    assert misfit(evidence.jacobian @ change, 0.5 * (up - down)) < limit


@pytest.mark.parametrize("smooth_under", [np.inf, 0.05])
def test_first_arrivals_in_a_tilted_gradient(smooth_under):
    velocity = Model(tilted_velocity(X[:, None], DEPTH.values), DEPTH, DISTANCE)
    picks = spread([1.513, 8.007], np.arange(1.1, 8.9, 0.37), tilted)
    times = first_arrivals(velocity, picks, Sensitivity.of(margin(), DEPTH, DISTANCE), smooth_under)[0]
    assert np.abs(times - picks.time).max() < 5e-4


def test_moveout_is_picked_and_fitted():
    """In a uniform earth, a velocity too low by r images a reflector at z^2 = z0^2 + (1 / r^2 - 1) h^2 / 4."""
    offsets, ratio, period = Axis(20, 0.1, 0.1), 1.04, 0.08
    model = Regions(DISTANCE, COLUMNS).over("rock", 0 * X, 2.5, LOOSE, LEVELS)
    curves = [np.sqrt(z**2 + (ratio**-2 - 1) * offsets.values**2 / 4) for z in (0.9, 1.6, 2.3)]
    gather = sum(ricker(DEPTH.values - curve[:, None], 2 / (2.5 * period)) for curve in curves)
    data = gather + 0.1 * np.random.default_rng(0).normal(size=(DISTANCE.n, *gather.shape))
    gathers = ImageGathers(data.astype(np.float32), offsets, model.velocity(DEPTH), period)
    flat = replace(gathers.velocity, data=np.zeros((DISTANCE.n, DEPTH.n)))
    picks = pick_moveout(gathers, flat, Window(0 * X + 0.3, 0 * X + 2.7, 0.1, 0.8))
    solution = solve(model, [moveout_evidence(model, picks, gathers.velocity, 0.2)], 2.5)
    assert solution.model.velocity(DEPTH).data[100:300, :220].mean(axis=1) == pytest.approx(2.5 * ratio, rel=0.006)


def direct(model, nodes, values, error):
    """Evidence that measures some unknowns themselves."""
    rows = sparse.csr_array(sparse.eye_array(len(model.unknowns)).tocsr()[nodes])
    return Evidence(rows, values, np.full(len(nodes), error), model.unknowns)


def test_blunders_do_not_move_the_fit():
    model = Regions(DISTANCE, COLUMNS).over("rock", 0 * X, 2.0, LOOSE, LEVELS)
    nodes = np.arange(len(model.unknowns)).repeat(3)
    values = 0.05 + np.where(np.random.default_rng(0).random(len(nodes)) < 0.1, 0.5, 0)
    fitted = solve(model, [direct(model, nodes, values, 0.01)], 3, passes=6).model
    assert np.median(fitted.unknowns - model.unknowns) == pytest.approx(0.05, abs=0.003)


def test_errors_are_those_of_the_dense_covariance_and_are_inherited():
    model = margin()
    sensitivity, x = Sensitivity.of(model, DEPTH, DISTANCE), COLUMNS.values
    whole, cover = (sensitivity.vertical(x, 0 * x, 0 * x + z) for z in (2.8, 1.1))

    def solved(*rays):
        rows = sparse.csr_array(sparse.vstack(rays))
        return solve(model, [Evidence(rows, np.zeros(rows.shape[0]), np.full(rows.shape[0], 1e-3), model.unknowns)], 3)

    free, solution = free_nodes(model, 3), solved(whole)
    rows = sparse.vstack([whole / 1e-3, roughness(model, free)]).toarray()[:, free]
    spreads = np.zeros(len(free))
    spreads[free] = np.sqrt(np.diag(np.linalg.inv(rows.T @ rows)))
    nodes, weights = model.stencil(3, np.r_[2.0], np.r_[2.0])
    alone = solution.errors(DEPTH, DISTANCE)
    assert alone.column(2)[200] == pytest.approx(np.sum(weights * spreads[nodes]), rel=0.25)
    assert alone.column(2)[10] == 0 and solved(cover).errors(DEPTH, DISTANCE).column(2)[200] == 1
    assert solved(whole, cover).errors(DEPTH, DISTANCE).column(2)[200] < alone.column(2)[200]


def test_a_well_and_a_horizon():
    model = margin()
    sensitivity, depths = Sensitivity.of(model, DEPTH, DISTANCE), np.arange(2.0, 2.9, 0.05)
    evidence = well_evidence(model, sensitivity, 5.0, depths, depths / 3.5)
    assert solve(model, [evidence], 3).model.velocity(DEPTH).column(5)[250] == pytest.approx(3.5, rel=0.02)
    wanted = model.tops()[2] + 0.02
    fitted = solve(model, [horizon_evidence(model, sensitivity, 2, wanted)], 3).model
    assert fitted.tops()[2] == pytest.approx(wanted, abs=0.003)
