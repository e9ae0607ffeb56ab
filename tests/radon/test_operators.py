import re

import numpy as np
import pylops
import pytest
from scipy.sparse.linalg import LinearOperator, lsqr

from subbasalt import Axis, Gather
from subbasalt.radon import radon_operator, solve_radon
from tests.support import axes_of, hyperbolae, load, misfit, peak_near, ricker, save, save_gathers

TIME = Axis(300, 0.004, 0.1, "Time", "s")
REGULAR = 0.05 + 0.025 * np.arange(40)
IRREGULAR = np.random.default_rng(0).uniform(-1, 1.2, 40)
P = {"linear": Axis(41, 0.02, -0.3), "parabolic": Axis(41, 0.01, -0.1), "hyperbolic": Axis(41, 0.018, 0.0)}


def keys(curve):
    return f"curve={curve} np={P[curve].n} dp={P[curve].d} p0={P[curve].o}"


def spikes(*events, frequency=20):
    panel = np.zeros((41, TIME.n), np.float32)
    for row, tau, amplitude in events:
        panel[row] += amplitude * ricker(TIME.values - tau, frequency)
    return panel


PANEL = spikes((12, 0.5, 1), (25, 0.7, -0.6), (20, 0.9, 0.8))


@pytest.mark.parametrize(
    "offsets", [REGULAR, IRREGULAR, np.r_[0, np.full(199, 0.4)]], ids=["regular", "irregular", "twins"]
)
@pytest.mark.parametrize("curve", P)
def test_dot_product(curve, offsets):
    operator, rng = radon_operator(curve, TIME, offsets, P[curve], 0.8), np.random.default_rng(1)
    assert isinstance(operator, LinearOperator)
    model, data = rng.normal(size=operator.shape[1]), rng.normal(size=operator.shape[0])
    assert (operator @ model) @ data == pytest.approx((operator.H @ data) @ model, rel=1e-5)


def test_arrivals_at_shuffled_offsets():
    offsets, time = np.array([0.337, 0.262, 0.362, 0.287]), Axis(250, 0.004)
    data = radon_operator("linear", time, offsets, Axis(1, 1, 0.4)).spread(ricker(time.values - 0.5, 25)[None])
    arrivals = [peak_near(trace, time, 0.62, 0.04)[0] for trace in data]
    assert arrivals == pytest.approx([0.6348, 0.6048, 0.6448, 0.6148], abs=1.5e-4)


def test_early_event_does_not_wrap():
    time, x = Axis(500, 0.004), np.arange(4, 6, 0.02)
    panel = radon_operator("linear", time, x, Axis(3, 0.3, 0.3)).stack(ricker(time.values + 0.5 - 0.3 * x[:, None], 20))
    assert np.abs(panel).max() < 1e-3


@pytest.mark.parametrize("curve", P)
def test_agrees_with_pylops(curve):
    time, p = Axis(300, 0.004), P[curve]
    ours = radon_operator(curve, time, REGULAR, p)
    if curve == "hyperbolic":  # its axis is velocity, in samples of offset and time
        p = Axis(41, 0.01, 0.25)
        ours = radon_operator(curve, time, REGULAR - 0.05, p)
        speeds = 1 / p.values * (0.004 / 0.025) ** 2
        peer = pylops.signalprocessing.Radon2D(
            time.values, REGULAR - 0.05, speeds, curve, centeredh=False, engine="numpy"
        )
    else:
        peer = pylops.signalprocessing.FourierRadon2D(time.values, REGULAR, p.values, 1024, kind=curve)
    assert misfit(ours.spread(PANEL), peer @ PANEL) < 1e-3


def test_scipy_can_invert_it():
    operator = radon_operator("parabolic", TIME, IRREGULAR, P["parabolic"])
    data = operator @ PANEL.ravel()
    assert misfit(operator @ lsqr(operator, data, iter_lim=40)[0], data) < 0.02


@pytest.mark.parametrize("curve", P)
def test_least_squares_fits_and_sparse_focuses(curve):
    operator = radon_operator(curve, TIME, REGULAR, P[curve])
    data = operator.spread(PANEL) * np.float32(1e-12)
    plain, sparse = (solve_radon(operator, data, sparse=flag) * 1e12 for flag in (False, True))
    assert misfit(operator.spread(plain), 1e12 * data) < 0.03 and misfit(operator.spread(sparse), 1e12 * data) < 0.05
    assert misfit(sparse, PANEL) < 0.8 * misfit(plain, PANEL)


