"""From a contractor's files to an interpreter's: a small flat line in CI, and the papers' surveys as packages."""

import csv
import html
import re
from pathlib import Path

import numpy as np
import pytest
import segyio

from subbasalt import Axis, Model
from subbasalt.formats.segytext import text_header
from subbasalt.plotting import harm
from subbasalt.plotting.page import Verdict
from tests.earths.lines import modelled_survey
from tests.earths.packages import judged_package, package_keys, package_of
from tests.formats.segyfiles import write
from tests.formats.test_navigation import HEADER, HEADING, ORIGIN, p190
from tests.source import PACKAGE
from tests.support import ROOT, axes_of, load, peak_near, save
from tests.velocity import flat
from tests.velocity.test_basins import LIMITS

DELTAS = {"A": (1.0, 0.04), "=B": (3.0, 0.12)}  # km from the first shot, and the delta there
TRUE = flat.velocity(flat.MARGIN).data[0]
COMMAND = "subbasalt line line.sgy out nav=line.p190 las=A.las,=B.las tops=tops.txt, vel=v.txt"
COMMAND += " vwater=1.5 nz=350 dz=0.01 vpvs=n keep=n"


def true_depth(depth, delta):
    return 0.595 + (depth - 0.595) / np.sqrt(1 + 2 * delta)


def save_package():
    """Shots 150 m apart at 3 ms, with no places in their headers, and two wells 60 m to one side."""

    def located(point, offsets):
        source = ORIGIN + 150 * (point - 1001) * HEADING
        return source, source - offsets * HEADING * np.exp(0.03j)

    points, count = 1001 + np.arange(flat.SHOTS.n), flat.OFFSETS.n
    Path("line.p190").write_text(
        "\n".join(HEADER + p190(points, offsets=1000 * flat.OFFSETS.values, located=located)).replace(" 8.5", "    ")
    )
    fine = np.fft.irfft(np.fft.rfft(flat.gather(flat.MARGIN)), 4 * flat.TIME.n).astype(np.float32)
    fields = {"b17": ("i4", points.repeat(count)), "b13": ("i4", np.tile(np.arange(count) + 1, len(points)))}
    raw = write("line.sgy", np.tile(fine, (len(points), 1)), dt=3000, **fields)
    Path("line.sgy").write_bytes(text_header(["LINE AB-1"]) + raw[3200:])
    for name, (x, delta) in DELTAS.items():
        place = ORIGIN + (1000 * x + 60j) * HEADING
        header = f"WELL. {name} :\nX.M {place.real} :\nY.M {place.imag} :\n~Parameter"
        log = flat.las_text(*flat.drilled(flat.DEPTH.values[:270], TRUE[:270], 0.595, delta))
        Path(f"{name}.las").write_text(log.replace("~Parameter", header))
    Path("tops.txt").write_text(f"Name,TVDSS(m)\nTop Basalt,{1000 * true_depth(1.395, 0.04):.0f}\n<Balder>,1000\n")
    Path("v.txt").write_text("SP TWT Vrms\n1010 800 1500\n1010 1550 1830\n1010 1870 2480\n")


def opened(name):
    """The samples, their axis, the distance of each trace from the first shot (km), and the text header."""
    with segyio.open(f"out/{name}.sgy", ignore_geometry=True) as file:
        points = (file.attributes(181)[:] + 1j * file.attributes(185)[:]) / -file.header[0][71]
        along, fold = (points - ORIGIN) / HEADING / 1000, file.bin[3213]
        assert np.abs(along.imag).max() < 1e-3 and set(np.diff(file.attributes(21)[::fold])) == {8 if fold > 1 else 1}
        assert np.abs(file.attributes(17)[:] - 1001 - along.real / 0.15).max() < 0.51
        axis = Axis(len(file.samples), segyio.dt(file) / 1000)
        return file.trace.raw[:], axis, along.real, file.text[0].decode()


