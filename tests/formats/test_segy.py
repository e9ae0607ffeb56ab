from pathlib import Path

import numpy as np
import pytest
import segyio

from subbasalt import Axis
from subbasalt.formats import headers
from tests.formats.segyfiles import TRACES, write
from tests.support import DATA, axes_of, load, save


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("keys", [{}, {"su": True}, {"binary_ns": 1874}, {"trace_ns": 462}])
def test_kinds_orders_and_disagreeing_counts(sh, order, keys):
    write("f", order=order, b37=("i4", [-2, -1, 0, 1, 70000]), **keys)
    sh("sfsegyimport file=f tfile=t.rsf > a.rsf")
    np.testing.assert_array_equal(load("a.rsf"), TRACES)
    assert load("t.rsf")[:, headers.OFFSET].tolist() == [-2, -1, 0, 1, 70000]
    assert axes_of("a.rsf")[0] == Axis(37, 0.002, 0, "Time", "s")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("samples", "su"), [(60000, False), (0x0404, True)])
def test_awkward_sample_counts(sh, order, samples, su):
    traces = np.random.default_rng(0).normal(size=(3, samples)).astype(np.float32)
    write("f", traces, order, su)
    sh("sfsegyimport file=f > a.rsf")
    np.testing.assert_array_equal(load("a.rsf"), traces)


def test_wrong_count_that_also_fits_the_size(sh):
    write("f", TRACES[:4], binary_ns=2 * 37 + 60, b1=("i4", [1, 2, 3, 4]))
    sh("sfsegyimport file=f > a.rsf")
    np.testing.assert_array_equal(load("a.rsf"), TRACES[:4])


def test_ibm_floats_normalised_or_not(sh):
    write("f", np.array([[0xC276A000, 0x41100000, 0x42010000, 0x46000001, 0x40000000]], np.uint32), code=1)
    sh("sfsegyimport file=f > a.rsf")
    assert load("a.rsf").tolist() == [-118.625, 1, 1, 1, 0]


def test_delay_and_its_scalar(sh):
    write("f", b109=("i2", 1005), b215=("i2", -10))
    sh("sfsegyimport file=f > a.rsf")
    assert axes_of("a.rsf")[0].o == pytest.approx(0.1005)


def test_traces_with_different_delays_line_up(sh):
    write("f", b109=("i2", [100, 100, 106, 100, 100]))
    sh("sfsegyimport file=f > a.rsf")
    np.testing.assert_array_equal(load("a.rsf")[2, 3:], TRACES[2])
    np.testing.assert_array_equal(load("a.rsf")[0, :37], TRACES[0])


def test_coordinate_scalars():
    np.testing.assert_allclose(123456 * headers.scale(np.array([-100, 0, 10])), [1234.56, 123456, 1234560])


@pytest.mark.parametrize("su", [False, True])
def test_cut_file_names_the_short_trace(sh, su):
    write("f", su=su)
    Path("f").write_bytes(Path("f").read_bytes()[:-100])
    sh.refuses("sfsegyimport file=f tfile=t.rsf", "trace 5 is short")


def test_other_bad_files(sh):
    Path("text").write_text("not seismic\n" * 999)
    Path("empty").touch()
    sh.refuses("sfsegyimport file=gone", "gone: No such file")
    sh.refuses("sfsegyimport tfile=t.rsf", "file= is needed")
    sh.refuses("sfsegyimport file=text", "SEG-Y or SU")
    sh.refuses("sfsegyimport file=empty", "neither")


def test_export_then_import_keeps_traces_and_headers(sh):
    write("f", order="<", b37=("i4", np.arange(5) * -25), b73=("i4", 123456), b109=("i2", 1005), b215=("i2", -10))
    sh("sfsegyimport file=f tfile=t.rsf | sfsegyexport file=g.sgy; sfsegyimport file=g.sgy tfile=u.rsf > b.rsf")
    np.testing.assert_array_equal(load("b.rsf"), TRACES)
    np.testing.assert_array_equal(load("u.rsf"), load("t.rsf"))


def test_depth_section_for_other_software_and_back(sh):
    depth = Axis(37, 0.005, 0, "Depth", "km")
    save("a.rsf", TRACES, depth, Axis(5, 0.0125, 7, "Distance", "km"))
    sh("sfsegyexport file=a.sgy < a.rsf; sfsegyimport file=a.sgy > b.rsf")
    with segyio.open("a.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], TRACES)
        assert file.samples[1] == 5
        assert (file.header[1][segyio.su.cdpx], file.header[1][segyio.su.scalco]) == (701250, -100)
    assert axes_of("b.rsf")[0] == depth


def test_export_refuses_what_segy_cannot_hold(sh):
    save("a.rsf", TRACES, Axis(37, 0.1, 0, "Time", "s"), Axis(5))
    sh.refuses("sfsegyexport file=a.sgy < a.rsf", "cannot hold d1")


@pytest.mark.data
def test_public_files_read_as_segyio_reads_them(sh):
    paths = [
        *(DATA / "formats" / "segy").iterdir(),
        *(DATA / "field").glob("*.su"),
        DATA / "field" / "viking_small.segy",
    ]
    assert len(paths) > 20
    for path in paths:
        sh(f"sfsegyimport file={path} tfile=t.rsf > a.rsf")
        opener = segyio.su.open if path.suffix == ".su" else segyio.open
        with opener(str(path), ignore_geometry=True, endian="little" if "lsb" in path.name else "big") as file:
            np.testing.assert_array_equal(load("a.rsf").ravel(), file.trace.raw[:].ravel(), path.name)
            offsets = load("t.rsf").reshape(-1, 91)[:, headers.OFFSET]
            np.testing.assert_array_equal(offsets, file.attributes(segyio.su.offset)[:])
