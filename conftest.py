"""How nbval runs the notebooks: strictly, and only those that have their recordings."""

import json
import os

import pytest

from tools import data

os.environ["PA_SSM_STRICT"] = "1"
os.environ["PA_SSM_DATA"] = str(data.data_folder())


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.path.suffix == ".ipynb":
        notebook = json.loads(item.path.read_text(encoding="utf-8"))
        if reason := data.chapter_lacks(notebook):
            missing = pytest.fail if data.required() else pytest.skip
            missing(f"{item.path.name} {reason}")
