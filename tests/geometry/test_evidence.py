"""Headers with each kind of fault, against the line that they were made from."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from subbasalt import Axis, InputError
from subbasalt.formats.identification import choose_traces
from subbasalt.geometry.evidence import HeaderWords, Rulings, locate
from tests.formats.segyfiles import write_line
from tests.support import axes_of, load, save

SHOT, CHANNEL = np.divmod(np.arange(20 * 12), 12)


def line(step=50.0, channels=-25.0, start=5000.0):
    source = start + step * SHOT
    return source, source + channels * (CHANNEL + 4)


def located(source, receiver, offset, scale=1.0, midpoint=0, code=1, **rulings):
    values = (
        SHOT + 1,
        CHANNEL + 1,
        0,
        np.round(offset),
        *(np.round(each + 0j) for each in (source, receiver, midpoint)),
        scale,
        code,
        SHOT + 1,
    )
    return locate(HeaderWords(*(np.broadcast_to(each, SHOT.shape) * 1.0 for each in values)), Rulings(**rulings))


def assert_places(geometry, source, receiver):
    kept = geometry.traces if geometry.traces is not None else slice(None)
    np.testing.assert_allclose(
        1000 * np.array([geometry.source, geometry.receiver]), [source[kept], receiver[kept]], atol=1
    )
    np.testing.assert_allclose(1000 * geometry.offset, (receiver - source)[kept], atol=1)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    heading=st.floats(0, 360),
    radius=st.sampled_from([1e9, 2e4, -5e4]),
    step=st.sampled_from([25.0, -37.5, 100.0]),
    channels=st.sampled_from([12.5, -25.0]),
    split=st.booleans(),
    field=st.sampled_from([np.positive, np.negative, np.abs, np.zeros_like]),
    unit=st.sampled_from(["m", "ft", "arcsec"]),
    dropped=st.sets(st.integers(0, len(SHOT) - 1), max_size=6),
)
def test_any_line_keeps_its_shape_and_its_place(heading, radius, step, channels, split, field, unit, dropped):
    source = step * SHOT
    receiver = source + channels * (CHANNEL + (-4.5 if split else 4))
    metres = np.exp(1j * np.radians(heading)) * 1j * radius * (1 - np.exp(1j * np.array([source, receiver]) / radius))
    size = 0.3048 if unit == "ft" else 1.0
    points = 431200 + 6812400j + metres / size
    if unit == "arcsec":
        points = 3600 * (-7 + 60j + (2 * metres.real + 1j * metres.imag) / 111195)
    scale, raw = 1e-3 if unit == "arcsec" else 1e-2, points.copy()
    raw[:, list(dropped)] = 0
    offset = field(receiver - source) / size
    geometry = located(*raw / scale, offset, scale, code=1 + (unit == "arcsec"), unit="ft" if unit == "ft" else "m")
    kept = geometry.traces
    assert geometry.located and len(kept) >= len(SHOT) - len(dropped)
    found, true = 1000 * np.array([geometry.source, geometry.receiver]), np.array([source, receiver])[:, kept]
    way = np.sign(np.corrcoef(found[0], true[0])[0, 1])
    assert np.ptp(found - way * true) < 2 and np.abs(1000 * geometry.offset - np.diff(found, axis=0)).max() < 1.5
    assert np.abs(geometry.map.at(found / 1000) - points[:, kept]).max() < (0.1 if unit == "arcsec" else 1.5 / size)


@pytest.mark.parametrize("step", [50.0, -50.0])
@pytest.mark.parametrize("known", ["source", "receiver", "midpoint", "source twice", "midpoint twice"])
def test_coordinates_at_one_place_only(step, known):
    """The streamer trails, and the offset field is negative because it does."""
    source, receiver = line(step, -0.5 * step)
    middle = np.round((source + receiver) / 2)
    ends = {
        "source": (source, 0),
        "receiver": (0, receiver),
        "source twice": (source, source),
        "midpoint twice": (middle, middle),
    }
    geometry = located(*ends.get(known, (0, 0)), -np.abs(receiver - source), midpoint=middle * (known == "midpoint"))
    assert_places(geometry, source, receiver)
    assert known.split()[0] in geometry.notes[0]


def test_what_is_truly_ambiguous_is_refused_with_its_key():
    source, receiver = line(-50.0)
    with pytest.raises(InputError, match="sign="):
        located(source, 0, receiver - source + 200)
    assert_places(located(source, 0, receiver - source + 200, sign=1), source, receiver + 200)
    source, receiver = line()
    with pytest.raises(InputError, match="trust="):
        located(10 * source, 10 * receiver, 10 * (receiver - source), 0.1)
    assert_places(
        located(10 * source, 10 * receiver, 10 * (receiver - source), 0.1, trust="coordinates"), source, receiver
    )
    assert_places(located(source, receiver, receiver - source, 0.1, trust="offsets"), source, receiver)


@pytest.mark.parametrize(("stored", "scale", "field"), [(100, 0.01, 100), (100, 1, 1), (1, 0.01, 1), (1, 32, 1)])
def test_the_spacing_of_traces_settles_a_wrong_scale(stored, scale, field):
    source, receiver = line()
    assert_places(located(stored * source, stored * receiver, field * (receiver - source), scale), source, receiver)


def test_lost_and_wild_coordinates():
    source, receiver = line(start=300.0)
    stored = np.array([source, receiver])
    stored[0, 30], stored[1, 50], stored[1, 70], stored[:, 90], stored[:, SHOT == 12] = 0, 0, 9e6, 0, 0
    geometry = located(*stored, receiver - source)
    assert_places(geometry, source, receiver)
    assert (
        np.array_equal(geometry.traces, np.flatnonzero(SHOT != 12))
        and "4 are placed by offset, 12 left" in geometry.notes[1]
    )


def test_components_are_kept_apart():
    codes = np.tile([4, 11, 12, 13, 14, 2], 3)
    assert choose_traces(codes)[0].tolist() == [1, 7, 13] and choose_traces(codes, "inline")[0].tolist() == [4, 10, 16]
    assert "3 that are dead, 3 that are auxiliary, 9 that are not of component=hydrophone" in choose_traces(codes)[1][0]
    for some, component, cause in (
        ([12, 14], None, "vertical, inline"),
        ([2, 2], None, "marked dead"),
        ([1], "12", "no trace"),
    ):
        with pytest.raises(InputError, match=cause):
            choose_traces(np.array(some), component)


def test_record_numbers_are_never_migrated(sh):
    source, receiver = line()
    write_line("a.sgy", np.random.default_rng(0).normal(size=(len(SHOT), 64)), fldr=SHOT + 7, offset=receiver - source)
    assert "cannot be migrated" in sh("sfsegyimport file=a.sgy tfile=h.rsf > t.rsf; sfgathers < t.rsf > g.rsf").stderr
    save("v.rsf", np.full((3, 20), 2.0), Axis(20, 0.05), Axis(3, 10))
    for command in ("sfwavepath vp=v.rsf < g.rsf", "sfwavepath vp=v.rsf < t.rsf", "sfvelimage vel=v.rsf < g.rsf"):
        sh.refuses(command, "ds=")
    sh("sfgathers ds=0.05 s0=5 < t.rsf > placed.rsf")
    assert axes_of("placed.rsf")[2].values == pytest.approx(source[::12] / 1000)


def test_dead_auxiliary_and_repeated_traces(sh):
    shot, channel = np.divmod(np.arange(20), 5)
    source, codes = np.array([100, 150, 150, 200])[shot], np.array([4, 1, 2, 1, 1])[channel]
    write_line(
        "a.sgy",
        np.c_[shot + 1, channel],
        trid=codes,
        fldr=shot,
        sx=source,
        gx=source + 25 * channel,
        offset=25 * channel,
    )
    said = sh("sfsegyimport file=a.sgy tfile=h.rsf | sfgathers > g.rsf").stderr
    assert load("g.rsf")[..., 0].tolist() == [[1, 0, 1, 1], [2.5, 0, 2.5, 2.5], [4, 0, 4, 4]]
    assert "warning: 3 traces repeat" in said and "4 that are auxiliary" in said
