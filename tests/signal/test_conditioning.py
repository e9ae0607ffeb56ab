from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from subbasalt import Axis, Gather, InputError, signal, taup
from tests.support import (
    DATA,
    MARGIN,
    axes_of,
    flat_gather,
    flat_model,
    load,
    misfit,
    peak_near,
    ricker,
    save,
    save_gathers,
)

STEP = 0.008
# A sharp pulse and a train of bubbles, through causal filters: minimum phase by construction.
AIRGUN = lfilter(
    *butter(2, [3, 50], "band", fs=1 / STEP), lfilter([1], np.r_[1, np.zeros(13), -0.4], np.eye(1, 100)[0])
)
DEPTHS = "zsrc=0.007 zrec=0.012"


def ghosted(traces, slownesses=0.0):
    f = np.fft.rfftfreq(4096, STEP)
    q = np.sqrt((1.49**-2 - np.reshape(slownesses, (-1, 1)) ** 2).clip(0))
    ghosts = (1 - np.exp(-4j * np.pi * f * 0.007 * q)) * (1 - np.exp(-4j * np.pi * f * 0.012 * q))
    spectra = np.fft.rfft(traces, 4096) * np.fft.rfft(AIRGUN, 4096) * ghosts
    return np.fft.irfft(spectra)[:, : traces.shape[1]].astype(np.float32)


def as_recorded(gather, oblique):
    """With ghosts that change with angle, as at sea, or with those of vertical rays on every trace."""
    if not oblique:
        return replace(gather, data=ghosted(gather.data))
    panel = taup.to_taup(gather)
    return taup.from_taup(replace(panel, data=ghosted(panel.data, panel.slowness.values)), gather.offsets)


@pytest.mark.parametrize("oblique", [False, True])
@pytest.mark.parametrize(("keys", "limit"), [("signature=s.rsf", 0.015), ("wavelet=w.rsf", 0.025)])
def test_zero_phasing_puts_interfaces_back(sh, keys, limit, oblique):
    profile = flat_model()[0]
    save_gathers("a.rsf", as_recorded(flat_gather(), oblique))
    save("s.rsf", AIRGUN, Axis(100, STEP))
    save("v.rsf", profile.velocity, profile.depth)
    sh(f"sfzerophase {keys} {DEPTHS} < a.rsf > b.rsf; sfvelimage vel=v.rsf < b.rsf > image.rsf")
    for layer, sign in zip(MARGIN[1:], (1, 1, -1, 1), strict=True):
        depth, value = peak_near(load("image.rsf"), profile.depth, layer.top, 0.12)
        assert abs(depth - layer.top) < limit and np.sign(value) == sign
    if "wavelet" in keys:
        sh(f"sfzerophase signature=w.rsf ghosted=y {DEPTHS} < a.rsf > c.rsf")
        assert misfit(load("c.rsf"), load("b.rsf")) < 1e-3


@pytest.mark.data
@pytest.mark.parametrize("oblique", [False, True])
@pytest.mark.parametrize(("keys", "limit"), [("signature=s.rsf", 15), ("", 25)])
def test_margin_with_an_airgun_and_ghosts(sh, keys, limit, oblique):
    time, offset = axes_of(DATA / "margin/point.rsf")
    save_gathers("a.rsf", as_recorded(Gather(load(DATA / "margin/point.rsf"), time, offset.values), oblique))
    save("s.rsf", AIRGUN, Axis(100, STEP))
    sh(f"sfzerophase {keys} {DEPTHS} < a.rsf | sfvelimage vel=$DATA/margin/velocity.rsf > image.rsf")
    sh.score(f"depths image.rsf $DATA/margin --within {limit}")


def test_zero_phase_as_a_library_call_passes_over_an_empty_gather():
    time = Axis(400, STEP)
    gather = Gather(lfilter(AIRGUN, [1], np.eye(1, time.n, 100)).astype(np.float32), time, np.zeros(1))
    wavelet, results = signal.zero_phase([replace(gather, data=0 * gather.data), gather], "minphase")
    empty, (trace,) = results
    assert (
        wavelet.time.o == 0 and not empty.any() and peak_near(trace, time, 0.8, 0.1)[0] == pytest.approx(0.8, abs=STEP)
    )
    with pytest.raises(InputError, match="estimate=best"):
        signal.zero_phase([gather], "best")


