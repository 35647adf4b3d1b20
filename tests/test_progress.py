"""The bar shows in a terminal and in a live notebook, and nowhere else."""

import io
import sys
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from pa_ssm import progress


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_terminal_sees_the_bar(monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "_DELAY", 0)
    assert list(progress.progress(range(3), "Counting")) == [0, 1, 2]
    with progress.progress(None, "Adding", total=2) as bar:
        bar.update()
    assert ("Counting" in screen.getvalue()) == terminal
    assert ("Adding" in screen.getvalue()) == terminal


@pytest.mark.parametrize("delay", [0, 60])
def test_a_live_notebook_gets_a_line_of_text_that_is_removed(monkeypatch, delay):
    shown = []
    handle = SimpleNamespace(update=lambda data, raw: shown.append(data))
    display = Mock(side_effect=lambda data, **_: shown.append(data) or handle)
    monkeypatch.setattr("IPython.display.display", display)
    monkeypatch.setattr(progress, "in_live_notebook", lambda: True)
    monkeypatch.setattr(progress, "_DELAY", delay)
    with progress.progress(None, "Adding", total=2) as bar:
        bar.update()
    if delay:
        assert shown == []
    else:
        assert display.call_count == 1
        assert shown[0]["text/plain"].startswith("Adding") and shown[-1] == {}


@pytest.mark.parametrize(("steps", "total"), [(range(10), None), (None, 10)])
def test_the_bar_shows_the_time_that_is_left(monkeypatch, steps, total):
    screen = io.StringIO()
    screen.isatty = lambda: True
    clock = Mock(return_value=0.0)
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr("tqdm.std.time", clock)
    with progress.progress(steps, "Adding", total) as bar:
        clock.return_value = 30.0
        bar.update(2)
    assert "2/10, 02:00 left" in screen.getvalue()
