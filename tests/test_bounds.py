"""The tests of every package that has kernels, again with each index checked. A kernel otherwise checks none."""

import os
import subprocess
import sys

import pytest

from tests.source import imported, modules
from tests.support import ROOT

pytestmark = pytest.mark.slow
COMPILED = sorted({name.partition(".")[0] for name, tree in modules().items() if "runtime.jit" in imported(tree)})


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    """Runs Python so. It needs a cache of its own, since Numba would load code that was compiled without checks."""
    env = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path_factory.mktemp("compiled"))}
    return lambda *words: subprocess.run([sys.executable, *words], cwd=ROOT, env=env, capture_output=True, text=True)


def test_a_bad_index_is_caught(checked):
    call = "delay_and_sum(np.zeros((1, 4), 'f4'), np.array([[1]]), np.zeros((1, 1)), np.ones(1, 'f4'), 4)"
    done = checked("-c", f"import numpy as np; from subbasalt.numerics.delay import delay_and_sum; {call}")
    assert "IndexError" in done.stderr


@pytest.mark.parametrize("package", COMPILED)
def test_no_kernel_leaves_its_arrays(checked, package):
    done = checked("-m", "pytest", "-q", "-p", "no:cacheprovider", f"tests/{package}")
    assert done.returncode == 0, done.stdout[-4000:]
