"""Writes the two pages of the manual that come from the code: `./run docs`."""

import importlib
import inspect
import re
from pathlib import Path

from subbasalt.cli.programs import MAINS
from subbasalt.rsf.selfdoc import Manual

DOCS = Path(__file__).parent.parent / "docs"
PACKAGES = ["", "rsf", "signal", "taup", "radon", "refraction", "gdrt", "traveltime", "migration", "tomography"]
PACKAGES += ["velocity", "modelling", "plotting"]


def program_page():
    lines = ["# Program reference", "", "`./run docs` makes this page from the mains."]
    for manual in map(Manual.of, MAINS.values()):
        text = "\n\n".join(filter(None, (manual.summary, manual.body))).replace("<", "&lt;")
        lines += ["", f"## {manual.name}", "", text, "", "| key | type | default | meaning |", "|---|---|---|---|"]
        for key in manual.keys:
            meaning = f"{key.choices} {key.text}".strip().replace("|", "/")
            lines.append(f"| `{key.name}` | {key.kind} | {key.default} | {meaning} |")
    return "\n".join([*lines, ""])


def api_page():
    lines = ["# Python API", "", "`./run docs` makes this page from the code. `help()` gives each name in full."]
    for package in PACKAGES:
        module = importlib.import_module(f"subbasalt.{package}".rstrip("."))
        lines += ["", f"## {module.__name__}", "", module.__doc__, ""]
        for name in module.__all__:
            value, text = getattr(module, name), ""
            if callable(value) and name != "InputError":
                name += f"({', '.join(inspect.signature(value).parameters)})"
            if callable(value) and not (value.__doc__ or "(").startswith(("(", f"{value.__name__}(")):
                text = ": " + re.sub(r"\s+", " ", inspect.getdoc(value).partition("\n\n")[0])
            lines.append(f"- `{name}`{text}")
    return "\n".join([*lines, ""])


PAGES = {"reference.md": program_page, "api.md": api_page}

if __name__ == "__main__":
    for name, make in PAGES.items():
        (DOCS / name).write_text(make())
