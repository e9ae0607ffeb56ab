"""The keys of an SConstruct."""

import sys
from pathlib import Path

from SCons.Script import ARGUMENTS, Action, Default, Environment, GetOption, Value

from subbasalt.command.keys import check_keys, linked, read_state
from subbasalt.core.errors import InputError
from subbasalt.rsf.session import file_list

_MADAGASCAR_KEYS = "TIMER", "CHECKPAR", "ENVIRON", "CLUSTER", "BATCH"  # rsf.proj reads these, and pscons adds one


class Keys(dict[str, str]):
    """The keys of the scons command, over those that subbasalt line left in the folder. A bad one ends the run.

    Parameters
    ----------
    numbers, files : the keys of each kind, with spaces between.
    words : those that take a name or a list of numbers.
    choices : for each further key, its values with spaces between.
    """

    def __init__(self, numbers: str = "", files: str = "", words: str = "", **choices: str) -> None:
        given = {key: value for key, value in ARGUMENTS.items() if key not in _MADAGASCAR_KEYS}
        try:
            super().__init__(read_state(Path()).get("keys", {}) | given)
            options = {key: text.split() for key, text in choices.items()}
            check_keys(self, numbers.split(), options, files.split(), words.split())
        except InputError as error:
            sys.exit(f"subbasalt: {error}")

    def __call__(self, names: str) -> str:
        """Those of the numbers, words and choices named that are given, as words of a command."""
        return " ".join(f"{name}={self[name]}" for name in names.split() if name in self)

    def file(self, key: str) -> str:
        """Link the file of a key under a plain name, so that its own never reaches a shell.

        Parameters
        ----------
        key : one of files.

        Returns
        -------
        The name of the link.
        """
        return linked(key, self[key])

    def files(self, names: str) -> tuple[str, list[str]]:
        """Link the files of those of some keys that are given. A key may name several, with commas between.

        Parameters
        ----------
        names : of the keys, with spaces between. One like tops:markers is given as tops=, and passed on as markers=.

        Returns
        -------
        The keys as words of a command, and the links, which are sources of its step.
        """
        words = []
        sources = list[str]()
        for key, _, passed in (name.partition(":") for name in names.split()):
            if key in self:
                links = [name and linked(key + str(n or ""), name) for n, name in enumerate(file_list(self[key]))]
                words.append(f"{passed or key}={','.join(links)}")
                sources += filter(None, links)
        return " ".join(words), sources

    def check_line(self) -> None:
        """Check the keys and files of the main job and the free disk, and print an estimate of its time and disk."""
        from subbasalt.command.preflight import check_line  # loads Numba

        try:
            if not (GetOption("clean") or GetOption("no_exec")):
                print(check_line(self), flush=True)
        except (InputError, OSError) as error:
            sys.exit(f"subbasalt: {error}")

    def note(self, name: str) -> str:
        """Add a step that writes all keys to a text file, for a report.

        Parameters
        ----------
        name : of the file.

        Returns
        -------
        That name.
        """
        text = "".join(f"{key}={value}\n" for key, value in sorted(self.items())) or "no keys\n"

        def write(**_: object) -> None:
            Path(name).write_text(text, errors="replace")

        Default(Environment(tools=[]).Command(name, Value(text), Action(write, None)))
        return name
