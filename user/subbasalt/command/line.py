"""subbasalt line: put the line flow in a folder, and run it there."""

import fcntl
import hashlib
import os
import re
import shutil
import sys
from pathlib import Path

from subbasalt.command.keys import STATE, read_state, state_text
from subbasalt.command.ledger import LEDGER, Ledger
from subbasalt.command.steps import Outcome, run_scons
from subbasalt.core.errors import InputError, about, require
from subbasalt.core.units import Units
from subbasalt.rsf.pending import whole_file
from subbasalt.rsf.session import file_list

FLOW = Path(__file__).with_name("line.scons")
_HORIZONS = "top", "base", "basement", "horizons"
_FILES = "segy", "stations", "nav", "las", "checkshots", "tops", "signature", "vel", "earlier", *_HORIZONS
_TABLE, _EDITED = "horizons.csv", "edited-horizons.csv"
_EARLIER, _REPORT = "earlier-vp.rsf", "report.html"
_FAILED = "The line could not be finished"


def run(file: str, words: list[str]) -> int:
    """Returns the exit status. words are the folder, if it is named, and the keys."""
    pairs = [re.fullmatch(r"(\w+)=(.*)", word, re.DOTALL) for word in words]
    folders = [word for word, pair in zip(words, pairs, strict=True) if not pair]
    require(
        len(folders) <= 1, f"one file and one folder are needed, not also {folders[-1:]}: keys are written key=value"
    )
    require(os.path.isfile(file), f"{file}: no such file")
    keys = {"time": "n", **{pair[1]: pair[2] for pair in pairs if pair}, "segy": file}
    if "stations" not in keys and _on_seabed(file, keys):
        keys["stations"] = keys.pop("segy")
    keys |= {key: _absolute(keys[key]) for key in _FILES if key in keys}  # the flow sees them from its own folder
    folder = Path(folders[0] if folders else Path(file).stem + "-results" * (not Path(file).suffix))
    require(folder.is_dir() or not folder.exists(), f"{folder} is a file: name a folder for the results")
    folder.mkdir(parents=True, exist_ok=True)
    lock = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another run is at work in {folder}") from None
    except OSError:  # some network file systems have no locks
        pass

    state = read_state(folder)
    report = folder / _REPORT
    if not state:
        (folder / LEDGER).touch()  # so that nothing which lies here is taken for the results of an earlier release
    keys |= _edited_table(folder, keys) if state else {}
    flow = _place_flow(folder / "SConstruct", state.get("flow", ""))
    if (folder / "SConstruct").read_bytes() == FLOW.read_bytes():  # an edited flow may not know the key
        keys |= _earlier_model(folder, state.get("keys", {}), keys)
    _write(folder / STATE, state_text(keys, flow))
    if report.exists() and f"<title>{_FAILED}" in report.read_text(errors="replace"):
        report.unlink()  # SCons would take it for the report that it last made
    outcome = run_scons(folder, lock)
    if not outcome.status:
        print("Nothing has changed.\n" * (not outcome.step) + f"The report is {report}\n" * report.exists(), end="")
    elif outcome.step:
        _report_failure(folder, _failure_page(folder, file, outcome))
        print(f"subbasalt: {outcome.step} failed; {report} says how far the line got", file=sys.stderr)
    elif state:  # no step began, so the results are still those of the keys before
        _write(folder / STATE, state_text(state["keys"], flow))
    return int(bool(outcome.status))


def _on_seabed(file: str, keys: dict[str, str]) -> bool:
    """Whether the keys, or else the first trace headers, put the receivers deeper than a streamer."""
    from subbasalt.formats import headers  # loads NumPy
    from subbasalt.formats.segy import SegyLine

    try:
        if "nav" in keys:
            return False
        if "zrec" in keys or "vred" in keys:
            return float(keys.get("zrec", "inf")) > headers.TOWED
        line = SegyLine([file], "auto", None, None, None, lambda text: None)
        columns = next(iter(line.header_blocks()))[:, headers.GEOMETRY]
    except (InputError, ValueError, OSError):  # the flow meets the same fault, and reports it
        return False
    return headers.usual_depths(columns, Units("ft" if line.preamble.feet else "m").km_per_unit)[1] > headers.TOWED


