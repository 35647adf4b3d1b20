"""A Sphinx extension that lets the search find a phrase, and the section that holds it.

Sphinx indexes whole pages by single words and drops numbers, so it takes "Table 5" for
"table". This writes the text of each section for book/_static/search.js.
"""

import json
import re
from functools import cache
from pathlib import Path

from docutils import nodes
from pylatexenc.latex2text import LatexNodes2Text
from sphinx.application import Sphinx

#: Stands for a formula that a line of plain text would change.
OMITTED = "[…]"
_SYMBOL = re.compile(
    r"\\(?:alpha|beta|[gG]amma|Delta ?|delta|epsilon|zeta|eta|theta|kappa|[lL]ambda|mu|"
    r"nu|xi|pi|rho|[sS]igma|tau|[pP]hi|chi|psi|[oO]mega|times|pm|approx|le|ge|infty)"
    r"(?:(?<= )|(?![a-zA-Z]))"
)
# What only LaTeX can show: any other command, and braces, which group.
_TYPESET = re.compile(r"[\\{}~&]")
_INDEX_BEFORE_A_FACTOR = re.compile(r"[_^]\w(?=\w)")
_unicode = cache(LatexNodes2Text().latex_to_text)


def formula(latex: str) -> str:
    """A formula in Unicode if that can be exact, and otherwise `OMITTED`."""
    text = _SYMBOL.sub(lambda symbol: _unicode(symbol[0].strip()), latex)
    text = text.replace(r"\,", " ")
    if _TYPESET.search(text):
        return OMITTED
    return _INDEX_BEFORE_A_FACTOR.sub(r"\g<0> ", text)  # x^2y is not a power of 2y


def _plain(node: nodes.Node) -> str:
    """The text of a node, with its simple formulas in Unicode and without raw HTML."""
    if isinstance(node, nodes.Text):
        return node.astext()
    if isinstance(node, nodes.math):
        return formula(node.astext())
    if isinstance(node, nodes.raw):
        return ""
    return "".join(map(_plain, node.children))


def _owner(node: nodes.Node) -> nodes.Node:
    while node.parent and not isinstance(node, nodes.section):
        node = node.parent
    return node


def _text(section: nodes.section, kind: type) -> str:
    own = [node for node in section.findall(kind) if _owner(node) is section]
    return " ".join(" | ".join(map(_plain, own)).split())


def _heading(section: nodes.section, numbers: dict[str, tuple[int, ...]]) -> str:
    """A section's heading, with "Exercise 2" of Chapter 9 as "Exercise 9.2"."""
    chapter = "".join(f"{number}." for number in numbers.get("", ()))
    return re.sub(
        r"^Exercise (?=\d+\b(?!\.\d))", rf"\g<0>{chapter}", _plain(section[0])
    )


def _write_sections(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    sections = [
        {
            "page": name,
            "chapter": _plain(app.env.titles[name]),
            "teaches": name in app.env.toc_secnumbers,
            "anchor": section["ids"][0],
            "heading": _heading(section, app.env.toc_secnumbers.get(name, {})),
            "bold": _text(section, nodes.strong),
            "text": _text(section, nodes.paragraph),
        }
        for name in sorted(app.env.found_docs)
        for section in app.env.get_doctree(name).findall(nodes.section)
    ]
    script = f"const BOOK_SECTIONS = {json.dumps(sections)};\n"
    Path(app.outdir, "sections.js").write_text(script)


def _add_scripts(
    app: Sphinx, page: str, template: str, context: object, tree: object
) -> None:
    if page == "search":
        app.add_js_file("../sections.js")
        app.add_js_file("search.js")


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension with Sphinx."""
    app.connect("html-page-context", _add_scripts)
    app.connect("build-finished", _write_sections)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
