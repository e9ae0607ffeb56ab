import ast
import re

import pytest

from subbasalt.cli.programs import MAINS
from tests.support import DATA, ROOT

PACKAGE = ROOT / "user" / "subbasalt"
MAY_IMPORT = {
    "core": set(),
    "numerics": {"core"},
    "rsf": {"core"},
    "signal": {"core"},
    "geometry": {"core"},
    "formats": {"core", "geometry"},
    "modelling": {"core", "signal"},
    "taup": {"core", "signal"},
    "refraction": {"core", "signal"},
    "radon": {"core", "signal"},
    "traveltime": {"core", "signal"},
    "gdrt": {"core", "signal", "radon", "traveltime"},
    "migration": {"core", "signal", "traveltime"},
    "tomography": {"core", "numerics", "signal", "traveltime", "refraction"},
    "velocity": {"core", "signal", "traveltime", "taup", "refraction", "gdrt", "migration", "tomography"},
    "cli": {"core", "rsf", "formats", "geometry", "plotting", "programs", "register"},
    "plotting": {"core", "signal", "taup"},
}


def test_imports_point_one_way():
    for path in PACKAGE.glob("*/*.py"):
        layer = path.parent.name
        used = set(re.findall(r"^\s*from subbasalt(?:\.| import )(\w+)", path.read_text(), re.MULTILINE))
        assert used <= MAY_IMPORT[layer] | {layer}, path


def test_no_kernel_is_imported_by_another_module():
    """Numba would not notice an edit to it, and would run stale code."""
    trees = [ast.parse(path.read_text()) for path in PACKAGE.glob("*/*.py")]
    functions = [[node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)] for tree in trees]
    kernels = [
        [f for f in own if {ast.unparse(d) for d in f.decorator_list} & {"kernel", "inner"}] for own in functions
    ]
    every = {kernel.name for own in kernels for kernel in own}
    assert len(every) > 10
    for own in kernels:
        called = {node.id for kernel in own for node in ast.walk(kernel) if isinstance(node, ast.Name)}
        assert called & every <= {kernel.name for kernel in own}


@pytest.mark.data
def test_no_name_is_taken_by_a_stock_program():
    assert not set(MAINS) & set((DATA.parent / "stock-programs.txt").read_text().split())
