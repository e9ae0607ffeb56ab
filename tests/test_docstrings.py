"""Every function and class without a leading underscore has a summary. Only those in __all__ have NumPy's tables."""

import ast
import importlib
import re

import pytest

from tests.source import modules

METHODS = ["gdrt", "migration", "radon", "refraction", "signal", "taup", "tomography", "velocity"]
PACKAGES = sorted({name.partition(".")[0] for name in modules() if name and name[0] != "M"})


def public(body):
    nodes = [node for node in body if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name[0] != "_"]
    return [node for node in nodes if "overload" not in map(ast.unparse, node.decorator_list)]


def exported():
    """The module and name of all that a package has in its __all__, wherever it is defined."""
    packages = [importlib.import_module(f"subbasalt.{name}".rstrip(".")) for name in ["", *PACKAGES] if name != "proj"]
    values = [getattr(package, name) for package in packages for name in getattr(package, "__all__", ())]
    flows = next(node.value for node in modules()["proj"].body if ast.unparse(node).startswith("__all__"))
    own = {("proj", node.value) for node in ast.walk(flows) if isinstance(node, ast.Constant)}
    return own | {(each.__module__.removeprefix("subbasalt."), each.__name__) for each in values}


def arguments(node):
    if isinstance(node, ast.ClassDef):
        made = [each for each in node.body if isinstance(each, ast.FunctionDef) and each.name == "__init__"]
        fields = [each.target.id for each in node.body if isinstance(each, ast.AnnAssign) and node.decorator_list]
        return arguments(made[0]) if made else {name for name in fields if name[0] != "_"}
    names = {each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)}
    return {name for name in names if name[0] != "_"} - {"self", "cls"}


def faults(node, in_full):
    text = ast.get_docstring(node)
    if not text:
        yield "has no docstring"
    elif in_full:
        sections = dict(zip(*[iter(re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", text)[1:])] * 2, strict=True))
        heads = re.findall(r"(?m)^([\w*, ]+?) :", sections.get("Parameters", ""))
        if wrong := set(re.findall(r"\w+", " ".join(heads))) ^ arguments(node):
            yield f"differs from its Parameters in {sorted(wrong)}"
        gives = isinstance(node, ast.FunctionDef) and ast.unparse(node.returns) not in ("None", "NoReturn")
        if gives and arguments(node) and not {"Returns", "Yields"} & set(sections):
            yield "has no Returns"
    elif re.search(r"(?m)^-{3,}$", text):
        yield "is not public, so one sentence with its units will do"


@pytest.mark.parametrize("package", PACKAGES)
def test_arguments_and_results_are_described(package):
    found, names = [], exported()
    for name, tree in modules().items():
        for node in public(tree.body) if name.partition(".")[0] == package else ():
            in_full = (name, node.name) in names
            for each in [node, *public(node.body if isinstance(node, ast.ClassDef) else ())]:
                found += [f"{name}:{each.lineno} {each.name} {fault}" for fault in faults(each, in_full)]
    assert not found, "\n".join(found)


@pytest.mark.parametrize("package", METHODS)
def test_a_method_maps_its_steps_to_functions_that_exist(package):
    """A step names them as `module.function`, or `package.module.Class.method`."""
    places = re.findall(r"`(\w+(?:\.\w+)+)`", ast.get_docstring(modules()[package]))
    assert len(places) >= 4
    defined = set()
    for name, tree in modules().items():
        for node in public(tree.body):
            defined |= {f"{name}.{node.name}", *(f"{name}.{node.name}.{each.name}" for each in public(node.body))}
    assert not [place for place in places if not {place, f"{package}.{place}"} & defined]
