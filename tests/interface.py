"""The public interface as lines of text. `python -m tests.interface` records it, at a release."""

import dataclasses
import importlib
import inspect
import pkgutil
from pathlib import Path

import subbasalt
from subbasalt.rsf.selfdoc import Manual

RECORD = Path(__file__).with_name("released.txt")


def parameters(thing):
    """Each name, after * if it cannot be given by position, and before = if it may be left out."""
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    named = [each for each in found if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    return ["*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty) for p in named]


def members(kind):
    own = [owner for owner in kind.__mro__ if owner.__module__.startswith("subbasalt")]
    names = {name for owner in own for name in vars(owner)}
    names |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    return [name for name in names if name[0] != "_" or name == "__call__"]


def interface():
    """The parameters of every public name, and the keys of every program."""
    found = {}
    packages = [f"subbasalt.{each.name}" for each in pkgutil.iter_modules(subbasalt.__path__) if each.ispkg]
    for module in map(importlib.import_module, ["subbasalt", *packages]):
        for name in getattr(module, "__all__", ()):
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(thing)
            for member in members(thing) if inspect.isclass(thing) else ():
                found[f"{path}.{member}"] = parameters(getattr(thing, member, None))
    for manual in map(Manual.of, Path(subbasalt.__file__).parent.glob("M*.py")):
        found[manual.name] = [f"*{key.name}=" for key in manual.keys]
    return found


if __name__ == "__main__":
    RECORD.write_text("".join(" ".join([name, *words]) + "\n" for name, words in sorted(interface().items())))
