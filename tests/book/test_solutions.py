"""The homework's solutions. make test-slow runs them; these tests only read them."""

import json
import re

import nbformat
import pytest

from tests.support import chapters
from tests.support.chapters import WITH_EXERCISES, read
from tools.data import SOLUTIONS, needed_by


def solution(name):
    return nbformat.read(SOLUTIONS / f"{name}.ipynb", as_version=4)


def test_each_homework_has_a_solution():
    solved = [path.stem for path in SOLUTIONS.glob("*.ipynb")]
    assert sorted(solved) == sorted(WITH_EXERCISES)


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_a_solution_names_its_homework_checks_its_claims_and_ends_on_marking(name):
    title = read(name).cells[-1].source.splitlines()[0].removeprefix("### Homework: ")
    cells = solution(name).cells
    assert cells[0].source.splitlines()[0].lower() == f"# solution: {title.lower()}"
    assert chapters.calls(cells, "check")
    heading, *advice = cells[-1].source.splitlines()
    assert heading == "## Marking"
    assert any(advice)


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_nbval_sees_every_output_of_a_solution(name):
    notebook = solution(name)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any(cell.outputs for cell in cells)
    text = json.dumps(cells)
    assert not re.findall(r'(?i)nbval.(?:skip|ignore)|"stderr"|"ename"', text)
    assert ("PA_SSM_DATA" in text) == bool(needed_by(notebook)), "see needs_data"
