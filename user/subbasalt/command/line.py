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
from subbasalt.rsf.pending import whole_file, write_text
from subbasalt.rsf.session import file_list

FLOW = Path(__file__).with_name("line.scons")
_HORIZON_KEYS = "top", "base", "basement", "horizons"
_FILE_KEYS = "segy", "stations", "nav", "las", "checkshots", "tops", "signature", "vel", "earlier", *_HORIZON_KEYS
_TABLE = "horizons.csv"
_EDITED_TABLE = "edited-horizons.csv"
_EARLIER_MODEL = "earlier-vp.rsf"
_REPORT = "report.html"
_FAILURE_TITLE = "The line could not be finished"


def run(file: str, words: list[str]) -> int:
    """Run the main job on a SEG-Y file, and return the exit status. words are the keys, and perhaps a folder."""
    folder, keys = _parse_command(file, words)
    lock = _lock(folder)

    state = read_state(folder)
    report = folder / _REPORT
    if state:
        keys |= _edited_table(folder, keys)
    else:
        (folder / LEDGER).touch()  # so that no file which lies here is taken for a result of an earlier release
    flow = _place_flow(folder / "SConstruct", state.get("flow", ""))
    if (folder / "SConstruct").read_bytes() == FLOW.read_bytes():  # an edited flow may not know the key
        keys |= _earlier_model(folder, state.get("keys", {}), keys)
    write_text(folder / STATE, state_text(keys, flow))
    if report.exists() and f"<title>{_FAILURE_TITLE}" in report.read_text(errors="replace"):
        report.unlink()  # SCons would take it for the report that it last made
    outcome = run_scons(folder, lock)
    if not outcome.status:
        if not outcome.step:
            print("Nothing has changed.")
        if report.exists():
            print(f"The report is {report}")
    elif outcome.step:
        _report_failure(folder, _failure_page(folder, file, outcome))
        print(f"subbasalt: {outcome.step} failed; {report} says how far the line got", file=sys.stderr)
    elif state:  # no step began, so the results are still those of the keys before
        write_text(folder / STATE, state_text(state["keys"], flow))
    return int(bool(outcome.status))


def _parse_command(file: str, words: list[str]) -> tuple[Path, dict[str, str]]:
    """The folder of results, and the keys of the flow, with full paths since the flow runs in that folder."""
    pairs = [re.fullmatch(r"(\w+)=(.*)", word, re.DOTALL) for word in words]
    folders = [word for word, pair in zip(words, pairs, strict=True) if not pair]
    if len(folders) > 1:
        raise InputError(f"give one file and one folder, not also {folders[-1]}: keys are written key=value")
    require(os.path.isfile(file), f"{file}: no such file")
    keys = {"time": "n", **{pair[1]: pair[2] for pair in pairs if pair}, "segy": file}
    if "stations" not in keys and _is_ocean_bottom(file, keys):
        keys["stations"] = keys.pop("segy")
    keys |= {key: _absolute(keys[key]) for key in _FILE_KEYS if key in keys}
    default = Path(file).stem if Path(file).suffix else f"{Path(file).stem}-results"
    return Path(folders[0] if folders else default), keys


def _lock(folder: Path) -> int:
    """Make the folder, and return a descriptor that holds a lock on it."""
    require(folder.is_dir() or not folder.exists(), f"{folder} is a file: name a folder for the results")
    folder.mkdir(parents=True, exist_ok=True)
    lock = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another run is at work in {folder}") from None
    except OSError:  # some network file systems have no locks
        pass
    return lock


