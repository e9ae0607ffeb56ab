"""Pictures and text as one HTML page that needs no other file."""

import base64
from collections.abc import Iterable
from html import escape

_STYLE = (
    "body{font-family:sans-serif;max-width:80em;margin:2em auto;padding:0 1em;color:#222}"
    "img{max-width:100%}pre{background:#f4f4f4;padding:1em;white-space:pre-wrap}"
)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def make_page(title: str, sections: Iterable[tuple[str, str | bytes]]) -> str:
    """Each section is a heading, with text or a PNG. All text stays text."""
    lines = ["<!DOCTYPE html>", '<html lang="en"><head><meta charset="utf-8">']
    lines += [f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">', f"<style>{_STYLE}</style>"]
    lines += [f"<title>{escape(title)}</title></head><body>", f"<h1>{escape(title)}</h1>"]
    for heading, content in sections:
        lines += [f"<h2>{escape(heading)}</h2>"] * bool(heading)
        if isinstance(content, str):
            lines.append(f"<pre>{escape(content.rstrip())}</pre>")
        else:
            lines.append(
                f'<img alt="{escape(heading)}" src="data:image/png;base64,{base64.b64encode(content).decode()}">'
            )
    return "\n".join([*lines, "</body></html>", ""])
