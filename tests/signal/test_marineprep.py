"""Shots under a sea surface by finite differences, against the same shots without one."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import butter, hilbert, sosfiltfilt

from subbasalt import Axis, Gather, signal
from subbasalt.modelling import Layer, Shooter, add_noise, layered_model
from subbasalt.modelling.sea import with_airgun, with_swell
from subbasalt.signal.streamer.editing import mend_traces
from tests.support import axes_of, flat_gather, likeness, load, misfit, peak_near, save

TIME, OFFSETS = Axis(260, 0.008, 0, "Time", "s"), Axis(80, 0.025, -2.1, "Offset", "km")
LAYERS = Layer(0, 1.48), Layer(0.6, 1.8, 0), Layer(0.75, 2.0, 0), Layer(0.95, 2.6, 0)
ZSRC, ZREC, SHOTS = 0.01, 0.02, 12
APEX = 2 * 0.59 / 1.48  # the seabed lies half a cell above its first sample
SEABED, MULTIPLE = (np.hypot(n * APEX, OFFSETS.values / 1.48)[:, None] for n in (1, 2))
PRIMARIES = (TIME.values > SEABED - 0.12) & (TIME.values < MULTIPLE - 0.15) & (OFFSETS.values[:, None] > -1.5)


@cache
def modelled(sea):
    model = layered_model(LAYERS, Axis(60, 0.02), Axis(1))
    shot = Shooter(model, TIME, 10, free_surface=sea).shoot(0, OFFSETS.values, ZSRC * sea, ZREC * sea)
    return with_airgun(shot, 10, 0.13) if sea else shot


def recorded(swell=1.0):
    return [with_swell(add_noise(modelled(True), 0.002, 10, n), swell, 2, n) for n in range(SHOTS)]


def prepared(shots, *depths, **keys):
    said = []
    found, result = signal.prepare_line(
        zip(0.1 * np.arange(len(shots)), shots, strict=True), *depths, source="line", report=said.append, **keys
    )
    return found, list(result), "\n".join(said)


def save_line(name, shots, scale=1.0, **keys):
    axes = TIME, OFFSETS.scaled(scale, "km" if scale == 1 else "m"), Axis(len(shots), 0.1 * scale, 0, "Shot")
    save(name, [shot.data for shot in shots], *axes, **keys)


@pytest.mark.parametrize(("swell", "least"), [(1, 0.95), (5, 0.9)])
def test_shots_come_back_as_without_a_sea_surface(swell, least):
    shots = recorded(swell)
    found, result, said = prepared(shots, ZSRC, ZREC)
    assert likeness(shots[5].data, modelled(False).data, PRIMARIES) < 0.3
    assert min(likeness(shot.data, modelled(False).data, PRIMARIES) for shot in result) > least
    assert found.ghosts.vwater == pytest.approx(1.48, abs=0.006) and "warning" not in said
    assert f"{2 * SHOTS} dead" in said and "with swell" in said
    early = TIME.values < 0.5  # the direct wave, and noise
    assert np.abs(result[5].data[:, early]).max() < 0.005 * np.abs(result[5].data).max()


def test_beds_under_the_seabed_are_not_taken_for_the_bubble():
    near, clean = prepared(recorded(), ZSRC, ZREC)[1][5].data[-1], modelled(False).data[-1]
    ours, true = (
        np.divide(*(peak_near(np.abs(hilbert(trace)), TIME, t, 0.02)[1] for t in (APEX + 0.3 / 1.8, APEX)))
        for trace in (near, clean)
    )
    assert ours == pytest.approx(true, rel=0.3)


def test_a_clean_line_stays_as_it_is_but_for_the_direct_wave():
    clean = add_noise(modelled(False), 0.001, 10)
    _, result, said = prepared([clean] * SHOTS)
    after = TIME.values > SEABED - 0.1
    assert misfit(result[5].data[after], clean.data[after]) < 0.02 and "stays as it is" in said
    assert np.abs(result[5].data[-20:, :60]).max() < 1e-3 * np.abs(clean.data[-20:, :60]).max()
    bare = flat_gather(longest=2)  # it has no direct wave to show that there is no sea surface
    assert misfit(next(signal.prepare_line([(0, bare)])[1]).data, bare.data) < 0.02
    assert "shows no sea surface" in prepared([clean] * SHOTS, ZSRC, ZREC)[2]


@pytest.mark.parametrize("depths", [(ZSRC, 1.15 * ZREC), (ZSRC, 0.85 * ZREC), (0, 0)])
def test_wrong_or_missing_depths(depths):
    _, result, said = prepared(recorded(), *depths)
    assert likeness(result[5].data, modelled(False).data, PRIMARIES) > 0.9
    assert any(depths) or "warning: the depth of the streamer is unknown" in said


def test_each_fault_of_a_trace_is_found_and_mended():
    clean = add_noise(modelled(True), 0.002, 10)
    data, peak, rng = clean.data.copy(), np.abs(clean.data[20:60]).max(), np.random.default_rng(0)
    data[20], data[30], data[50, 170] = 0, -data[30], 100 * peak
    data[40] += 3 * peak * rng.normal(size=TIME.n)
    data[58:61] += 20 * peak * sosfiltfilt(butter(4, 2, fs=125, output="sos"), rng.normal(size=(3, 2000)))[:, 900:1160]
    mended = mend_traces(replace(clean, data=data), 0.09)
    faults = {name: np.flatnonzero(mask).tolist() for name, mask in mended.faults.items()}
    assert faults == {"dead": [20], "reversed": [30], "noisy": [40], "spikes": [50], "swell": [58, 59, 60]}
    for row in (20, 30, 40, 50, 59):
        assert misfit(mended.gather.data[row], clean.data[row]) < 0.4, row
    assert misfit(mend_traces(clean, 0.09).gather.data, clean.data) < 0.01


def test_shots_are_levelled_and_a_missed_one_stays_empty():
    shots = recorded()
    shots[3], shots[7] = replace(shots[3], data=0.5 * shots[3].data), replace(shots[7], data=0 * shots[7].data)
    _, result, said = prepared(shots, ZSRC, ZREC)
    assert misfit(result[3].data[PRIMARIES], result[4].data[PRIMARIES]) < 0.1
    assert not result[7].data.any() and "1 of 12 shots are empty" in said


def test_depths_travel_through_segy_and_units_are_kept(sh):
    save_line("m.rsf", recorded(), 1000, source_depth=1000 * ZSRC, receiver_depth=1000 * ZREC)
    said = sh("sfmarineprep source=line wavelet=w.rsf log=log.txt < m.rsf > a.rsf").stderr
    assert "a source at 10.0 m and a streamer at 20.0 m" in said
    assert Path("log.txt").read_text() == said.replace("sfmarineprep: ", "")
    header = Path("a.rsf").read_text()
    assert "water_velocity=148" in header and header.rpartition("receiver_depth=")[2].startswith("0")
    sh("sfsegyexport file=a.sgy < m.rsf; sfsegyimport file=a.sgy tfile=h.rsf > t.rsf")
    sh("sfgathers < t.rsf | sfmarineprep source=line signature=w.rsf > b.rsf")
    sh("sfmarineprep source=line < t.rsf | sfgathers > c.rsf")
    assert max(misfit(load(name), load("a.rsf")) for name in ("b.rsf", "c.rsf")) < 0.01
    assert Path("c.rsf").read_text().rpartition("receiver_depth=")[2].split()[0] == "0"
    sh.refuses("sfmarineprep zsrc=-1 < m.rsf", "zsrc=")
    sh.refuses("sfmarineprep vwater=1.5 < m.rsf", "m/s")
    save_line("zeros.rsf", [Gather(np.zeros((OFFSETS.n, TIME.n)), TIME, OFFSETS.values)])
    sh.refuses("sfmarineprep log=none.txt < zeros.rsf", "only zeros")


def test_the_quick_look_does_not_raise_swell(sh):
    shots = recorded(5)
    save_line("a.rsf", shots)
    sh(f"sfzerophase zsrc={ZSRC} zrec={ZREC} datum=y < a.rsf > b.rsf")
    power = np.abs(np.fft.rfft([[shot.data for shot in shots], load("b.rsf")])) ** 2
    before, after = power[..., :6].sum(axis=(1, 2, 3)) / power.sum(axis=(1, 2, 3))
    assert before > 0.5 and after < 0.02
    assert peak_near(np.abs(hilbert(load("b.rsf")[5, -1])), TIME, APEX, 0.1)[0] == pytest.approx(
        SEABED[-1, 0], abs=0.006
    )


def ringing(traces, period):
    """The energy of the mean autocorrelation from one period (in samples) to twelve."""
    lags = np.fft.irfft(np.mean(np.abs(np.fft.rfft(traces / traces.std(axis=1, keepdims=True), 2048)) ** 2, axis=0))
    return np.sum((lags[period : 12 * period] / lags[0]) ** 2)


@pytest.mark.data
@pytest.mark.parametrize(
    ("name", "by", "period", "loud", "quiet"),
    [
        ("viking_small.segy", "shot", 8, np.s_[90:, 110:], np.s_[:40, 50:250]),
        ("ew0210_o30.segy", "receiver", 13, np.s_[590:700, 320:500], np.s_[600:, 50:250]),
    ],
)
def test_field_records(sh, name, by, period, loud, quiet):
    sh(f"sfsegyimport file=$DATA/field/{name} tfile=h.rsf | sfgathers by={by} offset=x.rsf > a.rsf")
    assert "reversed" not in sh("sfmarineprep < a.rsf > b.rsf").stderr
    time, traces = axes_of("a.rsf")[:2]
    before, after = (load(each).reshape(-1, traces.n, time.n)[0].astype(float) for each in ("a.rsf", "b.rsf"))
    assert ringing(after[loud], period) < ringing(before[loud], period)
    # Viking's noise is 53 dB down, and gains 3 dB that leaks from the wide angles.
    assert after[quiet].std() / after[loud].std() < max(before[quiet].std() / before[loud].std(), 10 ** (-50 / 20))
