"""The package as a whole: its imports and its reference."""

import pydoc
import re
import subprocess
import sys

import pytest

import pa_ssm as pa
from tests.support.chapters import ROOT


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_importing_it_loads_neither_the_lab_nor_plotting():
    code = "import sys, pa_ssm; print(*sys.modules)"
    loaded = set(run(sys.executable, "-c", code, cwd=ROOT).split())
    assert "pa_ssm.core" in loaded
    assert not loaded & {"matplotlib", "sympy", "IPython", "cvxpy"}
    assert not loaded & {"pa_ssm.lab", "pa_ssm.paper", "pa_ssm.plotting"}


@pytest.mark.parametrize(
    ("owner", "shown"),
    [(pa.Model, "for_measurement(medium"), (pa.Model, "from_response(G"),
     (pa.Medium, "power_law(sound_speed"), (pa.Report, "plot(self")],
)  # fmt: skip
def test_help_shows_the_members_that_lead_upwards(owner, shown):
    assert shown in pydoc.plain(pydoc.render_doc(owner))


def test_every_public_name_is_in_the_reference():
    page = (ROOT / "book/api.md").read_text(encoding="utf-8")
    names = [f"pa_ssm.{name}" for name in pa.__all__ if name not in ("paper", "core")]
    names += [f"pa_ssm.core.{n}" for n in pa.core.__all__ if n not in pa.__all__]
    names += [f"pa_ssm.paper.{name}" for name in pa.paper.__all__]
    assert [name for name in names if f":: {name}\n" not in page] == []


def test_the_readme_example_prints_what_it_says():
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    code, output = re.search(
        r"```python\n(.*?)```\s+```text\n(.*?)```", text, re.S
    ).groups()
    code = f"import matplotlib; matplotlib.use('Agg')\n{code}"
    assert run(sys.executable, "-X", "utf8", "-c", code, cwd=ROOT) == output
