"""Seeded random input to the parsers: it is read rightly, or refused with an InputError."""

import contextlib
import random
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis, InputError, rsf
from subbasalt.formats.checkshots import read_checkshots
from subbasalt.formats.layertable import read_layers
from subbasalt.formats.picktables import read_pick_table
from subbasalt.rsf import header
from tests.support import load

PIECES = [*"\"'= \t\n\r\x0c\x04,;:#-+.*x\\$\xe9\u2028", "n1", "in=", "1", "0", "9" * 12, "1e999", "nan", "y", "4x3"]
SEEDS = range(3)


def scraps(chance, most=8):
    return "".join(chance.choices(PIECES, k=chance.randrange(most)))


def damaged(chance, text):
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(text))
        text = text[:at] + scraps(chance, 3) + text[at + chance.randrange(3) :]
    return text


def picks_in(raw):
    return read_pick_table(raw, [], "km", None)[0][:, :3]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_text_escapes_its_assignment(seed):
    chance = random.Random(seed)
    for _ in range(500):
        text = header.history(scraps(chance, 20)) + "n1=7\n" + header.assignment("label1", scraps(chance, 20))
        assert header.parse(text)["n1"] == "7" and header.SEPARATOR not in header.encode(text.rpartition("n1=7\n")[2])


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_headers(sh, seed):
    chance, read = random.Random(seed), 0
    for _ in range(300):
        text = damaged(chance, 'n1=4 d1=0.5 o1=1 label1="Two way" n2=3\ndata_format="native_float" in="stdin"\n')
        Path("a.rsf").write_bytes(text.encode() + header.SEPARATOR + np.arange(12, dtype="f4").tobytes())
        with contextlib.suppress(InputError):
            values = load("a.rsf").ravel()
            read += np.array_equal(values, np.arange(len(values)))
    assert 30 < read < 300


@pytest.mark.parametrize("seed", SEEDS)
def test_any_argument(seed):
    chance = random.Random(seed)
    for _ in range(500):
        par = rsf.Par(["sfx", f"a={scraps(chance, 5)}"])
        for getter in (par.int, par.float, par.bool, par.floats, par.ints, par.bools):
            with contextlib.suppress(InputError):
                assert np.all(np.isfinite(np.array(getter("a") or 0, float)))
        numbers = [chance.uniform(-1, 1) * 10 ** chance.randint(-20, 20) for _ in range(3)]
        assert rsf.Par(["sfx", "a=" + ",".join(map(repr, numbers))]).floats("a") == numbers


@pytest.mark.parametrize("seed", SEEDS)
def test_what_is_written_is_read(sh, seed):
    chance = random.Random(seed)
    for number in range(40):
        name, label = Path(f"a {number}.rsf"), "".join(chance.choices("ab =\xe9#", k=5))
        axes = [
            Axis(chance.randint(2, 4), chance.uniform(-9, 9), 1e6 * chance.random(), label)
            for _ in range(chance.randint(1, 5))
        ]
        kind = chance.choice(["float", "int", "complex"])
        data = np.random.default_rng(seed).integers(-99, 99, [axis.n for axis in reversed(axes)])
        with rsf.Output(name, kind) as out:
            out.put_axes(axes)
            out.write_each(data)
        with rsf.Input(name) as file:
            assert np.array_equal(file.read(), data) and all(axis.label == label for axis in file.axes)
            assert np.allclose([(a.d, a.o) for a in file.axes], [(a.d, a.o) for a in axes], rtol=1e-11)


@pytest.mark.parametrize("seed", SEEDS)
def test_picks_however_they_are_saved(seed):
    chance = random.Random(seed)
    for _ in range(100):
        rows = np.round([[chance.uniform(0, 9), chance.uniform(10, 20), chance.uniform(1, 5)] for _ in range(6)], 2)
        gap, ms = chance.choice([" ", "\t", ";", ","]), chance.random() < 0.5
        mark = "." if gap == "," else chance.choice(".,")
        names = ["source(km)", "receiver(km)", "time(ms)" if ms else "time(s)"]
        lines = [gap.join(map(chance.choice([str.upper, str.lower]), names))]
        lines += [gap.join(f"{v:.2f}".replace(".", mark) for v in row * [1, 1, 1000 if ms else 1]) for row in rows]
        lines.insert(chance.randrange(7), chance.choice(["", "# checked"]))
        text = chance.choice(["\n", "\r\n"]).join(["Picks of the line"] * chance.randrange(2) + lines)
        found = picks_in(text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"])))
        assert np.allclose(found, rows)
        with contextlib.suppress(InputError):
            assert np.isfinite(picks_in(damaged(chance, text).encode())).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_tables(seed):
    chance = random.Random(seed)
    for _ in range(300):
        with contextlib.suppress(InputError):
            rows = read_layers(damaged(chance, "top vp dip\n0 1.5 0\n1.2 2.4 3\n").encode())[0]
            assert all(np.isfinite(list(values.values())).all() for _, values in rows)
        with contextlib.suppress(InputError):
            assert np.all(np.diff(read_checkshots(damaged(chance, "depth twt\n1 1.0\n2 1.6\n").encode())) > 0)
