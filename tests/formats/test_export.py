"""The way out: what other software reads from our files, and what comes back."""

import os
import warnings
from pathlib import Path

import numpy as np
import pytest
import segyio
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from subbasalt import Axis
from subbasalt.cli.exchange.importing import as_section
from subbasalt.formats import headers
from subbasalt.formats.segy import SegyLine
from subbasalt.formats.segywriter import write_segy
from tests.formats.segyfiles import FIRST_BYTES, write, write_line
from tests.support import axes_of, load, ricker, save

SHOT, CHANNEL = np.divmod(np.arange(30 * 12), 12)
SOURCE, OFFSET = 1000 + 50.0 * SHOT, -50.0 * (CHANNEL + 1)
QUICK = settings(
    max_examples=60, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)


def on_map(along, radius):
    """Heading 25 degrees north of east, and bending left."""
    return 431200 + 6812400j + np.exp(0.436j) * 1j * radius * (1 - np.exp(1j * along / radius))


def write_map_line(radius):
    """Over a point 400 m under 1500 m along the line."""
    arrival = (np.hypot(SOURCE - 1500, 400) + np.hypot(SOURCE + OFFSET - 1500, 400)) / 2000
    ends = {"s": SOURCE, "g": SOURCE + OFFSET, "cdp": SOURCE + OFFSET / 2}
    words = {
        end + axis: 100 * part(on_map(at, radius))
        for end, at in ends.items()
        for axis, part in (("x", np.real), ("y", np.imag))
    }
    data = ricker(0.004 * np.arange(250) - arrival[:, None], 12)
    write_line("line.sgy", data, -100, fldr=501 + SHOT, cdp=7000 + ends["cdp"] / 25, offset=OFFSET, **words)


def read(name):
    with segyio.open(name, ignore_geometry=True) as file:
        words = {key: file.attributes(first)[:].astype(float) for key, first in FIRST_BYTES.items()}
        scale = headers.scale(file.attributes(71)[:])
        return file.trace.raw[:], words | {end: (words[end + "x"] + 1j * words[end + "y"]) * scale for end in "sg"} | {
            "middle": (words["cdpx"] + 1j * words["cdpy"]) * scale
        }


@pytest.mark.parametrize("radius", [1e9, 8000])
def test_gathers_and_images_land_on_the_map(sh, radius):
    write_map_line(radius)
    save("v.rsf", np.full(31, 2.0), Axis(31, 0.02, 0, "Depth", "km"))
    sh("sfsegyimport file=line.sgy tfile=h.rsf | sfgathers > shots.rsf; sfsegyexport file=shots.sgy < shots.rsf")
    sh("sfwavepath method=kirchhoff vp=v.rsf dx=0.025 cig=cig.rsf nh=3 < shots.rsf | sfsegyexport file=image.sgy")
    sorted_, recorded = read("shots.sgy")[1], read("line.sgy")[1]
    order = np.lexsort((OFFSET, SHOT))
    assert max(np.abs(sorted_[key] - recorded[key][order]).max() for key in ("s", "g", "cdp", "offset")) < 1.5
    image, words = read("image.sgy")
    peak = np.abs(image).max(axis=1).argmax()
    assert abs(words["middle"][peak] - on_map(1500, radius)) < 15 and abs(words["cdp"][peak] - 7060) <= 1

    sh("sfsegyexport file=cig.sgy < cig.rsf; sfsegyimport file=cig.sgy > back.rsf; sfsegyexport file=2.sgy < back.rsf")
    gathers, again = read("cig.sgy")[1], read("2.sgy")[1]
    assert np.array_equal(gathers["middle"], words["middle"].repeat(3)) and gathers["offset"][:3].tolist() == [
        100,
        300,
        500,
    ]
    assert axes_of("back.rsf") == axes_of("cig.rsf") and np.array_equal(load("back.rsf"), load("cig.rsf"))
    assert np.abs(again["middle"] - gathers["middle"]).max() < 1.5 and np.array_equal(again["cdp"], gathers["cdp"])


@pytest.mark.parametrize("keys", ["", "by=cmp", "by=receiver offset=x.rsf maxoffset=0.3"])
def test_sorted_traces_find_their_headers_again(sh, keys):
    write_line("line.sgy", 1.0 + np.c_[SHOT, CHANNEL], fldr=501 + SHOT, offset=OFFSET, sx=SOURCE, gx=SOURCE + OFFSET)
    sh(f"sfsegyimport file=line.sgy tfile=h.rsf | sfgathers {keys} | sfsegyexport tfile=h.rsf file=out.sgy")
    data, words = read("out.sgy")
    live = data.any(axis=1)
    assert live.sum() == (180 if "maxoffset" in keys else 360)
    assert np.array_equal(words["fldr"][live], 500 + data[live, 0]) and np.array_equal(
        words["offset"][live], -50 * data[live, 1]
    )


