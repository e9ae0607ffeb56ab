from dataclasses import replace

import numpy as np
import pytest

from subbasalt import Axis, Picks
from subbasalt.refraction import bin_cloud, depth_image, find_surface, follow_refractors, tau_cloud
from subbasalt.refraction.slopes import fit_slopes
from tests.refraction.picksets import best_uniform_misfit, dipping, first_arrivals, spread, tilted, tilted_velocity
from tests.support import axes_of, load, save

STATIONS = np.arange(0, 24.01, 0.05)


def model_of(picks, **keys):
    surface = find_surface(picks)
    return depth_image(bin_cloud(tau_cloud(picks, surface).certain(0.3), picks, surface), **keys)


def depth_of(model, x, velocity):
    return model.depth.values[(model.column(x) > velocity).argmax()]


def test_dipping_refractor():
    picks = spread(STATIONS[:241:5], STATIONS[:241], dipping)
    cloud = tau_cloud(picks)
    head = cloud.where((cloud.velocity > 2.2) & ~cloud.apparent)
    assert len(head.tau) > 3000 and np.abs(head.velocity / 4 - 1).max() < 0.01
    one_way = 1 / fit_slopes(picks.source, picks.receiver, picks.zrec, picks.time, picks.error).slope[head.pick]
    assert np.abs(one_way / 4 - 1).min() > 0.1
    model = model_of(picks)[0]
    for x in (3, 6, 9):
        assert model.column(x)[-1] == pytest.approx(4, rel=0.01)
        assert depth_of(model, x, 3) == pytest.approx(0.5 + x * np.tan(np.radians(5)), rel=0.03)


def test_two_shots_correct_dip_by_reciprocity_and_one_is_flagged():
    both = tau_cloud(spread([0, 12], STATIONS[:241], dipping))
    reversed_ = both.where((both.velocity > 2.2) & ~both.apparent)
    assert len(reversed_.tau) > 50 and np.abs(reversed_.velocity / 4 - 1).max() < 0.01
    assert tau_cloud(spread([0], STATIONS[:241], dipping)).apparent.all()


def test_one_cmp_gather_is_free_of_dip():
    half = np.arange(0.05, 4, 0.015)
    cloud = tau_cloud(Picks(6 - half, 6 + half, dipping(6 - half, 6 + half), 0 * half, 0 * half, 0 * half))
    head = cloud.where(cloud.velocity > 2.2)
    assert len(head.tau) > 100 and not head.apparent.any() and np.abs(head.velocity / 4 - 1).max() < 0.01


