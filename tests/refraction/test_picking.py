import weakref
from dataclasses import replace

import numpy as np
import pytest

from subbasalt import Axis, Gather, Picks
from subbasalt.refraction import pick_first_breaks, pick_line, reconcile
from subbasalt.runtime.world import thread_count
from tests.refraction.lavatop import save_cover, top_errors
from tests.refraction.picksets import dipping, first_arrivals, spread
from tests.support import DATA, axes_of, load, ricker, save
from tests.velocity.bedded import modelled_line

TIME = Axis(700, 0.004)


def record(offsets, wavelet=ricker, vred=np.inf, noise=0.01, seed=0):
    """A weak head wave ahead of a direct wave ten times as strong, and their first-arrival times."""
    x = np.abs(offsets)[:, None]
    direct, head, t = 0.15 + x / 1.8, 0.6 + x / 4.5, TIME.values + x / vred
    data = wavelet(t - direct, 14) + 0.1 * (x > 0.9) * wavelet(t - head, 14)
    data += noise * np.random.default_rng(seed).normal(size=data.shape)
    return Gather(data.astype(np.float32), TIME, offsets), np.minimum(direct, head)[:, 0]


def causal(t, frequency):
    return (t > 0) * np.sin(2 * np.pi * frequency * t) * np.exp(-1.5 * frequency * t.clip(0))


@pytest.mark.parametrize(
    ("wavelet", "feature", "vred"), [(ricker, "peak", np.inf), (causal, "onset", np.inf), (ricker, "peak", 6.0)]
)
def test_split_spread_with_irregular_offsets(wavelet, feature, vred):
    rng = np.random.default_rng(1)
    offsets = rng.permutation(np.arange(-4, 4, 0.025) + rng.uniform(0, 0.015, 320))
    gather, true = record(offsets, wavelet, vred)
    breaks = pick_first_breaks(gather, vred=vred, feature=feature)
    errors = np.abs(breaks.time - true[breaks.traces])
    assert len(errors) > 0.9 * 320 and np.median(errors) < 0.005 and np.mean(errors < 0.016) > 0.95
    assert np.mean(errors < 3 * breaks.error) > 0.85


def test_dead_and_noisy_traces_are_declined():
    gather, _ = record(0.05 + 0.025 * np.arange(160))
    noise = np.random.default_rng(5).normal(size=gather.data.shape).astype(np.float32)
    gather.data[[20, 90]], gather.data[[60, 100, 140]] = 0, noise[:3]
    picked = set(pick_first_breaks(gather).traces)
    assert len(picked) > 140 and not picked & {20, 60, 90, 100, 140}
    assert len(pick_first_breaks(replace(gather, data=noise)).traces) < 8


def test_other_gathers_expose_a_cycle_skip_but_not_a_static():
    stations = np.arange(0, 8.01, 0.1)
    true = spread(stations[::2], stations + 0.05, dipping, error=0.002)
    skipped = np.isclose(true.source, 4) & (np.abs(true.receiver - 7) < 0.4)
    result = reconcile(replace(true, time=true.time + 0.08 * skipped + 0.05 * np.isclose(true.source, 2)), 0.03)
    assert len(result.time) == len(true.time) - skipped.sum()
    assert not np.any(np.isclose(result.source, 4) & (np.abs(result.receiver - 7) < 0.4))


def test_reciprocal_times_are_averaged():
    stations = np.arange(0, 4.01, 0.1)
    true = spread(stations, stations, dipping, error=0.002)
    result = reconcile(replace(true, time=true.time + 0.004 * np.sign(true.offset)), 0.03)
    np.testing.assert_allclose(result.time, dipping(result.source, result.receiver), atol=1e-9)


def test_receiver_gathers_in_metres_and_their_picture(sh):
    gather, true = record(0.05 + 0.025 * np.arange(160))
    save("a.rsf", [gather.data] * 2, TIME, Axis(160, 25, 50, "Offset", "m"), Axis(2, 500, 9000, "Receiver", "m"))
    sh("sffirstbreak zrec=80 < a.rsf > p.rsf; sfseisplot p.rsf picks=p.rsf file=a.png < a.rsf")
    rows = load("p.rsf")
    assert set(rows[:, 1]) == {9000, 9500} and set(rows[:, 5]) == {80}
    assert np.median(np.abs(rows[:, 2] - np.interp(rows[:, 1] - rows[:, 0], 1000 * gather.offsets, true))) < 0.005
    save("dead.rsf", 0 * gather.data, TIME, Axis(160, 0.025))
    sh.refuses("sffirstbreak < dead.rsf", "no trace")


