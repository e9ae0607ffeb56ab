"""Making the programs known to an installed Madagascar, and undoing that."""

import os
import re
import sys
from pathlib import Path

from subbasalt.command.programs import MAINS, locate
from subbasalt.core.errors import require
from subbasalt.rsf.pending import whole_file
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
        require(
            not os.path.lexists(path) or (name in known and path.is_symlink()), f"{path} exists, and is not replaced"
        )
    commands = {name: os.path.abspath(locate(name)) for name in MAINS}
    unregister(root)
    # The list comes first, so that a run that fails half-way can be undone.
    entries = "".join(map(_entry, MAINS.values()))
    _write(package / f"{_MODULE}.py", f"# links: {' '.join(MAINS)}\nimport rsf.doc\n{entries}")
    for name, command in commands.items():
        (root / "bin" / name).symlink_to(command)
    _write(package / "prog.py", (package / "prog.py").read_text() + _IMPORT)


def unregister(root: Path) -> None:
    """Remove all that register added to the Madagascar under root."""
    package = _package(root)
    if _IMPORT in (text := (package / "prog.py").read_text()):
        _write(package / "prog.py", text.replace(_IMPORT, ""))
    for name in _linked(package):
        if (path := root / "bin" / name).is_symlink():
            path.unlink()
    for path in (*package.glob(f"{_MODULE}.py"), *package.glob(f"__pycache__/{_MODULE}.*")):
        path.unlink()


def _package(root: Path) -> Path:
    found = sorted(
        {path.resolve() for part in ("", "local/") for path in root.glob(f"{part}lib*/python*/*/rsf/prog.py")}
    )
    require(found, f"{root} holds no installed Madagascar: set RSFROOT, or give its folder")
    own = f"python{sys.version_info.major}.{sys.version_info.minor}"
    return next((path for path in found if own in path.parts), found[-1]).parent


def _linked(package: Path) -> list[str]:
    module = package / f"{_MODULE}.py"
    return re.findall(r"\bsf\w+", module.read_text().partition("\n")[0]) if module.exists() else []


def _entry(source: Path) -> str:
    manual = Manual.of(source)
    about = manual.name, f"user/subbasalt/{source.name}", manual.summary
    lines = [f"\nprogram = rsf.doc.progs[{manual.name!r}] = rsf.doc.rsfprog{about!r}"]
    for key in manual.keys:
        lines.append(
            f"program.par({key.name!r}, rsf.doc.rsfpar{(key.kind.ljust(7), key.default, key.choices, key.text)!r})"
        )
    return "\n".join([*lines, f"program.synopsis({manual.usage!r}, {manual.body!r})", ""])


def _write(path: Path, text: str) -> None:
    with whole_file(str(path)) as name:
        Path(name).write_text(text)
