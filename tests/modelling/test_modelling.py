from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import correlate, hilbert
from scipy.special import hankel2

from subbasalt import Axis, InputError, Profile
from subbasalt.modelling import Layer, Shooter, layered_gather, layered_model
from tests.support import axes_of, flat_model, load, misfit, peak_near, ricker, save

TIME = Axis(400, 0.004)


def line_source(distances, speed, frequency):
    """The 2-D Green's function convolved with the wavelet."""
    size = 8 * TIME.n
    wavelet = np.fft.rfft(ricker(np.fft.fftfreq(size, 1 / (size * TIME.d)), frequency))[1:]
    green = -0.25j * hankel2(0, np.outer(distances, 2 * np.pi * np.fft.rfftfreq(size, TIME.d)[1:]) / speed)
    return np.fft.irfft(np.pad(green * wavelet, ((0, 0), (1, 0))), size)[:, : TIME.n]


@pytest.mark.parametrize(("surface", "zsrc", "zrec"), [(False, 0, 0), (False, 0.3, 0.107), (True, 0.008, 0.017)])
def test_finite_differences_match_the_analytic_wave(surface, zsrc, zrec):
    water = layered_model([Layer(0, 1.5)], Axis(40, 0.0125), Axis(1))
    x = np.linspace(0.103, 2.01, 6)
    gather = Shooter(water, TIME, 10, free_surface=surface).shoot(0.004, x, zsrc, zrec)
    expected = line_source(np.hypot(x, zsrc - zrec), 1.5, 10) - surface * line_source(np.hypot(x, zsrc + zrec), 1.5, 10)
    for trace, exact in zip(gather.data, expected, strict=True):
        assert misfit(trace, exact) < 0.02


def test_elastic_seabed_reflects_as_theory_says():
    """Against the plane-wave coefficient of a fluid on a solid, summed over wavenumber."""
    vp, vs, rho, depth, x = 3.0, 1.7, 2.2, 0.3, np.linspace(0.05, 1.2, 8)
    model = layered_model([Layer(0, 1.5, density=1), Layer(depth + 0.002, vp, vs, rho)], Axis(90, 0.005), Axis(1))
    reflected = Shooter(model, TIME, 10).shoot(0, x).data - line_source(x, 1.5, 10)

    size, damping, k = 1024, 2.0, 0.05 * (np.arange(5000) + 0.5)
    omega = (2 * np.pi * np.fft.rfftfreq(size, TIME.d)[:160] - 1j * damping)[:, None]
    q, qp, qs = (-1j * np.sqrt(k**2 - (omega / v) ** 2) for v in (1.5, vp, vs))
    solid = rho * ((1 - 2 * (k * vs / omega) ** 2) ** 2 / qp + 4 * (vs / omega) ** 4 * k**2 * qs)
    waves = (solid - 1 / q) / (solid + 1 / q) * np.exp(-2j * q * (depth + 0.0025)) / (2j * q)
    t = np.fft.fftfreq(size, 1 / (size * TIME.d))
    spectra = (
        (waves @ np.cos(np.outer(k, x))).T * 0.05 / np.pi * np.fft.rfft(ricker(t, 10) * np.exp(-damping * t))[:160]
    )
    assert misfit(reflected, np.fft.irfft(spectra, size)[:, : TIME.n] * np.exp(damping * TIME.values)) < 0.04


def group_velocity(vp, vs, delta, epsilon, angle):
    """Exact, of P along a ray at an angle from the vertical: the wavefront is the envelope of the plane waves."""
    phase, f = np.linspace(0, np.pi / 2, 2001), 1 - (vs / vp) ** 2
    sine = np.sin(phase) ** 2
    root = np.sqrt((1 + 2 * epsilon * sine / f) ** 2 - 2 * (epsilon - delta) * np.sin(2 * phase) ** 2 / f)
    return 1 / np.max(np.cos(phase - angle) / (vp * np.sqrt(1 + epsilon * sine - f / 2 + f / 2 * root)))


