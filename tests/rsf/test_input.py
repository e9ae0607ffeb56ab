import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis, InputError, rsf
from subbasalt.rsf import header
from tests.support import DATA, axes_of, load, save

VALUES = np.arange(6, dtype=np.float32).reshape(2, 3) - 1.5


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("n1=2 n1=3\r\n# n2=4", {"n1": "3", "n2": "4"}),
        ('title="gain=2 n1=99" a=b=c', {"title": "gain=2 n1=99", "a": "b=c"}),
        ("label1=Two way label2= unit2=''", {"label1": "Two", "label2": "", "unit2": "''"}),
        ('a="x" "y" b="p"q"r"', {"a": "x", "b": 'p"q"r'}),
        ("n1 = 5", {"": ""}),
    ],
)
def test_grammar(text, expected):
    assert header.parse(text) == expected


@pytest.mark.data
def test_every_file_that_madagascar_wrote(monkeypatch, tmp_path):
    folder = DATA / "formats" / "rsf"
    monkeypatch.chdir(tmp_path)  # so that each binary is found through the folder of its header
    files = json.loads((folder / "EXPECTED.json").read_text())["files"]
    assert set(files) == {path.name for path in folder.glob("*.rsf")}
    for name, expected in files.items():
        with rsf.Input(folder / name) as file:
            data = file.read()
        assert list(data.shape) == expected["shape"], name
        for key in {"data_format", "in", "title", "head", "key1"} & set(expected):
            assert file.string(key) == expected[key]
        for number, axis in enumerate(expected["axes"], 1):
            assert (file.int(f"n{number}"), file.float(f"d{number}"), file.float(f"o{number}")) == (
                axis["n"],
                axis["d"],
                axis["o"],
            )
            assert (file.string(f"label{number}"), file.string(f"unit{number}")) == (axis["label"], axis["unit"])
        for key, value in (("sum", data.sum()), ("first", data.flat[0]), ("last", data.flat[-1])):
            assert value == pytest.approx(complex(*np.atleast_1d(expected[key]))), name


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    ("form", "raw"),
    [
        ('data_format="native_float" esize=8', VALUES.tobytes() + b"surplus"),
        ('data_format="xdr_float"', VALUES.astype(">f4").tobytes()),
        ('data_format="native_double"', VALUES.astype("f8").tobytes()),
        ("esize=0", b"-1.5 -.5\n5e-1\t1.5 2.5 3.5"),
    ],
)
def test_encodings(sh, form, raw, packed):
    Path("my data").write_bytes(raw)
    text = f'n1=3 n2=2 label2= {form} in="{"stdin" if packed else "my data"}"\n'
    Path("a.rsf").write_bytes(text.encode() + (header.SEPARATOR + raw) * packed)
    np.testing.assert_array_equal(load("a.rsf"), VALUES)


def test_long_ascii_is_read_across_buffers(sh):
    values = np.random.default_rng(0).normal(size=40000).astype(np.complex64) * (1 - 2j)
    text = " ".join(f"{v.real:.9g} {v.imag:.9g}i" for v in values)
    Path("a.rsf").write_bytes(b'n1=40000 data_format="ascii_complex" in="stdin"\n' + header.SEPARATOR + text.encode())
    with rsf.Input("a.rsf") as file:
        np.testing.assert_array_equal(np.concatenate([file.read(shape=(100,)) for _ in range(400)]), values)


def test_missing_axis_is_one_sample(sh):
    Path("a.rsf").write_bytes(
        b'n1=3.7 n3=2 data_format="native_float" in="stdin"\n' + header.SEPARATOR + VALUES.tobytes()
    )
    assert axes_of("a.rsf") == (Axis(3), Axis(1), Axis(2))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("n1=3", "no in="),
        ("n1=3 in=b", "no data_format"),
        ("n1=3 data_format=native_quad in=b", "not known"),
        ("n1=abc data_format=native_float in=b", "not a number"),
        ("n1=0 data_format=native_float in=b", "n1=0"),
        ("n1=3 data_format=native_float in=gone", "gone is missing"),
        ("n1=999999999 n2=999999999 data_format=native_float in=b", "short: 24 bytes"),
        ("C 1\0\0", "sfsegyimport"),
    ],
)
def test_bad_headers(sh, text, cause):
    Path("b").write_bytes(VALUES.tobytes())
    Path("a.rsf").write_text(text)
    with pytest.raises(InputError, match=cause):
        rsf.Input("a.rsf")


def test_an_open_pipe_is_not_waited_on(sh):
    save("a.rsf", np.ones((4, 64)), Axis(64, 0.004), Axis(4, 0.025))
    with open("b.rsf", "wb") as out:
        program = subprocess.Popen(["sftaup", "np=8"], stdin=subprocess.PIPE, stdout=out, env=sh.env)
    with program:
        program.stdin.write(Path("a.rsf").read_bytes())
        program.stdin.flush()
        assert program.wait(timeout=120) == 0
    assert load("b.rsf").shape == (8, 64)
