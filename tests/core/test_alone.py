"""The core by itself: the paper's studies from a copy of it."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pa_ssm as pa
from pa_ssm import core

FOLDER = Path(core.__file__).parent
STUDY = """
import sys
sys.modules.update(dict.fromkeys(["pa_ssm", "matplotlib", "tqdm", "threadpoolctl"]))
import numpy as np
from core import *
model = {model!r}
mu, chirp = np.array({mu}), np.array({chirp})
best = optimal_modulation(model, len(chirp), BandLimit(), rng=0)
y = model.simulate([mu] * 50, best, noise_std={variance}**0.5, rng=0)
assert analyze(model, mu).stable
np.savez("out", best=best, d=blue(model.matrix(best), y))
"""


@pytest.mark.parametrize(
    ("example", "variance", "target"),
    [(pa.paper.example1, 1e-10, 72), (pa.paper.example2, 1e-3, 51)],
)
def test_a_copy_reruns_the_optimization_study(example, variance, target, tmp_path):
    ex = example()
    shutil.copytree(FOLDER, tmp_path / "core")
    facts = dict(model=ex.model, mu=ex.mu.tolist(), chirp=ex.chirp.tolist())
    code = STUDY.format(variance=variance, **facts)
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    with np.load(tmp_path / "out.npz") as out:
        best, d = out["best"], out["d"]
    H = ex.model.matrix(best)
    J = variance * np.trace(np.linalg.inv(H.T @ H))
    assert target >= J
    assert np.mean(np.sum((d - ex.d) ** 2, axis=1)) == pytest.approx(J, rel=0.3)
    assert best.min() >= 0
    assert_allclose(best @ best, 1)
    assert 2 * np.abs(np.fft.rfft(np.pad(best, 5)))[-15:].max() <= 1e-3


def test_without_a_band_limit_it_matches_the_full_designer():
    model = pa.paper.example1().model
    ours = pa.design_cost(model, core.optimal_modulation(model, 20, rng=0))
    assert ours <= 1.02 * pa.design_excitation(model, 20, rng=0).cost


@pytest.mark.parametrize(
    ("n_samples", "length", "limit", "named"),
    [
        (100, 101, None, "outlasts"),
        (10, 5, None, "full column rank"),
        (100, 4, core.BandLimit(), "n_high"),
        (100, 6, core.BandLimit(8, 5, 1e-6), "Found no"),
    ],
)
def test_an_impossible_design_is_named(n_samples, length, limit, named):
    grid = core.Grid(3e-6, 1e-9, 20, n_samples)
    model = core.Model(core.Medium(1500.0, 77e-12), grid, 3e-2)
    with pytest.raises(ValueError, match=named):
        core.optimal_modulation(model, length, limit, rng=0)