def test_ghosts_of_each_slowness_and_the_datum(sh):
    time, slowness = Axis(400, STEP), Axis(4, 0.15, 0, "Slowness", "s/km")
    save("a.rsf", ghosted(np.tile(ricker(time.values - 1, 12), (4, 1)), slowness.values), time, slowness)
    save("s.rsf", AIRGUN, Axis(100, STEP))
    sh(f"sfzerophase signature=s.rsf {DEPTHS} vwater=1.49 datum=y < a.rsf > b.rsf")
    delays = [peak_near(trace, time, 1, 0.1)[0] - 1 for trace in load("b.rsf")]
    assert delays == pytest.approx(0.019 * np.sqrt(1.49**-2 - slowness.values**2), abs=5e-4)


@pytest.mark.parametrize("keys", ["length=0.8", "estimate=spike length=0.4"])
def test_autocorrelation_gives_back_a_white_reflectivity(sh, keys):
    rng = np.random.default_rng(0)
    reflectivity = rng.normal(size=(200, 800)) * (rng.random((200, 800)) < 0.05)
    wavelet = lfilter([1, 0.5], np.r_[1, np.zeros(13), -0.5], np.eye(1, 150)[0])
    data = lfilter(wavelet, [1], reflectivity)
    save("a.rsf", data, Axis(800, STEP), Axis(200, 1, 0, "Trace"))
    sh(f"sfzerophase {keys} < a.rsf > b.rsf")
    before, after = (np.corrcoef(each.ravel(), reflectivity.ravel())[0, 1] for each in (data, load("b.rsf")))
    assert before < 0.8 and after > 0.92


def test_whitening_evens_colour_and_keeps_phase_and_decay(sh):
    """Reflections whose band narrows and whose strength falls with time."""
    time, rng = Axis(1500, 0.004), np.random.default_rng(0)
    t = time.values
    arrivals = rng.uniform(0.2, 5.8, (30, 150))
    data = np.array(
        [sum(rng.normal() * np.exp(-0.5 * t0) * ricker(t - t0, 30 - 2.5 * t0) for t0 in row) for row in arrivals]
    )
    data[3], data[4] = 0, ricker(t - 3, 15)
    save("a.rsf", data * 1e12, time, Axis(30))
    sh("sftvwhiten fmin=8 fmax=40 < a.rsf > b.rsf")
    result = load("b.rsf") / 1e12

    def tilt(traces, start):
        f, power = (
            np.fft.rfftfreq(300, 0.004),
            np.abs(np.fft.rfft(traces[5:, start : start + 300] * np.hanning(300))) ** 2,
        )
        return 10 * np.log10(power[:, (f > 28) & (f < 38)].mean() / power[:, (f > 10) & (f < 20)].mean())

    assert tilt(data, 150) - tilt(data, 1100) > 9 and abs(tilt(result, 150)) < 3 and abs(tilt(result, 1100)) < 3
    assert result[5:, 1100:1400].std() == pytest.approx(data[5:, 1100:1400].std(), rel=0.15)
    assert not result[3].any() and peak_near(result[4], time, 3, 0.2)[0] == pytest.approx(3, abs=0.001)


@pytest.mark.parametrize("hole", [True, False])
def test_far_streamer_is_brought_to_the_level_of_the_near_one(sh, hole):
    gather = flat_gather()
    data = gather.data * np.where(gather.offsets > 9, 0.3, 1)[:, None]
    live = ~(hole & (np.abs(gather.offsets - 9) < 0.5))
    save_gathers("a.rsf", replace(gather, data=data * live[:, None]))
    sh(f"sfgapbalance {'' if hole else 'gap=9'} < a.rsf > b.rsf")
    assert misfit(load("b.rsf")[-100:], gather.data[-100:]) < 0.1
    np.testing.assert_array_equal(load("b.rsf")[:200], gather.data[:200])