@pytest.mark.data
@pytest.mark.slow
def test_streamer_line_from_traces_to_basalt(sh):
    sh("sfsegyimport file=$DATA/streamer/shots.sgy tfile=t.rsf | sfgathers | sffirstbreak > p.rsf")
    rows = load("p.rsf").astype(float)
    far = rows[rows[:, 0] - rows[:, 1] > 3.001]
    assert len(far) > 0.9 * 101 * 154
    picks = Picks.from_table(far[np.isin(far[:, 0], np.unique(far[:, 0])[::5])])
    depth, distance = axes_of(DATA / "streamer/vp.rsf")
    late = picks.time - first_arrivals(
        load(DATA / "streamer/vp.rsf").astype(float), depth.values, distance.values, picks
    )
    assert np.mean(np.abs(late - np.median(late)) < 0.016) > 0.95
    sh("sftauvel < p.rsf | sftauveldepth fill=$DATA/streamer/overburden.rsf > v.rsf")
    sh.score("velocity v.rsf $DATA/streamer --layers top_basalt --upper 0.25 --within 4")
    sh.score("top v.rsf $DATA/streamer --within 30")


@pytest.mark.data
def test_ocean_bottom_record(sh):
    sh("sfsegyimport file=$DATA/field/ew0210_o30.segy tfile=t.rsf | sfgathers by=receiver offset=x.rsf > a.rsf")
    sh("sffirstbreak vred=7 zrec=1.13 < a.rsf > p.rsf")
    rows = load("p.rsf")
    picked, offsets = rows[:, 1] - rows[:, 0], load("x.rsf")
    labelled = np.vstack([np.loadtxt(DATA / f"field/ew0210_o30-{side}.txt") for side in ("positive", "negative")])
    late = np.interp(labelled[:, 0], picked, rows[:, 2]) - labelled[:, 1]
    assert np.median(np.abs(late - np.median(late))) < 0.05
    counts = [np.sum((np.abs(x + 6.5) < 28.5) & (np.abs(x) > 6)) for x in (picked, offsets)]
    assert counts[0] > 0.9 * counts[1]


@pytest.mark.data
@pytest.mark.parametrize(("name", "traces", "speed"), [("land_shot.su", 280, 5.0), ("viking_small.segy", 480, 1.7)])
def test_field_shots_are_picked_along_their_first_arrivals(sh, name, traces, speed):
    sh(f"sfsegyimport file=$DATA/field/{name} tfile=t.rsf | sfgathers offset=x.rsf | sffirstbreak pick=onset > p.rsf")
    rows = load("p.rsf")
    reduced = rows[:, 2] - np.abs(rows[:, 1] - rows[:, 0]) / speed
    assert len(rows) > 0.9 * traces and reduced.min() > -0.05 and reduced.max() < 0.25


def weak_line(count=9):
    """Shots whose head wave is no stronger than the noise of a trace, and its times."""
    x, rng = 0.05 + 0.025 * np.arange(150), np.random.default_rng(2)
    head = 0.5 + 0.004 * np.arange(count)[:, None] + x / 4.5
    data = ricker(TIME.values - (0.15 + x / 1.8)[:, None], 14) + 0.02 * ricker(TIME.values - head[..., None], 14)
    data = (data + 0.02 * rng.normal(size=data.shape)).astype(np.float32)
    return [(0.1 * i, Gather(each, TIME, x)) for i, each in enumerate(data)], head


def test_the_line_finds_a_head_wave_that_no_gather_shows_alone():
    line, head = weak_line()
    alone, far = pick_first_breaks(line[4][1]), line[4][1].offsets > 2
    assert np.sum((np.abs(alone.time - head[4, alone.traces]) < 0.03) & far[alone.traces]) < 0.2 * far.sum()
    picks = pick_line(iter(line))
    late = (picks.time - (0.5 + 0.04 * picks.source + picks.offset / 4.5))[picks.offset > 2]
    assert len(late) > 0.9 * 9 * far.sum() and abs(np.median(late)) < 0.015
    assert np.mean(np.abs(late - np.median(late)) < 0.01) > 0.95


def test_a_long_line_is_not_held():
    gather, alive, most = weak_line(1)[0][0][1], weakref.WeakSet(), [0]

    def shots():
        for index in range(14):
            alive.add(shot := replace(gather, data=gather.data[:40].copy(), offsets=gather.offsets[:40]))
            most[0] = max(most[0], len(alive))
            yield 0.1 * index, shot

    assert len(np.unique(pick_line(shots()).source)) == 14 and most[0] <= thread_count() + 3


@pytest.mark.data
@pytest.mark.slow
def test_top_of_the_lava_on_a_bedded_margin(sh):
    folder = modelled_line(302, ".")
    save_cover(folder, "cover.rsf")
    sh(f"sfsegyimport file={folder}/shots.sgy tfile=t.rsf | sfgathers | sffirstbreak > p.rsf")
    sh("sftauvel < p.rsf | sftauveldepth fill=cover.rsf > v.rsf")
    errors, _, deeper = top_errors(folder, "v.rsf")
    assert np.sqrt(np.mean(errors**2)) < 0.04 and abs(np.median(deeper)) < 0.1
