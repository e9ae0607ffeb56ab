import re

import numpy as np
import pytest

from subbasalt import Axis
from subbasalt.gdrt import LocalRadon, Windows
from subbasalt.gdrt.beams import Baseband, Beams
from tests.support import axes_of, hyperbolae, load, misfit, save, save_gathers

TIME = Axis(300, 0.004, 0.1, "Time", "s")
REGULAR = 0.05 + 0.025 * np.arange(50)
IRREGULAR = np.random.default_rng(0).uniform(-0.6, 0.9, 50)
P, Q = Axis(21, 0.06, -0.5), Axis(4, 0.2, -0.2)
EVENTS = [(0.4, 1.6, 1), (0.6, 2.0, -0.5), (0.62, 3.5, 0.4)]


@pytest.mark.parametrize("offsets", [REGULAR, IRREGULAR, np.r_[REGULAR[:10], REGULAR[10:] + 2]])
def test_dot_product(offsets):
    operator = LocalRadon(TIME, offsets, Windows.over(offsets, 12), P, Q)
    rng = np.random.default_rng(1)
    m = rng.normal(size=operator.shape[1])
    spread = (operator @ m).astype(float)
    d = spread + spread.std() * rng.normal(size=len(spread))
    assert spread @ d == pytest.approx(m @ (operator.H @ d).astype(float), rel=1e-5)


@pytest.mark.parametrize("slopes", [20, 21])
def test_dot_product_with_the_wavelet_and_complex_samples_of_separation(slopes):
    band, rng = Baseband.of(TIME, 5, 60, 0.3), np.random.default_rng(1)
    beams, wavelet = Beams(band, IRREGULAR, Axis(slopes, P.d, P.o), Q), rng.random(band.count, np.float32)
    panel = rng.normal(size=(*beams.shape[:2], 2 * slopes)).astype(np.float32).view(np.complex64)
    spread = beams.traces(beams.spread(beams.lay_panel(panel), wavelet))
    samples = spread + spread.std() * band.pack(rng.normal(size=(50, TIME.n))) / 20
    stacked = beams.panel(beams.stack(beams.lay(samples), wavelet))
    assert np.vdot(spread, samples) == pytest.approx(np.vdot(panel, stacked), rel=1e-5)


def test_a_spike_becomes_its_parabola():
    operator = LocalRadon(TIME, REGULAR, Windows.over(REGULAR, 21, centre=0.55), P, Q)
    volume = np.zeros(operator.volume)
    volume[0, 3, 15, 100] = 1
    data, h = operator.spread(volume), REGULAR[10:31] - 0.55
    assert not data[:10].any() and not data[31:].any()
    assert TIME.values[data[10:31].argmax(axis=1)] == pytest.approx(0.5 + 0.4 * h + 0.4 * h**2, abs=0.00201)


@pytest.mark.parametrize(
    ("local", "whole"),
    [
        ("np=1 p0=0 nq=30 dq=0.01 q0=-0.05", "curve=parabolic np=30 dp=0.01 p0=-0.05"),
        ("nq=1 q0=0 np=30 dp=0.02 p0=-0.1", "curve=linear np=30 dp=0.02 p0=-0.1"),
    ],
)
def test_one_window_about_zero_is_the_global_transform(sh, local, whole):
    save("d.rsf", np.random.default_rng(0).normal(size=(50, TIME.n)), TIME, Axis(50, 0.025, 0.05))
    sh(f"sfgdrt centre=0 {local} < d.rsf > a.rsf; sfradonop {whole} < d.rsf > b.rsf")
    assert misfit(load("a.rsf").ravel(), load("b.rsf").ravel()) < 1e-4
    sh("sfgdrt adj=n < a.rsf > c.rsf; sfradonop adj=n < b.rsf > e.rsf")
    assert misfit(load("c.rsf"), load("e.rsf")) < 1e-4


def test_the_inverses_return_the_gather_and_the_sparse_one_is_sharper(sh):
    gather = hyperbolae(TIME, REGULAR, EVENTS, 22)
    holed = gather.data.copy()
    holed[[7, 20, 21]] = 0
    save("d.rsf", holed, TIME, Axis(50, 25, 50, "Offset", "m"))
    for kind in ("inv", "sparse"):
        sh(f"sfgdrt {kind}=y < d.rsf > {kind}.rsf; sfgdrt adj=n < {kind}.rsf > back.rsf")
        live = holed.any(axis=1)
        assert misfit(load("back.rsf")[live], gather.data[live]) < 0.01
    assert misfit(load("back.rsf")[~live], gather.data[~live]) < 0.1
    assert np.abs(load("sparse.rsf")).max() > 3 * np.abs(load("inv.rsf")).max()
    assert [axis.unit for axis in axes_of("inv.rsf")[:4]] == ["s", "s/m", "s/m^2", "m"]


def test_bad_keys(sh):
    save_gathers("d.rsf", hyperbolae(TIME, REGULAR, EVENTS, 22))
    sh.refuses("sfgdrt window=2 < d.rsf", "counts traces")
    sh("sfgdrt < d.rsf > v.rsf")
    sh.refuses("sfgdrt adj=n window=8 < v.rsf", "windows")


@pytest.mark.madagascar
def test_sfdottest(sh):
    save_gathers("d.rsf", hyperbolae(TIME, REGULAR, EVENTS, 22))
    keys = "np=9 dp=0.1 p0=-0.4 nq=3 dq=0.2 q0=0 window=14"
    sh(f"sfgdrt {keys} < d.rsf > m.rsf")
    command = f"sfdottest sfgdrt {keys} mod=m.rsf dat=d.rsf"
    products = np.array([re.findall(r"=\s*(-?[\d.e+-]+)", sh(command).stderr)[-2:] for _ in range(3)], float)
    assert misfit(products[:, 0], products[:, 1]) < 1e-5
