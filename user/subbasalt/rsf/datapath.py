"""Where the binaries of RSF files go, by the rules of Madagascar."""

import os
import socket
from pathlib import Path

from subbasalt.rsf.par import Par


def _from_file(path: str) -> str | None:
    """The setting in a .datapath file for this host, or else its general one."""
    try:
        lines = Path(path).read_text(errors="surrogateescape").splitlines()
    except OSError:
        return None
    found = {}
    for words in map(str.split, lines):
        if words and words[-1].startswith("datapath="):
            found[words[0] if len(words) > 1 else ""] = words[-1].partition("=")[2]
    return found.get(socket.gethostname()) or found.get("")


def datapath() -> str:
    """The prefix of every binary. It is a string, not a folder: no slash is added."""
    given = Par().string("datapath") or _from_file(".datapath") or os.environ.get("DATAPATH")
    return given or _from_file(os.path.expanduser("~/.datapath")) or "./"


def scratch_folder() -> str:
    """The folder for temporary files that are too large for memory."""
    prefix = Par().string("tmpdatapath") or os.environ.get("TMPDATAPATH") or datapath()
    return os.path.dirname(prefix) or "."
