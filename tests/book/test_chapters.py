"""The conventions of a chapter, which book/building.md describes."""

import ast
import json
import re
import symtable
from itertools import takewhile

import numpy as np
import pytest

from pa_ssm.notebook import claims
from tests.support import chapters
from tests.support.chapters import (
    NOTEBOOKS,
    NUMBER,
    PAGES,
    ROOT,
    TEACHING,
    WITH_EXERCISES,
    figures,
    globals_read,
    read,
)
from tools import links
from tools.page_cells import tagged


def code(cells):
    return [cell for cell in cells if cell.cell_type == "code"]


def prose(name):
    return links.markdown(ROOT / f"book/{name}.ipynb")


def nodes(cells, kind):
    found = (node for c in code(cells) for node in ast.walk(ast.parse(c.source)))
    return [node for node in found if isinstance(node, kind)]


def keys(cells):
    return [ast.literal_eval(c.args[1]) for c in chapters.calls(cells, "feedback")]


def test_every_page_is_in_the_table_of_contents():
    files = [*ROOT.glob("book/*.ipynb"), *ROOT.glob("book/*.md")]
    assert sorted(path.stem for path in files) == sorted(PAGES)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_nbval_sees_every_output(name):
    cells = code(read(name).cells)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not re.search("nbval.(skip|ignore)", json.dumps(cells), re.IGNORECASE)
    for output in (output for cell in cells for output in cell.outputs):
        assert output.get("name") != "stderr"
        assert not any("widget" in kind for kind in output.get("data", {}))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_missing_package_is_met_with_advice(name):
    cells = read(name).cells
    (guard,) = nodes(code(cells)[:1], ast.Try)
    assert "pa_ssm" in ast.unparse(guard.body)
    assert "pip install" in ast.unparse(guard.handlers)
    assert "pa_ssm" not in code(cells)[0].source.split("try:")[0]
    modules = [alias.name for n in nodes(cells, ast.Import) for alias in n.names]
    modules += [node.module for node in nodes(cells, ast.ImportFrom)]
    local = {"tools", "tests", *(path.stem for path in ROOT.glob("book/*.py"))}
    assert not {module.split(".")[0] for module in modules} & local


@pytest.mark.parametrize("name", TEACHING)
def test_the_parameters_are_a_few_floats_explained_and_used(name):
    notebook = read(name)
    cell, values = chapters.parameters_cell(notebook), chapters.parameters(notebook)
    assert cell in code(notebook.cells)[:3]
    assert not tagged(cell, "hide-input")
    assert 2 <= len(values) <= 4
    rest = [c for c in notebook.cells if c is not cell and not tagged(c, "ranges")]
    others = nodes(rest, ast.Name)
    for parameter, value in values.items():
        assert type(value) is float and value != 0, parameter
        assert re.search(rf"^{parameter} = \S+  # \S", cell.source, re.M), parameter
        assert any(n.id == parameter and type(n.ctx) is ast.Load for n in others)


def run_ranges(notebook, **changes):
    names = chapters.parameters(notebook) | changes | {"in_range": claims.in_range}
    exec(chapters.ranges_cell(notebook).source, names)


@pytest.mark.parametrize("name", TEACHING)
def test_every_parameter_has_a_range_and_stops_the_chapter_outside(name, monkeypatch):
    monkeypatch.setattr(claims, "_changed", {})
    notebook = read(name)
    ranges = chapters.ranges(notebook)
    assert set(ranges) == set(chapters.parameters(notebook))
    run_ranges(notebook)
    for parameter, ends in ranges.items():
        assert ends["low"] < ends["high"], parameter
        sentence = f"^{parameter} = .* " + re.escape(
            "{low:g} to {high:g}".format(**ends)
        )
        for end, outwards in (ends["low"], -np.inf), (ends["high"], np.inf):
            run_ranges(notebook, **{parameter: end})
            with pytest.raises(claims.OutOfRange, match=sentence):
                run_ranges(notebook, **{parameter: np.nextafter(end, outwards)})


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_feedback_knows_which_parameters_were_changed(name, monkeypatch, capsys):
    monkeypatch.setattr(claims, "_changed", {})
    monkeypatch.delenv("PA_SSM_STRICT", raising=False)
    notebook = read(name)
    for parameter, value in chapters.parameters(notebook).items():
        other = next(
            x for x in chapters.ranges(notebook)[parameter].values() if x != value
        )
        run_ranges(notebook, **{parameter: other})
        claims.feedback(1.0, claims.answer_key(2.0))
        advice = f"Go back to {parameter} = {value:g}, and run"
        assert advice in capsys.readouterr().out, "give in_range each value as printed="


