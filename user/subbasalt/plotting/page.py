"""Pictures and text as one HTML page that needs no other file."""

import base64
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape

from subbasalt.plotting.harm import rank

_STYLE = (
    "body{font-family:sans-serif;max-width:80em;margin:2em auto;padding:0 1em;color:#222;line-height:1.45}"
    "img{max-width:100%}pre{background:#f4f4f4;padding:1em;white-space:pre-wrap;overflow-wrap:anywhere}"
    "section{border-left:.5em solid;padding:.1em 1.2em}h3,ol{margin:.4em 0}ol,ul{padding-left:1.4em}"
    "li{overflow-wrap:anywhere}div{overflow-x:auto}table{border-collapse:collapse}"
    "td,th{border-bottom:1px solid #ccc;padding:.2em .7em;text-align:left}"
    ".clear{border-color:#2a7d46;background:#eff8f1}.doubtful{border-color:#c77700;background:#fff7e8}"
    ".failed{border-color:#b3261e;background:#fdeeed}"
)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_WARNING = "warning: "
_JUDGEMENTS = "do not use", "use with care", "use"  # by the class that rank gives
_STYLE_OF_JUDGEMENT = dict(zip(_JUDGEMENTS, ("failed", "doubtful", "clear"), strict=True))
Content = str | bytes | list[list[str]]


@dataclass(frozen=True)
class Verdict:
    """The findings and warnings that open a report, as sentences. failed says that the job gave no result."""

    found: tuple[str, ...]
    warnings: tuple[str, ...]
    failed: bool = False

    @classmethod
    def of(cls, findings: str, logs: Iterable[str]) -> "Verdict":
        """The verdict from the findings of sfvelbuild, one to a line, and the warnings in those and in other logs."""
        lines = [line for text in (findings, *logs) for line in text.splitlines() if line.startswith(_WARNING)]
        found = [line for line in findings.splitlines() if line.strip() and not line.startswith(_WARNING)]
        return cls(tuple(found), tuple(dict.fromkeys(line.removeprefix(_WARNING) for line in lines)))

    @property
    def judgement(self) -> str:
        """use, use with care, or do not use, according to the most harmful warning."""
        if self.failed:
            return _JUDGEMENTS[0]
        return _JUDGEMENTS[min((rank(each)[0] for each in self.warnings), default=2)]

    def html(self) -> list[str]:
        """Its lines of HTML: the judgement, and the warnings in order of harm."""
        headline = f"{self.judgement}; there is no result" if self.failed else self.judgement
        lines = [f'<section class="{_STYLE_OF_JUDGEMENT[self.judgement]}"><h2>Verdict: {headline}</h2>']
        if not self.warnings:
            return [*lines, "<p>No check found anything wrong.</p></section>"]
        warnings = self.warnings if self.failed else sorted(self.warnings, key=rank)
        items = [f"<li>{escape(item)}</li>" for item in warnings]
        return [*lines, "<h3>Warnings, the most harmful first</h3><ol>", *items, "</ol></section>"]


def make_page(
    title: str, sections: Iterable[tuple[str, Content]], verdict: Verdict | None = None, lead: int = 0
) -> str:
    """An HTML page that needs no other file, with all text escaped.

    Each section is a heading with text, the bytes of a PNG, or the rows of a table; empty ones are left out. The
    verdict opens the page, and lead sections come between its warnings and its other findings.
    """
    lines = ["<!DOCTYPE html>", '<html lang="en"><head><meta charset="utf-8">']
    lines += [f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">', f"<style>{_STYLE}</style>"]
    lines += ['<meta name="viewport" content="width=device-width, initial-scale=1">']
    lines += [f"<title>{escape(title)}</title></head><body>", f"<h1>{escape(title)}</h1>"]
    parts = [_section(*each) for each in sections]
    if verdict:
        if found := "".join(f"<li>{escape(item)}</li>" for item in verdict.found):
            parts.insert(lead, f"<h2>What was found, with its uncertainty</h2>\n<ul>{found}</ul>")
        lines += verdict.html()
    lines += filter(None, parts)
    return "\n".join([*lines, "</body></html>", ""])


def _section(heading: str, content: Content) -> str:
    if not (content if isinstance(content, list) else content.strip()):
        return ""
    if isinstance(content, list):
        rows = [_row(content[0], "th"), *(_row(cells, "td") for cells in content[1:])]
        body = f"<div><table>{''.join(rows)}</table></div>"
    elif isinstance(content, str):
        body = f"<pre>{escape(content.rstrip())}</pre>"
    else:
        body = f'<img alt="{escape(heading)}" src="data:image/png;base64,{base64.b64encode(content).decode()}">'
    return f"<h2>{escape(heading)}</h2>\n{body}" if heading else body


def _row(cells: list[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