@pytest.mark.parametrize("streamer", [False, True])
def test_laterally_varying_gradient(streamer):
    picks = spread(STATIONS[::4], STATIONS, tilted, 10)
    if streamer:  # whose receivers never stand in the same place twice
        source, offset = (
            grid.ravel() for grid in np.meshgrid(10 + 0.0731 * np.arange(200), -0.1 - 0.05 * np.arange(199))
        )
        picks = Picks(source, source + offset, tilted(source, source + offset), *np.zeros((3, len(source))))
    model, deepest = model_of(picks)
    x, z = model.distance.values[:, None], model.depth.values
    turning = (z < deepest[:, None]) & (x > 10) & (x < 19)
    assert deepest[len(deepest) // 2] > 1.8
    assert np.sqrt(np.mean((model.data / tilted_velocity(x, z) - 1)[turning] ** 2)) < 0.03


@pytest.mark.parametrize("stated", [0.01, 0.0])
def test_bounds_hold_the_truth_as_often_as_they_claim(stated):
    picks = spread(STATIONS[::4], STATIONS, tilted, 10, stated)
    cloud = tau_cloud(
        replace(picks, time=picks.time + np.random.default_rng(0).normal(0, 0.01, len(picks.time)))
    ).certain(0.3)
    source, receiver = picks.source[cloud.pick], picks.receiver[cloud.pick]
    step = 1e-4 * np.sign(receiver - source)
    true = 4e-4 / (tilted(source - step, receiver + step) - tilted(source + step, receiver - step))
    tau = tilted(source, receiver) - np.abs(receiver - source) / true
    assert len(true) > 0.9 * len(picks.time)
    assert 0.91 < np.mean((cloud.lowest <= true) & (true <= cloud.highest)) < 0.98
    assert 0.91 < np.mean(np.abs(cloud.tau - tau) <= cloud.tau_error) < 0.98


def over_a_slow_layer(source, receiver):
    """1 km of 2 + 0.8 z, then 0.6 km of 2.2 km/s, then 3.6 + 0.4 z. The upper branch ends at 4.9 km."""
    z = np.arange(0.001, 5, 0.002)
    u = 1 / np.where(z < 1, 2 + 0.8 * z, np.where(z < 1.6, 2.2, 3.6 + 0.4 * (z - 1.6)))
    p = np.r_[0.5, u[(z < 1) | (z > 1.6)]]
    tau = np.array(
        [0.004 * np.sum(np.sqrt((u**2 - each**2).clip(0)) * (np.minimum.accumulate(u) > each)) for each in p]
    )
    lines = tau[:, None] + p[:, None] * STATIONS
    return np.interp(
        np.abs(receiver - source),
        STATIONS,
        np.where(STATIONS < 5, lines[p > 0.35].min(axis=0), lines[p < 0.35].min(axis=0)),
    )


def test_slow_layer_is_a_gap_and_fill_removes_the_pull_down(sh):
    save("picks.rsf", spread(STATIONS[::4], STATIONS, over_a_slow_layer, 12).table)
    save("slow.rsf", [2200.0, 2200.0], Axis(2, 3000, 0, "Depth", "m"))
    sh("sftauvel < picks.rsf > tau.rsf")

    def column(keys):
        sh(f"sftauveldepth {keys} dz=0.01 < tau.rsf > v.rsf")
        return load("v.rsf")[axes_of("v.rsf")[1].n // 2]

    gaps = column("fill=none")
    assert gaps[:90].all() and not gaps[105:185].any() and gaps[205:250].all()
    assert (column("") > 3.5).argmax() > 185 and column("fill=below")[130] > 3.5
    for fill in ("2.2", "slow.rsf"):
        filled = column(f"fill={fill}")
        assert (filled > 3.5).argmax() == pytest.approx(160, abs=3) and filled[130] == pytest.approx(2.2)
    smooth = column("smooth=y")
    assert smooth.min() > 1.9 and np.abs(np.diff(smooth)).max() < 0.1
    in_time = column("fill=2.2 domain=time dt=0.005")
    assert 0.005 * (in_time > 3.5).argmax() == pytest.approx(2 / 0.8 * np.log(1.4) + 1.2 / 2.2, abs=0.03)


def flat(upper, lower, depth, height):
    """Picks over a level refractor, from stations at height(x) above sea level."""
    picks = spread(STATIONS[:161:2], STATIONS[:161], lambda source, receiver: 0 * source)
    zs, zr, x = -height(picks.source), -height(picks.receiver), np.abs(picks.offset)
    head = x / lower + (2 * depth - zs - zr) * np.sqrt(upper**-2 - lower**-2)
    return replace(picks, time=np.minimum(np.hypot(x, zs - zr) / upper, head), zsrc=zs, zrec=zr)


def test_station_elevations():
    model = model_of(flat(1.5, 4.0, 0.3, lambda x: 0.2 + 0.1 * np.sin(x)))[0]
    assert model.depth.o < -0.29
    for x in (2.5, 4, 5.5):
        assert depth_of(model, x, 3) == pytest.approx(0.3, abs=0.02) and model.column(x)[-1] == pytest.approx(
            4, rel=0.02
        )


def test_receivers_on_the_seabed():
    picks = spread(STATIONS[:241], STATIONS[:241:20], lambda source, receiver: 0 * source)
    x = np.abs(picks.offset)
    times = np.minimum(np.hypot(x, 1) / 1.5, x / 4 + (2 * 1.4 - 1) * np.sqrt(1.5**-2 - 4.0**-2))
    model = model_of(replace(picks, time=times, zrec=picks.zrec + 1))[0]
    assert depth_of(model, 6, 1.6) == pytest.approx(1.4, abs=0.03) and model.column(6)[0] == pytest.approx(
        1.5, rel=0.01
    )


def test_multiples_make_their_own_phase_and_stay_out_of_the_model(sh):
    primary = flat(1.5, 4.0, 0.4, lambda x: 0 * x)
    later = replace(primary, time=primary.time + 0.8 * np.sqrt(1.5**-2 - 4.0**-2)).table[np.abs(primary.offset) > 3]
    save("picks.rsf", np.vstack([primary.table, later]))
    sh("sftauvel points=points.rsf < picks.rsf | sftauveldepth dz=0.01 > v.rsf")
    points = load("points.rsf")
    expected = np.where(points[:, 9] >= len(primary.time), 3, np.where(points[:, 2] > 2, 2, 1))
    assert np.sum(expected == 3) > 0.8 * len(later) and np.mean(points[:, 6] == expected) > 0.99
    assert (load("v.rsf")[80] > 3).argmax() == pytest.approx(40, abs=2)


def test_shots_on_geophones_listed_twice_and_shuffled_in_metres(sh):
    picks = spread(
        np.arange(0, 101, 10.0), np.arange(0, 101, 2.0), lambda source, receiver: np.abs(receiver - source) / 1500
    )
    save("picks.rsf", np.random.default_rng(0).permutation(np.vstack([picks.table] * 2)), unit="m")
    sh("sftauvel points=points.rsf < picks.rsf | sftauveldepth > v.rsf")
    points = load("points.rsf")
    assert points[:, 8].min() < -90 and points[:, 8].max() > 90
    np.testing.assert_allclose(points[:, 2], 1500, rtol=1e-3)
    np.testing.assert_allclose(load("v.rsf"), 1500, rtol=1e-3)


def test_bad_input(sh):
    save("wide.rsf", np.ones((9, 9)))
    save("metres.rsf", spread([0.0], np.arange(100.0), lambda source, receiver: receiver / 1500).table)
    sh.refuses("sftauvel < wide.rsf", "6 columns")
    sh.refuses("sftauvel < metres.rsf", "units")
    sh.refuses("sftauveldepth < wide.rsf", "not an image from sftauvel")


@pytest.mark.data
@pytest.mark.parametrize("keys", ["", "smooth=y"])
@pytest.mark.parametrize(
    ("name", "phases"), [("pyrefra/picks.dat", ""), ("koenigsee.sgt", ""), ("tx7.in", "phases=1,5")]
)
def test_field_picks_fit_better_than_any_uniform_model(sh, name, phases, keys):
    sh(f"sfpicksimport file=$DATA/picks/{name} {phases} > all.rsf")
    rows, unit = load("all.rsf").astype(float), axes_of("all.rsf")[0].unit
    if phases:  # short of its crossover the mantle phase was picked behind the crustal one
        offset = np.abs(rows[:, 1] - rows[:, 0])
        rows = rows[(offset < 135) | (rows[:, 2] < 0.95 + offset / 6.1)]
    save("picks.rsf", rows, unit=unit)
    sh(f"sftauvel < picks.rsf | sftauveldepth {keys} > v.rsf")
    picks, (depth, distance) = Picks.from_table(rows), axes_of("v.rsf")
    times = first_arrivals(load("v.rsf").astype(float), depth.values, distance.values, picks)
    assert np.sqrt(np.mean((times - picks.time) ** 2)) < best_uniform_misfit(picks)


def test_relief_of_a_refractor_is_not_taken_for_velocity():
    def times(source, receiver):
        def delay(x):
            return 0.5 + 0.03 * np.sin(1.2 * x)

        x, leg = np.abs(receiver - source), 0.3
        ends = delay(np.minimum(source, receiver) + leg) + delay(np.maximum(source, receiver) - leg)
        return np.minimum(x / 1.5, x / 4.5 + ends)

    picks = spread(np.arange(0, 12, 0.1), np.arange(0.05, 12, 0.1), times, longest=5, error=0.002)
    surface = find_surface(picks)
    plain = tau_cloud(picks, surface).certain(0.3)
    before, after = (each.where(each.velocity > 3) for each in (plain, follow_refractors(plain, picks, surface)))
    assert np.std(before.velocity) > 0.05 * 4.5 and np.abs(after.velocity / 4.5 - 1).max() < 0.02
    assert np.abs(after.tau - 1 - 0.06 * np.sin(1.2 * after.place)).max() < 0.02
