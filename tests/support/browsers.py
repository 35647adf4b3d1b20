"""Chromium, and a JupyterLab of the tests' own on the loopback address."""

import json
import os
import re
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect

from tools.data import ROOT

PATIENCE = 300_000  # ms; a chapter may run on a busy machine
MAKE_LAB = (sys.executable, "-m", "jupyterlab", f"--config={ROOT}/tools/lab_config.py")
_PANEL = "jupyterapp.shell.currentWidget"


def assert_moves(slider):
    seen = set()
    for key in ("Home", "ArrowRight", "End"):
        slider.get_by_role("slider").press(key)
        picture = slider.locator("img:visible").get_attribute("src")
        seen.add((picture, slider.locator("output").inner_text()))
    assert len({text for _, text in seen}) == 3
    assert len({picture for picture, _ in seen}) > 1
    expect(slider.get_by_text("Trust Notebook")).to_be_hidden()
    if slider.get_by_role("button").count():
        assert_plays_and_pauses(slider)


def assert_plays_and_pauses(film):
    clock = film.locator("output")
    before = clock.inner_text()
    film.get_by_role("button", name="Play").click()
    expect(clock).not_to_have_text(before)
    film.get_by_role("button", name="Pause").click()
    paused = clock.inner_text()
    film.page.wait_for_timeout(500)
    assert clock.inner_text() == paused


def wait_until_still(picture):
    """New sliders snap to their steps, and each of them redraws the panel."""
    busy = f"{_PANEL}.sessionContext.session.kernel.status != 'idle'"
    for _ in range(PATIENCE // 2000):
        before = picture.get_attribute("src")
        picture.page.wait_for_timeout(2000)
        if picture.get_attribute("src") == before and not picture.page.evaluate(busy):
            return
    raise TimeoutError("The panel keeps redrawing")


def assert_redraws(cell):
    """Move each control of a live panel, and wait for another picture."""
    picture = cell.locator(".widget-html img")
    controls = cell.locator(".jupyter-widgets :is(.noUi-handle, select, input)")
    cell.locator(".jp-OutputArea").scroll_into_view_if_needed()
    wait_until_still(picture)
    picture.scroll_into_view_if_needed()
    assert 3 <= controls.count() <= 5
    # From the last one up, since a rule for a parameter disables the slider below it.
    for control in reversed(controls.all()):
        before = picture.get_attribute("src")
        if control.evaluate("e => e.tagName") == "SELECT":
            assert control.evaluate("e => e.selectedIndex") >= 0, "a blank dropdown"
            following = control.evaluate("e => (e.selectedIndex + 1) % e.length")
            control.select_option(index=following)
        else:
            control.press("ArrowUp")
        expect(picture).not_to_have_attribute("src", before, timeout=PATIENCE / 10)


class Lab:
    """What a reader does in JupyterLab."""

    def __init__(self, page, folder, env):
        self.page, self.folder, self.env = page, folder, env
        self.notebook = page.locator(".jp-NotebookPanel:visible")

    def do(self, command, **arguments):
        script = (
            "async ([name, args]) => {await jupyterapp.commands.execute(name, args)}"
        )
        self.page.evaluate(script, [command, arguments])

    def wait(self, condition):
        self.page.wait_for_function(condition, polling=200)

    def trust(self, *names):
        command = [sys.executable, "-m", "jupyter", "trust", *names]
        subprocess.run(command, cwd=self.folder, env=self.env, check=True)

    def close(self):
        self.page.evaluate(
            """async () => {
                for (const panel of [...jupyterapp.shell.widgets('main')]) {
                    await panel.sessionContext?.shutdown();
                    if (panel.context) panel.dispose();
                }
            }"""
        )

    def open(self, name, kernel=False):
        self.close()
        preference = {"shouldStart": kernel, "canStart": kernel}
        self.do("docmanager:open", path=name, kernelPreference=preference)
        self.wait(f"{_PANEL}?.context?.isReady && {_PANEL}.context.path == '{name}'")
        # Cells out of sight would be rendered one by one, whenever the browser idles.
        self.page.evaluate(
            f"() => {_PANEL}.content.widgets.forEach(cell => cell.inViewport = true)"
        )
        self.wait(f"{_PANEL}.content.widgets.every(cell => !cell.isPlaceholder())")
        self.notebook.locator("h1").wait_for()
        if kernel:
            status = f"{_PANEL}.sessionContext.session?.kernel?.status"
            self.wait(f"{status} == 'idle'")
        self.do("notebook:expand-all-headings")

    def type_parameters(self, text):
        self.page.evaluate(
            f"""text => [...{_PANEL}.model.cells]
                .find(cell => cell.getMetadata('tags')?.includes('parameters'))
                .sharedModel.setSource(text)""",
            text,
        )

    def run_and_save(self):
        self.do("notebook:clear-all-cell-outputs")
        self.do("notebook:run-all-cells")
        self.do("docmanager:save")


def at_home(home):
    """The environment of a reader who has never used Jupyter."""
    home.mkdir(exist_ok=True)
    theirs = ("JUPYTER", "IPYTHON", "XDG")
    env = {k: v for k, v in os.environ.items() if not k.startswith(theirs)}
    return env | {
        "HOME": str(home),
        "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
        "PA_SSM_STRICT": "0",
    }


def assert_reopens_without_widgets(lab, path):
    assert "jupyter.widget-view" not in (lab.folder / path).read_text(encoding="utf-8")
    lab.open(path, kernel=True)
    dead = lab.notebook.get_by_text(re.compile("model not found|Loading widget"))
    expect(dead).to_have_count(0)


@contextmanager
def jupyterlab(browser, folder, command=MAKE_LAB, env=None):
    """Serve ``folder`` as to a reader, for whom a false claim is a note.

    ``env`` is from `at_home`, and by default that of a home inside the folder.
    """
    env = env or at_home(folder / ".home")
    home = Path(env["HOME"])
    settings = home / ".jupyter/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    token = secrets.token_hex()
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--log-level=ERROR",
        f"--IdentityProvider.token={token}",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with subprocess.Popen([*command, *options], cwd=folder, env=env) as server:
        page = browser.new_page(viewport={"width": 1200, "height": 900})
        try:
            page.set_default_timeout(PATIENCE)
            page.goto(f"{_address(home / 'runtime')}lab?token={token}")
            lab = Lab(page, folder, env)
            lab.wait("!!window.jupyterapp")
            page.evaluate("jupyterapp.restored.then(() => true)")
            yield lab
        finally:
            page.close()
            server.terminate()
            try:
                server.wait(timeout=20)
            except subprocess.TimeoutExpired:  # its kernels end when they miss it
                server.kill()


def _address(runtime):
    for _ in range(PATIENCE // 100):
        time.sleep(0.1)
        for path in runtime.glob("jpserver-*.json"):
            if (info := path.read_text()).endswith("}"):
                return json.loads(info)["url"]
    raise TimeoutError("JupyterLab did not start")
