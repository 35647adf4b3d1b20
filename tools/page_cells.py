"""A Sphinx extension that dresses a chapter's plain cells for the rendered page.

The notebooks hold only Markdown that JupyterLab can show. Three marks say what a cell
is for: the tag "caption", the tag "solution", and the metadata key "alt" on a cell
that draws a figure.
"""

from itertools import groupby

import nbformat
from sphinx.application import Sphinx

Cell = nbformat.NotebookNode


def tagged(cell: Cell, tag: str) -> bool:
    """Whether a notebook cell carries a tag."""
    return tag in cell["metadata"].get("tags", [])


def _markdown(text: str, name: str) -> Cell:
    return nbformat.v4.new_markdown_cell(text, id=name)


def dress(cells: list[Cell]) -> list[Cell]:
    """Give figures their alt text and captions, and fold each solution away."""
    for cell in cells:
        if "alt" in cell["metadata"]:
            cell["metadata"]["mystnb"] = {"image": {"alt": cell["metadata"]["alt"]}}
        if tagged(cell, "caption"):
            cell["source"] = f":::{{div}} pa-caption\n{cell['source']}\n:::"
    page: list[Cell] = []
    for is_solution, run in groupby(cells, lambda cell: tagged(cell, "solution")):
        if is_solution:
            # The first cell is the heading under which JupyterLab folds the rest.
            heading, *body = run
            start = '<details class="pa-solution"><summary>Solution</summary>'
            page += [_markdown(start, heading["id"]), *body]
            page.append(_markdown("</details>", heading["id"] + "-end"))
        else:
            page += run
    return page


def _on_source_read(app: Sphinx, docname: str, source: list[str]) -> None:
    if str(app.env.doc2path(docname)).endswith(".ipynb"):
        notebook = nbformat.reads(source[0], as_version=4)
        notebook["cells"] = dress(notebook["cells"])
        source[0] = nbformat.writes(notebook)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension with Sphinx."""
    app.connect("source-read", _on_source_read)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
