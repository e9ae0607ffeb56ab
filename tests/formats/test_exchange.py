"""Horizons, velocities, wells and signatures, as other programs and people write them."""

from pathlib import Path

import numpy as np
import pytest

from subbasalt import InputError
from subbasalt.cli.exchange.supplied import Site, Supplied
from subbasalt.core.horizon import BASE, TOP, Horizon
from subbasalt.core.units import Units
from subbasalt.formats.checkshots import read_checkshots
from subbasalt.formats.horizontables import horizon_table, read_horizon_table
from subbasalt.formats.segytext import Title, text_header
from subbasalt.formats.signatures import read_signature_table
from subbasalt.formats.tops import read_tops
from subbasalt.formats.velocitytables import read_velocity_table
from subbasalt.formats.welllog import read_sonic
from subbasalt.geometry.maps import MapLine
from tests.formats.segyfiles import write
from tests.formats.test_wells import PLAIN, las
from tests.support import DATA

# 10 km to the north-east, with CDP 101 and shot point 2000 at its start. At that start, 3 W is 500,000 m east.
START, STEP = 500_000 + 6_650_000j, 600 + 800j
LINE = MapLine(np.array([0.0, 10]), START + STEP * np.array([0, 10]), "m", (101, 80), (2000, -40))
SITE = Site(LINE, Title("AB-1", "", 32630), (0, 10), 6.0)
X = np.array([2.0, 2.1, 2.2, 2.3])
MAP, TIMES = START + STEP * X, np.array([1500.0, 1510, 1520, 1530])
EXCHANGE = DATA / "exchange"


def rows(form, *columns):
    return "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


def placed(**texts):
    keys = {key: text for key, text in texts.items() if "\n" not in text}
    for key in texts.keys() - keys.keys():
        Path(key).write_text(texts[key])
    return Supplied.read({key: key for key in texts} | keys, Units(), "m").placed(SITE)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


HORIZONS = {
    "map": "X Y TWT(ms)\n" + rows("{0.real} {0.imag} {1}", MAP, TIMES),
    "map in km": "Easting (km);Northing (km);Time\n" + rows("{0.real:.4f};{0.imag:.4f};{1}", MAP / 1e3, TIMES / 1e3),
    "cdp": "Base basalt\nCDP,two-way time (ms)\n" + rows("{:.0f},{}", 101 + 80 * X, TIMES),
    "shot point, one way": "SP\tOWT\n" + rows("{:.0f}\t{}", 2000 - 40 * X, TIMES / 2),
    "distance, upward": "distance(m) twt\n" + rows("{} {}", 1000 * X[::-1], -TIMES[::-1]),
    "nulls": "CDP_X CDP_Y TWT\n"
    + rows("{0.real} {0.imag} {1}", np.r_[MAP, MAP + 30 + 40j], np.r_[TIMES, -999.25, 1e30, -9999, 1e37]),
    "opendtect": "# 1: X\n# 2: Y\n# 3: Inline\n# 4: Crossline\n# 5: Z\n# - - -\n"
    + rows("{0.real}\t{0.imag}\t7\t9\t{1}", MAP, TIMES),
    "opendtect, no header": rows("{0.real}\t{0.imag}\t7\t9\t{1}\t1e30", MAP, TIMES + 0.0001),
    "iesx": "PROFILE Base basalt    TYPE 1  5 By Petrel    2d_ci7m_gf.ifdf  m  ms\nSNAPPING PARAMETERS 5  2 2\n"
    + rows("  {0.real:.8E}  {0.imag:.8E}  1 14  {1}   5460.00  16382.00 4262     2 AB-1::mig", MAP, TIMES)
    + rows("  {0.real:.8E}  {0.imag:.8E}  2 14  {1}   5460.00  16382.00 4262     2 CD-2::mig", MAP + STEP, TIMES)
    + "EOD\n",
}


@pytest.mark.parametrize("kind", HORIZONS)
def test_one_horizon_in_many_forms(kind):
    (piece,) = placed(base=HORIZONS[kind])[0]["interpreted"]
    assert piece.name == BASE and piece.timed
    np.testing.assert_allclose([piece.x, piece.level], [X, TIMES / 1000], atol=1e-4)


