"""Pictures and text as one HTML page that needs no other file."""

import base64
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape

_STYLE = (
    "body{font-family:sans-serif;max-width:80em;margin:2em auto;padding:0 1em;color:#222;line-height:1.45}"
    "img{max-width:100%}pre{background:#f4f4f4;padding:1em;white-space:pre-wrap;overflow-wrap:anywhere}"
    "section{border-left:.5em solid;padding:.1em 1.2em}h3,ul{margin:.4em 0}li::first-letter{text-transform:uppercase}"
    ".clear{border-color:#2a7d46;background:#eff8f1}.doubtful{border-color:#c77700;background:#fff7e8}"
    ".failed{border-color:#b3261e;background:#fdeeed}.failed li::first-letter{text-transform:none}"
)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_WARNING = "warning: "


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

    def html(self) -> list[str]:
        """Its lines of HTML."""
        count = len(self.warnings)
        if self.failed:
            kind, headline = "failed", "there is no result"
        elif count:
            kind, headline = "doubtful", f"check {count} point{'s' * (count > 1)} before you use this model"
        else:
            kind, headline = "clear", "no check found anything wrong"
        lines = [f'<section class="{kind}"><h2>Verdict: {headline}</h2>']
        for heading, items in (("What was found, and how sure", self.found), ("What looks wrong", self.warnings)):
            if items:
                lines += [f"<h3>{heading}</h3><ul>", *(f"<li>{escape(item)}</li>" for item in items), "</ul>"]
        return [*lines, "</section>"]


def make_page(title: str, sections: Iterable[tuple[str, str | bytes]], verdict: Verdict | None = None) -> str:
    """Make a page that needs no other file. All text stays text.

    Parameters
    ----------
    title : of the page.
    sections : each a heading, with text or the bytes of a PNG. An empty one is left out.
    verdict : to open the page.

    Returns
    -------
    The HTML.
    """
    lines = ["<!DOCTYPE html>", '<html lang="en"><head><meta charset="utf-8">']
    lines += [f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">', f"<style>{_STYLE}</style>"]
    lines += [f"<title>{escape(title)}</title></head><body>", f"<h1>{escape(title)}</h1>"]
    lines += verdict.html() if verdict else []
    for heading, content in (section for section in sections if section[1].strip()):
        lines += [f"<h2>{escape(heading)}</h2>"] * bool(heading)
        if isinstance(content, str):
            lines.append(f"<pre>{escape(content.rstrip())}</pre>")
        else:
            source = f"data:image/png;base64,{base64.b64encode(content).decode()}"
            lines.append(f'<img alt="{escape(heading)}" src="{source}">')
    return "\n".join([*lines, "</body></html>", ""])
