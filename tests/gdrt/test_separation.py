from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis, Gather, Model
from subbasalt.gdrt import ModeFit, Range, Separator, select
from subbasalt.traveltime import Earth
from tests.gdrt.parts import OFFSETS, TIME, best_parabolic, known_shot, ray_times, wavelets
from tests.support import hyperbolae, load, misfit, ricker, save, save_gathers

SHORT, NEAR = Axis(400, 0.004, 0, "Time", "s"), 0.1 + 0.02 * np.arange(70)
REFLECTIONS = hyperbolae(SHORT, NEAR, [(0.6, 2.2, 1), (1.1, 2.8, -0.5)], 20)


def line(t0, slope, frequency=20):
    return ricker(SHORT.values - t0 - slope * NEAR[:, None], frequency).astype(np.float32)


def primaries(shot, gather, protect=True):
    fit = ModeFit(Earth(shot.model), "PP", TIME.last, 3.1, 32, imaged=protect)
    return gather.data - Separator(upward=False, protect=protect)(gather, fit.at(0)).noise


def test_known_parts(sh):
    shot = known_shot()
    save("d.rsf", shot.gather.data, TIME, Axis(240, 0.0125, OFFSETS[0]))
    save("v.rsf", shot.model.data, shot.model.depth)
    sh("sfgdrtsep vel=v.rsf < d.rsf > out.rsf")
    before, after = shot.snr(shot.gather.data), shot.snr(load("out.rsf"))
    assert before < -5 and after > before + 15 and after > best_parabolic(shot) + 6
    sh("sfgdrtsep vel=v.rsf restore=y < d.rsf > restored.rsf")
    kept = np.sum(load("restored.rsf") * shot.primaries) / np.sum(shot.primaries**2)
    assert kept == pytest.approx(1, abs=0.04) and shot.snr(load("restored.rsf")) > before + 15


@pytest.mark.slow
@pytest.mark.parametrize(("protect", "lead"), [(False, 5), (True, 4.9)])
def test_known_parts_of_other_earths(protect, lead):
    shots = [known_shot(seed) for seed in range(1, 9)]
    after = np.array([shot.snr(primaries(shot, shot.gather, protect)) for shot in shots])
    ahead = after - [best_parabolic(shot) for shot in shots]
    assert np.median(after) + 5.5 > 15 and np.median(ahead) > lead and after.min() + 5.5 > 12


def test_primaries_alone_pass():
    shot = known_shot()
    assert misfit(primaries(shot, Gather(shot.primaries, TIME, OFFSETS)), shot.primaries) < 0.1


def test_every_second_trace_missing():
    shot = known_shot()
    holed = shot.gather.data * (np.arange(240) % 2)[:, None]
    result = primaries(shot, Gather(holed, TIME, OFFSETS))
    rest = replace(shot, primaries=shot.primaries[1::2])
    assert not result[::2].any() and rest.snr(result[1::2]) > rest.snr(holed[1::2]) + 10


@pytest.mark.parametrize("mode", ["PS", "SP", "SS", "PSPPSP"])
def test_each_converted_mode_is_told_from_pp(mode):
    shot = known_shot()
    top, base = shot.tops[3:5]
    rock = {"PS": ((), (1, 2, 3)), "SP": ((1, 2, 3), ()), "SS": ((1, 2, 3),) * 2, "PSPPSP": ((3,), (3,))}[mode]
    times = ray_times(shot.legs(base, rock[0]) + shot.legs(base, rock[1]))
    wanted = wavelets([times], [np.ones(240)])
    others = wavelets([ray_times(2 * shot.legs(z)) for z in (base, base + 0.6)], np.ones((2, 240)))
    fit = ModeFit(Earth(shot.model, 1.85, np.array([[top], [base]])), mode, TIME.last, 3.1, 32)
    parts = Separator()(Gather(wanted + others, TIME, OFFSETS), fit.at(0))
    assert misfit(parts.signal, wanted) < 0.35 * misfit(wanted + others, wanted)


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_dip_in_shot_midpoint_and_receiver_gathers(sh, share):
    """The model shows one plane dipping 15 degrees; the data hold a deeper one, and a slow event."""
    dip, label = np.radians(15), {0: "Shot", 0.5: "Midpoint", 1: "Receiver"}[share]
    depth, along = Axis(150, 0.01, 0, "Depth", "km"), Axis(200, 0.02, 0, "Distance", "km")
    save("v.rsf", np.where(depth.values > 0.1 + along.values[:, None] * np.tan(dip), 2.51, 2.5), depth, along)
    normal = (0.5 + (2 + (0.5 - share) * NEAR) * np.tan(dip)) * np.cos(dip)
    wanted = ricker(SHORT.values - np.hypot(2 * normal, NEAR * np.cos(dip))[:, None] / 2.5, 20)
    save("d.rsf", [wanted + line(0.4, 0.6)], SHORT, Axis(70, 0.02, 0.1), Axis(1, 1, 2, label))
    sh("sfgdrtsep vel=v.rsf < d.rsf > out.rsf")
    assert misfit(load("out.rsf"), wanted) < 0.1


