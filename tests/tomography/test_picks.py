"""sfpicktomo on exact, spoiled and field picks. Its models are judged by eikonalfm."""

from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis, Model, Picks
from subbasalt.tomography import invert_picks
from tests.refraction.picksets import first_arrivals, spread, tilted, tilted_velocity
from tests.support import DATA, axes_of, load, save

SHOTS, STATIONS = np.linspace(0, 12, 13), np.linspace(0, 12, 61)


def noisy(error, stated=None):
    picks = spread(SHOTS, STATIONS, tilted, 8, error if stated is None else stated)
    rows = picks.table
    rows[:, 2] += error * np.random.default_rng(0).normal(size=len(rows))
    return rows


def model_error(vp):
    x, z = np.linspace(3, 9, 30)[:, None], np.linspace(0, 1.2, 20)
    return np.sqrt(np.mean((vp.at(x, z) / tilted_velocity(x, z) - 1) ** 2))


def rms_through(name, rows):
    picks, (depth, distance) = Picks.from_table(rows), axes_of(name)
    return np.sqrt(
        np.mean((first_arrivals(load(name).astype(float), depth.values, distance.values, picks) - picks.time) ** 2)
    )


def test_picks_are_fitted_to_their_errors_and_no_further(sh):
    save("p.rsf", noisy(0.01) * [1e3, 1e3, 1, 1, 1e3, 1e3], unit="m")
    said = sh("sfpicktomo error=e.rsf predicted=t.rsf nz=200 dz=20 dx=100 < p.rsf > v.rsf").stderr
    axes = [axis.scaled(1e-3, "km") for axis in axes_of("v.rsf")]
    vp, error = Model(load("v.rsf") / 1e3, *axes), Model(load("e.rsf"), *axes)
    assert (vp.depth.n, vp.depth.d, vp.distance.d) == (200, 0.02, 0.1) and model_error(vp) < 0.01
    assert 0.009 < np.std(load("t.rsf")[:, 2] - load("p.rsf")[:, 2]) < 0.0105 and "times their errors" in said
    assert 0 < error.column(6)[25] < 0.1 and error.column(6)[-1] == error.column(0)[75] == 1


@pytest.mark.parametrize("stated", [0.0, 0.01])
def test_outliers_with_and_without_errors(stated):
    rows = noisy(0.01, stated)
    rows[5::20, 2] += 0.4
    found = invert_picks(Picks.from_table(rows))
    assert model_error(found.vp) < 0.015 and found.outliers[5::20].all() and found.outliers.mean() < 0.06
    assert np.median(found.picks.error) == pytest.approx(0.01, rel=0.3)


def test_a_given_start_holds_where_no_ray_goes():
    depth, x = Axis(60, 0.05), Axis(61, 0.2)
    start = tilted_velocity(x.values[:, None], depth.values) * np.where(depth.values > 2.3, 1.3, 1)
    found = invert_picks(
        Picks.from_table(noisy(0.01)[np.abs(np.diff(noisy(0.01)[:, :2]))[:, 0] < 7]), Model(start, depth, x)
    )
    assert found.vp.column(0.2)[-1] > 1.15 * tilted_velocity(0.2, found.vp.depth.last)


@pytest.mark.parametrize("on_seabed", [True, False])
def test_water_stays_water(sh, on_seabed):
    x, z = np.linspace(0, 24, 1200), np.linspace(0, 7, 400)
    floor = 1 + 0.3 * np.sin(x / 4)
    true = np.where(z < floor[:, None], 1.49, 2.6 + 0.7 * (z - floor[:, None]))
    picks = spread(np.linspace(0, 24, 13), np.linspace(0, 24, 121), lambda s, r: 0 * s, 14, 0.01)
    rows = picks.table
    rows[:, 4] = on_seabed * np.interp(picks.source, x, floor)
    rows[:, 2] = first_arrivals(true, z, x, Picks.from_table(rows))
    np.savetxt("picks.txt", rows[:, :4])
    np.savetxt("seabed.txt", np.c_[x, floor] * 1e3, header="distance(m) depth(m)", comments="")
    sh(f"sfpicksimport file=picks.txt {'seabed=seabed.txt' * on_seabed} > p.rsf")
    assert load("p.rsf")[:, 4:] == pytest.approx(rows[:, 4:], abs=1e-4)
    sh("sfpicktomo seabed=seabed.txt < p.rsf > v.rsf")
    vp = Model(load("v.rsf"), *axes_of("v.rsf"))
    assert np.ptp(vp.data[:, vp.depth.values < 0.65]) < 1e-5 and vp.data[0, 0] == pytest.approx(1.49, abs=0.01)
    under = np.linspace(0.4, 2, 9)
    assert vp.at(x[300:900, None], floor[300:900, None] + under) / (2.6 + 0.7 * under) == pytest.approx(1, abs=0.05)


