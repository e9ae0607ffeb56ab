"""The package as syntax trees, for the tests of its shape."""

import ast
from functools import cache

from tests.support import ROOT

PACKAGE = ROOT / "user" / "subbasalt"


@cache
def modules():
    """The tree of each module, by its dotted name inside the package. That of the package itself is empty."""
    names = {path: path.relative_to(PACKAGE).with_suffix("").parts for path in sorted(PACKAGE.rglob("*.py"))}
    return {".".join(p for p in parts if p != "__init__"): ast.parse(path.read_text()) for path, parts in names.items()}


def imported(tree):
    """The modules of the package that a tree imports anywhere, in a function or for types too."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                names.add(name if name.removeprefix("subbasalt.") in modules() else node.module)
    return {name.partition(".")[2] for name in names if name.partition(".")[0] == "subbasalt"}
