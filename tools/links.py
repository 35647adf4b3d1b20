"""Put the links to sections in the form that JupyterLab follows; report broken ones.

JupyterLab calls a heading "The-L-curve", and the built page calls it "the-l-curve". The
sources hold the first form. As a Sphinx extension, this module hands the build the
second. An author may write either.

An item of a list, such as an entry of the bibliography, is named by beginning it with
``<a id="hansen-2010"></a>``. JupyterLab follows that as it is; the build gets a label.
"""

import argparse
import json
import re
import sys
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple
from urllib.parse import unquote

import nbformat
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from myst_parser.mdit_to_docutils.base import default_slugify
from sphinx.application import Sphinx

from .data import ROOT

# Code comes first, so that what looks like a link inside it is passed over.
_LINK = re.compile(
    r"(?s:```.*?```)|`[^`\n]*`|"
    r"\]\((?P<file>[\w./-]+\.(?:ipynb|md))?(?:#(?P<name>(?:[^\s()]|\([^\s()]*\))+))?\)"
)
# JupyterLab does not decode what a browser escapes in an address.
_REACHABLE = re.compile(r"[\w.,:;?!'()/+*-]+", re.ASCII)
ENTRY = re.compile(r'^- <a id="([a-z0-9-]+)"></a>', re.MULTILINE)
_MARKDOWN = MarkdownIt().use(dollarmath_plugin)

Form = Literal["page", "lab"]
Report = Callable[[str], None]


class Heading(NamedTuple):
    """The two names of a section."""

    page: str
    lab: str


@lru_cache(maxsize=128)
def _headings(text: str) -> list[Heading]:
    found = []
    tokens = _MARKDOWN.parse(text)
    for k, token in enumerate(tokens):
        if token.type == "heading_open" and token.tag in ("h1", "h2", "h3"):
            parts = tokens[k + 1].children or []
            words = [p.content for p in parts if p.type in ("text", "code_inline")]
            shown = [
                f"${p.content}$" if p.type == "math_inline" else p.content
                for p in parts
            ]
            lab = "".join(shown).replace(" ", "-")
            found.append(Heading(default_slugify("".join(words)), lab))
    return found


def markdown(path: Path) -> str:
    """All the Markdown of a page or a notebook."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return text
    cells = [c for c in json.loads(text)["cells"] if c["cell_type"] == "markdown"]
    return "\n\n".join("".join(cell["source"]) for cell in cells)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", unquote(name).lower())


def _find(name: str, target: Path) -> Heading | None:
    headings = _headings(markdown(target))
    exact = [h for h in headings if name in h]
    close = [h for h in headings if _letters(name) in map(_letters, h)]
    return next(iter(exact + close), None)


def convert(text: str, path: Path, form: Form, report: Report) -> str:
    """Markdown of the file ``path``, with its links in the form "page" or "lab"."""

    def replace(link: re.Match[str]) -> str:
        if link[0].startswith("`"):
            return link[0]
        file = link["file"] or ""
        name = link["name"]
        target = path.parent / file if file else path
        where = f"{path.name}: {link[0][2:-1]}"
        if not target.is_file():
            report(f"{where}: no such file")
        elif name and name in ENTRY.findall(markdown(target)):
            return link[0] if form == "lab" else f"](#{name})"
        elif name and not (heading := _find(name, target)):
            report(f"{where}: no such heading")
        elif name and form == "lab" and not _REACHABLE.fullmatch(heading.lab):
            report(f"{where}: JupyterLab needs this heading in plain ASCII words")
        elif name:
            anchor = heading.lab if form == "lab" else heading.page
            return f"]({file}#{anchor})"
        return link[0]

    return _LINK.sub(replace, text)


def _convert_file(text: str, path: Path, form: Form, report: Report) -> str:
    if path.suffix == ".md":
        return convert(text, path, form, report)
    notebook = nbformat.reads(text, as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = convert(cell.source, path, form, report)
    return nbformat.writes(notebook) + "\n"


def rewrite(path: Path) -> list[str]:
    """Put a file's links in JupyterLab's form, and return its broken ones."""
    faults: list[str] = []
    old = path.read_text(encoding="utf-8")
    if (new := _convert_file(old, path, "lab", faults.append)) != old:
        path.write_text(new, encoding="utf-8", newline="\n")
    return faults


def _on_source_read(app: Sphinx, docname: str, source: list[str]) -> None:
    # A broken link is left as it is, and Sphinx reports it.
    path = Path(app.env.doc2path(docname))
    source[0] = _convert_file(source[0], path, "page", lambda fault: None)
    source[0] = ENTRY.sub(r"- (\1)=\n  ", source[0])


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension with Sphinx."""
    app.connect("source-read", _on_source_read, priority=200)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def sources() -> list[Path]:
    """The files whose links a reader may follow in JupyterLab."""
    patterns = ("book/*.ipynb", "book/*.md", "solutions/*.ipynb", "*.md")
    return sorted(path for pattern in patterns for path in ROOT.glob(pattern))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="default: all")
    paths = parser.parse_args().files or sources()
    for path in paths:
        if not (path.is_file() and path.suffix in (".ipynb", ".md")):
            parser.error(f"{path} is no page; name one like book/stokes.ipynb")
    if faults := [fault for path in paths for fault in rewrite(path)]:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
