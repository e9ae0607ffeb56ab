"""Compiled vectors against their definitions in NumPy."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numba import njit
from numba.core.errors import TypingError

from subbasalt.runtime.simd import (
    WIDTH,
    aligned_zeros,
    between,
    floor,
    larger,
    load,
    mirrored,
    repeated,
    root,
    smaller,
    splat,
    store,
    total,
)
from tests.support import ROOT


def every_operation(values, out):
    a, b = load(values, 3), load(values, 9)
    at = 10 * a
    results = (
        (a + b) * (1 - a) / (b + 2) - splat(0.5),
        root(a) + total(b) * repeated(values, 2),
        larger(a, b) - smaller(a, 0.5),
        mirrored(a),
        between(values, floor(at), at - floor(at)),
    )
    for row, result in enumerate(results):
        store(out, row * WIDTH, result)


def test_compiled_vectors_do_what_their_definitions_say():
    values, (plain, compiled) = np.random.default_rng(0).random((6, 5), np.float32), np.zeros((2, 5, WIDTH), np.float32)
    every_operation(values, plain)
    njit(every_operation)(values, compiled)
    assert compiled == pytest.approx(plain, abs=1e-5)
    assert plain[4] == pytest.approx(
        np.interp(10 * values.ravel()[3 : 3 + WIDTH], np.arange(30), values.ravel()), abs=1e-5
    )


@pytest.mark.parametrize("values", [np.zeros(20), np.zeros(40, np.float32)[::2]])
def test_doubles_and_strides_are_refused(values):
    with pytest.raises(TypingError):
        njit(lambda array: total(load(array, 0)))(values)


def test_zeros_are_aligned():
    assert all(aligned_zeros(3, size).ctypes.data % 64 == 0 for size in range(2, 30))


def test_a_cpu_without_avx512_gets_the_same_answers_from_short_vectors():
    check = "from tests.runtime.test_simd import *; test_compiled_vectors_do_what_their_definitions_say(); print(WIDTH)"
    env = os.environ | {"NUMBA_CPU_NAME": "generic"}
    done = subprocess.run([sys.executable, "-c", check], env=env, cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "8\n", done.stderr
