"""P1/90 navigation, merged into the headers of a line that has none."""

from pathlib import Path

import numpy as np
import pytest
import segyio

from subbasalt.formats.navigation import read_navigation
from subbasalt.geometry.projection import utm_code
from tests.formats.segyfiles import write
from tests.support import DATA, axes_of, load, peak_near, ricker

ORIGIN, HEADING = 540_000 + 6_810_000j, np.exp(-0.6j)  # m; the ship sails to the south-east
POINTS, OFFSETS, FEATHER = np.arange(1001, 1013), 100 + 25.0 * np.arange(8), 4.0
HEADER = [
    "H1500GEODETIC DATUM AS PLOTTED  ED50        INT 1924     6378388.000 297.0000000",
    "H1800PROJECTION                 001 UTM NORTHERN HEMISPHERE",
    "H1900PROJECTION ZONE            ZONE 30  NORTHERN HEMISPHERE",
]
IMPORT = "sfsegyimport file=line.sgy nav=line.p190 tfile=h.rsf"


def places(point, offsets=OFFSETS):
    """Of a source and its groups, with the tail to starboard."""
    source = ORIGIN + 50 * (point - POINTS[0]) * HEADING
    return source, source - offsets * HEADING * np.exp(1j * np.radians(FEATHER))


def p190(points=POINTS, line="AB-1", offsets=OFFSETS, streamers=1, scale=1.0, form="9.1f", located=places):
    records = []
    for point in points:
        source, groups = (scale * each for each in located(point, offsets))
        records.append(f"S{line:15}11 {point:6d}{'':21}{source.real:{form}}{source.imag:{form}}")
        records.append(f"V{line:15}1  {point:6d}{'':21}{source.real + 90:{form}}{source.imag:{form}}")
        for streamer, own in enumerate(np.split(groups, streamers), 1):
            cells = [f"{n:4d}{each.real:{form}}{each.imag:{form}} 8.5" for n, each in enumerate(own, 1)]
            records += [f"R{''.join(cells[first : first + 3]):78}{streamer}" for first in range(0, len(cells), 3)]
    return records


