"""The routes to a running notebook, followed as printed: the handout, and Binder."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

from tests.support import browsers, chapters
from tests.support.chapters import NOTEBOOKS, ROOT, read
from tools.data import data_folder, needed_by

pytestmark = pytest.mark.slow

WITH_RECORDINGS = [name for name in NOTEBOOKS if needed_by(read(name))]
NO_NETWORK = """import socket

def refuse(*args, **kwargs):
    raise OSError("a test may not use the network")

socket.getaddrinfo = refuse
"""


@pytest.fixture
def wheels(missing):
    if "PA_SSM_WHEELS" not in os.environ:
        missing("needs a folder of wheels in PA_SSM_WHEELS; run make test-slow")
    return Path(os.environ["PA_SSM_WHEELS"]).resolve()


@pytest.fixture
def recordings(outside_data):
    for name in WITH_RECORDINGS:
        outside_data(needed_by(read(name)))


def cut_after(path, is_last):
    """Drop the rest of a notebook, to save its time."""
    notebook = nbformat.read(path, as_version=4)
    last = next(k for k, cell in enumerate(notebook.cells) if is_last(cell))
    del notebook.cells[last + 1 :]
    nbformat.write(notebook, path)


def assert_a_panel_survives_saving(lab, path):
    cut_after(lab.folder / path, lambda cell: chapters.calls([cell], "panel"))
    lab.open(path, kernel=True)
    lab.run_and_save()
    cell = lab.notebook.locator(".jp-CodeCell").last
    cell.scroll_into_view_if_needed()
    expect(cell.locator(".widget-html img")).to_be_visible()
    lab.do("docmanager:save")
    browsers.assert_reopens_without_widgets(lab, path)
    cell.scroll_into_view_if_needed()
    expect(cell.locator(".jp-RenderedImage img")).to_be_visible()


def assert_finds_its_recordings(lab, path):
    cut_after(lab.folder / path, lambda cell: 'get("PA_SSM_DATA"' in cell.source)
    lab.open(path, kernel=True)
    lab.run_and_save()
    last = nbformat.read(lab.folder / path, as_version=4).cells[-1]
    assert last.execution_count
    assert [output for output in last.outputs if output.output_type == "error"] == []


def assert_its_slider_moves(lab, path):
    lab.open(path)
    slider = lab.notebook.locator(".pa-slider").first
    slider.scroll_into_view_if_needed()
    browsers.assert_moves(slider)


def test_a_student_follows_the_handout(browser, wheels, recordings, tmp_path):
    env = browsers.at_home(tmp_path / "home")
    env |= {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": wheels.as_uri(), "PIP_COMPILE": "0"}
    make = [sys.executable, "-m", "tools.students", tmp_path / "students"]
    subprocess.run(make, cwd=ROOT, env=env, check=True)

    # The student has the folder and a Python, and nothing else of ours.
    folder = (tmp_path / "students").rename(tmp_path / "my course")
    for name in ("PYTHONPATH", "VIRTUAL_ENV", "PA_SSM_DATA"):
        env.pop(name, None)
    env["PATH"] = f"{sys.base_prefix}/bin{os.pathsep}{os.defpath}"
    page = (folder / "README.md").read_text(encoding="utf-8")
    install, start = re.findall(r"(?s)```bash\n(.*?)\n```", page)
    subprocess.run(["bash", "-ec", install], cwd=folder, env=env, check=True)

    # The tests' options go behind the printed command, which takes the shell's place.
    *activate, serve = start.splitlines()
    script = "\n".join([*activate, f'exec {serve} "$@"'])
    with browsers.jupyterlab(browser, folder, ["bash", "-ec", script, "-"], env) as lab:
        assert_a_panel_survives_saving(lab, "stability.ipynb")
        for name in WITH_RECORDINGS:
            assert_finds_its_recordings(lab, f"{name}.ipynb")
        # The handout has no outputs, so all that a student runs and saves is trusted.
        path = "quickstart.ipynb"
        cut_after(folder / path, lambda cell: chapters.calls([cell], "slider"))
        lab.open(path, kernel=True)
        lab.run_and_save()
        assert_its_slider_moves(lab, path)
    shutil.rmtree(folder / ".venv")  # pytest would keep it


def test_binder_prepares_what_make_lab_does(browser, recordings, tmp_path):
    # On Binder the checkout is the home folder, and the server gets no --config.
    env = browsers.at_home(tmp_path)
    for name in ("book", "tools"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copytree(data_folder(), tmp_path / "data")  # as if just downloaded
    shutil.copy(ROOT / "postBuild", tmp_path)
    (tmp_path / "offline").mkdir()
    (tmp_path / "offline/sitecustomize.py").write_text(NO_NETWORK)
    del env["PA_SSM_DATA"]
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}"
    offline = env | {"PYTHONPATH": f"{tmp_path / 'offline'}{os.pathsep}{ROOT}"}
    said = subprocess.check_output("./postBuild", cwd=tmp_path, env=offline, text=True)
    assert str(tmp_path / "data/hydrogel") in said
    assert "will not run" not in said

    server = [sys.executable, "-m", "jupyterlab"]
    with browsers.jupyterlab(browser, tmp_path, server, env) as lab:
        assert_its_slider_moves(lab, "book/quickstart.ipynb")
        assert_a_panel_survives_saving(lab, "book/stability.ipynb")
        for name in WITH_RECORDINGS:
            assert_finds_its_recordings(lab, f"book/{name}.ipynb")
