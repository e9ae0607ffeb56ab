"""SEG-Y and tables as the standards define them, and the limits of size."""

import struct
from pathlib import Path

import numpy as np
import pytest
import segyio

from subbasalt import Axis, InputError
from subbasalt.core.limits import MAX_TITLE_LINES
from subbasalt.formats import headers
from subbasalt.formats.segy import SegyLine
from subbasalt.formats.table import read_table
from tests.support import axes_of, save

MUTE = 37
DATA = np.round(np.random.default_rng(0).normal(0, 200, (6, 40)))


def read(data=DATA, code=5, interval=4000, **words):
    """Words are by their names in Seismic Unix, with one value or one for each trace."""
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = code, 1e-3 * interval * np.arange(40), 6
    with segyio.create("a.sgy", spec) as file:
        for n, trace in enumerate(data):
            own = {"ns": 40, "dt": 4000} | {key: int(np.broadcast_to(value, 6)[n]) for key, value in words.items()}
            file.header[n] = {getattr(segyio.su, key): value for key, value in own.items()}
            file.trace[n] = trace.astype(file.dtype)
    said = []
    line = SegyLine(["a.sgy"], report=said.append)
    return np.vstack(list(line.trace_blocks())), np.vstack(list(line.header_blocks())), "\n".join(said)


def test_integers_count_in_the_unit_of_their_weighting_factor(sh):
    traces, table, _ = read(DATA * 2 ** np.arange(6)[:, None], 3, trwf=np.arange(6))
    assert np.array_equal(traces, DATA) and not table[:, headers.WEIGHTING].any()
    assert np.array_equal(read(trwf=3)[0], DATA)


def test_headers_that_disagree_on_time_are_reported(sh):
    assert not read()[2]
    assert "interval of 4 ms, which is used, and the file header 2" in read(interval=2000)[2]
    assert "lag time A" in read(laga=80)[2] and not read(laga=80, delrt=-80)[2]
    assert read(delrt=[0, 0, 9000, 0, 0, 0])[2].startswith("warning: traces have delays of 0 to 9 s")
    with pytest.raises(InputError, match="1000 s is the most"):
        read(delrt=32000, sctrh=100)


def test_times_keep_their_meaning_beside_another_delay(sh):
    table = read(delrt=[5, 40] * 3, sctrh=[-10, 0] * 3, mute=[5000, 500] * 3)[1]
    scales = headers.time_scale(table[:, headers.TSCALAR])[:, None]
    assert table[:, [headers.DELRT, MUTE]] * scales == pytest.approx(np.tile([0.5, 500], (6, 1)))
    headers.set_delay(table, 0, 0)
    assert table[:, MUTE] * headers.time_scale(table[:, headers.TSCALAR]) == pytest.approx(500)


@pytest.mark.parametrize(("step", "system"), [(0.005, 2), (0.0125, 1)])
def test_depths_and_coordinates_leave_in_one_unit(sh, step, system):
    place = {"map_distance": "0,1", "map_x": "20000,23280.84", "map_y": "90000,90000", "map_unit": "ft"}
    save("v.rsf", np.full((5, 60), 1.5), Axis(60, step, 0, "Depth", "km"), Axis(5, 0.025, 0, "Distance", "km"), **place)
    sh("sfsegyexport file=a.sgy < v.rsf; sfsegyimport file=a.sgy > back.rsf")
    with segyio.open("a.sgy", ignore_geometry=True) as file:
        km, header = {1: 1e-3, 2: 0.3048e-3}[system], file.header[0]
        assert file.bin[segyio.BinField.MeasurementSystem] == system and b"KM/S" in file.text[0]
        assert km * file.samples[1] == pytest.approx(step, rel=1e-4)
        assert km * header[segyio.su.cdpx] / -header[segyio.su.scalco] == pytest.approx(6.096)
    assert axes_of("back.rsf")[0].d == pytest.approx(step)


def test_revision_2_says_so_twice_and_counts_depth_in_metres(sh):
    save("v.rsf", np.ones((2, 40000)), Axis(40000, 0.5, 0, "Depth", "m"), Axis(2, 25, 0, "Distance", "m"))
    assert not sh("sfsegyexport file=a.sgy < v.rsf; sfsegyimport file=a.sgy > back.rsf").stderr
    raw = Path("a.sgy").read_bytes()
    assert raw[3500] == 2 and "SEG-Y_REV2.0" in raw[3040:3120].decode("cp037")
    assert struct.unpack_from(">d", raw, 3272) == (0.5,) and axes_of("back.rsf")[0].d == 0.5


def test_what_is_no_table_is_refused_after_its_first_lines():
    with pytest.raises(InputError, match=f"first {MAX_TITLE_LINES} lines"):
        read_table(b"title\n" * (MAX_TITLE_LINES + 1) + b"1 2\n", ())
