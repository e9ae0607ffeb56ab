"""The keys of a flow. They go into shell commands, so each is checked to be of its kind."""

import difflib
import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from subbasalt.core.errors import InputError, require
from subbasalt.rsf.session import file_list

STATE = "subbasalt.json"  # the keys of the last subbasalt line in a folder, and the hash of the flow that it wrote
LINKS = "given-*.link"  # the files of keys, as a flow sees them
_STATE_VERSION = 1


def read_state(folder: Path) -> dict[str, Any]:
    """The contents of the state file of a folder; empty if subbasalt line has not run there."""
    if not (path := folder / STATE).exists():
        return {}
    try:
        state = json.loads(path.read_bytes())
        known = state["format"] <= _STATE_VERSION and all(isinstance(value, str) for value in state["keys"].values())
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        known = False
    require(known, f"{path} is damaged, or from a later release: remove it")
    return state


def state_text(keys: Mapping[str, str], flow: str) -> str:
    """The text of a state file: the keys, and the hash of the flow that was written."""
    return json.dumps({"format": _STATE_VERSION, "keys": keys, "flow": flow}, indent=1) + "\n"


def check_keys(
    given: Mapping[str, str],
    numbers: Sequence[str],
    choices: Mapping[str, Sequence[str]],
    files: Sequence[str],
    words: Sequence[str] = (),
) -> None:
    """Refuse a key that is unknown, or is not the number, the choice, the files or the plain word that it should be."""
    for key, value in given.items():
        if key in numbers:
            require(re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value, re.ASCII), f"{key}= must be a number")
        elif key in choices:
            require(value in choices[key], f"{key}= must be {' or '.join(choices[key])}")
        elif key in files:
            for name in filter(None, file_list(value)) if value.strip(",\n") else [value]:
                require(os.path.isfile(name), f"{key}={name}: no such file")
        elif key in words:
            require(re.fullmatch(r"[\w.,+-]+", value, re.ASCII), f"{key}= may hold only letters, digits and . , + - _")
        else:
            known = [*files, *numbers, *choices, *words]
            nearest = difflib.get_close_matches(key.lower(), known, 1)
            hint = f"did you mean {nearest[0]}=?" if nearest else f"choose from {', '.join(known)}"
            raise InputError(f"unknown key {key}=: {hint}")


def linked(key: str, name: str) -> str:
    """Link a file into this folder under a plain name, which is safe in a shell, and return that name."""
    link = LINKS.replace("*", key)
    path = os.path.abspath(name)
    if os.path.lexists(link) and os.path.realpath(link) != os.path.realpath(path):
        os.remove(link)  # which in a copy of the folder may be a file
    if not os.path.lexists(link):
        os.symlink(path, link)
    return link
