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


def _as_numpy_style(app, kind, name, value, options, lines):
    """Ours give the meaning after the colon, where NumPy's give the type. A bar is a magnitude, not a substitution."""
    parts = re.split(r"(?m)^(Parameters|Returns|Yields)\n-+\n", "\n".join(lines).replace("|", r"\|"))
    text = parts[0]
    for heading, body in zip(parts[1::2], parts[2::2], strict=True):
        if heading == "Parameters":
            text += "Parameters\n----------\n" + re.sub(r"(?m)^([\w*, ]+) : ", r"\1\n    ", body)
        else:
            text += f"\n:{heading}: {' '.join(body.split())}\n\n"
    lines[:] = text.split("\n")


def _with_short_types(app, kind, name, value, options, *signature):
    return tuple(part and re.sub(r"~?(numpy\.)?ndarray\[.*?dtype\[[^]]*\]\]", "Array", part) for part in signature)


def setup(app):
    app.connect("source-read", _add_menu)
    app.connect("autodoc-process-docstring", _as_numpy_style, priority=100)  # before Napoleon reads it
    app.connect("autodoc-process-signature", _with_short_types)
