import ast
import shutil
import subprocess
import symtable
import sys

import nbformat
import pytest

import pa_ssm
from tests.support.chapters import (
    NOTEBOOKS,
    ROOT,
    TEACHING,
    WITH_EXERCISES,
    globals_read,
    read,
)
from tools import students
from tools.data import chapter_lacks, needed_by
from tools.page_cells import tagged
from tools.refresh import refresh


@pytest.fixture(scope="module")
def handout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("class") / "students"
    folder.mkdir()
    students.write_notebooks(folder)
    return folder


def lines(cells):
    return {line.strip() for cell in cells for line in cell.source.splitlines()}


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_no_solution_leaks_and_nothing_else_is_lost(name, handout):
    # Solutions are found here by their headings, not by the tags that the tool reads.
    kept, secret, in_solution = [], [], False
    for cell in read(name).cells:
        if cell.cell_type == "markdown" and cell.source.startswith("#"):
            in_solution = cell.source.startswith("#### Solution")
        (secret if in_solution else kept).append(cell)
    cells = nbformat.read(handout / f"{name}.ipynb", as_version=4).cells
    assert len(lines(secret) - lines(kept)) > 10
    assert not lines(cells) & (lines(secret) - lines(kept))
    assert not any(cell.get("outputs") for cell in cells)
    given = [cell.source for cell in cells if cell.source != students.YOUR_ANSWER]
    assert given == [cell.source for cell in kept]


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_every_exercise_has_room_for_an_answer(name, handout):
    cells = nbformat.read(handout / f"{name}.ipynb", as_version=4).cells
    assert tagged(cells[-1], "homework")
    starts = [k for k, c in enumerate(cells) if c.source.startswith("### Exercise")]
    for start, stop in zip(starts, [*starts[1:], len(cells) - 1], strict=True):
        room = next(c for c in cells[start:stop] if not tagged(c, "exercise"))
        if "(keyboard)" in cells[start].source.splitlines()[0]:
            assert tagged(room, "scaffold")
        else:
            assert (room.cell_type, room.source) == ("markdown", students.YOUR_ANSWER)


def names_in(statement):
    """The global names that a statement assigns, and those that it needs."""
    module = symtable.symtable(ast.unparse(statement), "cell", "exec")
    assigned = {s.get_name() for s in module.get_symbols() if s.is_local()}
    needed = globals_read(module) - assigned
    if isinstance(statement, ast.AugAssign):
        needed |= assigned
    if isinstance(statement, ast.Assign):
        needed |= names_in(statement.value)[1]
    return assigned, needed


def taken_from_solutions(cells):
    """The names that another cell reads as a solution has left them."""
    left = set()
    taken = set()
    for cell in (cell for cell in cells if cell.cell_type == "code"):
        for assigned, needed in map(names_in, ast.parse(cell.source).body):
            if tagged(cell, "solution"):
                left |= assigned
            else:
                taken |= needed & left
                left -= assigned
    return taken


@pytest.mark.parametrize(
    ("later", "taken"),
    [
        ("print(x)", {"x"}),
        ("x = x + 1", {"x"}),
        ("x += 1", {"x"}),
        ("def f(): return x", {"x"}),
        ("x = 2; print(x)", set()),
        ("for x in range(2): print(x)", set()),
    ],
)
def test_a_name_from_a_solution_is_noticed(later, taken):
    solution = nbformat.v4.new_code_cell("x = 1", metadata={"tags": ["solution"]})
    assert taken_from_solutions([solution, nbformat.v4.new_code_cell(later)]) == taken


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_a_chapter_does_not_need_its_solutions(name):
    assert taken_from_solutions(read(name).cells) == set()


def test_a_lecturers_own_files_stay_out_of_the_handout(monkeypatch, tmp_path):
    book = shutil.copytree(ROOT / "book", tmp_path / "book")
    (book / "results").mkdir(exist_ok=True)
    private = {"scope.csv", "class.key", "results/scope-profile.csv"}
    for name in private:
        (book / name).write_text("private")
    monkeypatch.setattr(students, "BOOK", book)
    folder = tmp_path / "students"
    folder.mkdir()
    students.write_notebooks(folder)
    given = {path.relative_to(folder).as_posix() for path in folder.rglob("*")}
    assert not given & private
    assert given >= {"errata.md", "tomography.py", "scan/NOTICE.txt", "paper.ipynb"}


def test_the_homeworks_solutions_stay_out_of_the_handout(handout):
    texts = [path.read_text(encoding="utf-8") for path in handout.rglob("*.ipynb")]
    assert len(texts) == len(NOTEBOOKS)
    assert not [text for text in texts if "## Marking" in text]


def test_recordings_go_with_their_credit_and_licence_or_not_at_all(
    monkeypatch, tmp_path
):
    book = tmp_path / "book"
    book.mkdir()
    for name in ("plates", "hydrogel"):
        cell = nbformat.v4.new_markdown_cell("# A", metadata={"needs_data": name})
        nbformat.write(nbformat.v4.new_notebook(cells=[cell]), book / f"{name}.ipynb")
    for name in ("plates", "private"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "trace.mat").touch()
    monkeypatch.setattr(students, "BOOK", book)
    monkeypatch.setenv("PA_SSM_DATA", str(tmp_path))
    folder = tmp_path / "students"

    no_hydrogel, no_licence = students.write_recordings(folder)
    assert "hydrogel.ipynb will not run" in no_hydrogel
    assert "LICENSE" in no_licence
    assert not folder.exists()

    (tmp_path / "plates/LICENSE").touch()
    assert students.write_recordings(folder) == [no_hydrogel]
    given = {path.name for path in folder.rglob("*")}
    assert given == {"data", "plates", "trace.mat", "LICENSE", "CREDIT.txt"}
    assert "Margerit" in (folder / "data/plates/CREDIT.txt").read_text("utf-8")


def test_every_recording_of_a_chapter_has_its_credit():
    needed = filter(None, (needed_by(read(name)) for name in NOTEBOOKS))
    credited = {path.stem for path in students.TEMPLATES.glob("credits/*.txt")}
    assert {name.split("/")[0] for name in needed} == credited


def test_no_instruction_spells_out_the_version():
    pages = [ROOT / "book/teaching.md", ROOT / "book/building.md", ROOT / "README.md"]
    for page in [students.TEMPLATES / "README.md", *pages]:
        text = page.read_text(encoding="utf-8")
        assert f"-{pa_ssm.__version__}" not in text, page
        assert ".whl" not in text, page


def test_a_handout_that_fails_leaves_no_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", "false")  # so pip fails
    with pytest.raises(subprocess.CalledProcessError):
        students.write(tmp_path / "students")
    assert not list(tmp_path.iterdir())


def test_a_folder_of_work_is_not_overwritten(handout):
    command = [sys.executable, "-m", "tools.students", handout]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 2
    assert "move it away first" in result.stderr


# The other chapters run in an empty folder with changed parameters.
@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NOTEBOOKS if name not in TEACHING])
def test_student_notebooks_run_in_an_empty_folder(name, handout, tmp_path, missing):
    notebook = nbformat.read(handout / f"{name}.ipynb", as_version=4)
    if reason := chapter_lacks(notebook):
        missing(f"{name} {reason}")
    refresh(notebook, tmp_path)
    assert all(c.execution_count for c in notebook.cells if c.cell_type == "code")