def table(name="out/horizons.csv"):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_a_package_is_delivered_and_a_corrected_base_wins(sh):
    save_package()
    done = sh(COMMAND, 900)
    assert done.stderr.startswith("Estimate") and "resampled from 3 to 12 ms" in done.stderr
    assert not [name for name in ("traces", "raw", "prepared", "multiples") if list(Path("out").glob(f"{name}.rsf*"))]

    vp, depth, x, text = opened("vp")
    assert np.array_equal(vp, (1000 * load("out/vp.rsf")).astype(np.float32)) and depth.d == 10
    assert all(words in text for words in ("LINE: AB-1", "EPSG:23030", "M/S", "DATUM", "POLARITY", "CDP X 181-184"))
    image, (timed, time, *_), rms = opened("image")[0], opened("image-time"), opened("vrms")[0]
    assert np.abs(image[[0, -1]]).max(axis=1).min() > 0.02 * np.abs(image).max()
    for place, delta in DELTAS.values():
        at, top = np.abs(x - place).argmin(), 1000 * true_depth(1.395, delta)
        assert peak_near(image[at], depth, top, 80)[0] == pytest.approx(top, abs=15)
        assert vp[at, 100] == pytest.approx(
            1000 * np.interp(1, *flat.drilled(flat.DEPTH.values, TRUE, 0.595, delta)), rel=0.02
        )
    times = 2000 * flat.DEPTH.d * np.cumsum(1 / TRUE)
    assert peak_near(timed[at], time, times[139], 60)[0] == pytest.approx(times[139], abs=12)
    assert rms[at, round(times[200] / time.d)] == pytest.approx(
        1000 * np.sqrt(TRUE[:201].sum() / np.sum(1 / TRUE[:201])), rel=0.02
    )
    for name in ("near", "mid"):
        assert peak_near(opened(name)[0][at], depth, top, 80)[0] == pytest.approx(top, abs=20)
    assert opened("far")[0].shape == image.shape and len(opened("gathers")[0]) == np.prod(load("out/cig.rsf").shape[:2])

    page = Path("out/report.html").read_text()
    assert (
        re.findall("<h2>(.{11})", page)[:3] == ["Verdict: us", "Velocity an", "What was fo"]
        and "&lt;Balder&gt;" in page
    )
    assert (
        page.count("lies 60 m from the line") == 2
        and "<td>=B</td>" in page
        and "\n'=B," in Path("out/misties.csv").read_text()
    )
    assert max(abs(int(row["Mis-tie (m)"])) for row in table("out/misties.csv")) < 35
    keys = re.findall(r"(\w+)=", (ROOT / "book/subbasalt/line/SConstruct").read_text().split('"""')[1])
    assert set(re.findall(r"\b([a-z]+)=", html.unescape(re.sub("<[^>]*>", "", page.partition("<body>")[2])))) <= {
        "segy",
        *keys,
    }

    # The base is moved down by 150 m in the folder's own table, between the wells.
    rows, before = table(), load("out/basalt.rsf")
    for row in rows:
        along = ((float(row["x"]) + 1j * float(row["y"]) - ORIGIN) / HEADING).real
        if row["name"] == "base of basalt" and 1500 < along < 2500:
            row["depth_m"] = float(row["depth_m"]) + 150
    with open("out/horizons.csv", "w") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    old = {path: path.stat().st_mtime_ns for path in Path("out").glob("*.sgy")}
    done = sh(f"{COMMAND} base=out/horizons.csv", 900)
    moved, edited = load("out/basalt.rsf")[1] - before[1], (x > 1.6) & (x < 2.4)
    assert moved[edited] == pytest.approx(0.15, abs=0.005) and np.abs(moved[(x > 0) & (x < 1.3)]).max() < 0.03
    assert "sfsrme" not in done.stdout and "fitted again" in done.stderr and "round 3" not in done.stderr
    assert "the given base of basalt is used" in Path("out/report.html").read_text()
    assert len(old) == 8 and all(path.stat().st_mtime_ns > when for path, when in old.items())
    assert "Nothing has changed" in sh(f"{COMMAND} base=out/horizons.csv").stdout

    # A bad file touches nothing.
    page = Path("out/report.html").read_bytes()
    Path("top.txt").write_text("X Y TWT\n1e6 1e6 1500\n")
    assert (
        "km from the line" in sh.run(f"{COMMAND} top=top.txt").stderr and Path("out/report.html").read_bytes() == page
    )


