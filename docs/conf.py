"""Sphinx's settings for the manual. From the project's folder: sphinx-build -W -c docs . site

The pages are written for a code host, and are adapted here as they are read. The README is the home page, and its
lists of pages give the site's menu.
"""

import inspect
import re
import shutil
from pathlib import Path

import dpsc

project = "dpsc"
release = dpsc.__version__

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "models/*.md"]
exclude_patterns = [".*", "site"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx.ext.napoleon"]

myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
smartquotes_action = "D"  # only dashes are set in type, since "profit" must keep its straight quotes

default_role = "py:obj"  # a name between backticks in a docstring links to that name, if it is public
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"dpsc {release}"
html_copy_source = False
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def reference() -> str:
    """An entry for each name in `dpsc.__all__`, under a heading for its kind."""
    sections: dict[str, list[str]] = {"Functions": [], "Classes": [], "Errors": [], "Modules": []}
    for name in sorted(set(dpsc.__all__) - {"__version__"}):
        value = getattr(dpsc, name)
        if inspect.ismodule(value):
            sections["Modules"].append(f".. automodule:: dpsc.{name}\n   :members:")
        elif not inspect.isclass(value):
            sections["Functions"].append(f".. autofunction:: dpsc.{name}")
        elif issubclass(value, BaseException):
            sections["Errors"].append(f".. autoexception:: dpsc.{name}\n   :show-inheritance:")
        else:
            sections["Classes"].append(f".. autoclass:: dpsc.{name}\n   :members:")
    return "".join(
        f"\n## {title}\n\n```{{eval-rst}}\n.. currentmodule:: dpsc\n\n" + "\n\n".join(entries) + "\n```\n"
        for title, entries in sections.items()
        if entries
    )


def hide_constructor(app, kind: str, name: str, value, options, signature, returns) -> tuple[str, None] | None:
    """Only a class whose docstring lists parameters is one that users make themselves."""
    return ("", None) if kind == "class" and "Parameters\n" not in value.__doc__ else None


def menu(readme: str) -> str:
    """A part of the menu for each heading under "Docs", with the pages that are linked there."""
    parts = re.split(r"^### (.*)\n", readme.split("\n## Docs\n")[1], flags=re.MULTILINE)[1:]
    trees = []
    for title, text in zip(parts[::2], parts[1::2]):
        trees.append(toctree(re.findall(r"\]\(([\w/-]+\.md)\)", text), f":caption: {title}\n"))
    return "".join(trees)


def toctree(pages: list[str], options: str = "") -> str:
    return "\n```{toctree}\n:hidden:\n" + options + "\n" + "\n".join(dict.fromkeys(pages)) + "\n```\n"


def adapt(app, name: str, source: list[str]) -> None:
    text, folder = source[0], Path(app.srcdir, name).parent
    text = re.sub(r"\$`(.+?)`\$", r"{math}`\1`", text)
    # A site cannot show a folder of the code, so a link to one leaves only its words.
    text = re.sub(r"\[([^\]]+)\]\(([\w./-]+)\)", lambda link: link[1] if (folder / link[2]).is_dir() else link[0], text)
    if name == "README":
        text += menu(text)
    elif name == "models/README":
        text += toctree(re.findall(r"\]\(([\w-]+\.md)", text))
    elif name == "docs/api":
        text += reference()
    source[0] = text


def add_index(app, error: Exception | None) -> None:
    """A web server looks for index.html."""
    if not error and app.builder.name == "html":
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app) -> None:
    app.connect("source-read", adapt)
    app.connect("autodoc-process-signature", hide_constructor)
    app.connect("build-finished", add_index)
