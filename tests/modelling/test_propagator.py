"""Attenuation, geophones and wavelets against theory, and the adjoint against the forward propagator."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from subbasalt import Axis
from subbasalt.modelling import Layer, Shooter, layered_model, propagator
from subbasalt.modelling.medium import Medium
from subbasalt.modelling.propagator import Propagator, rows_for, stable_step
from tests.support import load, misfit, ricker, save

CELL, FASTEST = 0.025, 4.0


def small_sea(surface=True):
    """A grid, and anisotropic rock with loss under its water."""
    x, z = Axis(110, CELL), rows_for(0, 0.9, CELL, 10, surface)
    grid = Propagator(x, z, Axis(130, 6 * stable_step(FASTEST, CELL, CELL), -0.3), 6, FASTEST, 6, 10, surface)
    depth = np.tile(z.values[:, None], (x.n, 1, 2))
    rock = depth > 0.2 + 0.03 * x.values[:, None, None]
    vp = np.where(rock, 1.9 + 1.1 * depth + 0.1 * np.sin(5 * x.values)[:, None, None], 1.5)
    return grid, Medium.averaged(vp, rock * vp / 1.8, 1 + 1.2 * rock, 0.05 * rock, 0.15 * rock, rock / 40)


@pytest.mark.parametrize("surface", [True, False])
def test_dot_product_of_the_propagator_and_its_adjoint(surface):
    grid, medium = small_sea(surface)
    rng, spans = np.random.default_rng(0), np.tile([4, grid.x.n - 4], (grid.time.n, 1))
    here, there = (grid.points(rng.uniform(0.6, 2.1, n), rng.uniform(0.01, 0.1, n)) for n in (3, 7))
    a, b = (np.diff(gaussian_filter1d(rng.normal(size=(n, 131)), 2) * np.hanning(131) ** 2) for n in (3, 7))
    forward = grid.record(medium, here, grid.injected(a), there, spans)
    adjoint = grid.record(medium, there, grid.injected(b[:, ::-1]), here, spans)[:, ::-1]
    assert np.sum(forward * b) == pytest.approx(np.sum(a * adjoint), rel=1e-3)


def test_a_wavefield_too_large_to_hold_gives_the_same_gradient(monkeypatch):
    grid, medium = small_sea()
    source, receivers = grid.points(np.array([0.7]), 0.01), grid.points(np.linspace(0.8, 2.1, 20), 0.02)
    amounts, parts = grid.injected(ricker(grid.time.values, 6)[None]), []

    def gradient():
        return grid.gradient(
            medium, source, amounts, receivers, grid.spans(0.7), np.copy, lambda held, _: parts.append(held.nbytes)
        )

    whole = gradient()
    monkeypatch.setattr(propagator, "_HELD_BYTES", parts.pop() / 5)
    assert np.array_equal(gradient(), whole) and whole.any()
    assert len(parts) >= 5 and max(parts) <= propagator._HELD_BYTES


def test_attenuation_has_the_given_q():
    rock, time = layered_model([Layer(0, 3.0, 1.7)], Axis(30, 0.02), Axis(1)), Axis(250, 0.004)
    x = np.array([0.6, 2.0])
    lossy, elastic = (Shooter(replace(rock, q=q), time, 10).shoot(0, x, 0.3, 0.3).data for q in (30, np.inf))
    near, far = np.fft.rfft(lossy)[:, 10] / np.fft.rfft(elastic)[:, 10]  # at 10 Hz
    assert -np.pi * 10 * (x[1] - x[0]) / 3.0 / np.log(abs(far / near)) == pytest.approx(30, rel=0.03)
    assert abs(np.angle(far / near)) < 0.03  # velocity holds at that frequency


@pytest.mark.parametrize(("component", "x", "z"), [("inline", 1.2, 0.1), ("vertical", 0.0, 1.3)])
def test_far_from_a_source_pressure_is_impedance_times_particle_velocity(component, x, z):
    shooter = Shooter(layered_model([Layer(0, 1.5, density=1.2)], Axis(110, 0.0125), Axis(1)), Axis(280, 0.004), 10)
    pressure, velocity = (shooter.shoot(0, np.array([x]), 0.1, z, each).data for each in ("pressure", component))
    assert misfit(1.2 * 1.5 * velocity, pressure) < 0.03


def test_a_wavelet_a_q_and_geophones_by_keys(sh):
    depth, distance = Axis(40, 20, 0, "Depth", "m"), Axis(90, 20, 0, "Distance", "m")
    rock = np.tile(depth.values > 300, (distance.n, 1))
    save("vp.rsf", np.where(rock, 2500.0, 1500), depth, distance)
    save("vs.rsf", 1300.0 * rock, depth, distance)
    save("q.rsf", 40.0 * rock, depth, distance)
    t = np.arange(0, 0.5, 0.004)
    Path("late.txt").write_text(
        "time(s) amplitude\n" + "".join(f"{a:.3f} {b:.6f}\n" for a, b in zip(t, ricker(t - 0.24, 7), strict=True))
    )

    def shot(keys):
        sh(f"sfstreamerfd vs=vs.rsf nt=120 dt=0.012 s0=200 h0=0 nh=40 {keys} < vp.rsf > shot.rsf")
        return load("shot.rsf")

    plain, lossy = shot("freq=7"), shot("freq=7 q=40")
    assert misfit(shot("wavelet=late.txt")[:, 20:], plain[:, :-20]) < 0.01
    assert misfit(shot("freq=7 q=q.rsf"), lossy) < 1e-5 < 1e-4 < misfit(lossy, plain)
    pressure, down = (shot(f"freq=7 zrec=seabed component={each}")[0] for each in ("pressure", "vertical"))
    assert 0.012 * pressure.argmax() == pytest.approx(0.3 / 1.5 + 0.015, abs=0.013)
    assert np.corrcoef(pressure, down)[0, 1] > 0.9  # the wave goes down
    sh.refuses("sfstreamerfd freq=7 zrec=seabed < vp.rsf", "needs vs=")
    sh.refuses("sfstreamerfd freq=7 vs=vs.rsf q=0.01 < vp.rsf", "q must be")
    sh.refuses("sfstreamerfd vs=vs.rsf wavelet=late.txt bubble=0.1 < vp.rsf", "not both")