def test_the_working_notebook_has_a_form():
    assert chapters.parameters_cell(read("own-data")).cell_type == "code"


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_assert_has_a_message(name):
    asserts = nodes(read(name).cells, ast.Assert)
    assert [ast.unparse(node) for node in asserts if node.msg is None] == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_no_stored_output_reports_a_false_claim(name):
    outputs = [output for cell in code(read(name).cells) for output in cell.outputs]
    assert not [output for output in outputs if output.output_type == "error"]
    assert not re.findall("it is not true that.*|Not yet:.*", json.dumps(outputs))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_figures_have_alt_text_and_numbered_captions(name):
    cells, captions = read(name).cells, []
    for cell, after in zip(cells, [*cells[1:], None], strict=True):
        if figures(cell) > chapters.sliders(cell):
            assert len(cell.metadata.get("alt", "")) > 20, cell.source
        if figures(cell) and not tagged(cell, "solution"):
            assert after and tagged(after, "caption"), cell.source
            captions.append(after.source)
    if name in NUMBER:
        wanted = [f"**Figure {NUMBER[name]}.{k + 1}.**" for k in range(len(captions))]
        assert [" ".join(text.split()[:2]) for text in captions] == wanted


@pytest.mark.parametrize("name", [name for name in NOTEBOOKS if name in NUMBER])
def test_equations_are_numbered_in_order(name):
    tags = re.findall(r"\\tag\{(.*?)\}", prose(name))
    assert tags == [f"{NUMBER[name]}.{k + 1}" for k in range(len(tags))]


def test_the_text_refers_to_figures_and_equations_that_exist():
    texts = {path: links.markdown(path) for path in links.sources()}
    book = "\n".join(texts.values())
    for label, mention in [
        (r"\*\*Figure ([\d.]+)\.\*\*", r"Figures?\s(\d+\.\d+)"),
        (r"\\tag\{(.*?)\}", r"(?<![\w$}])\(([1-9]\d?\.[1-9]\d?)\)(?![^$\n]*\$[\s.,])"),
    ]:
        known = set(re.findall(label, book))
        found = [(n, k) for n, text in texts.items() for k in re.findall(mention, text)]
        assert [(name, k) for name, k in found if k not in known] == []


def test_a_link_that_shows_a_chapters_number_shows_the_right_one():
    book = "\n".join(links.markdown(path) for path in links.sources())
    shown = re.findall(r"\[(?:Chapter )?(\d+)\]\((?:book/)?([\w-]+)\.\w+", book)
    assert shown
    assert [(k, name) for k, name in shown if k != str(NUMBER[name])] == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_markdown_suits_jupyterlab(name):
    text = prose(name)
    assert not re.findall(r"^(?:```\{|:::).*", text, re.M), "no directives"
    for token in chapters.tokens(text):
        if token.type.startswith("math") and token.type != "math_inline":
            assert token.block and token.level == 0, f"$$ is nested: {token.content}"
    for quote in re.findall(r"^>.*", text, re.M):
        assert quote.count("$") % 2 == 0, f"a quoted formula needs one line: {quote}"


@pytest.mark.parametrize(
    "path", links.sources(), ids=lambda path: path.relative_to(ROOT).as_posix()
)
def test_links_lead_somewhere_in_jupyterlab(path):
    text, faults = links.markdown(path), []
    converted = links.convert(text, path, "lab", faults.append)
    assert faults == []
    assert converted == text, "run python -m tools.links"


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_chapter_opens_with_its_aims_and_its_prerequisites(name):
    opening = " ".join(re.split(r"^## ", prose(name), flags=re.M)[0].split())
    assert "you will be able to" in opening.lower()
    needs = " ".join(re.findall(r"[Yy]ou need .*?\.(?: |$)", opening))
    assert re.search(r"\]\([\w-]+\.ipynb|no other chapter", needs), "You need ..."


