import gc
import weakref

import numpy as np
import pytest
from scipy.signal import hilbert

from subbasalt import Axis, Gather, Model
from subbasalt.migration import Migration, Mutes, Survey
from subbasalt.modelling import Layer, layered_gather
from subbasalt.traveltime import Earth
from tests.migration.scatter import (
    ALONG,
    CONSTANT,
    DEPTH,
    FREQUENCY,
    OFFSETS,
    SHOTS,
    SPEED,
    TIME,
    migrate,
    plane,
    point,
    save_line,
    shots,
    traces,
)
from tests.support import axes_of, flat_model, load, misfit, peak_near, ricker, save

METHODS = ["wavepath", "kirchhoff"]
GRID = "vp=v.rsf ox=1 nx=201 dx=0.01"


def test_dips_crossings_and_diffractions_survive_in_a_model_that_shows_none():
    planes = [(2, 0.9, 0), (2, 0.9, 25), (1.15, 0.25, 60), (2.7, 0.45, -45)]
    data = shots(*(plane(*where) for where in planes)) + 0.5 * shots(point(1.9, 0.5))
    ours, kirchhoff = (migrate(data, method).stack for method in METHODS)
    for x, z, dip in planes:
        for at in (x, x + (0.3 if abs(dip) < 30 else -0.04)):
            depth = z + (at - x) * np.tan(np.radians(dip))
            (found, peak), (_, usual) = (peak_near(image.column(at), DEPTH, depth, 0.03) for image in (ours, kirchhoff))
            assert abs(found - depth) * np.cos(np.radians(dip)) < 0.005 and peak > 0.5 * usual > 0
    near = [np.abs(hilbert(image.data))[80:101, 80:121] for image in (ours, kirchhoff)]
    assert np.unravel_index(near[0].argmax(), near[0].shape) == pytest.approx((10, 20), abs=1)
    assert near[0].max() > 0.7 * near[1].max()