@pytest.mark.parametrize(("delta", "epsilon"), [(0.1, 0.1), (0.05, 0.25), (-0.1, 0.15), (0.15, 0.05)])
def test_vti_arrivals_have_the_exact_group_velocity(delta, epsilon):
    rock = layered_model([Layer(0, 3.0, 1.6)], Axis(66, 0.02), Axis(1))
    time = Axis(160, 0.004)
    shooter = Shooter(replace(rock, delta=delta, epsilon=epsilon), time, 10)
    for angle in np.radians([0, 25, 45, 65, 90]):
        trace = shooter.shoot(0, np.array([1.2 * np.sin(angle)]), 0, 1.2 * np.cos(angle)).data[0]
        speed = group_velocity(3.0, 1.6, delta, epsilon, angle)
        exact = line_source([1.2], speed, 10)[0, : time.n]
        found, expected = (peak_near(each, time, 1.2 / speed, 0.03)[0] for each in (trace, exact))
        assert found == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(("delta", "epsilon"), [(0.0, 0.4), (0.13, 0.0)])
def test_vti_waves_die_away(delta, epsilon):
    model = layered_model([Layer(0, 1.5), Layer(0.2, 3.0, 1.6)], Axis(30, 0.02), Axis(1))
    shooter = Shooter(replace(model, delta=delta, epsilon=epsilon), Axis(1000, 0.012), 7)
    data = np.abs(shooter.shoot(0, np.array([0.1, 0.5]), 0.1, 0.3).data)
    assert data[:, -200:].max() < 1e-3 * data.max()


def test_anisotropy_as_numbers_or_sections(sh):
    depth, distance = Axis(40, 20, 0, "Depth", "m"), Axis(90, 20, 0, "Distance", "m")
    rock = np.tile(depth.values > 200, (distance.n, 1))
    save("vp.rsf", np.where(rock, 2500.0, 1500), depth, distance)
    save("vs.rsf", 1300.0 * rock, depth, distance)
    save("d.rsf", 0.1 * rock, depth, distance)
    save("e.rsf", np.full(3, 0.2), Axis(3, 0.4, 0, "Depth", "km"))

    def shot(keys):
        sh(f"sfstreamerfd vs=vs.rsf freq=7 nt=120 dt=0.012 step=0.002 {keys} < vp.rsf > shot.rsf")
        return load("shot.rsf")

    numbers, elliptical = shot("delta=0.1 epsilon=0.2"), shot("delta=0.1")
    assert misfit(shot("delta=d.rsf epsilon=e.rsf"), numbers) < 1e-4
    assert misfit(shot("delta=0.1 epsilon=0.1"), elliptical) == 0
    assert misfit(elliptical[40:], numbers[40:]) > 0.05
    assert misfit(shot("delta=1e-7"), shot("")) < 1e-4
    sh.refuses("sfstreamerfd freq=7 delta=0.1 < vp.rsf", "give vs=")
    sh.refuses("sfstreamerfd freq=7 vs=vs.rsf epsilon=15 < vp.rsf", "epsilon must lie between")
    sh.refuses("sfstreamerfd freq=7 vs=vs.rsf delta=0.3 epsilon=0 < vp.rsf", "raise epsilon=")


def test_bad_grids_are_refused():
    model = layered_model([Layer(0, 1.5), Layer(0.2, 4.0)], Axis(30, 0.025), Axis(40, 0.025))
    with pytest.raises(InputError, match="dispersive.*refine=2"):
        Shooter(model, TIME, 15)
    with pytest.raises(InputError, match="unstable"):
        Shooter(model, TIME, 15, refine=2, step=0.002)
    with pytest.raises(InputError, match="aliases"):
        Shooter(model, Axis(100, 0.02), 15, refine=2)
    with pytest.raises(InputError, match="the survey runs"):
        Shooter(model, TIME, 5).shoot(0.5, np.array([-1.0]))


@pytest.mark.parametrize("source", ["point", "line"])
def test_layered_gather_of_a_density_step_is_a_row_of_mirror_sources(source):
    depth, x = Axis(100, 0.005), np.array([0, 0.3, 1.1])
    density = np.where(depth.values < 0.2999, 1, 3.0)
    gather = layered_gather(
        Profile(np.full(100, 1.5), depth), TIME, x, 12, density=density, source=source, multiples=True
    )
    expected = 0
    for order in range(1, 6):
        r = np.hypot(x, 0.6 * order)
        wave = ricker(TIME.values - r[:, None] / 1.5, 12) / r[:, None] if source == "point" else line_source(r, 1.5, 12)
        expected = expected - (-0.5) ** order * wave
    assert misfit(gather.data, expected) < 0.015