def _absolute(value: str) -> str:
    """The files of a key by their full paths, which may hold commas."""
    return "\n".join(name and os.path.abspath(name) for name in file_list(value))


def _edited_table(folder: Path, keys: dict[str, str]) -> dict[str, str]:
    """The keys that name the folder's own table of horizons, turned to a copy of it, since the run will replace it."""
    table, copy = (folder / _TABLE).absolute(), (folder / _EDITED).absolute()
    own = [key for key in _HORIZONS if key in keys and os.path.realpath(keys[key]) == os.path.realpath(table)]
    if own and table.exists():
        from subbasalt.formats.horizontables import read_horizon_table  # loads NumPy

        with about(f"{own[0]}="):
            edited = read_horizon_table(table.read_bytes()).edited
        if edited or not copy.exists():
            with whole_file(str(copy)) as name:
                shutil.copyfile(table, name)
        print(f"{table} will be replaced, so your edits are read from {_EDITED} beside it.", flush=True)
    return dict.fromkeys(own, str(copy))


def _earlier_model(folder: Path, before: dict[str, str], keys: dict[str, str]) -> dict[str, str]:
    """The key earlier=, if an isotropic release left a model of this line in the folder. It is kept under that name."""
    model = folder / "vp.rsf"
    kept = (folder / _EARLIER).absolute()
    if "earlier" in keys or any(before.get(key) != keys.get(key) for key in ("segy", "stations")):
        return {}
    isotropic = not any((folder / name).exists() for name in (LEDGER, "epsilon.rsf"))
    if isotropic and model.exists() and model.stat().st_size and not kept.exists():
        with whole_file(str(kept)) as name:
            shutil.copyfile(model, name)
        print(f"{model} is from an earlier release. It is kept as {_EARLIER}, and becomes the start.", flush=True)
    return {"earlier": str(kept)} if kept.exists() else {}


def _place_flow(path: Path, written: str) -> str:
    """Write the flow, unless what is there differs from the hash of the last one written. Returns that hash."""
    text = FLOW.read_bytes()
    if path.exists() and (present := path.read_bytes()) != text and hashlib.sha256(present).hexdigest() != written:
        print(f"{path} has been edited, and is run as it is. Remove it to get the standard flow.", flush=True)
        return written
    if not path.exists() or path.read_bytes() != text:
        _write(path, text.decode())
    return hashlib.sha256(text).hexdigest()


def _report_failure(folder: Path, page: str) -> None:
    """The page takes the place of the last report, which is kept among the earlier results."""
    ledger = Ledger(folder)
    if (folder / _REPORT).exists():
        ledger.set_aside(_REPORT)
    _write(folder / _REPORT, page)
    ledger.record([_REPORT])


def _failure_page(folder: Path, file: str, outcome: Outcome) -> str:
    from subbasalt.plotting.page import Verdict, make_page  # loads Matplotlib

    cause = next((text for text in reversed(outcome.said) if not text.startswith("scons:")), "it gave no reason")
    warnings = [
        f"{outcome.step} failed. {cause}",
        "Any model or image that this run did not reach is from an earlier run.",
    ]
    warnings = warnings[: 1 + any((folder / name).exists() for name in ("vp.sgy", "image.sgy"))]
    sections = [("Input", file), ("What the steps said", "\n".join(outcome.said))]
    return make_page(_FAILED, sections, Verdict((), tuple(warnings), failed=True))


def _write(path: Path, text: str) -> None:
    with whole_file(str(path)) as name:
        Path(name).write_text(text, errors="replace")
