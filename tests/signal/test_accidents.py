"""Lines with what goes wrong at sea. Each must come out as its clean twin does, or name its fault."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from subbasalt import Axis, Gather
from subbasalt.geometry.positions import Towing
from subbasalt.runtime.spool import Spool
from subbasalt.signal import prepare_line, remove_surface_multiples
from subbasalt.signal.noise import measure_noise
from subbasalt.signal.streamer.editing import mend_traces
from subbasalt.signal.streamer.repair import repaired_line
from tests.support import hyperbolae, load, save

WATER, ZSRC, ZREC, COUNT = 1.49, 0.007, 0.011, 10
TIME, OFFSETS = Axis(550, 0.004), -0.14 - 0.025 * np.arange(56)
SHOT, CHANNEL = np.arange(COUNT)[:, None], np.arange(len(OFFSETS))


def recorded(offsets=OFFSETS, late=0.0, zrec=ZREC, frequency=18, direct=0.5, depth=0.7):
    """(shot, trace, time): the direct wave, a dipping seabed and a bed, with their ghosts, from a causal gun."""
    t, f = TIME.d * np.arange(1024), np.fft.rfftfreq(1024, TIME.d)
    gun = np.fft.rfft(t * np.exp(-3 * frequency * t) * np.cos(3 * frequency * t)) * np.exp(-((f / frequency / 3) ** 4))
    floor, total = depth + 0.002 * SHOT, 0
    for up, down in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        towed = ZSRC * up + zrec * down
        paths = (direct, ZSRC * up - zrec * down, WATER), (0.3, 2 * floor - towed, WATER)
        for strength, height, speed in (*paths, (0.15, 2 * floor + 1.1 - 1.15 * towed, 1.15 * WATER)):
            path = np.hypot(offsets, height) + 0 * floor
            times = path / speed + late
            total = total + (up * down * strength / path)[..., None] * np.exp(-2j * np.pi * f * times[..., None])
    data = np.fft.irfft(total * gun)[..., : TIME.n]
    return (data / np.abs(data).max() + np.random.default_rng(0).normal(0, 3e-4, data.shape)).astype("f4")


def line(data):
    return [(5 + 0.05 * n, Gather(each, replace(TIME, n=each.shape[1]), OFFSETS)) for n, each in enumerate(data)]


def prepared(data, **keys):
    said = []
    shots = prepare_line(line(data), ZSRC, ZREC, report=said.append, **keys)[1]
    return np.array([shot.data for shot in shots])[..., : TIME.n], "\n".join(said)


@cache
def clean():
    return prepared(recorded())


def worst_likeness(result, expected):
    """Of the traces, without the farthest, where the record ends on the seabed."""
    result, expected = (
        each[:, :48] / np.linalg.norm(each[:, :48], axis=2, keepdims=True) for each in (result, expected)
    )
    return np.sum(result * expected, axis=2).min()


def warnings_of(data):
    return [text for text in repaired_line(Spool(line(data), whole=True))[1] if text.startswith("warning")]


def flipped(mask):
    return recorded() * np.where(mask, -1, 1)[..., None].astype("f4")


ACCIDENTS = {
    "gun delay": (lambda: recorded(late=0.09), "corrected as a gun delay"),
    "early guns": (lambda: recorded(late=-0.05), "ms early"),
    "a delay that changes": (lambda: recorded(late=0.024 * (SHOT > 6)), "3 of 10 shots were mistimed"),
    "one late shot": (lambda: recorded(late=0.21 * (SHOT == 2)), "1 of 10 shots were mistimed by 0 to 210 ms"),
    "reversed shots": (lambda: flipped(SHOT < 3), "3 of 10 shots had the reverse polarity"),
    "a reversed channel": (lambda: flipped(CHANNEL == 9), "10 reversed"),
    "a reversed section": (lambda: flipped((CHANNEL > 19) & (CHANNEL < 36)), "160 reversed"),
    "a reversed tail": (lambda: flipped(CHANNEL > 43), "120 reversed"),
    "bias": (lambda: recorded() + np.random.default_rng(1).normal(0, 0.1, (56, 1)).astype("f4"), "DC bias"),
    "channels from the tail": (lambda: recorded()[:, ::-1], "reverse order"),
}


def test_a_clean_line_has_no_accident():
    assert "warning" not in clean()[1] and "gain changes" not in clean()[1] and "bias" not in clean()[1]
    for keys in ({"frequency": 7}, {"frequency": 35}, {"direct": 0}, {"depth": 0.12}, {"depth": 0.12, "direct": 0}):
        assert not warnings_of(recorded(**keys)), keys


@pytest.mark.parametrize("kind", ACCIDENTS)
def test_an_accident_is_undone_and_named(kind):
    make, words = ACCIDENTS[kind]
    result, said = prepared(make())
    assert words in said and worst_likeness(result, clean()[0]) > 0.9, said


def test_a_missed_shot_is_emptied_and_a_weak_one_is_not():
    data = recorded()
    data[4], data[7] = np.random.default_rng(2).normal(0, 3e-4, data[4].shape), 0.01 * data[7]
    result, said = prepared(data)
    assert "1 of 10 shots hold only noise" in said and list(np.flatnonzero(~result.any(axis=(1, 2)))) == [4]


def test_offsets_that_the_data_contradict_are_named_with_the_right_ones():
    (farther,) = warnings_of(recorded(OFFSETS - 0.09))
    assert "contradict the offsets" in farther and int(farther.split("about ")[-1].split()[0]) == pytest.approx(
        230, abs=12
    )
    for factor in (0.5, 1.5):
        (spaced,) = warnings_of(recorded(OFFSETS[0] + factor * (OFFSETS - OFFSETS[0])))
        assert float(spaced.split("need ")[1].split()[0]) == pytest.approx(factor, rel=0.05)


def test_without_a_direct_wave_shots_are_held_against_their_neighbours():
    data = recorded(direct=0, late=0.15 * (SHOT == 2)) * np.where(SHOT > 6, -1, 1)[..., None]
    polarity, timing = warnings_of(data)
    assert "polarity" in polarity and "at 5.350 km" in polarity and "at 5.100, 5.150 km" in timing


@pytest.mark.parametrize("ships", [1, 2])
def test_a_slanted_streamer_and_two_ships_give_the_wavelet_of_a_level_one(ships):
    depth = ZREC + 0.016 * (CHANNEL / 55 if ships == 1 else CHANNEL > 21)
    data = recorded(zrec=depth) * np.where((ships == 2) & (CHANNEL > 21), 0.5, 1)[:, None].astype("f4")
    result, said = prepared(data, towing=Towing(-OFFSETS, 0 * depth + ZSRC, depth))
    assert "streamer at 11.0 to 27.0 m" in said and worst_likeness(result, clean()[0]) > 0.93
    assert worst_likeness(prepared(data)[0], clean()[0]) < 0.92
    near, far = (np.std(result[:, part]) / np.std(clean()[0][:, part]) for part in (slice(8, 24), slice(34, 48)))
    assert far / near == pytest.approx(1, abs=0.25) and ("gain changes" in said) == (ships == 2)


def test_a_long_tail_of_noise_and_swell_changes_nothing_above_it():
    rng, data = np.random.default_rng(3), recorded()
    swell = 0.01 * np.sin(2 * np.pi * (1.5 * TIME.d * np.arange(2500) + rng.random((*data.shape[:2], 1))))
    long = (np.concatenate([data, rng.normal(0, 3e-4, (*data.shape[:2], 1950))], axis=2) + swell).astype("f4")[:4]
    results = [prepared(each)[0][..., :480] for each in (long, long[..., : TIME.n])]
    assert np.corrcoef(*(each.ravel() for each in results))[0, 1] > 0.97


def test_multiples_go_however_long_the_record_runs():
    time, offsets = Axis(1800, 0.008), 0.1 + 0.025 * np.arange(40)
    paths = [np.hypot(0.5 * n, offsets)[:, None] for n in range(1, 8)]
    phases = [(np.pi * 12 * (time.values - path / 1.5)) ** 2 for path in paths]
    events = [
        -((-0.35) ** n) / r * (1 - 2 * a) * np.exp(-a) for n, r, a in zip(range(1, 8), paths, phases, strict=True)
    ]
    noise = np.random.default_rng(0).normal(0, 0.003, (4, 40, time.n))
    shots = [(0.05 * n, Gather((sum(events) + own).astype("f4"), time, offsets)) for n, own in enumerate(noise)]
    left = np.array([each.data for each, _ in remove_surface_multiples(shots)]) - noise - events[0]
    assert np.std(left[..., :300]) < 0.45 * np.std(sum(events[1:])[:, :300])


def test_louder_noise_on_one_ship_is_no_signal():
    time, offsets = Axis(1000, 0.008), 0.1 + 0.05 * np.arange(100)
    events = hyperbolae(time, offsets, [(t, 2.0, 1.0) for t in np.arange(1.0, 8, 0.4)], 9).data
    data = (events + np.random.default_rng(0).normal(0, 0.01, events.shape)) * np.where(offsets > 3.5, 0.5, 1)[:, None]
    assert 18 < measure_noise([data], time.d, 1 / 9).band[1] < 32


def test_a_notch_beyond_the_band_does_not_overrule_the_headers():
    said = prepared(recorded(frequency=6, zrec=0.02))[1]
    assert "so that is used" not in said and "streamer at 11.0 m" in said


def test_noise_alone_has_no_reversed_traces():
    data = np.random.default_rng(0).normal(size=(200, TIME.n)).astype("f4")
    assert not mend_traces(Gather(data, TIME, -0.1 - 0.025 * np.arange(200)), 0.05).faults["reversed"].any()


def test_the_copy_for_waveforms_is_repaired_too_and_bias_hides_no_first_break(sh):
    axes = TIME, Axis(56, -0.025, -0.14, "Offset", "km"), Axis(COUNT, 0.05, 5, "Shot", "km")
    save("clean.rsf", recorded(), *axes)
    save(
        "bad.rsf",
        recorded(late=0.1 * (SHOT == 2)) * np.where(SHOT == 6, -1, 1)[..., None] + 0.1 * (CHANNEL % 3)[:, None],
        *axes,
    )
    sh("sflowband < clean.rsf > a.rsf; sflowband repair=y < bad.rsf > b.rsf")
    assert worst_likeness(load("b.rsf"), load("a.rsf")) > 0.97
    sh("sffirstbreak < clean.rsf > a.rsf; sffirstbreak < bad.rsf > b.rsf")
    first, second = (load(name)[load(name)[:, 0] < 5.01, 2] for name in ("a.rsf", "b.rsf"))
    assert len(first) > 30 and second == pytest.approx(first, abs=0.002)
