"""The manual and the keys of a program, read from the source of its main without running it."""

import ast
import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

# The same forms that Madagascar's extractor finds, so that both manuals agree.
_KEY = re.compile(
    r"""par\.(bool|int|float|string)\(\s*"(\w+)"\s*(?:,\s*([^)]+))?\)(?:\s*#\s*(\[[^\]]+\])?\s*([^\n]+))?"""
)
_FILE = re.compile(r"""(\w+)\s*=\s*rsf\.(Input|Output)\(\s*(?:"(\w+)")?""")


@dataclass(frozen=True)
class Key:
    """One parameter of a program, as its manual shows it."""

    name: str
    kind: str
    default: str
    choices: str
    text: str


@dataclass(frozen=True)
class Manual:
    """The self-documentation of a program. As text it is the page that --help prints."""

    name: str
    summary: str
    body: str
    redirections: str
    keys: tuple[Key, ...]

    @classmethod
    def of(cls, source: Path) -> "Manual":
        """Read it from the source of a main."""
        code = source.read_text(encoding="utf-8")
        summary, _, body = (ast.get_docstring(ast.parse(code)) or "").partition("\n")
        keys: dict[str, Key] = {}
        for kind, name, default, choices, text in _KEY.findall(code):
            shown = {"True": "y", "False": "n"}.get(default, default.strip('"'))
            keys.setdefault(name, Key(name, kind, shown, choices, text))
        redirections = ""
        for variable, direction, tag in _FILE.findall(code):
            if tag in ("", "in", "out"):
                arrow = "<" if direction == "Input" else ">"
                redirections += f" {arrow} {variable}.rsf"
            else:
                keys.setdefault(tag, Key(tag, "file", "", "", f"auxiliary {direction.lower()}"))
        name = "sf" + source.stem[1:] if source.name.startswith("M") else source.stem
        return cls(name, summary, body.strip(), redirections, tuple(keys.values()))

    @property
    def usage(self) -> str:
        """The command with all its keys and their defaults."""
        return " ".join([self.name + self.redirections] + [f"{key.name}={key.default}" for key in self.keys])

    def __str__(self) -> str:
        def indented(text: str, depth: int = 4) -> str:
            return textwrap.fill(text, 100, initial_indent=" " * depth, subsequent_indent=" " * depth)

        lines = ["NAME", indented(self.name), "DESCRIPTION", indented(self.summary), "SYNOPSIS", indented(self.usage)]
        if self.body:
            lines += ["COMMENTS", textwrap.indent(self.body, "    ")]
        lines.append("PARAMETERS")
        for key in self.keys:
            lines += [f"    {key.kind:7}{key.name}={key.default} {key.choices}".rstrip(), indented(key.text, 11)]
        return "\n".join(lines)