def test_a_line_in_feet_gets_feet(sh):
    depth, along = Axis(50, 0.01, 0, "Depth", "km"), Axis(4, 0.03048, 0, "Distance", "km")
    save("vp.rsf", np.full((4, 50), 3.048), depth, along)
    save("image.rsf", np.eye(4, 50, 30), depth, along, line_unit="ft")
    sh("sfdeliver vp=vp.rsf < image.rsf; sfsegyimport file=vp.sgy > back.rsf")
    with segyio.open("vrms.sgy", ignore_geometry=True) as file:
        assert file.trace[1] == pytest.approx(10000, rel=1e-5) and file.bin[3255] == 2 and b"FT/S" in file.text[0]
    back = Model(load("back.rsf"), *axes_of("back.rsf"))
    assert (back.depth.d, back.distance.d, back.data[0, 0]) == pytest.approx((32.808, 100, 10000), rel=1e-4)


def test_horizons_are_not_exported_as_traces(sh):
    save("basalt.rsf", np.ones((2, 9)), Axis(9, 0.01, 0, "Distance", "km"), Axis(2, label="Horizon"))
    sh.refuses("sfsegyexport file=b.sgy < basalt.rsf", "table=")


def test_a_full_disk_is_refused_at_once(sh, monkeypatch):
    from subbasalt import InputError
    from subbasalt.command import preflight

    save_package()
    monkeypatch.setattr(preflight.shutil, "disk_usage", lambda _: type("Usage", (), {"free": 1e6}))
    with pytest.raises(InputError, match="the folder of results needs .* shots="):
        preflight.check_line({"segy": "line.sgy", "nav": "line.p190"})


def test_the_worst_warning_comes_first_and_decides():
    minor, unknown = "shots without a fix are interpolated between their neighbours", "something new"
    fatal, lesser = (f"{kind}: 40 % of 9 picks are fitted within 8 ms" for kind in ("reflections", "later refractions"))
    cases = [(minor,), (minor, unknown), (minor, lesser), (minor, unknown, lesser, fatal)]
    assert [Verdict((), each).judgement for each in cases] == ["use", "use with care", "use with care", "do not use"]
    assert re.findall("<li>(.*?)</li>", "".join(Verdict((), cases[3]).html())) == [fatal, lesser, unknown, minor]


def test_every_ranked_warning_is_one_that_a_program_gives():
    texts = [
        path.read_text() for path in (*PACKAGE.rglob("*.py"), PACKAGE / "command/line.scons") if path.name != "harm.py"
    ]
    assert not [
        words for words in (*harm.FATAL, *harm.SERIOUS, *harm.MINOR) if not any(words in text for text in texts)
    ]


@pytest.mark.slow
@pytest.mark.data
@pytest.mark.parametrize(("setting", "seed"), [("erlend", 105), ("faroe", 104)])
def test_the_package_of_a_survey(sh, tmp_path, setting, seed):
    folder = modelled_survey(setting, seed, tmp_path / "lines")
    package = package_of(folder)
    sh(f"subbasalt line {package}/line.sgy out fwi=n {' '.join(package_keys(package))}", 2000)
    text, figures = judged_package(folder, "out")
    for zone, (velocity, depth) in LIMITS[setting].items():
        assert figures[zone]["velocity"] <= velocity and figures[zone]["depth"] <= (depth or np.inf), text
    assert figures["pile"]["base"] <= 40, text
    assert "lies 40 m from the line" in Path("out/report.html").read_text()
