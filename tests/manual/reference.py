"""The page of every key of every program."""

from subbasalt.command.programs import MAINS
from subbasalt.rsf.selfdoc import Manual


def program_page():
    lines = ["# Program reference", "", "`./run docs` makes this page from the mains."]
    for manual in map(Manual.of, MAINS.values()):
        text = "\n\n".join(filter(None, (manual.summary, manual.body))).replace("<", "&lt;")
        lines += ["", f"## {manual.name}", "", text, "", "| key | type | default | meaning |", "|---|---|---|---|"]
        for key in manual.keys:
            meaning = f"{key.choices} {key.text}".strip().replace("|", "/")
            lines.append(f"| `{key.name}` | {key.kind} | {key.default} | {meaning} |")
    return "\n".join([*lines, ""])