def test_a_wavepath_stays_in_its_fresnel_zone():
    """Ten traces of one shot, where Kirchhoff draws a whole smile."""
    data = shots(plane(0, 1, 0)) * (np.arange(SHOTS.n) == 30)[:, None, None] * (np.arange(OFFSETS.n) >= 50)[:, None]
    far = np.abs(ALONG.values - 2.05) > 0.7
    shares = [np.sum(image[far] ** 2) / np.sum(image**2) for image in (migrate(data, m).stack.data for m in METHODS)]
    assert shares[0] < 0.01 and shares[0] < shares[1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("source", ["point", "line"])
def test_images_are_zero_phase_and_gathers_flat(sh, source, method):
    profile, density = flat_model((Layer(0, 1.5), Layer(0.5, 1.8), Layer(1.0, 1.6, density=1.6), Layer(1.4, 2.0)))
    gather = layered_gather(profile, TIME, np.abs(OFFSETS.values), FREQUENCY, density=density, source=source)
    save("d.rsf", [gather.data] * SHOTS.n, TIME, OFFSETS, SHOTS)
    save("v.rsf", profile.velocity, profile.depth)
    sh(f"sfwavepath {GRID} source={source} method={method} coherence=0 cig=g.rsf nh=6 illum=l.rsf < d.rsf > i.rsf")
    trace, gathers = load("i.rsf")[100], load("g.rsf")
    for depth, sign in ((0.5, 1), (1.0, -1), (1.4, 1)):
        for each in (trace, *gathers[100, :3]):
            found, peak = peak_near(each, profile.depth, depth, 0.04)
            assert abs(found - depth) < 0.004 and peak * sign > 0
        crest = np.abs(hilbert(trace))[round(depth / 0.005) + np.arange(-8, 9)].max()
        assert abs(peak_near(trace, profile.depth, depth, 0.04)[1]) > 0.97 * crest
    assert misfit(gathers.sum(axis=1), load("i.rsf")) < 1e-5 and axes_of("g.rsf")[1].o == pytest.approx(0.1)
    assert load("l.rsf")[100, 200] > 0 and load("l.rsf").min() >= 0


@pytest.mark.parametrize("method", METHODS)
def test_stations_at_depth_under_the_top_of_the_grid(method):
    depth, along = Axis(150, 0.01, -0.2), Axis(101, 0.01)
    earth = Earth(Model(np.full((1, 150), 2, np.float32), depth, Axis(1)))
    survey = Survey(TIME, 1.0, FREQUENCY, 45, zsrc=-0.1)
    gather = Gather(ricker(TIME.values - 1.1632, FREQUENCY)[None], TIME, np.array([1.0]))
    image = Migration(earth, survey, depth, along, method=method)([(0.0, gather)]).stack
    assert peak_near(np.abs(hilbert(image.column(0.5))), depth, 1, 0.1)[0] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_far_offsets_image_above_a_refractor(method):
    depth, time, offsets = Axis(150, 0.01), Axis(1400, 0.004), np.arange(6, 10, 0.025)
    earth = Earth(Model(np.where(depth.values < 1, 2, 4.5)[None], depth, Axis(1)))
    gather = Gather(ricker(time.values - np.hypot(1.6, offsets)[:, None] / 2, 25), time, offsets)
    survey, mutes = Survey(time, 10, 25, 70, 0.1), Mutes(stretch=20, direct=False)
    migration = Migration(earth, survey, depth, Axis(3, 0.02, 5), method=method, mutes=mutes)
    trace = migration([(x, gather) for x in np.arange(-2, 4, 0.1)]).stack.data[1]
    assert depth.values[trace.argmax()] == pytest.approx(0.8, abs=0.015)


def test_the_direct_wave_and_stretch_are_muted():
    direct, flat = 30 * shots(lambda source, receivers: np.abs(receivers - source) + 0.01), shots(plane(0, 0.3, 0))
    peak = migrate(flat, "kirchhoff").stack.data.max()
    muted, kept = (
        np.abs(migrate(direct, "kirchhoff", mutes=Mutes(direct=on)).stack.data).max() for on in (True, False)
    )
    assert muted < 0.1 * peak < kept
    bins = Axis(6, 0.2, 0.1)
    tight, loose = (migrate(flat, mutes=Mutes(stretch=s), offsets=bins).gathers[100, 4, 60] for s in (1.3, 4))
    assert abs(tight) < 0.1 * loose


@pytest.mark.parametrize("method", METHODS)
def test_coarse_traces_leave_little_aliasing(method):
    offsets, earth = np.arange(-1, 1.01, 0.08), Earth(CONSTANT)
    shot = [(2.0, Gather(traces([plane(0, 1.1, 0)], 2, 2 + offsets), TIME, offsets))]
    keys = {"method": method, "coherence": 0, "threshold": 0}
    images = (Migration(earth, Survey(TIME, 2, FREQUENCY, 45), DEPTH, ALONG, antialias=a, **keys)(shot) for a in (1, 0))
    noise = [image.stack.data[:, :170].std() for image in images]
    assert noise[0] < 0.6 * noise[1]


def test_coherence_removes_a_multiple():
    slow = shots(lambda source, receivers: np.hypot(1.4, 1.4 * np.abs(receivers - source)))
    data = shots(plane(0, 1.1, 0)) + slow
    plain = migrate(data, "kirchhoff").stack.data[100]
    for method in METHODS:
        trace = migrate(data, method, weighted=True).stack.data[100]
        assert trace[220] > 0.85 * plain[220] and np.abs(trace[:190]).max() < 0.6 * np.abs(plain[:190]).max()


def test_delta_ties_an_elliptical_earth(sh):
    """Vertical velocity 2 / sqrt(1.2), NMO velocity 2, and a reflector at 1 km."""
    save_line(shots(lambda source, receivers: np.hypot(2 * np.sqrt(1.2), np.abs(receivers - source))))
    save("delta.rsf", [0.1, 0.1])
    for delta, depth in (("0", 1.0954), ("0.1", 1), ("delta.rsf", 1)):
        sh(f"sfwavepath {GRID} delta={delta} cig=g.rsf nh=3 < d.rsf > i.rsf")
        for trace in (load("i.rsf")[100], load("g.rsf")[100, 2]):
            assert peak_near(trace, DEPTH, 1.05, 0.1)[0] == pytest.approx(depth, abs=0.003)


@pytest.mark.parametrize("method", METHODS)
def test_receiver_gathers_on_a_sloping_seabed(sh, method):
    """The water is given the velocity of the rock, all but a little, so that mirror sources stay exact."""
    along, stations, offsets = Axis(81, 0.05), Axis(11, 0.2, 1, "Receiver", "km"), Axis(101, 0.02, -1, "Offset", "km")
    scale, floor = 1.56 / SPEED, 0.3 + 0.05 * along.values
    save("v.rsf", np.where(DEPTH.values < floor[:, None], 1.559, 1.561), DEPTH, along)
    data = [traces([plane(2, 1, -10)], x + 1j * (0.3 + 0.05 * x), x - offsets.values) for x in stations.values]
    save("d.rsf", data, Axis(TIME.n, TIME.d / scale), offsets, stations)
    sh(f"sfwavepath {GRID} zrec=seabed method={method} < d.rsf > i.rsf")
    for column in (60, 100, 130):
        depth = 1 - (ALONG.values[column] - 2) * np.tan(np.radians(10))
        found, peak = peak_near(load("i.rsf")[column], DEPTH, depth, 0.1)
        assert abs(found - depth) < 0.004 and peak > 0


def test_a_first_image_gives_the_specular_points(sh):
    """Only the reflectors that it shows are imaged, and those at their true depths."""
    flat, dipping = (2, 0.9, 0), (2, 0.5, 20)
    save_line(shots(plane(*flat), plane(*dipping)))
    z, x = DEPTH.values, ALONG.values[:, None]
    drawn = [
        ricker((z - at - (x - 2) * np.tan(np.radians(dip))) * 2 / SPEED, FREQUENCY) for _, at, dip in (flat, dipping)
    ]
    save("both.rsf", sum(drawn), DEPTH, ALONG)
    save("one.rsf", drawn[0], DEPTH, ALONG)
    found = {}
    for name, key in {"slopes": "", "both": "guide=both.rsf", "one": "guide=one.rsf"}.items():
        sh(f"sfwavepath {GRID} {key} < d.rsf > i.rsf")
        found[name] = np.array([peak_near(load("i.rsf")[100], DEPTH, depth, 0.03) for depth in (0.9, 0.5)])
    assert found["both"][:, 0] == pytest.approx([0.9, 0.5], abs=0.005)
    both, one = (np.abs(found[name][:, 1] / found["slopes"][:, 1]) for name in ("both", "one"))
    assert both.min() > 0.8 and one[0] > 0.8 and one[1] < 0.05


@pytest.mark.parametrize("method", METHODS)
def test_a_migration_frees_its_tables_without_the_collector(method):
    migration = Migration(Earth(CONSTANT), Survey(TIME, 1.2, FREQUENCY, 45, SHOTS.d), DEPTH, ALONG, method=method)
    migration([(2.5, Gather(traces([plane(0, 1, 0)], 2.5, 2.5 + OFFSETS.values), TIME, OFFSETS.values))])
    gc.disable()
    try:
        tables = weakref.ref(migration._method._rays.moving)
        del migration
        assert tables() is None
    finally:
        gc.enable()
