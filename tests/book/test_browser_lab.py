"""The chapters in JupyterLab."""

import re
import shutil

import nbformat
import pytest
from playwright.sync_api import expect

from tests.support import chapters
from tests.support.browsers import (
    PATIENCE,
    assert_moves,
    assert_redraws,
    assert_reopens_without_widgets,
    jupyterlab,
)
from tests.support.chapters import NOTEBOOKS, ROOT, count_sliders, figures, read
from tools import links, students

# One server serves them all, so they stay in one process.
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("lab")]
BOOK_TEXT = "\n".join(map(links.markdown, links.sources()))


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    folder = shutil.copytree(ROOT / "book", tmp_path_factory.mktemp("lab") / "book")
    with jupyterlab(browser, folder) as lab:
        lab.trust(*(f"{name}.ipynb" for name in NOTEBOOKS))
        yield lab


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_formulas_anchors_and_stored_sliders(lab, name):
    lab.open(f"{name}.ipynb")
    text = links.markdown(ROOT / f"book/{name}.ipynb")
    formulas = [t.content for t in chapters.tokens(text) if t.type.startswith("math")]
    prose = lab.notebook.locator(".jp-MarkdownCell")
    expect(prose.locator("mjx-container")).to_have_count(len(formulas))
    assert prose.locator("mjx-merror, mjx-mtext[style*=red]").count() == 0
    # The marks of a block quote would add to these.
    signs = len(re.findall(r">|\\gt\b", " ".join(formulas)))
    assert prose.locator("mjx-c.mjx-c3E").count() == signs

    name_of = "all => all.map(heading => heading.dataset.jupyterId ?? heading.id)"
    anchors = prose.locator("h1, h2, h3").evaluate_all(name_of)
    target = r"#((?:[^\s()]|\(\S*?\))+)\)"
    wanted = re.findall(rf"[(/]{name}\.ipynb{target}", BOOK_TEXT)
    assert set(wanted + re.findall(rf"\]\({target}", text)) <= set(anchors)

    expect(lab.notebook.locator(".pa-slider")).to_have_count(count_sliders(name))
    for slider in lab.notebook.locator(".pa-slider").all():
        assert_moves(slider)


