"""Sphinx reads the Markdown as it stands, and the API from the docstrings. The links of the README are the menu."""

import re

project = html_title = "subbasalt"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
autodoc_default_options = {"members": True, "special-members": "__call__"}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
default_role = "code"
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


def _escape_bars(app, kind, name, value, options, lines):
    """In a docstring they mean a magnitude, and not a substitution."""
    lines[:] = [line.replace("|", r"\|") for line in lines]


def setup(app):
    app.connect("source-read", _add_menu)
    app.connect("autodoc-process-docstring", _escape_bars)
