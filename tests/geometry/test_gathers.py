import numpy as np
import pytest

from subbasalt import Axis
from subbasalt.formats import headers
from tests.support import axes_of, load, save

SHOTS, CHANNELS = 1000 + 50.0 * np.arange(12), -100 - 12.5 * np.arange(16)


def survey(heading=0.0, keep=slice(None), unsigned=False, unit=1.0):
    """Each trace holds its own source and receiver place in m. The traces are shuffled."""
    source, offset = (grid.ravel()[keep] for grid in np.meshgrid(SHOTS, CHANNELS, indexing="ij"))
    order = np.random.default_rng(0).permutation(len(source))
    source, offset = source[order], offset[order]
    table = np.zeros((len(source), 91), int)
    table[:, headers.OFFSET] = np.round((np.abs(offset) if unsigned else offset) / unit)
    table[:, headers.SCALCO] = -100
    for columns, along in (([headers.SX, headers.SY], source), ([headers.GX, headers.GY], source + offset)):
        place = along * np.exp(1j * heading) + (4e5 + 6e6j) * (heading != 0)
        table[:, columns] = np.round(np.c_[place.real, place.imag] * 100 / unit)
    save("t.rsf", table)
    save("a.rsf", np.c_[source, source + offset], Axis(2, 0.004), Axis(len(source), 1, 0, "Trace"))


def sorted_places(name="g.rsf"):
    data, (_, offset, position) = load(name) / 1000, axes_of(name)
    return data[..., 0], data[..., 1], data[..., 0] != 0, offset.values, position.values[:, None]


@pytest.mark.parametrize("feed", ["< a.rsf", "cat a.rsf |"])
@pytest.mark.parametrize(("by", "share", "reach"), [("shot", 0, 0), ("receiver", 1, 0), ("cmp", 0.5, 0.025)])
def test_every_trace_lands_in_its_cell(sh, feed, by, share, reach):
    survey()
    sh(f"{feed} sfgathers tfile=t.rsf by={by} > g.rsf")
    source, receiver, live, offsets, positions = sorted_places()
    assert live.sum() == 12 * 16
    assert np.abs(receiver - source - offsets)[live].max() < 1e-6
    assert np.abs(source + share * (receiver - source) - positions)[live].max() <= reach + 1e-6
    assert live.all(axis=1).any() or by == "receiver"


@pytest.mark.parametrize(
    ("keys", "key"), [({"heading": 0.6}, ""), ({"unsigned": True}, ""), ({"unit": 0.3048}, "unit=ft")]
)
def test_map_coordinates_unsigned_offsets_and_feet(sh, keys, key):
    survey(**keys)
    sh(f"sfgathers tfile=t.rsf {key} < a.rsf > g.rsf")
    source, receiver, live, offsets, positions = sorted_places()
    assert live.all()
    assert np.abs(receiver - source - offsets).max() < 1e-4
    assert np.ptp(source - positions) < 1e-4


def test_missed_shot_leaves_an_empty_gather(sh):
    survey(keep=np.arange(12 * 16) // 16 != 4)
    sh("sfgathers tfile=t.rsf < a.rsf > g.rsf")
    assert sorted_places()[2].any(axis=1).tolist() == [i != 4 for i in range(12)]


def test_side_limit_and_overlap(sh):
    survey()
    sh("sfgathers tfile=t.rsf by=cmp bin=0.1 step=0.025 side=negative maxoffset=0.2 < a.rsf > g.rsf")
    source, receiver, live, offsets, positions = sorted_places()
    assert (offsets[0], positions[1, 0] - positions[0, 0]) == pytest.approx((-0.2, 0.025))
    assert np.abs(receiver - source - offsets)[live].max() < 1e-6  # the mean of two traces, not their sum
    sh.refuses("sfgathers tfile=t.rsf side=positive < a.rsf", "no trace is left")


def test_irregular_offsets_need_a_file_and_go_down_a_pipe(sh):
    offsets = np.sort(np.random.default_rng(0).choice(5000, 40, replace=False))
    table = np.zeros((40, 91), int)
    table[:, headers.OFFSET] = offsets[::-1]
    save("t.rsf", table)
    save("a.rsf", np.outer(offsets[::-1], np.hanning(64)), Axis(64, 0.004), Axis(40, 1, 0, "Trace"))
    sh.refuses("sfgathers tfile=t.rsf < a.rsf", "offset=")
    sh.refuses("sftaup np=9 < a.rsf", "sfgathers")
    sh("sfgathers tfile=t.rsf offset=x.rsf < a.rsf | sftaup np=9 offset=x.rsf > named.rsf")
    sh("sfgathers tfile=t.rsf offset=x.rsf < a.rsf | sftaup np=9 > implied.rsf")
    np.testing.assert_allclose(load("x.rsf"), offsets / 1000, rtol=1e-6)
    np.testing.assert_array_equal(load("named.rsf"), load("implied.rsf"))


@pytest.mark.data
@pytest.mark.parametrize(
    ("name", "keys", "shape", "first"),
    [
        ("field/ew0210_o30.segy", "by=receiver", (916, 750), -49.797),
        ("field/viking_small.segy", "", (4, 120, 600), -3.237),
        ("field/land_shot.su", "", (280, 2501), -4.605),
        ("field/cdp700.su", "by=cmp", (24, 1100), -2.057),
        ("field/gom_cdp_nmo.su", "by=cmp unit=ft", (92, 1751), -4.875),
        ("streamer/shots.sgy", "", (101, 300, 576), -6.08),
    ],
)
def test_public_records(sh, name, keys, shape, first):
    sh(f"sfsegyimport file=$DATA/{name} tfile=t.rsf | sfgathers {keys} offset=x.rsf > g.rsf")
    assert load("g.rsf").shape == shape
    assert load("x.rsf").min() == pytest.approx(first, abs=0.002)