@pytest.mark.parametrize(("step", "count", "interval"), [(0.0125, 40, 12500), (0.05, 40, 5000), (0.005, 70000, 5000)])
def test_the_binary_header_as_segyio_and_obspy_read_it(sh, step, count, interval):
    data = np.random.default_rng(0).normal(size=(2, 3, count)).astype("f4")
    save(
        "a.rsf",
        data,
        Axis(count, step, 0, "Depth", "km"),
        Axis(3, 0.1, 0, "Offset", "km"),
        Axis(2, 0.05, 1, "Distance", "km"),
    )
    assert ("hundredths" in sh("sfsegyexport file=a.sgy < a.rsf").stderr) == (step == 0.05)
    with segyio.open("a.sgy", ignore_geometry=True) as file:
        assert [file.bin[first] for first in (3213, 3215, 3217)] == [3, 0, interval]
        np.testing.assert_array_equal(file.trace.raw[:], data.reshape(6, -1))
    if count < 32768:
        with warnings.catch_warnings(action="ignore"):
            import obspy

            stream = obspy.read("a.sgy", "SEGY")
        assert np.array_equal(stream[4].data, data[1, 1]) and stream[0].stats.delta == pytest.approx(1e-6 * interval)


@pytest.mark.parametrize("interval", [20000, 20])
def test_a_vendor_model_with_its_units(sh, interval):
    feet = np.linspace(5000, 9000, 30, dtype="f4") * np.ones((8, 1), "f4")
    write("v.sgy", feet, dt=interval, b181=("i4", 2000 + 50 * np.arange(8)))
    sh("sfsegyimport file=v.sgy depth=m vunit=ft/s > v.rsf")
    assert axes_of("v.rsf") == (Axis(30, pytest.approx(20), 0, "Depth", "m"), Axis(8, 50, 2000, "Distance", "m"))
    np.testing.assert_allclose(load("v.rsf"), 0.3048 * feet, rtol=1e-6)
    write("bare.sgy", feet, dt=interval)
    sh.refuses("sfsegyimport file=bare.sgy depth=m", "dx=")
    sh("sfsegyimport file=bare.sgy > t.rsf; echo d1=20 unit1=ft >> t.rsf")
    sh.refuses("sfmodetime < t.rsf", "no distance")


def test_a_depth_section_of_the_first_release_still_opens(sh):
    raw = write("old.sgy", np.ones((4, 9), "f4"), dt=5000, b181=("i4", 700000 + 1250 * np.arange(4)), b71=("i2", -100))
    raw[160:240] = "C 3 VERTICAL AXIS IS DEPTH, THE INTERVAL IN THOUSANDTHS OF A METRE".ljust(80).encode("cp037")
    Path("old.sgy").write_bytes(raw)
    sh("sfsegyimport file=old.sgy > a.rsf")
    assert axes_of("a.rsf") == (Axis(9, 0.005, 0, "Depth", "km"), Axis(4, 0.0125, 7, "Distance", "km"))


@QUICK
@given(st.data())
def test_any_traces_and_headers_come_back(sh, data):
    count, samples, seed = (data.draw(st.integers(1, most)) for most in (9, 300, 999))
    rng, depth = np.random.default_rng(seed), data.draw(st.booleans())
    if depth:
        unit, step = data.draw(st.sampled_from([("km", 0.0125), ("m", 7.5), ("m", 40), ("ft", 100), ("km", 0.00381)]))
        axis = Axis(samples, step, step * data.draw(st.integers(-20, 20)), "Depth", unit)
    else:
        axis = Axis(
            samples, 1e-6 * data.draw(st.integers(1, 65535)), 1e-3 * data.draw(st.integers(-999, 9999)), "Time", "s"
        )
    traces = (rng.normal(size=(count, samples)) * 10.0 ** data.draw(st.integers(-30, 30))).astype("f4")
    rows = rng.integers(-(1 << 15), 1 << 15, (count, headers.COUNT))
    write_segy("p.sgy", [axis, Axis(count, 25, 0, "Distance", "m")], [(rows, traces)], 1, False)
    line = SegyLine(["p.sgy"])
    back = as_section(line, None, None, None).axes[0] if depth else line.axis
    assert (back.n, back.d, back.o, back.unit) == (axis.n, pytest.approx(axis.d), pytest.approx(axis.o), axis.unit)
    np.testing.assert_array_equal(np.vstack(list(line.trace_blocks())), traces)
    kept = np.delete(np.arange(headers.COUNT), [headers.NS, headers.DT, headers.DELRT, headers.TSCALAR])
    np.testing.assert_array_equal(np.vstack(list(line.header_blocks()))[:, kept], rows[:, kept])


@pytest.mark.madagascar
def test_sfsegyread_takes_an_exported_image(sh):
    data = np.random.default_rng(0).normal(size=(5, 30)).astype("f4")
    save("a.rsf", data, Axis(30, 0.04, 0, "Depth", "km"), Axis(5, 0.025, 3, "Distance", "km"))
    sh("sfsegyexport file=a.sgy < a.rsf; sfsegyread tape=a.sgy tfile=h.rsf hfile=h bfile=b > b.rsf")
    assert np.array_equal(load("b.rsf"), data) and load("h.rsf")[1, headers.CDPX] == 302500
    assert os.path.getsize("a.sgy") == 3600 + 5 * 360