def test_a_level_without_a_unit_is_not_guessed_in_silence():
    text = HORIZONS["opendtect"]
    assert any(note.startswith("warning: base=: its levels have no unit") for note in placed(base=text)[1])
    given, notes = placed(base=text, domain="depth")
    assert not given["interpreted"][0].timed and not any("warning" in note for note in notes)


def test_a_surface_gives_the_picks_nearest_to_the_line():
    grid = (START + 50 * (np.arange(60)[:, None] + 1j * np.arange(60))).ravel()
    along = (grid - START) / STEP
    (piece,) = placed(
        top="X Y depth(m)\n" + rows("{0.real} {0.imag} {1}", grid, 1000 + 100 * along.real + 200 * along.imag)
    )[0]["interpreted"]
    inside = piece.x < 3.5
    assert np.abs(piece.level - 1 - 0.1 * piece.x)[inside].max() < 0.015 and np.ptp(piece.x) > 3


def test_gaps_and_runs_of_nulls_make_pieces():
    x = np.r_[np.arange(1, 2, 0.1), np.arange(5, 7, 0.1)]
    text = "distance(km) depth(m)\n" + rows("{} {}", x, np.where((x > 5.55) & (x < 5.85), -999.25, 1800))
    ends = [piece.x[[0, -1]] for piece in placed(horizons=text)[0]["interpreted"]]
    np.testing.assert_allclose(ends, [[1, 1.9], [5, 5.5], [5.9, 6.9]])


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("base", "CDP Pick Quality\n261 1500 1\n", "not understood: pick, quality"),
        ("base", "Station TWT\n261 1500\n", "no column gives the position.*not understood: station"),
        ("base", "261 1500\n269 1510\n", "need a header"),
        ("base", "X Y TWT\n600000 6650000 1500\n", "94.3 km from the line"),
        ("base", "CDP depth(km)\n261 1500\n", "check its unit"),
        ("base", "CDP TWT\n261 1500\n262 -1\n", "line 3 lies above sea level"),
        ("base", "name CDP TWT\nA 261 1500\nB 261 1600\n", "several horizons, A, B"),
        ("vel", "CDP TWT Speed\n261 1500 1700\n", "not understood: speed"),
        ("vel", "CDP TWT Vrms\n261 500 1500\n261 900 95000\n", "line 3"),
        ("vel", "HANDVEL 261\n500 1500 900\n", "2 times and 1 velocities"),
    ],
)
def test_refusals_name_the_key_and_the_cause(key, text, cause):
    with pytest.raises(InputError, match=f"{key}=: .*{cause}"):
        placed(**{key: text})


def test_a_column_that_is_left_out_is_named():
    assert "left out: amplitude" in placed(base="CDP TWT Amplitude\n261 1500 3.5\n")[1][-1]


def test_the_delivered_table_is_read_back_with_whichever_column_was_edited():
    names = TOP, BASE, "=cmd|A1"
    horizons = [
        (Horizon(X, np.full(4, depth), 0.012, name=name, timed=False), np.full(4, 1.1 * depth))
        for depth, name in enumerate(names, 1)
    ]
    text = horizon_table(horizons, LINE)
    assert (
        text.splitlines()[1].startswith("top of basalt,261,501200.00,6651600.00,1100.0,1000.0,12.0")
        and "\n'=cmd" in text
    )
    assert not read_horizon_table(text.encode()).edited
    edited = text.replace(",1100.0,1000.0", ",1150.0,1000.0").replace(",2200.0,2000.0", ",2200.0,2420")
    found = {piece.name: (piece.timed, piece.level[0]) for piece in placed(horizons=edited)[0]["interpreted"]}
    assert found == {
        TOP: (True, pytest.approx(1.15)),
        BASE: (False, pytest.approx(2.42)),
        "=cmd|A1": (True, pytest.approx(3.3)),
    }
    assert [piece.name for piece in placed(base=edited)[0]["interpreted"]] == [BASE]