def test_the_course_plan_sets_exercises_that_exist():
    page = links.markdown(ROOT / "book/teaching.md")
    lists = " ".join(re.findall(r"Exercises? \d[\d., and]*", page))
    assigned = set(re.findall(r"\d+\.\d+", lists))
    known = {
        f"{NUMBER[name]}.{number}"
        for name in WITH_EXERCISES
        for number in re.findall(r"^### Exercise (\d+)", prose(name), re.M)
    }
    assert assigned
    assert assigned - known == set()


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_a_chapter_ends_with_summary_reading_exercises_and_homework(name):
    cells = read(name).cells
    assert re.match(r"# \D", cells[0].source)
    ending = ["What we learned", "Further reading", "Exercises"]
    assert re.findall(r"^## (.*)", prose(name), re.M)[-3:] == ending
    assert [cell for cell in cells if tagged(cell, "homework")] == cells[-1:]
    assert cells[-1].source.startswith("### Homework: ")
    assert not tagged(cells[-1], "solution")


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_exercises_have_solutions_and_those_at_the_keyboard_give_feedback(name):
    cells, kinds = read(name).cells[:-1], []
    starts = [k for k, c in enumerate(cells) if c.source.startswith("### Exercise")]
    assert 3 <= len(starts) <= 5
    for start, stop in zip(starts, [*starts[1:], len(cells)], strict=True):
        title = cells[start].source.splitlines()[0]
        form = re.match(
            rf"### Exercise {len(kinds) + 1} \((pen|keyboard|open)\): ", title
        )
        assert form and tagged(cells[start], "exercise"), title
        kinds.append(form[1])
        middle = [cell.source for cell in cells].index("#### Solution", start, stop)
        solution = list(takewhile(lambda c: tagged(c, "solution"), cells[middle:stop]))
        scaffold, rest = cells[middle - 1], cells[middle + len(solution) : stop]
        # An exercise may stand within the text, which then resumes under a heading.
        assert not rest or rest[0].source.startswith("#"), title
        assert not any(tagged(cell, "solution") for cell in rest), title
        assert code(solution), title
        if form[1] == "keyboard":
            assert tagged(scaffold, "scaffold") and "hint=" in scaffold.source, title
            assert "No answer yet" in json.dumps(scaffold.outputs), title
            assert keys([scaffold]) and set(keys([scaffold])) <= set(keys(solution)), (
                title
            )
            assert "Right." in json.dumps([c.outputs for c in code(solution)]), title
    assert {"pen", "keyboard"} <= set(kinds)


@pytest.mark.parametrize("name", [n for n in NOTEBOOKS if chapters.has_panel(n)])
def test_a_panel_has_controls_and_numbers_and_outlasts_the_later_cells(name):
    cells = code(read(name).cells)
    for k, cell in enumerate(cells):
        for call in chapters.calls([cell], "panel"):
            assert 3 <= len(call.keywords) <= 5
            line, numbers, picture = (output.data for output in cell.outputs[-3:])
            assert "JupyterLab" in line["text/markdown"]
            assert re.search(r"\d", numbers["text/plain"]) and "image/png" in picture

            # A control is moved when the whole chapter has run.
            before, after = (
                symtable.symtable("\n".join(c.source for c in part), name, "exec")
                for part in (cells[: k + 1], cells[k + 1 :])
            )
            functions = {f.get_name(): globals_read(f) for f in before.get_children()}
            needed = functions[call.args[0].id]
            for _ in functions:
                needed = needed.union(*(functions.get(n, ()) for n in needed))
            assigned = {s.get_name() for s in after.get_symbols() if s.is_assigned()}
            assert not needed & assigned, "a later cell changes what the panel uses"


def test_the_book_has_its_sliders_and_panels():
    assert sum(map(chapters.has_panel, NOTEBOOKS)) >= 5
    assert sum(map(chapters.count_sliders, NOTEBOOKS)) >= 6