def _is_ocean_bottom(file: str, keys: dict[str, str]) -> bool:
    """Whether the keys, or else the first trace headers, put the receivers deeper than a streamer."""
    from subbasalt.formats import headers  # loads NumPy
    from subbasalt.formats.segy import SegyLine

    try:
        if "nav" in keys:
            return False
        if "zrec" in keys or "vred" in keys:
            return float(keys.get("zrec", "inf")) > headers.MAX_TOW_DEPTH
        line = SegyLine([file])
        columns = next(iter(line.header_blocks()))[:, headers.GEOMETRY]
    except (InputError, ValueError, OSError):  # the flow meets the same fault, and reports it
        return False
    return (
        headers.usual_depths(columns, Units("ft" if line.file_header.feet else "m").km_per_unit)[1]
        > headers.MAX_TOW_DEPTH
    )


def _absolute(value: str) -> str:
    """The files of a key as full paths, one to a line, since the paths may hold commas."""
    return "\n".join(name and os.path.abspath(name) for name in file_list(value))


def _edited_table(folder: Path, keys: dict[str, str]) -> dict[str, str]:
    """Redirect keys that name this folder's own horizons.csv to a copy, since the run will replace it."""
    table = (folder / _TABLE).absolute()
    copy = (folder / _EDITED_TABLE).absolute()
    own = [key for key in _HORIZON_KEYS if key in keys and os.path.realpath(keys[key]) == os.path.realpath(table)]
    if own and table.exists():
        from subbasalt.formats.horizontables import read_horizon_table  # loads NumPy

        with about(f"{own[0]}="):
            edited = read_horizon_table(table.read_bytes()).edited
        if edited or not copy.exists():
            with whole_file(str(copy)) as name:
                shutil.copyfile(table, name)
        print(f"{table} will be replaced, so your edits are read from {_EDITED_TABLE} beside it.", flush=True)
    return dict.fromkeys(own, str(copy))


def _earlier_model(folder: Path, before: dict[str, str], keys: dict[str, str]) -> dict[str, str]:
    """The key earlier=, naming a copy of the model that an isotropic release left here for this line, if any."""
    model = folder / "vp.rsf"
    kept = (folder / _EARLIER_MODEL).absolute()
    if "earlier" in keys or any(before.get(key) != keys.get(key) for key in ("segy", "stations")):
        return {}
    isotropic = not any((folder / name).exists() for name in (LEDGER, "epsilon.rsf"))
    if isotropic and model.exists() and model.stat().st_size and not kept.exists():
        with whole_file(str(kept)) as name:
            shutil.copyfile(model, name)
        print(
            f"{model} is from an earlier release. It is kept as {_EARLIER_MODEL}, and becomes the starting model.",
            flush=True,
        )
    return {"earlier": str(kept)} if kept.exists() else {}


def _place_flow(path: Path, written: str) -> str:
    """Write the flow unless the user has edited it. written and the result are hashes of the last one written."""
    text = FLOW.read_bytes()
    if path.exists() and (present := path.read_bytes()) != text and hashlib.sha256(present).hexdigest() != written:
        print(f"{path} has been edited, and is run as it is. Remove it to get the standard flow.", flush=True)
        return written
    if not path.exists() or path.read_bytes() != text:
        write_text(path, text.decode())
    return hashlib.sha256(text).hexdigest()


def _report_failure(folder: Path, page: str) -> None:
    """Replace the report by the page about a failure, and keep the old one among the earlier results."""
    ledger = Ledger(folder)
    if (folder / _REPORT).exists():
        ledger.set_aside(_REPORT)
    write_text(folder / _REPORT, page)
    ledger.record([_REPORT])


def _failure_page(folder: Path, file: str, outcome: Outcome) -> str:
    from subbasalt.plotting.page import Verdict, make_page  # loads Matplotlib

    cause = next((text for text in reversed(outcome.log) if not text.startswith("scons:")), "it gave no reason")
    warnings = [f"{outcome.step} failed. {cause}"]
    if any((folder / name).exists() for name in ("vp.sgy", "image.sgy")):
        warnings.append("Any model or image that this run did not reach is from an earlier run.")
    sections = [("Input", file), ("Log", "\n".join(outcome.log))]
    return make_page(_FAILURE_TITLE, sections, Verdict((), tuple(warnings), failed=True))
