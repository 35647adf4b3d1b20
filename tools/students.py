"""Write the chapters without their solutions, as notebooks to hand out."""

import argparse
import shutil
from itertools import chain, groupby
from pathlib import Path

import nbformat

from .page_cells import tagged
from .refresh import BOOK

YOUR_ANSWER = "*Your answer: double-click here to write it.*"
#: What the chapters read or link to. A lecturer's own files may lie beside these.
COMPANIONS = ("*.md", "*.py", "figures/*", "scan/*")


def _room_for_an_answer(cells: list[nbformat.NotebookNode]) -> list:
    """A text cell for the exercise that ``cells`` end with, if it has no scaffold."""
    title = next(c for c in reversed(cells) if c.source.startswith("### Exercise"))
    if "(keyboard)" in title.source.splitlines()[0] and tagged(cells[-1], "scaffold"):
        return []
    return [nbformat.v4.new_markdown_cell(YOUR_ANSWER)]


def without_solutions(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """A copy with no outputs, and room for an answer in place of each solution."""
    cells: list[nbformat.NotebookNode] = []
    for is_solution, run in groupby(notebook.cells, lambda c: tagged(c, "solution")):
        cells += _room_for_an_answer(cells) if is_solution else run
    result = nbformat.from_dict({**notebook, "cells": cells})
    for number, cell in enumerate(result.cells):
        cell.id = f"cell-{number}"
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return result


def write(folder: Path) -> None:
    """Fill a new folder with the notebooks and the files that they read or link to."""
    folder.mkdir(parents=True)
    for path in chain.from_iterable(map(BOOK.glob, COMPANIONS)):
        copy = folder / path.relative_to(BOOK)
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(path, copy)
    for path in BOOK.glob("*.ipynb"):
        notebook = nbformat.read(path, as_version=4)
        nbformat.write(without_solutions(notebook), folder / path.name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder that does not exist yet")
    folder = parser.parse_args().folder
    if folder.exists():
        parser.error(f"{folder} exists and may hold someone's work; move it away first")
    if folder.resolve().is_relative_to(BOOK):
        parser.error(f"{folder} is inside the book; choose a folder outside it")
    write(folder)
    print(f"Wrote {len(list(folder.glob('*.ipynb')))} notebooks to {folder}")


if __name__ == "__main__":
    main()
