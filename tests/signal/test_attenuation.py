"""Attenuation and angle stacks against analytic cases."""

import numpy as np
import pytest

from subbasalt import Axis, Model
from subbasalt.migration.angles import angle_stacks
from subbasalt.signal.wavelet.attenuation import measure_attenuation
from tests.support import ricker

TIME, FREQUENCY = Axis(500, 0.004), 25.0
F = np.fft.rfftfreq(2048, TIME.d)


def reflections(quality, reference):
    """(time of a reflector, time): Ricker wavelets after constant Q, with the dispersion of Kjartansson (1979)."""
    wavelet = np.abs(np.fft.rfft(ricker(TIME.d * (np.arange(2048) - 1024), FREQUENCY)))
    power = np.arctan(1 / quality) / np.pi
    phases = 2 * np.pi * F * TIME.values[:, None] * (F.clip(1e-3) / reference) ** -power
    return np.fft.irfft(wavelet * np.exp(-phases * (np.tan(np.pi * power / 2) + 1j)))[:, : TIME.n]


def measured(quality, noise=0.0):
    rng = np.random.default_rng(0)
    section = rng.normal(size=(200, TIME.n)) @ reflections(quality, FREQUENCY)
    return measure_attenuation(
        section + noise * section.std() * rng.normal(size=(2, *section.shape)), TIME, 1 / FREQUENCY
    )


@pytest.mark.parametrize("quality", [50, 150])
def test_q_is_measured(quality):
    assert measured(quality).quality(0, 1.7) == pytest.approx(quality, rel=0.15)


def test_rock_without_loss_is_left_alone():
    found = measured(1e9)
    assert found.quality(0, 1.7) > 1500 and np.abs(found.inverse(TIME) - np.eye(TIME.n)).max() < 0.05


def test_a_deep_wavelet_gets_back_its_phase_and_band():
    found, wanted = measured(80), ricker(TIME.values - 1.4, FREQUENCY)
    deep = reflections(80, found.reference)[350]
    assert np.corrcoef(deep, wanted)[0, 1] < 0.9 and np.corrcoef(deep @ found.inverse(TIME), wanted)[0, 1] > 0.99


def test_frequencies_that_hold_only_noise_are_not_raised():
    hiss = np.sin(2 * np.pi * 90 * TIME.values) * np.hanning(TIME.n)
    assert np.linalg.norm(hiss @ measured(50, noise=0.3).inverse(TIME)) < 1.1 * np.linalg.norm(hiss)


def test_angle_stacks_take_their_own_angles():
    depth, offsets = Axis(100, 0.02, 0.0), Axis(200, 0.02, 0.01)
    angles = np.degrees(np.arctan2(offsets.values[:, None] / 2, depth.values))
    stacks = angle_stacks(angles[None], offsets, Model(np.full((1, depth.n), 2.0), depth, Axis(1)))
    np.testing.assert_allclose(stacks[:, 0, 50:], np.full((50, 3), [6, 18, 32.4]).T, atol=0.4)
