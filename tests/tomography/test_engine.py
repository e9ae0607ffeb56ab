"""The model, each term and the solver, against exact times, Taylor's theorem and dense algebra."""

from dataclasses import replace

import eikonalfm
import numpy as np
import pytest
from scipy import sparse

from subbasalt import Axis, Model
from subbasalt.core.horizon import Horizon
from subbasalt.tomography.arrivals import Medium, first_arrivals
from subbasalt.tomography.controls import HorizonDepths, WellTimes, true_depths
from subbasalt.tomography.diving import DivingWaves, HeadWaves
from subbasalt.tomography.gathers import ImageGathers, MoveoutPicks
from subbasalt.tomography.inversion import invert
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.moveout import Window, pick_moveout
from subbasalt.tomography.prior import expecting
from subbasalt.tomography.reflections import Reflections
from subbasalt.tomography.refractions import Refractions
from subbasalt.tomography.rocks import Known, RockPrior
from subbasalt.tomography.solver import Evidence, solve
from tests.refraction.picksets import spread, tilted, tilted_velocity
from tests.support import misfit, ricker
from tests.traveltime.vti import direct_times, layers

DEPTH, DISTANCE, COLUMNS = Axis(351, 0.01), Axis(601, 0.02), Axis(25, 0.5)
X, LEVELS, COARSE = DISTANCE.values, np.linspace(0, 2, 21), (Axis(5, 0.5), Axis(1))


def margin():
    """Water, anisotropic cover, a fast wedge that ends at 2 km, slower rock, and basement."""
    wedge = X[X > 2]
    top = Horizon(wedge, 1.2 + 0.015 * wedge)
    horizons = top, Horizon(wedge, top.level + 0.02 * (wedge - 2)), Horizon(X, 2.0 + 0 * X)
    mesh = Mesh(DISTANCE, COLUMNS, LEVELS, 0.5 + 0.01 * X, horizons=horizons, coarse=COARSE)
    model = Subsurface.of(mesh, 1.5, 1.8 * np.exp(0.35 * LEVELS))
    model.unknowns[mesh.steps.unknown] = np.array([0.55, -0.55, 0.55])[mesh.steps.horizon]
    model.unknowns[mesh.eta], model.unknowns[mesh.stretch] = 0.06, 0.04
    return model


def uniform(velocity, eta=0.0, water=1.5):
    model = Subsurface.of(Mesh(DISTANCE, COLUMNS, LEVELS, 0.6 + 0 * X, coarse=COARSE), water, velocity)
    model.unknowns[model.mesh.eta] = eta
    return model


def moved(model, change):
    return replace(model, unknowns=model.unknowns + change)