def save_line(records, points=POINTS, traces=None):
    Path("line.p190").write_text("\n".join([*HEADER, *records, ""]))
    numbers, channels = np.repeat(points, len(OFFSETS)), np.tile(np.arange(len(OFFSETS)) + 1, len(points))
    traces = np.ones((len(numbers), 20), np.float32) if traces is None else traces
    fields = {
        "b9": ("i4", np.arange(len(numbers)) // len(OFFSETS) + 1),
        "b13": ("i4", channels),
        "b17": ("i4", numbers),
    }
    write("line.sgy", traces, b49=("i4", 6), **fields)


def merged():
    """The sources and receivers of the header table, in its unit."""
    table = load("h.rsf")
    return ((table[:, column] + 1j * table[:, column + 1]) / 100 for column in (21, 23))


@pytest.mark.parametrize(
    "records",
    [
        p190(),
        p190(POINTS[::-1]),
        p190(streamers=2),
        p190(scale=10, form="9.0f"),
        p190(POINTS + 500, "CD-2") + p190(),
        p190(POINTS[3:4], scale=1.001) + p190(),
    ],
    ids=["plain", "falling", "two streamers", "tenths", "two lines", "a point shot again"],
)
def test_each_trace_gets_its_own_places(sh, records):
    save_line(records)
    said = sh(f"{IMPORT} > t.rsf; sfgathers offset=o.rsf < t.rsf > g.rsf").stderr
    sources, receivers = merged()
    assert np.abs(receivers - np.concatenate([places(each)[1] for each in POINTS])).max() < 0.1
    assert np.abs(sources[::8] - places(POINTS[:, None])[0].ravel()).max() < 0.1
    assert "feathers by 4.0 to 4.0 degrees" in said or "4.0 on average" in said and "warning" not in said
    assert np.abs(load("o.rsf") + OFFSETS[::-1] / 1000).max() < 2e-4 and axes_of("g.rsf")[2].d == pytest.approx(
        0.05, 1e-3
    )
    header = Path("g.rsf").read_text()
    assert all(
        key in header for key in ("source_depth=0.006", "receiver_depth=0.0085", "map_epsg=23030", 'line_name="AB-1"')
    )


def test_the_line_lies_on_the_track_and_its_sections_carry_shot_points(sh):
    save_line(p190())
    sh(f"{IMPORT} | sfgathers offset=o.rsf | sfsegyexport file=out.sgy")
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert file.attributes(17)[::8].tolist() == POINTS.tolist() and b"LINE: AB-1" in file.text[0]
        receivers = (file.attributes(81)[:] + 1j * file.attributes(85)[:]) / 100
    assert np.abs(((receivers - ORIGIN) / HEADING).imag).max() < 0.3


def test_shots_without_a_fix_are_named(sh):
    save_line(p190(np.delete(POINTS, [4, 11])))
    said = sh(f"{IMPORT} > t.rsf; sfgathers offset=o.rsf < t.rsf > g.rsf").stderr
    assert "between their neighbours: shot point 1005\n" in said and "left out: shot point 1012\n" in said
    assert abs(next(merged())[32] - places(1005)[0]) < 0.1 and axes_of("g.rsf")[2].n == 11


def test_feet(sh):
    save_line(
        [
            "H2000GRID UNITS                 2INTERNATIONAL FEET       0.304800000000",
            *p190(scale=1 / 0.3048, form="9.0f"),
        ]
    )
    sh(f"{IMPORT} | sfgathers offset=o.rsf > g.rsf")
    assert (
        np.abs(load("o.rsf") + OFFSETS[::-1] / 1000).max() < 1e-3 and "source_depth=0.006" in Path("g.rsf").read_text()
    )


def test_a_part_of_the_line_keeps_its_positions(sh):
    save_line(p190())
    sh(f"{IMPORT} | sfgathers offset=o.rsf > whole.rsf; {IMPORT} shots=1004,1009 | sfgathers offset=o.rsf > part.rsf")
    assert axes_of("part.rsf")[2].values == pytest.approx(axes_of("whole.rsf")[2].values[3:9], abs=1e-3)


def test_refusals(sh):
    save_line(p190(POINTS + 500))
    sh.refuses(IMPORT, "1501 to 1512, and those of the traces 1001 to 1012")
    sh("sfsegyimport file=line.sgy tfile=h.rsf > t.rsf")
    sh.refuses("sfgathers < t.rsf", "nav=")
    save_line(p190(line="CD-2", scale=1.001) + p190())
    sh.refuses(IMPORT, "AB-1, CD-2 have these shot points")
    sh(f"{IMPORT} line=AB-1 > t.rsf")
    assert abs(next(merged())[0] - ORIGIN) < 0.1
    save_line([text.replace("540", "5x0") for text in p190()])
    sh.refuses(IMPORT, "line 4: 5x0000.0 is not a number")


@pytest.mark.parametrize(
    ("frequency", "keys", "step"), [(10, "", 0.008), (25, "", 0.004), (60, "", 0.002), (25, "fmax=14", 0.016)]
)
def test_samples_above_the_band_are_dropped(sh, frequency, keys, step):
    times = 0.002 * np.arange(1200)
    hiss = 0.003 * np.random.default_rng(0).normal(size=(96, len(times)))
    save_line(p190(), traces=(ricker(times - 1.003, frequency) + hiss).astype(np.float32))
    sh(f"{IMPORT} resample=y {keys} > t.rsf")
    time = axes_of("t.rsf")[0]
    at, peak = peak_near(load("t.rsf")[5], time, 1.0, 0.03)
    assert time.d == pytest.approx(step) and load("h.rsf")[0, 38:40].tolist() == [time.n, round(1e6 * step)]
    assert at == pytest.approx(1.003, abs=0.001) and (peak < 0.2 if keys else peak == pytest.approx(1, abs=0.03))


def test_an_unknown_datum_has_no_code():
    assert utm_code("WGS-84 UNIVERSAL TRANSVERSE MERCATOR ZONE 23 SOUTHERN HEMISPHERE") == 32723
    assert utm_code("LOCAL UTM ZONE 30 N") is None and utm_code("ED50 LAMBERT") is None


@pytest.mark.data
def test_a_real_file(sh):
    name = DATA / "exchange/MGL1407MCS15.p190"
    found = read_navigation(name.read_bytes())
    assert (len(found.point), len(found.number), found.source[0]) == (52, 52 * 468, 63711.9 + 3600409.1j)
    assert utm_code(found.system) == 32619 and found.water[0] == 5083.6
    channels, points = np.tile(np.arange(1, 469), 3), np.repeat([91010, 91011, 91012], 468)
    write("line.sgy", np.ones((len(points), 4), np.float32), b9=("i4", points), b13=("i4", channels))
    said = sh(f"sfsegyimport file=line.sgy nav={name} tfile=h.rsf > t.rsf").stderr
    assert list(merged())[1][467] == pytest.approx(63760.3 + 3600252.9j) and "not numbered in order of offset" in said