@pytest.mark.parametrize("degrees", [-25, 25, 40])
def test_a_steep_primary_that_the_model_does_not_show_is_kept(degrees):
    dip = np.radians(degrees)
    normal = (0.8 + 0.5 * NEAR * np.tan(dip)) * np.cos(dip)
    wanted = ricker(SHORT.values - np.hypot(2 * normal, NEAR * np.cos(dip))[:, None] / 2.5, 20).astype(np.float32)
    uniform = Model(np.full((1, 150), 2.5, np.float32), Axis(150, 0.01), Axis(1))
    gather, fit = Gather(wanted + line(0.4, 0.6), SHORT, NEAR), ModeFit(Earth(uniform), "PP", SHORT.last, 1.5, 20, 45)
    assert misfit(gather.data - Separator()(gather, fit.at(0)).noise, wanted) < 0.1


def test_passing_everything_and_the_sum_of_the_parts(sh):
    data = REFLECTIONS.data + line(0.3, 0.55)
    save_gathers("d.rsf", replace(REFLECTIONS, data=data))
    sh("sfgdrtsep pass=-1,1,-9,9 < d.rsf > all.rsf; sfgdrtsep pass=-1,1,-9,9 residual=r.rsf < d.rsf > coherent.rsf")
    assert misfit(load("all.rsf"), data) < 0.01 and misfit(load("coherent.rsf"), data) < 0.01
    sh("sfgdrtsep reject=0.45,0.7 noise=n.rsf residual=r.rsf < d.rsf > s.rsf")
    assert misfit(load("s.rsf") + load("n.rsf") + load("r.rsf"), data) < 1e-6
    assert misfit(load("s.rsf"), REFLECTIONS.data) < 0.05


def test_ranges_that_vary_in_metres_with_irregular_offsets(sh):
    early, late = line(0.05, 0.5), line(0.75, 0.5)
    order = np.random.default_rng(0).permutation(70)[:60]
    save("d.rsf", (REFLECTIONS.data + early + late)[order] * 1e12, SHORT, Axis(60, 1, 0, "Offset", "m"))
    save("x.rsf", 1000 * NEAR[order])
    rows = [(0.3, 0, 0.4), (0.5, 0, 0.69), (1.1, 1.6, 0.4), (1.3, 1.6, 0.69)]
    table = "".join(f"{1000 * t:g};{x};{p};0.7\n" for t, x, p in rows)
    Path("r.txt").write_text(f"Time (ms);Offset (km);Pmin (s/km);Pmax (ms/m)\n{table}")
    sh("sfgdrtsep offset=x.rsf reject=0.0004,0.0007,,,,,,5000 noise=both.rsf < d.rsf > s.rsf")
    assert misfit(load("both.rsf") / 1e12, (early + late)[order]) < 0.1
    sh("sfgdrtsep offset=x.rsf reject=r.txt window=20 noise=n.rsf < d.rsf > s.rsf")
    found = load("n.rsf") / 1e12
    assert np.sum(found * early[order]) > 0.8 * np.sum(early[order] ** 2) > 3 * np.sum(found * late[order])


def test_a_velocity_range():
    slow = hyperbolae(SHORT, NEAR, [(0.9, 1.5, 1)], 20).data
    parts = Separator()(replace(REFLECTIONS, data=REFLECTIONS.data + slow), Range({"vmin": 2.0}))
    assert misfit(parts.noise, slow) < 0.15


def test_bands():
    low, high = line(0.3, 0.5, 6), line(0.5, 0.5, 45)
    gather, keep = replace(REFLECTIONS, data=REFLECTIONS.data + low + high), select(rejected=[Range({"pmin": 0.42})])
    assert misfit(Separator(split=[15])(gather, keep).noise, low + high) < 0.25
    spared = Separator(fmin=15)(gather, keep).noise
    assert np.sum(spared * low) < 0.03 * np.sum(low**2) and np.sum(spared * high) > 0.8 * np.sum(high**2)


def test_an_aliased_event_is_not_taken_for_its_alias():
    x = 0.1 + 0.05 * np.arange(28)
    wanted = hyperbolae(SHORT, x, [(0.6, 2.2, 1), (1.1, 2.8, -0.5)], 30)
    steep = 3 * ricker(SHORT.values - 0.2 - 0.66 * x[:, None], 30)
    gather, keep = replace(wanted, data=wanted.data + steep), Range({"pmin": -0.45, "pmax": 0.45})
    errors = [misfit(Separator(antialias=on)(gather, keep).noise, steep) for on in (True, False)]
    assert errors[0] < min(errors[1], 0.1)