@pytest.mark.parametrize("target", ["stability.ipynb", "limits.md"])
def test_a_link_lands_on_its_section(lab, target):
    title = re.findall(r"^## ([\w ]+)$", links.markdown(lab.folder / target), re.M)[-1]
    text = f"# Start\n[go there]({target}#{title.lower().replace(' ', '-')})"
    path = lab.folder / f"to-{target}.ipynb"
    cells = [nbformat.v4.new_markdown_cell(text)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    assert links.rewrite(path) == []
    lab.open(path.name)
    lab.notebook.get_by_text("go there").last.click()
    expect(lab.page.locator("h2:visible", has_text=title).last).to_be_in_viewport()


def test_an_untrusted_slider_shows_its_figure_and_says_what_to_do(lab):
    notebook = read("quickstart")
    notebook.cells[0].source += "\n\nA copy from someone else."
    nbformat.write(notebook, lab.folder / "copy.ipynb")
    lab.open("copy.ipynb")
    slider = lab.notebook.locator(".pa-slider").first
    slider.scroll_into_view_if_needed()
    expect(slider.get_by_text("Trust Notebook")).to_be_visible()
    expect(slider.locator("img:visible")).to_have_count(1)


@pytest.mark.parametrize("name", ["quickstart", "stokes"])
def test_a_student_changes_a_parameter_runs_saves_and_reopens(lab, name):
    notebook, path = students.without_solutions(read(name)), f"my-{name}.ipynb"
    nbformat.write(notebook, lab.folder / path)
    lab.open(path, kernel=True)
    lab.type_parameters(chapters.changed_parameters(notebook, "all", "low"))
    lab.run_and_save()
    saved = nbformat.read(lab.folder / path, as_version=4)
    assert chapters.parameters(saved) != chapters.parameters(notebook)
    outputs = [output for cell in saved.cells for output in cell.get("outputs", [])]
    assert [o for o in outputs if "ename" in o or o.get("name") == "stderr"] == []
    printed = {cell.source: cell for cell in read(name).cells}
    drawn = [(c, printed[c.source]) for c in saved.cells if c.source in printed]
    assert all(figures(ours) == figures(theirs) for ours, theirs in drawn)

    lab.open(path)
    count = sum(map(chapters.sliders, saved.cells))
    assert count > 0
    expect(lab.notebook.locator(".pa-slider")).to_have_count(count)
    for slider in lab.notebook.locator(".pa-slider").all():
        assert_moves(slider)


def write_notebook(lab, path, *sources):
    cells = [nbformat.v4.new_markdown_cell("# A notebook")]
    cells += map(nbformat.v4.new_code_cell, sources)
    notebook = nbformat.v4.new_notebook(cells=cells, metadata=read("stokes").metadata)
    nbformat.write(notebook, lab.folder / path)


@pytest.mark.parametrize("name", [n for n in NOTEBOOKS if chapters.has_panel(n)])
def test_a_panel_redraws_and_is_a_picture_when_reopened(lab, name):
    # What follows the panel cannot change it, as test_chapters.py shows.
    notebook, path = students.without_solutions(read(name)), f"live-{name}.ipynb"
    last = max(k for k, c in enumerate(notebook.cells) if chapters.calls([c], "panel"))
    del notebook.cells[last + 1 :]
    nbformat.write(notebook, lab.folder / path)
    lab.open(path, kernel=True)
    lab.run_and_save()
    cell = lab.notebook.locator(".jp-CodeCell").last
    expect(cell.get_by_text("For live controls")).to_have_count(0)
    assert_redraws(cell)
    if name == "stability":
        cell.locator("input").fill("-5")
        cell.locator("input").press("Enter")
        sentence = cell.get_by_text("pass zero or a positive number")
        expect(sentence).to_be_visible(timeout=PATIENCE / 10)
        expect(cell.locator(".widget-html img")).to_have_count(0)

    lab.do("docmanager:save")
    assert_reopens_without_widgets(lab, path)
    cell.scroll_into_view_if_needed()
    expect(cell.get_by_text("For live controls")).to_be_visible()
    expect(cell.locator(".jp-RenderedImage img")).to_be_visible()


def test_a_progress_bar_shows_and_leaves_nothing(lab):
    # The job waits at its second step for a file, and is then left before its end.
    job = """import pathlib, time
from pa_ssm import progress
progress._DELAY = 0
for step in progress.progress(range(3), "Count" + "ing"):
    time.sleep(0.2)
    while step and not pathlib.Path("go-on").exists():
        time.sleep(0.1)
    if step:
        break"""
    write_notebook(lab, "bar.ipynb", job, "print('The', 'end')")
    lab.open("bar.ipynb", kernel=True)
    lab.page.evaluate("() => {jupyterapp.commands.execute('notebook:run-all-cells')}")
    bar = lab.notebook.get_by_text("Counting")
    expect(bar).to_contain_text("1/3", timeout=PATIENCE)
    (lab.folder / "go-on").touch()
    lab.notebook.get_by_text("The end").wait_for()
    expect(lab.notebook.locator(".jp-OutputArea").first).to_have_text("")
    lab.do("docmanager:save")
    assert_reopens_without_widgets(lab, "bar.ipynb")
    expect(bar).to_have_count(0)


def test_ctrl_s_saves_after_a_click_on_a_slider(lab):
    shutil.copy(lab.folder / "quickstart.ipynb", lab.folder / "keys.ipynb")
    lab.open("keys.ipynb")
    lab.type_parameters("# saved from the slider")
    lab.notebook.locator(".pa-slider").first.get_by_role("slider").click()
    with lab.page.expect_response(
        lambda r: r.request.method == "PUT" and "/contents/" in r.url,
        timeout=PATIENCE / 10,
    ):
        lab.page.keyboard.press("Control+s")
    saved = nbformat.read(lab.folder / "keys.ipynb", as_version=4)
    assert chapters.parameters_cell(saved).source == "# saved from the slider"


def test_shift_tab_shows_the_arguments_at_once(lab):
    write_notebook(lab, "help.ipynb", "import pa_ssm as pa", "pa.reconstruct")
    lab.open("help.ipynb", kernel=True)
    lab.run_and_save()
    lab.notebook.locator(".jp-CodeCell .cm-content").nth(1).click()
    lab.page.keyboard.press("End")
    lab.page.keyboard.press("Shift+Tab")
    tooltip = lab.page.locator(".jp-Tooltip")
    expect(tooltip).to_contain_text("Signature")
    assert "_typing" not in tooltip.inner_text()
