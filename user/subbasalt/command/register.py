"""Making the programs known to an installed Madagascar, and undoing that."""

import os
import re
import sys
from pathlib import Path

from subbasalt.command.programs import MAINS, locate
from subbasalt.core.errors import require
from subbasalt.rsf.pending import write_text
from subbasalt.rsf.selfdoc import Manual

_MODULE = "sfsubbasalt_links"
# Every flow imports prog.py, so a fault of ours must not stop it.
_IMPORT = f"\ntry:  # subbasalt\n    import rsf.{_MODULE}\nexcept Exception:\n    pass\n"


def register(root: Path) -> None:
    """Link each program into bin, and put its manual in the table that sfdoc, rsf.proj and m8r read."""
    package = _package(root)
    known = _linked(package)
    for name in MAINS:
        path = root / "bin" / name
        ours = name in known and path.is_symlink()
        require(ours or not os.path.lexists(path), f"{path} exists, and is not replaced")
    commands = {name: os.path.abspath(locate(name)) for name in MAINS}
    unregister(root)
    # The list comes first, so that a run that fails half-way can be undone.
    entries = "".join(map(_entry, MAINS.values()))
    write_text(package / f"{_MODULE}.py", f"# links: {' '.join(MAINS)}\nimport rsf.doc\n{entries}")
    for name, command in commands.items():
        (root / "bin" / name).symlink_to(command)
    write_text(package / "prog.py", (package / "prog.py").read_text() + _IMPORT)


def unregister(root: Path) -> None:
    """Remove all that register added to the Madagascar under root."""
    package = _package(root)
    if _IMPORT in (text := (package / "prog.py").read_text()):
        write_text(package / "prog.py", text.replace(_IMPORT, ""))
    for name in _linked(package):
        if (path := root / "bin" / name).is_symlink():
            path.unlink()
    for path in (*package.glob(f"{_MODULE}.py"), *package.glob(f"__pycache__/{_MODULE}.*")):
        path.unlink()


def _package(root: Path) -> Path:
    """The folder of Madagascar's Python package under root, preferably that for this version of Python."""
    patterns = "lib*/python*/*/rsf/prog.py", "local/lib*/python*/*/rsf/prog.py"
    found = sorted({path.resolve() for pattern in patterns for path in root.glob(pattern)})
    require(found, f"{root} holds no installed Madagascar: set RSFROOT, or give its folder")
    own = f"python{sys.version_info.major}.{sys.version_info.minor}"
    return next((path for path in found if own in path.parts), found[-1]).parent


def _linked(package: Path) -> list[str]:
    """The programs that an earlier register linked."""
    module = package / f"{_MODULE}.py"
    return re.findall(r"\bsf\w+", module.read_text().partition("\n")[0]) if module.exists() else []


def _entry(source: Path) -> str:
    """Python source that adds a program to Madagascar's table of manuals."""
    manual = Manual.of(source)
    about = manual.name, f"user/subbasalt/{source.name}", manual.summary
    lines = [f"\nprogram = rsf.doc.progs[{manual.name!r}] = rsf.doc.rsfprog{about!r}"]
    for key in manual.keys:
        fields = key.kind.ljust(7), key.default, key.choices, key.text
        lines.append(f"program.par({key.name!r}, rsf.doc.rsfpar{fields!r})")
    return "\n".join([*lines, f"program.synopsis({manual.usage!r}, {manual.body!r})", ""])