def test_both_modellers_agree_on_fluid_layers():
    layers = [Layer(0, 1.5), Layer(0.2, 1.9, 0, gradient=1.5), Layer(0.6, 3.5, 0)]
    x = np.linspace(0.1, 2, 8)
    profile, density = flat_model(layers, 0.001)
    exact = layered_gather(profile, TIME, x, 8, density=density, source="line")
    model = layered_model(layers, Axis(100, 0.008, 0.004), Axis(1))  # so that each top lies between two nodes
    stepped = Shooter(model, TIME, 8).shoot(0, x, 0.004, 0.004).data - line_source(x, 1.5, 8)
    shifted = [Layer(0, 1.5), Layer(0.196, 1.9, 0, gradient=1.5), Layer(0.596, 3.5, 0)]
    profile, density = flat_model(shifted, 0.001)
    assert misfit(stepped, layered_gather(profile, TIME, x, 8, density=density, source="line").data) < 0.04
    assert misfit(stepped, exact.data) > 0.1  # 4 m matter


def test_table_to_shots(sh):
    Path("t.txt").write_text("top(m) vp vs gradient dip\n0 1500 0 0 0\n200 2000 1100 0.5 2\n")
    sh("sflayermodel vs=vs.rsf den=den.rsf dz=10 nz=50 nx=120 < t.txt > vp.rsf")
    vp = load("vp.rsf")
    assert (vp[0, 19], vp[0, 20], vp[0, 40], vp[100, 23]) == pytest.approx((1500, 2000, 2100, 1500))
    assert (load("vs.rsf")[0, 0], load("vs.rsf")[0, 40], load("den.rsf")[0, 0]) == pytest.approx((0, 1155, 1.03))
    sh("sfstreamerfd vs=vs.rsf den=den.rsf freq=12 ns=2 ds=100 s0=600 h0=-50 dh=-25 nh=20 < vp.rsf > shots.rsf")
    time, offset, shot = axes_of("shots.rsf")
    assert (offset.last, shot.last, shot.unit) == pytest.approx((-525, 700, "m"))
    seabed = 2 * (200 + 575 * np.tan(np.radians(2))) / 1500
    assert peak_near(load("shots.rsf")[0, 0], time, seabed, 0.05)[0] == pytest.approx(seabed + 0.009, abs=0.007)
    sh.refuses("sfstreamerfd vs=vs.rsf freq=30 < vp.rsf", "dispersive")


@pytest.mark.data
def test_event_times_of_the_streamer_line(sh):
    """Shot 51 of the line, which another program modelled. Each window of strong signal must line up."""
    geometry = "freq=10 dt=0.008 nt=420 s0=10.8 h0=-0.1 dh=-0.02 nh=200 refine=2"
    sh(f"sfstreamerfd vs=$DATA/streamer/vs.rsf {geometry} < $DATA/streamer/vp.rsf > ours.rsf")
    sh("sfsegyimport file=$DATA/streamer/shots.sgy tfile=t.rsf | sfgathers > theirs.rsf")
    ours, theirs = load("ours.rsf"), load("theirs.rsf")[50, ::-1][:200, :420]
    lags = []
    for a, b in zip(ours[::10], theirs[::10], strict=True):
        envelope = np.abs(hilbert(b))
        for at in range(20, 400):
            if envelope[at] == envelope[at - 12 : at + 13].max() > 0.02 * envelope.max():
                window = np.exp(-(((np.arange(420) - at) / 10) ** 2))
                match = np.abs(hilbert(correlate(a * window, b * window)))
                lags.append(peak_near(match, Axis(839, 0.008, -419 * 0.008), 0, 0.05)[0])
    assert len(lags) > 60
    assert np.median(np.abs(lags)) < 0.004 and np.percentile(np.abs(lags), 90) < 0.012