# Water for 1 s, and then 2.5 km/s at CDP 181 and 3 km/s at CDP 581.
RMS = np.sqrt((1.5**2 + np.array([2.5, 3.0]) ** 2) / 2)
VELOCITIES = {
    "columns": "CDP TWT(ms) Vrms(m/s)\n181 1000 1500\n181 2000 {}\n581 1000 1500\n581 2000 {}\n".format(*1000 * RMS),
    "feet, on the map": "X,Y,Time,Velocity\n"
    + rows(
        "{0.real},{0.imag},{1},{2}",
        START + STEP * np.array([1, 1, 6, 6]),
        [2, 1, 2, 1],
        np.array([RMS[0], 1.5, RMS[1], 1.5]) / 0.3048e-3,
    ),
    "intervals": "SP TWT Vint(km/s)\n1960 0.99 1.5\n1960 1.01 2.5\n1760 0.99 1.5\n1760 1.01 3\n",
    "handvel": "HANDVEL 181\n1000    1500    2000    {}\nHANDVEL 581\n1000    1500\n2000 {}\nEND\n".format(*1000 * RMS),
    "seismic unix": "cdp=181,581 \\\ntnmo=1,2 \\\nvnmo=1500,{} \\\ntnmo=1,2 \\\nvnmo=1500,{}\n".format(*1000 * RMS),
}


def check_intervals(given):
    found = given["start"].at(np.array([[1.0], [6.0]]), np.array([0.5, 1.5]))
    np.testing.assert_allclose(found, [[1.5, 2.5], [1.5, 3]], rtol=0.01)
    assert given["start_domain"] == "time"


@pytest.mark.parametrize("kind", VELOCITIES)
def test_stacking_velocities_in_many_forms(kind):
    check_intervals(placed(vel=VELOCITIES[kind])[0])


def test_stacking_velocities_as_segy():
    t = 0.02 * np.arange(101)
    rms = np.sqrt((1.5**2 * t.clip(0, 1) + np.array([[2.5], [3.0]]) ** 2 * (t - 1).clip(0)) / t.clip(1e-9)).clip(1.5)
    raw = write("v.sgy", (1000 * rms).astype(np.float32), dt=20000, b21=("i4", [181, 581]))
    Path("v.sgy").write_bytes(text_header(["STACKING VELOCITY", "SAMPLE INTERVAL 20 MS"]) + raw[3200:])
    check_intervals(placed(vel="v.sgy")[0])


def log_at(*items):
    return las(PLAIN, " :\n".join(["EKB.M 30", "WELL. A-1", *items])).decode()


@pytest.mark.parametrize(
    ("keys", "x", "said"),
    [
        ({"las": log_at("XCOORD.M 501880", "YCOORD.M 6652340")}, 3, "lies 100 m from the line"),
        ({"las": log_at("X.FT 1646588", "Y.FT 21825262")}, 3, "lies 100 m from the line"),
        ({"las": log_at("X.M 1", "Y.M 1"), "wellxy": "502600,6651800"}, 3, "warning: the well A-1 lies 1000 m"),
        (
            {"las": log_at("LATI.DEG 60", "LONG.  3 00' 00\" W")},
            1.129,
            "warning: the well A-1 lies 847 m",
        ),  # 60 N is 6,651,411 m
        ({"las": log_at(), "wellx": "4.5"}, 4.5, "at 4.500 km"),
    ],
)
def test_a_well_is_placed(keys, x, said):
    given, notes = placed(**keys)
    assert given["wells"][0][0] == pytest.approx(x, abs=1e-3) and said in notes[0]


def test_a_well_that_cannot_be_placed():
    with pytest.raises(InputError, match="wellxy= or wellx="):
        placed(las=log_at())
    with pytest.raises(InputError, match="94.3 km from the line"):
        placed(las=log_at("X.M 600000", "Y.M 6650000"))


PETREL = "# Unit in depth: ft\nVERSION 1\nBEGIN HEADER\nX\nY\nZ\nTWT picked\nWell\n{}END HEADER\n"


