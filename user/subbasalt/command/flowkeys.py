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

    numbers, files and words list the keys of each kind, with spaces between; a word is a name or a list of numbers.
    Each further argument is a key with its choices, also with spaces between.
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
        """Those of the named keys that are given, as key=value words for a command."""
        return " ".join(f"{name}={self[name]}" for name in names.split() if name in self)

    def file(self, key: str) -> str:
        """Link the file of a key under a plain name, which is safe in a shell, and return that name."""
        return linked(key, self[key])

    def files(self, names: str) -> tuple[str, list[str]]:
        """Link the files of those named keys that are given. Returns their key=value words, and the links.

        A key may name several files, with commas between. tops:markers is given as tops=, and passed on as markers=.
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
        """Add a step that writes all keys to the named text file, for a report, and return that name."""
        text = "".join(f"{key}={value}\n" for key, value in sorted(self.items())) or "no keys\n"

        def write(**_: object) -> None:
            Path(name).write_text(text, errors="replace")

        Default(Environment(tools=[]).Command(name, Value(text), Action(write, None)))
        return name