def test_missing_offsets_are_filled_in_any_unit(sh):
    whole = hyperbolae(Axis(500, 0.004), 0.025 * np.arange(80), [(0.6, 1.8, 1), (0.9, 2.5, -0.7), (1.3, 2.0, 0.5)], 18)
    holed = Gather(whole.data.copy(), whole.time, whole.offsets)
    gap = np.r_[0:4, 30:42, 60:80:2]
    holed.data[gap] = 0
    for unit in ("km", "m"):
        save_gathers("a.rsf", holed, unit=unit)
        sh("sfradonsolve curve=hyperbolic sparse=y fill=f.rsf < a.rsf | sfradonop adj=n > back.rsf")
        assert misfit(load("f.rsf")[gap], whole.data[gap]) < 0.2
        np.testing.assert_array_equal(load("f.rsf")[10], whole.data[10])
        assert misfit(load("back.rsf"), whole.data) < 0.12 and axes_of("back.rsf")[1] == axes_of("a.rsf")[1]


def test_offsets_need_no_unit(sh):
    data = radon_operator("parabolic", TIME, REGULAR, P["parabolic"]).spread(PANEL)
    save("km.rsf", data, TIME, Axis(40, 0.025, 0.05))
    save("feet.rsf", data, TIME, Axis(40, 100, 200))
    sh(f"sfradonop {keys('parabolic')} < km.rsf > a.rsf; sfradonop {keys('parabolic')} x0=4000 < feet.rsf > b.rsf")
    assert misfit(load("b.rsf"), load("a.rsf")) < 1e-5


def test_bad_keys(sh):
    save_gathers("a.rsf", Gather(PANEL[:40], TIME, REGULAR))
    sh.refuses("sfradonop adj=n < a.rsf", "nx=")
    sh.refuses("sfradonop curve=cubic < a.rsf", "choose")
    sh.refuses("sfradonop np=9 dp=1e9 p0=0 < a.rsf", "check dp=")
    sh.refuses("sfradonmute curve=hyperbolic < a.rsf", "pcut=")


def driver_files(curve, irregular):
    save("m.rsf", PANEL, TIME, P[curve])
    save("x.rsf", IRREGULAR)
    data = radon_operator(curve, TIME, IRREGULAR if irregular else REGULAR, P[curve]).spread(PANEL)
    save("d.rsf", data, TIME, Axis(40, 0.025, 0.05))
    return f"{keys(curve)} nx=40 " + ("offset=x.rsf" if irregular else "ox=0.05 dx=0.025")


@pytest.mark.madagascar
@pytest.mark.parametrize("irregular", [False, True])
@pytest.mark.parametrize("curve", P)
def test_sfdottest(sh, curve, irregular):
    """Its vectors are seeded by the clock, and now and then their product is near 0, so three are drawn."""
    command = f"sfdottest sfradonop {driver_files(curve, irregular)} mod=m.rsf dat=d.rsf"
    products = np.array([re.findall(r"=\s*(-?[\d.e+-]+)", sh(command).stderr)[-2:] for _ in range(3)], float)
    assert misfit(products[:, 0], products[:, 1]) < 1e-5


@pytest.mark.madagascar
def test_sfconjgrad_converges(sh):
    operator = f"sfradonop {driver_files('parabolic', True)}"
    sh("sfcp d.rsf data.rsf")  # sfconjgrad hangs on packed data, whatever the operator
    sh(f"sfconjgrad {operator} mod=m.rsf niter=10 < data.rsf > found.rsf; {operator} adj=n < found.rsf > again.rsf")
    assert misfit(load("again.rsf"), load("d.rsf")) < 0.08


@pytest.mark.madagascar
@pytest.mark.parametrize("irregular", [False, True])
@pytest.mark.parametrize(("curve", "parab"), [("linear", "n"), ("parabolic", "y")])
def test_agrees_with_sfradon(sh, curve, parab, irregular):
    shared = driver_files(curve, irregular) + " x0=0.9"
    for adj, name in (("y", "d.rsf"), ("n", "m.rsf")):
        sh(f"sfradonop adj={adj} {shared} < {name} > ours.rsf")
        sh(f"sfradon adj={adj} inv=n parab={parab} {shared} < {name} > theirs.rsf")
        assert misfit(load("ours.rsf"), load("theirs.rsf")) < 1e-3
