"""Make a folder to hand out to students.

It holds the chapters without their solutions, the package as a wheel, JupyterLab's
settings, the recordings that have been downloaded, and a page of instructions.
"""

import argparse
import shutil
import subprocess
import sys
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat

from .data import BOOK, ROOT, data_folder, lacks, needed_by
from .page_cells import tagged

YOUR_ANSWER = "*Your answer: double-click here to write it.*"
#: What the chapters read or link to. A lecturer's own files may lie beside these.
COMPANIONS = ("*.md", "*.py", "figures/*", "scan/*")
TEMPLATES = ROOT / "tools/handout"
# The GPL lets these be passed on only together with its text.
_WITH_LICENCE = {"plates"}
_FIND_DATA = """
# The chapters look for their recordings in the folder that this variable names.
import os

os.environ["PA_SSM_DATA"] = os.path.abspath(os.path.join(__file__, "..", "data"))
"""


def _room_for_an_answer(
    cells: list[nbformat.NotebookNode],
) -> list[nbformat.NotebookNode]:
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
            cell.outputs = []
            cell.execution_count = None
    return result


def write_notebooks(folder: Path) -> None:
    """Add the notebooks, and the files that they read or link to."""
    for pattern in COMPANIONS:
        for path in BOOK.glob(pattern):
            copy = folder / path.relative_to(BOOK)
            copy.parent.mkdir(exist_ok=True)
            shutil.copy(path, copy)
    for path in BOOK.glob("*.ipynb"):
        notebook = nbformat.read(path, as_version=4)
        nbformat.write(without_solutions(notebook), folder / path.name)


def write_recordings(folder: Path) -> list[str]:
    """Add the recordings that chapters need, with credit. Say which are left out."""
    left_out = []
    for path in sorted(BOOK.glob("*.ipynb")):
        needed = needed_by(nbformat.read(path, as_version=4))
        if needed is None:
            continue
        name = Path(needed).parts[0]
        reason = lacks(needed)
        if not reason and name in _WITH_LICENCE:
            reason = lacks(f"{name}/LICENSE")
        if reason:
            left_out.append(f"{path.name} will not run for the students: it {reason}")
            continue
        copy = folder / "data" / name
        shutil.copytree(data_folder() / name, copy, dirs_exist_ok=True)
        shutil.copy(TEMPLATES / f"credits/{name}.txt", copy / "CREDIT.txt")
    return left_out


def write_instructions(folder: Path) -> None:
    """Add the page of instructions, the licence and JupyterLab's settings."""
    shutil.copy(TEMPLATES / "README.md", folder)
    shutil.copy(ROOT / "LICENSE", folder)
    settings = (ROOT / "tools/lab_config.py").read_text(encoding="utf-8")
    (folder / "lab_config.py").write_text(settings + _FIND_DATA, encoding="utf-8")


def write_package(folder: Path) -> None:
    """Add the package as a wheel, and the list from which pip installs it."""
    # In the checkout, setuptools would pack whatever an earlier build left in build/.
    with TemporaryDirectory() as source:
        shutil.copytree(ROOT / "pa_ssm", Path(source, "pa_ssm"))
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, source)
        pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps"]
        subprocess.run([*pip, "--wheel-dir", folder, source], check=True)
    (wheel,) = folder.glob("*.whl")
    shutil.copy(ROOT / "constraints.txt", folder)
    requirements = f"-c constraints.txt\n./{wheel.name}[book]\n"
    (folder / "requirements.txt").write_text(requirements, encoding="utf-8")


def write(folder: Path) -> list[str]:
    """Make the whole handout in a new folder, or nothing. Say what is left out."""
    folder.mkdir(parents=True)
    try:
        write_package(folder)
        write_notebooks(folder)
        write_instructions(folder)
        return write_recordings(folder)
    except BaseException:
        shutil.rmtree(folder)
        raise


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder that does not exist yet")
    folder = parser.parse_args().folder
    if folder.exists():
        parser.error(f"{folder} exists and may hold someone's work; move it away first")
    if folder.resolve().is_relative_to(BOOK):
        parser.error(f"{folder} is inside the book; choose a folder outside it")
    try:
        left_out = write(folder)
    except subprocess.CalledProcessError:
        sys.exit("pip could not build the wheel; it needs to download setuptools.")
    for sentence in left_out:
        print(sentence)
    print(f"Hand out the folder {folder}. Students start with its README.md.")


if __name__ == "__main__":
    main()