def test_later_arrivals_at_sea_do_not_slow_the_water():
    """Where the direct wave has faded, the picks are of the seabed reflection, and at the far end of a later wave."""

    def picked(source, receiver):
        h = np.abs(source - receiver)
        first = np.minimum(h / 1.49, h / 4 + 2 * np.sqrt(1.49**-2 - 4**-2))
        return np.where((h > 2) & (h < 2.6), np.hypot(h, 2) / 1.49, first + 0.5 * (h > 8.7) * (source == 0))

    found = invert_picks(spread(np.linspace(0, 10, 6), np.linspace(0, 10, 101), picked, 9, 0.008))
    assert found.vp.data.min() == pytest.approx(1.49, abs=0.005) and found.chi < 2
    assert found.outliers[np.abs(np.abs(found.picks.offset) - 2.3) < 0.25].all() and "after the direct wave" in str(
        found
    )


@pytest.mark.parametrize(
    ("table", "cause"),
    [("0 1\n3 1", "covers 0 to 3"), ("0 -1\n12 -1", "negative"), ("0 900\n12 950", "unit"), ("0 1", "two rows")],
)
def test_a_bad_seabed(sh, table, cause):
    save("p.rsf", noisy(0.01), unit="km")
    Path("seabed.txt").write_text(table)
    sh.refuses("sfpicktomo seabed=seabed.txt < p.rsf", cause)


def test_too_few_picks_and_one_shot(sh):
    save("p.rsf", noisy(0.01)[:4], unit="km")
    sh.refuses("sfpicktomo < p.rsf", "5 picks")
    rows = noisy(0.01)
    found = invert_picks(Picks.from_table(rows[rows[:, 0] == 0]))
    assert found.chi < 1.2 and np.isfinite(found.error.data).all()


@pytest.mark.data
@pytest.mark.parametrize(("name", "limit"), [("koenigsee.sgt", 0.7e-3), ("pyrefra/picks.dat", 0.6e-3)])
def test_land_picks(sh, name, limit):
    sh(f"sfpicksimport file=$DATA/picks/{name} | tee p.rsf | sfpicktomo > v.rsf")
    print("rms misfit, s:", rms := rms_through("v.rsf", load("p.rsf").astype(float)))
    assert rms < limit


def seamounts(sh):
    stations = []
    for path in sorted(DATA.glob("picks/seamounts/tx_*.in")):
        sh(f"sfpicksimport file={path} phases=1,10,5 seabed=$DATA/picks/seamounts/bathy.txt > p.rsf")
        rows = load("p.rsf").astype(float)
        stations.append(rows[np.abs(rows[:, 1] - rows[:, 0]) <= 70])
    return stations


def fitted(sh, stations):
    save("p.rsf", np.vstack(stations), unit="km")
    sh("sfpicktomo seabed=$DATA/picks/seamounts/bathy.txt < p.rsf > v.rsf")


@pytest.mark.data
@pytest.mark.slow
def test_seamounts(sh):
    stations = seamounts(sh)
    fitted(sh, stations)
    print("rms misfit, s:", rms := rms_through("v.rsf", np.vstack(stations)))
    assert rms < 0.065
    fitted(sh, [rows for n, rows in enumerate(stations) if n % 5 != 2])
    assert rms_through("v.rsf", np.vstack(stations[2::5])) < 0.085
