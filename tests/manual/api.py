"""The page of every public name: types and defaults from its signature, meanings and units from its docstring."""

import ast
import importlib
import inspect
import re
import textwrap

PACKAGES = ["", "rsf", "signal", "taup", "radon", "refraction", "gdrt", "traveltime", "migration", "tomography"]
PACKAGES += ["velocity", "waveform", "modelling", "plotting"]
OPENING = """# Python API

`./run docs` makes this page from the code. `Array` is a NumPy array, whose shape stands in brackets. An argument
with no default is needed. [Python by example](python.md) shows each package in use."""


def _tree(value):
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]


def _types(value):
    """As the source has them, since the names of evaluated types change with the versions of Python and NumPy."""
    if not inspect.isclass(value):
        given = [each for each in ast.walk(_tree(value).args) if isinstance(each, ast.arg) and each.annotation]
        return {each.arg: ast.unparse(each.annotation) for each in given}
    types = {}
    for ours in (each for each in reversed(value.__mro__) if each.__module__.startswith("subbasalt")):
        for node in _tree(ours).body:
            if isinstance(node, ast.AnnAssign):
                types[node.target.id] = ast.unparse(node.annotation)
            elif isinstance(node, ast.FunctionDef) and node.name == "__init__":
                types |= _types(ours.__init__)
    return types


def _default(parameter):
    if parameter.default is parameter.empty:
        return ""
    plain = isinstance(parameter.default, bool | int | float | str | tuple | None)
    return f"`{parameter.default!r}`" if plain else "optional"


def _sections(value):
    """The opening text, and the text under each heading."""
    opening, *rest = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(value) or "")
    return opening.strip(), dict(zip(rest[::2], map(str.strip, rest[1::2]), strict=True))


def _row(*cells):
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def _arguments(value, text, parameters):
    types, rows = _types(value), [_row("argument", "type", "default", "meaning"), "|---|---|---|---|"]
    for entry in re.split(r"\n(?=\S)", text):
        names, _, meaning = entry.partition(" :")
        for name in re.findall(r"\w+", names):
            shared = f"{names}: " * ("," in names)
            kind = types[name].replace("'", "")
            rows.append(_row(f"`{name}`", f"`{kind}`", _default(parameters[name]), shared + meaning))
    return "\n".join(rows)


def _described(value, name):
    """The paragraphs for a function, a method or the making of a class."""
    opening, sections = _sections(value)
    if inspect.isclass(value) and issubclass(value, Exception):
        return [opening]
    parameters = {key: each for key, each in inspect.signature(value).parameters.items() if key != "self"}
    bare = [each.replace(annotation=each.empty, default=each.empty) for each in parameters.values()]
    call = f"{name}{inspect.Signature(bare)}"
    if not inspect.isclass(value):
        call += " -> " + ast.unparse(_tree(value).returns).replace("'", "")
    paragraphs = [f"`{call}`", opening]
    for heading, text in sections.items():
        tabled = heading in ("Parameters", "Attributes")
        paragraphs.append(_arguments(value, text, parameters) if tabled else f"*{heading}:* {' '.join(text.split())}")
    return paragraphs


def _members(kind):
    for name, member in vars(kind).items():
        getter = getattr(member, "fget", None) or getattr(member, "func", None)
        if name[0] != "_" and getter:
            returns = ast.unparse(_tree(getter).returns)
            yield f"`{kind.__name__}.{name}: {returns}`. {' '.join(inspect.getdoc(getter).split())}"
        elif (name[0] != "_" or name == "__call__") and inspect.isroutine(member) and member.__doc__:
            yield from _described(getattr(kind, name), f"{kind.__name__}.{name}")


def api_page():
    paragraphs = [OPENING]
    for package in PACKAGES:
        module = importlib.import_module(f"subbasalt.{package}".rstrip("."))
        paragraphs += [f"## {module.__name__}", module.__doc__.strip()]
        for name in module.__all__:
            value = getattr(module, name)
            paragraphs.append(f"### {name}")
            if value.__name__ != name:
                paragraphs.append(f"Another name for `{value.__name__}`.")
            else:
                paragraphs += [*_described(value, name), *(_members(value) if inspect.isclass(value) else ())]
    return "\n\n".join(paragraphs) + "\n"
