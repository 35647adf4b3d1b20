"""Where the book's own checks find its pages, and what they hold."""

import ast

import nbformat
import yaml
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from tools.data import ROOT
from tools.page_cells import tagged

_TOC = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
_LISTED = [
    (chapter["file"].removeprefix("book/"), part.get("numbered"))
    for part in _TOC["parts"]
    for chapter in part["chapters"]
]

PAGES = ["index", *(name for name, _ in _LISTED)]
NOTEBOOKS = [name for name in PAGES if (ROOT / f"book/{name}.ipynb").exists()]
NUMBER = {name: k for k, name in enumerate((n for n, has in _LISTED if has), start=1)}
# The ledger is a reference, and own-data is a form to fill in.
TEACHING = [name for name in NOTEBOOKS if name not in ("ledger", "own-data")]
# The paper in one notebook is a summary, and sets no work.
WITH_EXERCISES = [name for name in TEACHING if name != "paper"]


def read(name):
    return nbformat.read(ROOT / f"book/{name}.ipynb", as_version=4)


def _shown(cell):
    return [output.get("data", {}) for output in cell.get("outputs", [])]


def sliders(cell):
    return sum("pa-slider" in data.get("text/html", "") for data in _shown(cell))


def figures(cell):
    return sum(
        "image/png" in data or "pa-slider" in data.get("text/html", "")
        for data in _shown(cell)
    )


def count_sliders(name):
    return sum(map(sliders, read(name).cells))


def calls(cells, function):
    """Every call of a function, by its name, in the code of some cells."""
    trees = [ast.parse(cell.source) for cell in cells if cell.cell_type == "code"]
    found = (n for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Call))
    return [call for call in found if ast.unparse(call.func) == function]


def globals_read(scope):
    """The global names in a symbol table, and in the functions within it."""
    names = {symbol.get_name() for symbol in scope.get_symbols() if symbol.is_global()}
    return names.union(*map(globals_read, scope.get_children()))


def has_panel(name):
    return bool(calls(read(name).cells, "panel"))


def tokens(text):
    """Every piece of a Markdown text, block or inline."""
    parser = MarkdownIt().enable("table").use(dollarmath_plugin, double_inline=True)
    return [t for block in parser.parse(text) for t in [block, *(block.children or [])]]


def parameters_cell(notebook):
    cells = [cell for cell in notebook.cells if tagged(cell, "parameters")]
    assert len(cells) == 1, "a chapter has one cell with the tag parameters"
    return cells[0]


def parameters(notebook):
    lines = ast.parse(parameters_cell(notebook).source).body
    return {line.targets[0].id: ast.literal_eval(line.value) for line in lines}


def ranges_cell(notebook):
    cell = notebook.cells[notebook.cells.index(parameters_cell(notebook)) + 1]
    assert tagged(cell, "ranges"), "a cell with the tag ranges follows the parameters"
    return cell


def ranges(notebook):
    """For each parameter, the ends of its range, as {"low": ..., "high": ...}."""
    found = {}
    for call in calls([ranges_cell(notebook)], "in_range"):
        name, low, high = (ast.literal_eval(call.args[k]) for k in (0, 2, 3))
        found[name] = {"low": float(low), "high": float(high)}
    return found


def changed_parameters(notebook, which, end):
    """The text of the parameters cell, with one value, or "all", at an end."""
    ends = ranges(notebook)
    return "\n".join(
        f"{name} = {ends[name][end] if which in (name, 'all') else value!r}"
        for name, value in parameters(notebook).items()
    )
