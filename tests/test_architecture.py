import ast
import re
from graphlib import TopologicalSorter

import pytest

from subbasalt.command.programs import MAINS
from tests.source import PACKAGE, imported, modules
from tests.support import DATA

LAYERS = [
    "proj",
    "command",
    "cli",
    "compat",
    "rsf",
    "formats",
    "plotting",
    "velocity",
    "interpretation",
    "tomography waveform",
    "taup refraction radon gdrt migration",
    "signal",
    "traveltime modelling",
    "geometry",
    "numerics",
    "runtime",
    "core",
]
HEIGHT = {name: -number for number, names in enumerate(LAYERS) for name in names.split()}
ONLY = {"rsf": {"runtime", "core"}, "formats": {"geometry", "numerics", "runtime", "core"}}  # they know no method


def package_imports():
    found = {}
    for name, tree in modules().items():
        if name and name[0] != "M":
            own = name.partition(".")[0]
            found.setdefault(own, set()).update({other.partition(".")[0] for other in imported(tree)} - {own, ""})
    return found


def test_imports_point_down():
    graph = package_imports()
    assert set(graph) == set(HEIGHT)
    for own, used in graph.items():
        assert all(HEIGHT[other] <= HEIGHT[own] for other in used), (own, used)
        assert used <= ONLY.get(own, used), own
    assert {own for own, used in graph.items() if "rsf" in used} <= {"cli", "command", "proj"}


def test_no_imports_form_a_circle():
    for graph in (package_imports(), {name: imported(tree) for name, tree in modules().items()}):
        assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


@pytest.mark.parametrize("program", MAINS)
def test_a_main_is_thin(program):
    """Every line counts but those of the manual: the docstring, and the keys with their comments."""
    text = MAINS[program].read_text()
    code = re.sub(r'(?s)""".*?"""\n', "", text, count=1)
    assert len(re.sub(r"(?m)^ +(\w+ = )?par\.\w+\(\".*\n( +#.*\n)?", "", code).splitlines()) < 45
    functions = [node for node in ast.parse(text).body if isinstance(node, ast.FunctionDef)]
    assert [function.name for function in functions] == ["main"]


def test_no_kernel_is_called_by_that_of_another_module():
    """Kernels are private to the code that they serve, but for those of the VTI slowness."""
    shared = {node.name for node in modules()["traveltime.vti"].body if isinstance(node, ast.FunctionDef)}
    functions = [[node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)] for tree in modules().values()]
    kernels = [
        [f for f in own if {ast.unparse(d) for d in f.decorator_list} & {"kernel", "inner"}] for own in functions
    ]
    every = {kernel.name for own in kernels for kernel in own}
    assert len(every) > 10
    for own in kernels:
        called = {node.id for kernel in own for node in ast.walk(kernel) if isinstance(node, ast.Name)}
        assert called & every <= {kernel.name for kernel in own} | shared


def test_shared_kernels_are_imported_by_name():
    """Only then does the cache of their callers follow an edit to them."""
    nodes = [node for tree in modules().values() for node in ast.walk(tree)]
    assert not [node.name for node in nodes if isinstance(node, ast.alias) and node.name.split(".")[-1] == "vti"]


def test_numba_is_used_in_two_files_and_by_public_names():
    users = [path for path in PACKAGE.rglob("*.py") if re.search(r"(?m)^\s*(import|from) numba", path.read_text())]
    assert sorted(users) == [PACKAGE / "runtime" / "jit.py", PACKAGE / "runtime" / "simd.py"]
    nodes = [node for name in ("jit", "simd") for node in ast.walk(modules()[f"runtime.{name}"])]
    names = [node.attr for node in nodes if isinstance(node, ast.Attribute)]
    names += [node.arg or "" for node in nodes if isinstance(node, ast.keyword)]
    assert not [name for name in names if name.startswith("_") and not name.endswith("__")]


@pytest.mark.data
def test_no_name_is_taken_by_a_stock_program():
    assert not set(MAINS) & set((DATA.parent / "stock-programs.txt").read_text().split())
