"""What SCons must know so that a rerun redoes exactly what has changed, and loses nothing."""

import atexit
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from SCons import Node, SConsign
from SCons.Script import DEFAULT_TARGETS, Action, GetOption, Progress, Scanner, SetOption

from subbasalt.command.keys import LINKS
from subbasalt.command.ledger import ASIDE, LEDGER, Ledger
from subbasalt.rsf.input import binary_of

_FILES = Node.FS.File, Node.FS.Entry  # a target is an entry until it is built


class Reruns:
    """Watches the steps of the flow that is being read, in its SCons environment."""

    def __init__(self, environment: Any) -> None:
        self._environment = environment
        self._ledger = Ledger(Path())
        self._guarded: dict[str, list[str]] = {}  # for each target, the files that its step writes for it
        self._begun: list[str] = []
        SetOption("max_drift", -1)  # SCons would know an old file by its date, which files from one archive share
        environment.Append(SCANNERS=Scanner(_binary, skeys=[".link", ".rsf"]))
        if not GetOption("no_exec"):
            Progress(self._before)

    def guard(self, intermediates: Mapping[str, Sequence[str]]) -> None:
        """In a folder of subbasalt line, refuse to overwrite the user's files, and set aside results no longer made.

        intermediates has, for the first target of a step, the files that the step writes and then removes.
        """
        if GetOption("clean") or GetOption("no_exec"):
            return
        targets = [node for node in DEFAULT_TARGETS if isinstance(node, _FILES)]
        self._guarded = {str(node): [str(node), *intermediates.get(str(node), ())] for node in targets}
        names = {name for each in self._guarded.values() for name in each}
        if not os.path.exists(LEDGER):  # an earlier release kept none
            self._ledger.record(filter(os.path.isfile, names | _recorded_targets(self._environment)))
        inputs = {os.path.realpath(link) for link in Path().glob(LINKS)}
        ours = self._ledger.present
        for name in sorted(filter(os.path.lexists, names)):
            if name not in ours or os.path.realpath(name) in inputs:
                sys.exit(f"subbasalt: the flow would replace {Path.cwd().name}/{name}: move it, or name another folder")
        atexit.register(lambda: self._ledger.record(self._begun))
        stale = [name for name in ours if name not in names and os.path.realpath(name) not in inputs]
        if stale:
            move = Action(lambda **_: self._set_aside(stale, "earlier results that this run does not make"), None)
            self._environment.Default(self._environment.AlwaysBuild(self._environment.Alias("aside", targets, move)))

    def _before(self, node: Any) -> None:
        """Drop SCons's record of a file about to be built: after a kill it would trust one made with other keys."""
        if not isinstance(node, _FILES) or not node.has_builder() or node.get_state() != Node.executing:
            return
        node.dir.sconsign().entries.pop(node.name, None)
        node.dir.sconsign().dirty = True
        for records in SConsign.sig_files:
            records.write()
        if names := self._guarded.get(str(node)):
            self._set_aside([name for name in names if self._ledger.edited(name)], "files that you had changed")
            self._ledger.begin(names)
            self._begun += names

    def _set_aside(self, names: Sequence[str], what: str) -> None:
        for name in names:
            self._ledger.set_aside(name)
        if names:
            print(f"subbasalt: {what} are now in {ASIDE}: {', '.join(names)}", flush=True)


def _binary(node: Any, *_: object) -> list[str]:
    """The binary of an RSF file that the flow does not make, since its samples may change while its header does not."""
    binary = None if node.has_builder() else binary_of(node.abspath)
    return [os.path.abspath(binary)] if binary else []


def _recorded_targets(environment: Any) -> set[str]:
    """The files that SCons remembers having built."""
    folders = [environment.Dir(name) for name in (".", "Fig")]
    entries = [(str(each.Entry(name)), entry) for each in folders for name, entry in each.sconsign().entries.items()]
    return {name for name, entry in entries if getattr(getattr(entry, "binfo", None), "bactsig", None)}
