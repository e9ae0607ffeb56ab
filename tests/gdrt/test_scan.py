import numpy as np
import pytest

from subbasalt import Axis, Gather
from subbasalt.gdrt import scan
from tests.support import axes_of, hyperbolae, load, ricker, save, save_gathers

TIME = Axis(800, 0.004, 0, "Time", "s")
EVENTS = [(0.6, 1.6, 1), (1.6, 2.2, -0.5), (2.4, 3.4, 0.1)]
REGULAR = 0.1 + 0.0125 * np.arange(120)


@pytest.mark.parametrize(
    ("offsets", "frequency"),
    [
        (REGULAR, 30),
        (-0.1 - 0.025 * np.arange(64), 12),
        (np.random.default_rng(0).permutation(0.02 * np.arange(-60, 60) + 0.008 * np.sin(np.arange(120) ** 2)), 25),
    ],
)
def test_hyperbolae(offsets, frequency):
    gather = hyperbolae(TIME, offsets, EVENTS, frequency)
    gather.data[[11, 30, 31]] = 0
    found, live = scan(gather), np.flatnonzero(gather.live)
    assert not found.semblance[11].any()
    for t0, v, _ in EVENTS:
        x = offsets[live]
        t = np.hypot(t0, x / v)
        at = live, np.rint(t / TIME.d).astype(int)
        p, q = x / (v**2 * t), t0**2 / (2 * v**2 * t**3)
        assert np.all(np.abs(found.p[at] - p) <= np.maximum(0.02 * np.abs(p), 0.005))
        assert np.all(np.abs(found.q[at] - q) <= np.maximum(0.1 * q, 0.25 / frequency / found.window.half**2))
        assert np.median(np.abs(found.q[at] / q - 1)) < 0.02 and found.semblance[at].min() > 0.95


def test_noise_has_low_semblance():
    noise = np.random.default_rng(0).normal(size=(120, TIME.n)).astype(np.float32)
    assert np.median(scan(Gather(noise, TIME, REGULAR)).semblance) < 0.25


def test_panels_and_spectrum_in_metres(sh):
    save_gathers("d.rsf", hyperbolae(TIME, REGULAR, EVENTS, 30), unit="m")
    t = np.hypot(1.6, 1 / 2.2)
    sh(f"sfgdrtscan window=40 panel=panel.rsf centre=1000 time={t} spectrum=v.rsf curvature=q.rsf < d.rsf > p.rsf")
    slope, bend, at = 1e-3 / (2.2**2 * t), 1e-6 * 1.6**2 / (2 * 2.2**2 * t**3), (72, round(t / TIME.d))
    assert [load(f).squeeze()[at] for f in ("p.rsf", "q.rsf")] == pytest.approx([slope, bend], rel=0.02)
    (p, q), (j, k) = axes_of("panel.rsf")[:2], np.divmod(load("panel.rsf").argmax(), 121)
    assert p.values[k] == pytest.approx(slope, abs=p.d) and q.values[j] == pytest.approx(bend, abs=q.d)
    spectrum, speeds = load("v.rsf").squeeze(), axes_of("v.rsf")[1].values
    for t0, v, _ in EVENTS:
        assert speeds[spectrum[:, round(t0 / TIME.d)].argmax()] == pytest.approx(1000 * v, rel=0.02)
        assert spectrum[:, round(t0 / TIME.d)].max() > 0.4
    sh.refuses("sfgdrtscan midslope=m.rsf < d.rsf", "needs a line")
    sh.refuses("sfgdrtscan centre=9000 < d.rsf", "outside the spread")


def test_slope_along_the_line(sh):
    """A plane dipping 20 degrees under 2 km/s, in shots so far apart that its slope is aliased."""
    x, shots, dip = REGULAR[:40], Axis(4, 0.075, 1.0, "Shot", "km"), np.radians(20)
    normal = (0.5 + (shots.values[:, None] + 0.5 * x) * np.tan(dip)) * np.cos(dip)
    t = np.hypot(2 * normal, x * np.cos(dip)) / 2
    save("d.rsf", ricker(TIME.values - t[..., None], 25), TIME, Axis(40, 0.0125, 0.1, "Offset", "km"), shots)
    sh("sfgdrtscan midslope=m.rsf < d.rsf > p.rsf")
    found = np.take_along_axis(load("m.rsf"), np.rint(t / TIME.d).astype(int)[..., None], 2)[..., 0]
    assert found == pytest.approx(normal * np.sin(dip) / t, rel=0.02)
