"""Files whose traces do not lie, or are not coded, as a simple reader expects."""

import struct
from pathlib import Path

import numpy as np
import pytest

from subbasalt import InputError
from subbasalt.formats import headers
from subbasalt.formats.segy import SegyLine
from tests.formats.segyfiles import as_ibm, with_words, write
from tests.support import load

DATA = (300 * np.random.default_rng(1).normal(size=(12, 60))).astype(np.float32)
STRIDE = 240 + 4 * 60
TEXT = "((ACME: Notes ver 1.0))".ljust(3200)
END = "((SEG: EndText))".ljust(3200)


@pytest.fixture(autouse=True)
def scratch(sh):
    return sh


def read(raw, **keys):
    Path("f").write_bytes(raw)
    said = []
    line = SegyLine(["f"], report=said.append, **keys)
    return np.vstack(list(line.trace_blocks())), line, " ".join(said)


def revision_2(raw, *words, order=">"):
    return with_words(raw, (3297, "I", 0x01020304), (3501, "B", 2), *words, order=order)


def extended(raw, extensions):
    traces = (raw[at : at + STRIDE] for at in range(3600, len(raw), STRIDE))
    return raw[:3600] + b"".join(trace[:240] + extensions(n) + trace[240:] for n, trace in enumerate(traces))


@pytest.mark.parametrize("coding", ["cp037", "ascii"])
@pytest.mark.parametrize("tail", [b"", bytes(100), bytes(5000), "trailers"])
def test_stanzas_before_and_after_the_traces(coding, tail):
    raw, stanzas = revision_2(write("f", DATA), (3505, "h", -1)), (TEXT + END).encode(coding)
    traces = read(raw[:3600] + stanzas + raw[3600:] + (stanzas if tail == "trailers" else tail))[0]
    np.testing.assert_array_equal(traces, DATA)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("varying", [False, True])
def test_further_trace_headers_and_their_coordinates(order, varying):
    def extensions(n):
        count = 1 + (n // 4 % 2 or not varying)
        first = struct.pack(f"{order}96x2d24xI16xH74x8s", 500000.25 + n, 6e6, 60, count, b"SEG00001")
        return first + bytes(240) * (count - 1)

    raw = revision_2(write("f", DATA, order), (3507, "I", 2), (3273, "d", 2000.5), order=order)
    traces, line, _ = read(extended(raw, extensions))
    np.testing.assert_array_equal(traces, DATA)
    assert np.vstack(list(line.header_blocks()))[3, [headers.SX, headers.SCALCO]].tolist() == [50000325, -100]
    assert line.axis.d == pytest.approx(0.0020005)


@pytest.mark.parametrize(("padding", "text"), [(0, ""), (0, "C 1 CLIENT"), (300, "C 1 CLIENT")])
def test_joined_files_may_differ_in_all_but_interval(padding, text):
    second = write("f", as_ibm(DATA[5:, :45]), "<", code=1)
    second[: 3200 * bool(text)] = text.ljust(3200 * bool(text)).encode("cp037")
    traces, _, said = read(write("f", DATA[:5]) + bytes(padding) + second)
    np.testing.assert_allclose(traces, DATA * ((np.arange(12) < 5)[:, None] | (np.arange(60) < 45)), rtol=2e-6)
    assert "from 45 to 60 samples" in said


@pytest.mark.parametrize("su", [False, True])
def test_every_trace_has_its_own_length(su):
    lengths = [60, 20, 20, 45, 60, 10]
    parts = [write("f", DATA[n : n + 1, :count], su=su)[3600 * bool(n and not su) :] for n, count in enumerate(lengths)]
    np.testing.assert_array_equal(read(b"".join(parts))[0], DATA[:6] * (np.arange(60) < np.c_[lengths]))


def test_a_damaged_header_does_not_end_the_file():
    raw = write("f", DATA)
    raw[3600 + 4 * STRIDE : 3840 + 4 * STRIDE] = np.random.default_rng(0).bytes(240)
    traces, _, said = read(raw)
    assert np.array_equal(traces, DATA) and "1 trace headers" in said


@pytest.mark.parametrize("scale", [1e-6, 1, 1e7])
@pytest.mark.parametrize(("ibm", "code"), [(True, 1), (True, 5), (False, 1), (False, 5)])
def test_floats_under_either_label(scale, ibm, code):
    data = DATA * np.float32(scale)
    raw = write("f", as_ibm(data) if ibm else data, code=code)
    traces, _, said = read(raw)
    np.testing.assert_allclose(traces, data, rtol=2e-6)
    assert (
        ("IBM" in said) == (ibm != (code == 1)) == (not np.allclose(read(raw, code=code)[0], data, rtol=1e-4, atol=0))
    )


def test_velocities_and_whole_numbers_keep_their_label():
    for data in (np.linspace(2400, 4000, 720, dtype="f4").reshape(12, 60), np.round(DATA)):
        np.testing.assert_array_equal(read(write("f", data))[0], data)
    unnormalised = (np.round(DATA) < 0).astype(np.uint32) << 31 | 0x46000000 | np.abs(np.round(DATA)).astype(np.uint32)
    np.testing.assert_array_equal(read(write("f", unnormalised, code=1))[0], np.round(DATA))


def test_three_byte_samples():
    raw = write("f", np.array([[0x7F, 0xFF, 0xFF, 0xFF, 0xFF, 0xFE]] * 2, np.uint8), code=7, binary_ns=2, trace_ns=2)
    assert read(raw)[0].tolist() == [[2**23 - 1, -2]] * 2


def test_bytes_swapped_in_pairs_are_refused():
    raw = revision_2(write("f", DATA))
    with pytest.raises(InputError, match="swapped in pairs"):
        read(np.frombuffer(raw, "u2").byteswap().tobytes())


def test_several_files_and_a_bad_sample(sh):
    spoilt = DATA.copy()
    spoilt[7, 30] = np.nan
    write("a", spoilt[:5]), write("b", spoilt[5:9], su=True), write("c", spoilt[9:], "<")
    assert "first in trace 8" in sh("sfsegyimport file=a,b c tfile=h.rsf > t.rsf").stderr
    assert np.array_equal(load("t.rsf"), np.nan_to_num(spoilt)) and len(load("h.rsf")) == 12
    write("d", DATA, dt=4000)
    sh.refuses("sfsegyimport a d", "differ in sample interval")
    sh.refuses("sfsegyimport a b tfile=b", "is an input")
