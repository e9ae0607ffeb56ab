"""Sphinx reads the Markdown as it stands. The README is the front page, and its links make the menu."""

import re

project = html_title = "subbasalt"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md"]
exclude_patterns = [".*", "book", "build", "tests", "user"]
myst_heading_anchors = 3
highlight_language = "none"
html_theme = "furo"
html_show_copyright = html_show_sphinx = html_copy_source = False


def _add_menu(app, name, source):
    if name == root_doc:
        pages = re.findall(r"(?m)^\| \[[^]]+\]\((docs/[\w-]+)\.md\)", source[0])
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "```"])


def setup(app):
    app.connect("source-read", _add_menu)
