"""The build, the refresh, nbval's set-up and make, on a book of one small chapter."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from sphinx.errors import ConfigError

import pa_ssm
from tests.support.chapters import ROOT
from tools import links, pdf, repository, search

BUILD = ["-c", "from jupyter_book.cli.main import main; main()", "build", "-qWn", "."]
REFRESH = ["-m", "tools.refresh"]
NBVAL = ["-m", "pytest", "-rs", "--nbval", "--nbval-current-env", "book/one.ipynb"]
each_route = pytest.mark.parametrize(
    "route", [BUILD, REFRESH, NBVAL], ids=["build", "refresh", "nbval"]
)


@pytest.fixture
def checkout(tmp_path):
    for name in ("tools", "book/_static"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("_config.yml", "conftest.py", "Makefile", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: book/one\n")
    return tmp_path


def write_chapter(checkout, code, stored, **metadata):
    text = "# One\n\n## The L-curve\n\n[a](#the-l-curve), [b](one.ipynb#The-L-curve)"
    outputs = [new_output("stream", text=f"{stored}\n")]
    cells = [
        new_markdown_cell(text, metadata=metadata),
        new_code_cell(code, outputs=outputs, execution_count=1),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    about = {"kernelspec": kernel, "language_info": {"name": "python"}}
    nbformat.write(
        new_notebook(cells=cells, metadata=about), checkout / "book/one.ipynb"
    )


def run(checkout, route, **variables):
    env = {k: v for k, v in os.environ.items() if not k.startswith("PA_SSM")}
    env |= {"PYTHONPATH": f"{checkout}{os.pathsep}{ROOT}", **variables}
    result = subprocess.run(
        [sys.executable, *route], cwd=checkout, env=env, capture_output=True, text=True
    )
    return result.returncode, result.stdout + result.stderr


def shown(checkout, route):
    path = "_build/html/book/one.html" if route is BUILD else "book/one.ipynb"
    return (checkout / path).read_text(encoding="utf-8")


@pytest.mark.slow
@each_route
def test_a_false_claim_fails_even_if_its_note_is_stored(checkout, route):
    code = "from pa_ssm.notebook import check\ncheck(1 > 2, 'one is more')"
    note = "Note: with these parameters it is not true that one is more."
    write_chapter(checkout, code, note)
    status, said = run(checkout, route)
    assert status != 0
    assert "It is not true that one is more" in said


@pytest.mark.slow
@each_route
def test_a_chapter_runs_when_its_recordings_are_there(checkout, route):
    code = "import os\nprint(open(os.environ['PA_SSM_DATA'] + '/gel/trace').read())"
    write_chapter(checkout, code, "stored_output", needs_data="gel")
    status, said = run(checkout, route)
    assert status == 0 and "run make data" in said, said
    assert "stored_output" in shown(checkout, route)
    assert ("its recordings were missing" in shown(checkout, route)) == (route is BUILD)

    status, said = run(checkout, route, PA_SSM_REQUIRE_ALL="1")
    assert status != 0 and "run make data" in said, said

    (checkout / "data/gel").mkdir(parents=True)
    (checkout / "data/gel/trace").write_text("fresh_output")
    status, said = run(checkout, route, PA_SSM_DATA="data")
    if route is NBVAL:
        assert status == 1 and "fresh_output" in said, said
    else:
        assert status == 0 and "fresh_output" in shown(checkout, route), said
        assert "was not run" not in shown(checkout, route)


@pytest.mark.slow
def test_a_refresh_takes_in_the_solutions(checkout):
    write_chapter(checkout, "print('fresh')", "stale")
    (checkout / "solutions").mkdir()
    solution = (checkout / "book/one.ipynb").rename(checkout / "solutions/one.ipynb")
    status, said = run(checkout, REFRESH)
    assert status == 0, said
    assert "stale" not in solution.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("heading", "page", "lab"),
    [
        ("The L-curve", "the-l-curve", "The-L-curve"),
        ("The paper's Table 5", "the-papers-table-5", "The-paper's-Table-5"),
        ("Exercise 1 (pen): why?", "exercise-1-pen-why", "Exercise-1-(pen):-why?"),
        ("Using `fit_layers`", "using-fit_layers", "Using-fit_layers"),
    ],
)
def test_a_link_goes_from_either_form_to_the_other(tmp_path, heading, page, lab):
    (tmp_path / "a.md").write_text(f"# A\n\n## {heading}\n")
    for given in (page, lab):
        for form, name in {"page": page, "lab": lab}.items():
            text = f"(see [it](a.md#{given})) `[x](b.md#c)`"
            result = links.convert(text, tmp_path / "b.md", form, pytest.fail)
            assert result == text.replace(given, name)


def test_broken_links_are_reported_and_left_alone(tmp_path):
    path = tmp_path / "a.md"
    text = (
        "# A\n## In µm\n[1](b.md) [2](#nowhere) [3](#in-µm) [4](https://a.org/b.md#c)"
    )
    path.write_text(text, encoding="utf-8")
    file, heading, letters = links.rewrite(path)
    assert (
        "no such file" in file and "no such heading" in heading and "ASCII" in letters
    )
    assert path.read_text(encoding="utf-8") == text


def test_a_link_to_an_entry_stays_for_jupyterlab_and_is_a_label_for_the_build(tmp_path):
    (tmp_path / "a.md").write_text('# A\n\n- <a id="kay-1993"></a>Kay\n')
    text, faults = "[1](a.md#kay-1993) [2](a.md#kay-1994)", []
    assert links.convert(text, tmp_path / "b.md", "lab", faults.append) == text
    assert faults == ["b.md: a.md#kay-1994: no such heading"]
    built = links.convert(text, tmp_path / "b.md", "page", faults.append)
    assert built == "[1](#kay-1993) [2](a.md#kay-1994)"


def test_every_source_has_its_own_anchor():
    text = links.markdown(ROOT / "book/bibliography.md")
    assert len(set(links.ENTRY.findall(text))) == len(re.findall("^- ", text, re.M))


def test_every_citation_lands_on_its_entry():
    entries = links.ENTRY.findall(links.markdown(ROOT / "book/bibliography.md"))
    link = re.compile(r"\[([^][]*)\]\((?:book/)?bibliography\.md#?([^)]*)\)")
    astray = [
        f"{path.name}: {text}"
        for path in links.sources()
        for text, name in link.findall(links.markdown(path))
        if name not in [*entries, "The-paper"] and "bibliography" not in text.lower()
    ]
    assert astray == []


@pytest.mark.parametrize(
    "address", ["OWNER/NAME", "https://github.com/OWNER", 'https://github.com/a/b"><i>']
)
def test_what_is_no_repository_is_refused(monkeypatch, address):
    monkeypatch.setenv("PA_SSM_REPOSITORY", address)
    with pytest.raises(ConfigError, match="PA_SSM_REPOSITORY is"):
        repository.link(None, SimpleNamespace(html_theme_options={}))


def test_the_citation_names_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == pa_ssm.__version__


def test_conda_gets_the_bounds_that_pip_gets():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    needed = {*project["dependencies"], *extras["files"]}
    environment = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))
    *conda, through_pip = environment["dependencies"]
    listed = [name.replace("-base", "") for name in conda + through_pip["pip"]]
    bounded = {name for name in listed if re.search("[<>]", name)}
    assert needed <= bounded <= needed | set(extras["book"])


@pytest.mark.parametrize(("last", "output"), [("ours", "deploy=true\n"), ("later", "")])
def test_only_the_last_commit_is_deployed(tmp_path, last, output):
    workflow = yaml.safe_load((ROOT / ".github/workflows/pages.yml").read_text("utf-8"))
    guard, deployment = workflow["jobs"]["deploy"]["steps"]
    assert deployment["if"] == f"steps.{guard['id']}.outputs.deploy == 'true'"
    outputs = tmp_path / "outputs"
    outputs.touch()
    github = f"gh() {{ echo {last}; }}\n"  # stands for its answer
    env = {"GITHUB_SHA": "ours", "GITHUB_OUTPUT": str(outputs)}
    subprocess.run(["bash", "-ec", github + guard["run"]], env=env, check=True)
    assert outputs.read_text() == output


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\tau = 0", "τ = 0"),
        (r"\Delta z \ge c_0\Delta t", "Δz ≥ c_0 Δt"),
        (r"c^TA^2x_0", "c^T A^2 x_0"),
        (r"\tfrac12", search.OMITTED),
        (r"c^T v \ne 0", search.OMITTED),
        (r"\|d\|", search.OMITTED),
        (r"\hat d", search.OMITTED),
        (r"x^{n-1}", search.OMITTED),
        (r"\left(x\right)", search.OMITTED),
    ],
)
def test_an_excerpt_shows_a_formula_exactly_or_not_at_all(latex, text):
    assert search.formula(latex) == text


@pytest.mark.parametrize(
    "place",
    [
        "microsoft-edge",
        "google-chrome-stable",
        "Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
        "Microsoft/Edge/Application/msedge.exe",
    ],
)
def test_a_standard_chrome_or_edge_is_found(monkeypatch, tmp_path, place):
    if any(Path("/Applications").glob("*.app")):
        pytest.skip("a Mac's own browser would be found first")
    monkeypatch.delenv("CHROMIUM", raising=False)
    for variable in ("PATH", "HOME", "PROGRAMFILES(X86)"):
        monkeypatch.setenv(variable, str(tmp_path))
    assert pdf.find_chromium() is None
    program = tmp_path / place
    program.parent.mkdir(parents=True, exist_ok=True)
    program.touch(mode=0o755)
    assert pdf.find_chromium() == str(program)
    monkeypatch.setenv("CHROMIUM", "misspelt")
    assert pdf.find_chromium() is None


def test_trusting_needs_no_shell(checkout, tmp_path_factory):
    write_chapter(checkout, "print(1)", 1)
    home = {"JUPYTER_DATA_DIR": str(tmp_path_factory.mktemp("jupyter"))}
    assert "Signing notebook" in run(checkout, ["-m", "tools.trust"], **home)[1]
    assert "already signed" in run(checkout, ["-m", "tools.trust"], **home)[1]


# Stands for a Python whose venv has a pip that succeeds or fails, and needs no network.
FAKE_PYTHON = """#!/bin/sh
case "$1 $2" in
"-m venv") rm -rf .venv; mkdir -p .venv/bin; cp "$0" .venv/bin/python;;
"-m pip") exit {pip};;
*) exit {unsupported};;
esac
"""


def test_make_checks_the_python_first_and_survives_a_failed_attempt(checkout, missing):
    if not shutil.which("make"):
        missing("needs make")
    (checkout / "pyproject.toml").touch()

    def make(**exits):
        python = checkout / "python"
        python.write_text(FAKE_PYTHON.format(**exits))
        python.chmod(0o755)
        command = ["make", ".venv/has-book", f"PYTHON={python}", "VENV=.venv"]
        return subprocess.run(command, cwd=checkout, capture_output=True, text=True)

    assert "3.11, 3.12, 3.13 or 3.14" in make(unsupported=1, pip=0).stderr
    assert not (checkout / ".venv").exists()
    assert make(unsupported=0, pip=1).returncode != 0
    assert make(unsupported=0, pip=0).returncode == 0
    assert (checkout / ".venv/has-book").exists()