def events(places, times, offsets, slope=0.0):
    """Picks with no delay and an error of 2 ms."""
    x, time, offset = (each.ravel() for each in np.meshgrid(places, times, offsets, indexing="ij"))
    return MoveoutPicks(np.arange(len(x)) // len(offsets), x, time, slope + 0 * x, offset, 0 * x, 0.002 + 0 * x, 0 * x)


def reflections(model, picks, wavelength=0.1):
    return Reflections.demigrated(picks, model, wavelength, DISTANCE)


def refractions(receivers, refractor=None):
    picks = spread([11.5, 11.0], receivers, lambda s, r: 0 * s, error=1e3)
    return Refractions(picks, np.zeros(len(picks.time), int), 0.1, DEPTH, refractor)


TERMS = {
    "reflections": lambda model: reflections(model, events([5.2, 7.7], [1.0, 1.7], [0.2, 0.6, 1.0, 1.4], 0.02)),
    "first arrivals": lambda _: refractions(np.arange(5.0, 7.0, 0.2)),
    "later arrivals": lambda model: refractions(np.arange(1.0, 3.0, 0.4), model.mesh.horizons[2]),
    "diving waves": lambda _: DivingWaves(np.full(3, 1.2), np.array([0.45, 0.42, 0.39]), np.zeros(3), np.ones(3)),
    "head waves": lambda _: HeadWaves(np.array([6.2, 8.1]), np.array([1.33, 1.36]), np.full(2, 4.0)),
    "well": lambda _: WellTimes(6.3, np.array([0.8, 1.2, 1.9]), lambda _: np.array([0.9, 1.35, 1.8])),
    "horizon": lambda model: HorizonDepths(model.mesh.horizons[0], Horizon(X, 1 + 0 * X, timed=False)),
}
DEPENDENCES = {
    "reflections": "nodes steps eta water",
    "first arrivals": "nodes steps eta water",
    "later arrivals": "nodes steps eta water",
    "diving waves": "nodes eta water",
    "head waves": "nodes steps",
    "well": "nodes steps stretch water",
    "horizon": "nodes stretch water",
}
# Rays are traced through a smoothed step, and the derivative of a diving wave is bounded where it turns.
ROUGH = {"steps": 0.25, "diving waves": 0.15}


def direction(mesh, kind):
    """A smooth change of one kind of unknown."""
    change, along = np.zeros(mesh.size), 1 + 0.5 * np.sin(COLUMNS.values / 2)
    if kind == "nodes":
        change[mesh.nodes] = along[:, None] * (1 + 0.3 * LEVELS)
    elif kind == "steps":
        change[mesh.steps.unknown] = along[mesh.steps.column] * (mesh.steps.horizon != 1)
    else:
        change[getattr(mesh, kind)] = 1
    return change


@pytest.mark.parametrize(("name", "kind"), [(name, k) for name, kinds in DEPENDENCES.items() for k in kinds.split()])
def test_each_sensitivity_by_taylor(name, kind):
    """A central difference leaves a remainder of third order, so what is left is the error of the derivative."""
    model = margin()
    term, change = TERMS[name](model), 0.01 * direction(model.mesh, kind)
    up, down = (term(moved(model, sign * change)).residual for sign in (1, -1))
    assert np.abs(up - down).max() > 1e-4
    assert misfit(term(model).jacobian @ change, 0.5 * (down - up)) < ROUGH.get(name if name in ROUGH else kind, 0.1)


def test_a_body_thins_to_nothing_and_horizons_keep_their_times():
    model = margin()
    v, top = model.velocity(DEPTH), model.mesh.horizons[0].at(X)[:, None]
    assert v.column(1)[:180].max() < 2.9 and v.column(10)[140] > 4
    faster = moved(model, 0.1 * direction(model.mesh, "nodes"))
    depths = faster.columns().depth_of(top)
    assert np.all(depths > model.columns().depth_of(top) + 0.03)
    steepest = DEPTH.values[np.diff(faster.velocity(DEPTH).data[400, 100:200]).argmax() + 100]
    assert steepest == pytest.approx(depths[400, 0], abs=0.015)


def test_reflection_times_in_vti_rock_are_exact():
    model = uniform(2.4, 0.15)
    recorded = reflections(model, events([6.0], [1.85], np.arange(0.2, 4.1, 0.4)), 0.04).recorded
    exact = 2 * direct_times(layers([0.45], (1.5, 0, 0), (2.4, 0.15, 0)), np.diff(recorded[:, :2])[:, 0] / 2, 1.95)
    assert len(exact) == 10 and np.ptp(recorded[:, 2] - exact) < 0.002


def test_later_arrivals_are_head_waves_that_come_second():
    """A thin fast layer carries the first arrival, and the head wave of a slower basement comes after it."""
    speeds, times = np.array([1.5, 2.0, 4.0, 3.0, 5.0]), np.array([0.6, 1.0, 1.3, 1.9])
    mesh = replace(uniform(2.0).mesh, horizons=tuple(Horizon(X, time + 0 * X) for time in times[1:]))
    model = Subsurface.of(mesh, 1.5, 2.0)
    model.unknowns[mesh.steps.unknown] = np.diff(np.log(speeds[1:]))[mesh.steps.horizon]
    term = refractions(np.arange(1.0, 3.0, 0.4), mesh.horizons[2])
    exact = np.abs(term.picks.offset) / 5 + np.diff(times, prepend=0) @ np.sqrt(1 - (speeds[:-1] / 5) ** 2)
    assert np.all(exact > replace(term, refractor=None).traced(model)[0] + 0.1)
    assert term.traced(model)[0] == pytest.approx(exact, abs=0.012)


def test_reflection_times_against_another_solver():
    """The time of a reflection is the least sum of the times from its two ends to the reflector."""
    model = margin()
    model.unknowns[model.mesh.eta] = 0
    found = reflections(model, events([7.0], [1.9], [0.2, 1.0, 1.8, 2.6]), 0.04).recorded
    velocity, reflector = model.velocity(DEPTH), model.columns().depth_of(np.array([1.9]))[:, 0]

    def down(place):
        node = int(place / DISTANCE.d)
        tables = (
            eikonalfm.factored_fast_marching(velocity.data.astype(float), (n, 0), (0.02, 0.01), 2)
            for n in (node, node + 1)
        )
        left, right = (replace(velocity, data=each).at(X, reflector) for each in tables)
        return np.hypot(X - place, reflector) * (left + (place / DISTANCE.d - node) * (right - left))

    other = [np.min(down(source) + down(receiver)) for source, receiver in found[:, :2]]
    assert len(other) == 4 and np.ptp(found[:, 2] - other) < 0.004


@pytest.mark.parametrize("smooth_under", [np.inf, 0.05])
def test_first_arrivals_in_a_tilted_gradient(smooth_under):
    slowness = Model(1 / tilted_velocity(X[:, None], DEPTH.values), DEPTH, DISTANCE)
    medium = replace(Medium.of(margin(), DEPTH, smooth_under), slowness=slowness, eta=None)
    picks = spread([1.513, 8.007], np.arange(1.1, 8.9, 0.37), tilted)
    assert np.abs(first_arrivals(medium, picks)[0] - picks.time).max() < 5e-4


def fitted(model, terms, drilled=False):
    return invert(model, terms, RockPrior(model.mesh, None, Known(model.water, 1e-5, drilled)).terms, 6, 2).model


def test_moveout_is_picked_and_fitted():
    """In a uniform earth, a velocity too low by r images a reflector at z^2 = z0^2 + (1 / r^2 - 1) h^2 / 4."""
    offsets, ratio, period = Axis(20, 0.1, 0.1), 1.04, 0.08
    model = Subsurface.of(replace(uniform(2.5).mesh, surface=0 * X), 2.5, 2.5)
    curves = [np.sqrt(z**2 + (ratio**-2 - 1) * offsets.values**2 / 4) for z in (0.5, 0.9, 1.6, 2.3)]
    gather = sum(ricker(DEPTH.values - curve[:, None], 2 / (2.5 * period)) for curve in curves)
    data = gather + 0.1 * np.random.default_rng(0).normal(size=(DISTANCE.n, *gather.shape))
    gathers = ImageGathers(data.astype(np.float32), offsets, model.velocity(DEPTH), period)
    picks = pick_moveout(
        gathers, Model(np.zeros((1, 1)), Axis(1), Axis(1)), Window(0 * X + 0.25, 0 * X + 2.2, 0.1, 0.8)
    )
    found = fitted(model, [reflections(model, picks)]).velocity(DEPTH)
    assert found.data[100:500, :220].mean(axis=1) == pytest.approx(2.5 * ratio, rel=0.006)


def test_reflections_give_eta_and_a_well_gives_delta():
    true = uniform(2.4, 0.1)
    term = reflections(true, events(np.arange(1, 11.1, 0.25), [1.0, 1.4, 1.8, 2.2], np.arange(0.2, 4.1, 0.2)))
    times = np.linspace(0.7, 2.2, 16)
    well = WellTimes(6.0, 0.45 + 1.2 * (times - 0.6) / np.sqrt(1 + 2 * 0.08), lambda _: times)
    found = fitted(uniform(2.2), [term, well], drilled=True)
    assert found.velocity(DEPTH).column(6)[60:220] == pytest.approx(2.4, rel=0.015)
    assert found.eta(DEPTH).column(6)[60:200] == pytest.approx(0.1, abs=0.015)
    assert true_depths(found, 6.0, times)[0] == pytest.approx(well.depths, abs=0.003)
    assert np.mean(0.5 * np.expm1(2 * found.unknowns[found.mesh.stretch][:16])) == pytest.approx(0.08, abs=0.01)


def test_a_given_horizon_is_honoured():
    model = uniform(2.2)
    term = HorizonDepths(Horizon(X, 1.6 + 0 * X), Horizon(X, 1.6 + 0.005 * X, timed=False))
    assert fitted(model, [term]).columns().depth_of(np.array([1.6]))[:, 0] == pytest.approx(term.given.level, abs=0.003)


def test_blunders_do_not_move_the_fit():
    model = uniform(2.0)
    rows = model.mesh.rows(np.arange(model.mesh.size).repeat(5)[None], 1.0)
    values = rows @ model.unknowns + 0.05 + 0.5 * (np.random.default_rng(0).random(rows.shape[0]) < 0.1)
    fit = invert(model, [lambda trial: expecting(rows, trial.unknowns, values, 0.01, tail=1.0)], [], 6, 3)
    assert np.median(fit.model.unknowns - model.unknowns) == pytest.approx(0.05, abs=0.003)


def test_the_solver_and_its_errors_are_those_of_dense_algebra():
    """With a band, a border, and events whose shifts are unknown."""
    rng, count, banded, size = np.random.default_rng(0), 900, 150, 154
    rows, event = np.zeros((count, size)), np.arange(count) // 6
    for row, first in zip(rows, event.clip(0, banded - 8), strict=True):
        row[first : first + 8], row[banded:] = rng.normal(size=8), rng.normal(size=4)
    residual, error, shift = rng.normal(size=count), rng.uniform(0.5, 2, count), rng.uniform(0.5, 1, count)
    data = Evidence(sparse.csr_array(rows), residual, error, event, shift, tail=0.0)
    prior = expecting(sparse.csr_array(np.eye(size)), np.zeros(size), 0.0, 2.0)
    change, posterior = solve([data, prior], [data.weights(), prior.weights()], banded)

    whole = np.vstack(
        [np.c_[rows, shift[:, None] * np.eye(banded)[event]] / error[:, None], np.eye(size, size + banded) / 2]
    )
    assert change == pytest.approx(np.linalg.lstsq(whole, np.r_[residual / error, np.zeros(size)])[0][:size], abs=1e-8)
    ratios = posterior.draws().std(axis=1) / np.sqrt(np.diag(np.linalg.inv(whole.T @ whole))[:size])
    assert ratios.mean() == pytest.approx(1, abs=0.04) and np.abs(ratios - 1).max() < 0.35
