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
_JUDGEMENTS = ("do not use", "failed"), ("use with care", "doubtful"), ("use", "clear")  # each with its style
Content = str | bytes | list[list[str]]


@dataclass(frozen=True)
class Verdict:
    """What opens a report.

    Parameters
    ----------
    found, warnings : what was found and what looks wrong, as sentences.
    failed : the job gave no result.
    """

    found: tuple[str, ...]
    warnings: tuple[str, ...]
    failed: bool = False

    @classmethod
    def of(cls, findings: str, logs: Iterable[str]) -> "Verdict":
        """Gather a verdict from what programs wrote.

        Parameters
        ----------
        findings : the text of sfvelbuild, one sentence to a line.
        logs : other texts, of which only lines that begin with "warning: " count.

        Returns
        -------
        The verdict, with each warning once.
        """
        lines = [line for text in (findings, *logs) for line in text.splitlines() if line.startswith(_WARNING)]
        found = [line for line in findings.splitlines() if line.strip() and not line.startswith(_WARNING)]
        return cls(tuple(found), tuple(dict.fromkeys(line.removeprefix(_WARNING) for line in lines)))

    @property
    def judgement(self) -> str:
        """use, use with care, or do not use: as the most harmful warning has it."""
        return _JUDGEMENTS[min((rank(each)[0] for each in self.warnings), default=2) * (not self.failed)][0]

    def html(self) -> list[str]:
        """Its lines of HTML: the judgement, and the warnings in order of harm."""
        headline = self.judgement + "; there is no result" * self.failed
        lines = [f'<section class="{dict(_JUDGEMENTS)[self.judgement]}"><h2>Verdict: {headline}</h2>']
        if not self.warnings:
            return [*lines, "<p>No check found anything wrong.</p></section>"]
        items = (
            f"<li>{escape(item)}</li>"
            for item in sorted(self.warnings, key=lambda each: (0, 0) if self.failed else rank(each))
        )
        return [*lines, "<h3>Warnings, the most harmful first</h3><ol>", *items, "</ol></section>"]


def make_page(
    title: str, sections: Iterable[tuple[str, Content]], verdict: Verdict | None = None, lead: int = 0
) -> str:
    """Make a page that needs no other file. All text stays text.

    Parameters
    ----------
    title : of the page.
    sections : each a heading, with text, the bytes of a PNG, or the rows of a table. An empty one is left out.
    verdict : to open the page.
    lead : so many sections come between its warnings and its other findings.

    Returns
    -------
    The HTML.
    """
    lines = ["<!DOCTYPE html>", '<html lang="en"><head><meta charset="utf-8">']
    lines += [f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">', f"<style>{_STYLE}</style>"]
    lines += ['<meta name="viewport" content="width=device-width, initial-scale=1">']
    lines += [f"<title>{escape(title)}</title></head><body>", f"<h1>{escape(title)}</h1>"]
    parts = [_section(*each) for each in sections]
    if verdict:
        found = "".join(f"<li>{escape(item)}</li>" for item in verdict.found)
        parts.insert(lead, f"<h2>What was found, and how sure</h2>\n<ul>{found}</ul>" * bool(found))
        lines += verdict.html()
    lines += filter(None, parts)
    return "\n".join([*lines, "</body></html>", ""])


def _section(heading: str, content: Content) -> str:
    if not (content if isinstance(content, list) else content.strip()):
        return ""
    if isinstance(content, list):
        tags = ["th", *["td"] * (len(content) - 1)]
        rows = (
            "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) for tag, row in zip(tags, content, strict=True)
        )
        body = "<div><table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table></div>"
    elif isinstance(content, str):
        body = f"<pre>{escape(content.rstrip())}</pre>"
    else:
        body = f'<img alt="{escape(heading)}" src="data:image/png;base64,{base64.b64encode(content).decode()}">'
    return f"<h2>{escape(heading)}</h2>\n" * bool(heading) + body