def test_petrel_tables_give_the_rows_of_their_own_well():
    log = read_sonic(log_at().encode())
    shots = PETREL.format("") + '1 2 -3280.84 -1000 "A-1"\n1 2 -4593.18 -1300 "A-1"\n5 6 -3000 -800 "B 2"\n'
    np.testing.assert_allclose(read_checkshots(shots.encode(), "km", log), [[1, 1.4], [1, 1.3]], atol=1e-5)
    tops = PETREL.format("Surface\n") + '1 2 -3280.84 -999 "A-1" "Top Basalt"\n5 6 -3000 -999 "B 2" "Top Basalt"\n'
    assert read_tops(tops.encode(), log)[0] == [("Top Basalt", pytest.approx(1))]
    with pytest.raises(InputError, match="wells B 2, C, but the log is of A-1"):
        read_checkshots(shots.replace("A-1", "C").encode(), "km", log)


@pytest.mark.parametrize(
    "text",
    ["Name,MD (m)\nBalder Fm,1230\nLava,1030\n", "# TVD(m)\tTVDSS(m)\tName\n1030\t1000\tLava\n1230\t1200\tBalder Fm\n"],
)
def test_tops(text):
    assert read_tops(text.encode(), read_sonic(las(PLAIN)))[0] == [
        ("Lava", pytest.approx(1)),
        ("Balder Fm", pytest.approx(1.2)),
    ]


@pytest.mark.parametrize(
    ("text", "step"),
    [
        ("1\n4\n-2\n", 0.0005),
        ("# dt = 0.5 ms\n1\n4\n-2\n", None),
        ("Time(ms),bar-m\n0,1\n0.5,4\n1,-2\n", None),
        ("0 1\n0.0005 4\n0.001 -2\n", None),
    ],
)
def test_signatures(text, step):
    found = read_signature_table(text.encode(), step)
    assert found.samples.tolist() == [1, 4, -2] and (found.time.o, found.time.d) == pytest.approx((0, 0.0005))


def test_a_signature_without_times_asks_for_them():
    with pytest.raises(InputError, match="dtsig="):
        read_signature_table(b"1\n4\n-2\n")


@pytest.mark.parametrize(
    ("cards", "title"),
    [
        (
            ["LINE VM26-104  FIELD RECORDS", "ED50 / UTM ZONE 30N  EPSG:23030"],
            Title("VM26-104", "ED50 / UTM ZONE 30N", 23030),
        ),
        (["2-D LINE OF 1996", "INLINE 5", "CLIENT X   LINE NAME: 96-A"], Title("96-A")),
    ],
)
def test_a_text_header_names_the_line_and_its_system(cards, title):
    assert Title.of(text_header(cards).decode("cp037")) == title == Title.of(text_header(title.lines()).decode("cp037"))


@pytest.mark.data
def test_real_exports():
    iesx = read_horizon_table((EXCHANGE / "petrel_iesx_2d.txt").read_bytes())
    assert (
        len(iesx.level) == 373 and iesx.level[0] == pytest.approx(2.74285) and set(iesx.lines) == {"276-109", "272-100"}
    )
    headed, bare = (read_horizon_table(path.read_bytes()) for path in sorted(EXCHANGE.glob("opendtect*")))
    assert (
        headed.level[0] == bare.level[0] == pytest.approx(0.6486175)
        and np.isnan(bare.level[6])
        and "amplitude" in headed.notes[0]
    )
    cards, pairs = (
        read_velocity_table((EXCHANGE / name).read_bytes())
        for name in ("canterbury12_handvel.txt", "eastcoast32_su.txt")
    )
    assert cards.places.by["cdp"][0] == 75 and cards.functions[0][1] == pytest.approx(
        [1.495, 1.515, 1.752, 2.023, 2.148]
    )
    assert len(pairs.functions) == 10 and pairs.functions[0][0][-1] == pytest.approx(12.241)
    log = read_sonic(las(PLAIN, "WELL. 6201/11-1"))
    assert np.array(read_checkshots((EXCHANGE / "petrel_checkshots.ascii").read_bytes(), "km", log))[
        :, -1
    ] == pytest.approx([1.737, 1.9004])
    assert read_tops((EXCHANGE / "penobscot_L30_tops.txt").read_bytes(), log)[0][0] == (
        "Wyandot",
        pytest.approx(0.837256),
    )
    assert read_signature_table((EXCHANGE / "airgun.txt").read_bytes(), 0.0005).samples[3] == 4.35
