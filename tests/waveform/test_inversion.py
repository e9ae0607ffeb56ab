from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from subbasalt.numerics.spectrum import band_filter
from subbasalt.waveform import invert_waveforms
from subbasalt.waveform.band import Band
from subbasalt.waveform.descent import misfit_and_gradient
from subbasalt.waveform.misfit import correlation_misfit
from subbasalt.waveform.recorded import signal_spectrum
from subbasalt.waveform.trial import Prediction, fitted_shots, left_out_shots
from tests.waveform.sill import ROCK, SMOOTH, TRUE, error, section, shots, start, stations, streamer

START_ERROR = error(section(SMOOTH))


def first_band(recorded):
    rocks = start(recorded)
    rocks = replace(rocks, epsilon=replace(rocks.vp, data=0 * rocks.vp.data + 0.1))
    return Band(recorded, rocks, 2.5, 6.0, signal_spectrum(recorded))


@pytest.mark.parametrize("plane", [0, 1], ids=["vp", "epsilon"])
def test_taylor_remainder_of_the_gradient_has_slope_two(plane):
    band = first_band(streamer())
    own, z = left_out_shots(band)[:2], band.propagator.z.values
    wavelet = Prediction.of(band, band.medium, own).wavelet
    direction = np.zeros((2, *band.medium.c33.shape))
    direction[plane] = gaussian_filter(np.random.default_rng(1).normal(size=direction.shape[1:]), 2)
    direction *= (z > 0.5) * (z < 1.2) / np.abs(direction).max()
    value, gradient = misfit_and_gradient(band, own, wavelet, correlation_misfit, 0 * direction)
    steps = 0.16 / 2.0 ** np.arange(4)
    changes = (
        np.array([misfit_and_gradient(band, own, wavelet, correlation_misfit, h * direction)[0] for h in steps]) - value
    )
    slopes = [
        np.polyfit(np.log(steps), np.log(abs(each)), 1)[0]
        for each in (changes, changes - steps * np.sum(gradient * direction))
    ]
    assert slopes[0] < 1.3 and slopes[1] == pytest.approx(2, abs=0.1)
    assert (2 * changes[-1] / steps[-1] - changes[-2] / steps[-2]) == pytest.approx(
        np.sum(gradient * direction), rel=0.005
    )


@pytest.mark.parametrize("line", [streamer, stations])
def test_no_pass_fits_a_trace_that_is_left_out(line):
    band = first_band(line())

    def traces(some):
        return {(shot.source.cells.tobytes(), shot.columns.start, x) for shot in some for x in shot.offsets}

    left_out = traces(left_out_shots(band))
    assert left_out and not any(left_out & traces(fitted_shots(band, number)) for number in range(6))


def spoiled(gathers):
    """With a gain for each shot and channel, the other polarity, and nothing under 4 Hz."""
    rng = np.random.default_rng(2)
    channels = rng.lognormal(0, 0.5, (len(gathers[0][1].data), 1)).astype(np.float32)
    return [
        (x, replace(g, data=-rng.lognormal(0, 1) * channels * band_filter(g.data, g.time.d, 4.0, 30.0)))
        for x, g in gathers
    ]


@pytest.mark.parametrize(
    ("line", "surface", "left"),
    [
        (lambda: streamer(spoiled(shots())), True, 0.5),
        (lambda: streamer(shots(False)), False, 0.5),
        (stations, True, 0.7),
    ],
    ids=["spoiled", "no surface", "stations"],
)
def test_a_sill_that_the_start_lacks_is_found(line, surface, left):
    recorded = line()
    found = invert_waveforms(recorded, start(recorded), hold_epsilon=True)
    assert found.surface == surface and found.after > max(found.before, 0.95)
    assert error(found.rocks.vp) < left * START_ERROR


def test_a_start_that_skips_cycles_is_mended_by_traveltimes():
    recorded = streamer()
    found = invert_waveforms(recorded, start(recorded, np.where(ROCK, 0.86 * SMOOTH, SMOOTH)), 3.5, hold_epsilon=True)
    assert (found.passes[0].kind, found.passes[-1].kind) == ("traveltimes", "waveforms")
    assert error(found.rocks.vp) < 0.5 * START_ERROR


def test_the_true_model_stays():
    recorded = streamer()
    found = invert_waveforms(recorded, start(recorded, TRUE))
    assert found.after > 0.97 and error(found.rocks.vp) < 0.25 * START_ERROR


def test_records_that_cannot_be_modelled_leave_the_start_as_it_is():
    rng = np.random.default_rng(3)
    rolled = [(x, replace(g, data=np.roll(g.data, rng.integers(30, 200), axis=1))) for x, g in shots()]
    recorded = streamer(rolled)
    rocks = start(recorded)
    found = invert_waveforms(recorded, rocks)
    assert found.rocks is rocks and not found.changed
    assert found.findings[0].startswith("warning: waveform inversion") and "stopped" in found.findings[0]