def test_dead_gathers_pass_and_bad_keys_are_named(sh):
    save("d.rsf", [0 * REFLECTIONS.data, REFLECTIONS.data], SHORT, Axis(70, 0.02, 0.1), Axis(2))
    save("v.rsf", [2.0, 2.0])
    assert "1 of 2 gathers" in sh("sfgdrtsep reject=0.5,1 < d.rsf > s.rsf").stderr
    for keys, cause in {
        "": "nothing says what to remove",
        "reject=1,0": "pmin lies above pmax",
        "reject=absent.txt": "neither a file nor",
        "reject=0,1 window=2": "counts traces",
        "vel=v.rsf mode=PS": "need vs=",
        "vel=v.rsf vpvs=2 mode=PSPPSP": "need basalt=",
        "vel=v.rsf mode=PQ": "choose PP",
    }.items():
        sh.refuses(f"sfgdrtsep {keys} < d.rsf", cause)


@pytest.mark.data
def test_field_refractions_go_and_reflections_stay(sh):
    sh("sfsegyimport file=$DATA/field/viking_small.segy tfile=h.rsf | sfgathers offset=x.rsf > d.rsf")
    sh("sfgdrtsep reject=-0.72,-0.3,,0.03 noise=n.rsf < d.rsf > s.rsf")
    data, kept, noise = (load(f"{name}.rsf") for name in "dsn")
    x, t = np.abs(load("x.rsf").reshape(-1, 120)[0])[:, None], 0.004 * np.arange(600)
    ahead = (x > 2.2) & (t < np.hypot(0.5, x / 1.48) - 0.1)  # of the seabed reflection
    near = (x < 1) & (t > 1)
    fallen = 20 * np.log10(np.linalg.norm(data[:, ahead]) / np.linalg.norm(kept[:, ahead]))
    assert fallen > 12 and misfit(kept[:, near], data[:, near]) < 0.1
    removed = np.linalg.norm(noise, axis=(0, 2))[x[:, 0] > 1.1]
    assert np.abs(np.diff(np.log(removed))).max() < 0.25  # a seam would be a step


def test_a_weak_primary_keeps_its_amplitude_where_strong_multiples_cross_it():
    weak = hyperbolae(SHORT, NEAR, [(1.0, 2.5, 0.1)], 20)
    strong = hyperbolae(SHORT, NEAR, [(0.8, 1.5, 1), (0.9, 1.5, -1)], 20).data
    uniform = Earth(Model(np.full((1, 150), 2.5, np.float32), Axis(150, 0.01), Axis(1)))
    results = []
    for protect in (False, True):
        fit = ModeFit(uniform, "PP", SHORT.last, 1.5, 20, imaged=protect)
        noise = Separator(upward=False, protect=protect)(replace(weak, data=weak.data + strong), fit.at(0)).noise
        results.append((np.sum((weak.data + strong - noise) * weak.data) / np.sum(weak.data**2), misfit(noise, strong)))
    assert results[1][0] > max(0.85, results[0][0] + 0.05) and results[1][1] < 0.15


def test_a_diffraction_is_kept_when_asked_for(sh):
    wanted = ricker(SHORT.values - (np.hypot(0.9, 0.5) + np.hypot(0.9, NEAR - 0.5))[:, None] / 2.5, 20)
    save("d.rsf", wanted + line(0.4, 0.6), SHORT, Axis(70, 0.02, 0.1))
    save("v.rsf", np.full(150, 2.5), Axis(150, 0.01))
    sh("sfgdrtsep vel=v.rsf diffractions=y < d.rsf > with.rsf; sfgdrtsep vel=v.rsf < d.rsf > without.rsf")
    assert misfit(load("with.rsf"), wanted) < 0.15 and misfit(load("without.rsf"), wanted) > 0.5


def test_wide_angles_of_the_cover_go_and_its_near_angles_stay():
    x = 0.1 + 0.025 * np.arange(110)
    shallow = hyperbolae(SHORT, x, [(0.3, 2.0, 1)], 20)
    uniform = Earth(Model(np.full((1, 150), 2.0, np.float32), Axis(150, 0.01), Axis(1)))
    fit = ModeFit(uniform, "PP", SHORT.last, 2.9, 20, imaged=True)
    left = shallow.data - Separator(upward=False, protect=True)(shallow, fit.at(0)).noise
    assert misfit(left[x < 0.7], shallow.data[x < 0.7]) < 0.15  # to 50 degrees
    assert np.linalg.norm(left[x > 2.2]) < 0.15 * np.linalg.norm(shallow.data[x > 2.2])  # beyond 75
