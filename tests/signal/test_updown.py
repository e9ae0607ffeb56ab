"""Stations on a flat seabed, whose waves are known from the reflectivity method."""

from dataclasses import replace

import numpy as np
import pytest

from subbasalt import Gather, InputError, Station
from subbasalt.signal.seabed.updown import prepare_stations
from tests.seafloor import LAYERS, WATER, station
from tests.support import axes_of, load, peak_near

DEPTH = 0.75  # at which the water multiple of the lava misses basement
TRIP, LAVA = 2 * DEPTH / WATER, 2 * sum(h / v for h, v, _ in LAYERS[:7])


def prepared(*stations, **keys):
    said = []
    wave, fields = prepare_stations(stations, source="line", report=said.append, **keys)
    return wave, list(fields), "\n".join(said)


def event(gather, time):
    """The time and signed size of the zero-offset event, once the phase of a line source is taken off."""
    spectrum = np.fft.rfft(gather.data[np.abs(gather.offsets).argmin()], 2048) * np.exp(0.25j * np.pi)
    return peak_near(np.fft.irfft(spectrum)[: gather.time.n], gather.time, time, 0.035)


def test_the_water_wave_gives_depth_velocity_and_drift():
    wave, fields, _ = prepared(station(3, DEPTH, 6.0, drift=0.03), station(4, 0.9, 6.0, drift=-0.05), vred=6.0)
    assert wave.velocity == pytest.approx(WATER, abs=0.01)
    assert wave.depths == pytest.approx([DEPTH, 0.9], abs=0.008)
    assert [each.position for each in fields] == pytest.approx([3.03, 3.95], abs=0.005)
    assert wave.reflection == pytest.approx((1.8 * 1.85 - WATER * 1.03) / (1.8 * 1.85 + WATER * 1.03), abs=0.06)


@pytest.mark.parametrize("gain", [-300.0, 0.01, None])
def test_primaries_stay_and_water_multiples_go(gain):
    recorded = station(3, DEPTH, 6.0, gain=gain or 1.0)
    _, (field,), said = prepared(recorded if gain else replace(recorded, vertical=None), vred=6.0)
    assert ("no vertical geophone" in said) == (gain is None)
    for gather, first in ((field.up, 0.5 * TRIP), (field.mirror, 1.5 * TRIP)):
        time, size = event(gather, first + LAVA)
        assert time == pytest.approx(first + LAVA, abs=0.006) and size > 0
        assert abs(event(gather, first + LAVA + TRIP)[1]) < 0.2 * size
    # On the hydrophone, that multiple is as strong as its primary.
    raw = [
        np.abs(recorded.hydrophone.data[150, round(t / 0.012) :][:10]).max() for t in 0.5 * TRIP + LAVA + np.r_[0, TRIP]
    ]
    assert raw[1] > raw[0]
    time, size = event(field.mirror, 1.5 * TRIP)
    assert time == pytest.approx(1.5 * TRIP, abs=0.006) and size > 0
    assert abs(event(field.up, 1.5 * TRIP)[1]) < 0.25 * size


def test_without_a_sea_surface_there_is_a_warning():
    wave, _, said = prepared(station(3, surface=False))
    assert not wave.reflection and "warning: the direct wave has no multiple" in said


def test_reduced_time_is_noticed():
    with pytest.raises(InputError, match=r"reduced at about [5-7]\.\d km/s: give vred="):
        prepared(station(3, vred=6.0))
    with pytest.raises(InputError, match="is time reduced"):
        prepared(station(3), vred=6.0)


def test_a_station_needs_shots_above_it():
    whole = station(3).hydrophone
    far = replace(whole, data=whole.data * (whole.offsets > 2)[:, None])
    with pytest.raises(InputError, match="no shots above it"):
        prepared(replace(station(3), hydrophone=far))


@pytest.mark.data
def test_a_field_station_is_found_at_its_depth(sh):
    """Its water wave is overloaded, and its shots are uneven."""
    sh("sfsegyimport file=$DATA/field/ew0210_o30.segy tfile=h.rsf | sfgathers by=receiver offset=x.rsf > g.rsf")
    gather = Gather(load("g.rsf").reshape(-1, 750), axes_of("g.rsf")[0], load("x.rsf").ravel())
    wave, (field,) = prepare_stations([Station(0.0, gather)], vred=7.0)
    assert wave.depths[0] == pytest.approx(1.13, abs=0.03) and wave.velocity == pytest.approx(1.49, rel=0.04)
    assert wave.distorted and wave.reflection and np.isfinite(field.up.data).all()
