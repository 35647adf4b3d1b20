"""The five estimators as functions of H and y, against the textbook's formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

import pa_ssm as pa
from pa_ssm import core


@given(st.integers(0, 2**32), st.floats(0.01, 10), st.sampled_from([1e-9, 1, 1e9]))
def test_each_is_its_formula_in_any_unit(seed, omega, unit):
    rng = np.random.default_rng(seed)
    H, y = rng.standard_normal((9, 5)), rng.standard_normal(9)
    U, s, Vt = np.linalg.svd(H, full_matrices=False)
    stacked = np.vstack([H, omega * np.eye(5)]), np.r_[y, np.zeros(5)]
    for ours, truth in [
        (core.blue(unit * H, y), np.linalg.lstsq(H, y)[0]),
        (core.tsvd(unit * H, y, 3), y @ U[:, :3] / s[:3] @ Vt[:3]),
        (core.dsvd(unit * H, y, unit * omega), y @ U / (s + omega) @ Vt),
        (core.tikhonov(unit * H, y, unit * omega), np.linalg.lstsq(*stacked)[0]),
        (
            core.nonnegative(unit * H, y, unit * omega),
            lsq_linear(*stacked, (0, np.inf), "bvls").x,
        ),
    ]:
        assert_allclose(unit * ours, truth, atol=1e-8)


@pytest.mark.parametrize("rule", ["lcurve", "gcv"])
@pytest.mark.parametrize("method", ["tsvd", "dsvd", "tikhonov", "nonnegative"])
def test_a_batch_is_its_traces_and_reconstruct_agrees(method, rule):
    ex = pa.paper.example1()
    H, y = ex.model.matrix(ex.pulse), pa.paper.noisy_traces(ex, ex.pulse, 1e-4, runs=6)
    d = getattr(core, method)(H, y.reshape(2, 3, -1), rule=rule)
    assert d.shape == (2, 3, 20)
    assert_allclose(d[1, 2], getattr(core, method)(H, y[5], rule=rule), atol=1e-3)
    study = pa.paper.study(ex, ex.pulse, 1e-4, method, rule, runs=6)
    assert_allclose(d.reshape(6, 20), study.d, atol=1e-3 * d.max())


def test_the_papers_rule_reports_an_l_curve_without_a_corner():
    with pytest.warns(pa.ReliabilityWarning, match="no corner"):
        core.tikhonov(np.diag([2.0, 1.0]), [1.0, 1.0], rule="lcurve")


def test_with_no_rule_a_missing_corner_leads_to_gcv():
    ex = pa.paper.example2()
    H = ex.model.matrix(ex.pulse)
    clean = H @ ex.d
    noise = np.random.default_rng(0).standard_normal(clean.size)
    y = clean + clean.max() / 30 * noise

    def error(d):
        return np.linalg.norm(d - ex.d) / np.linalg.norm(ex.d)

    with pytest.warns(pa.ReliabilityWarning, match="no corner"):
        assert error(core.tsvd(H, y, rule="lcurve")) > 0.9
    assert_allclose(core.tsvd(H, y), core.tsvd(H, y, rule="gcv"))
    assert error(core.tsvd(H, y)) < 0.05


@pytest.mark.parametrize("method", [core.tsvd, core.dsvd, core.tikhonov])
def test_with_no_rule_a_corner_is_the_papers(method):
    ex = pa.paper.example1()
    H = ex.model.matrix(ex.pulse)
    y = ex.model.simulate(ex.mu, ex.pulse, noise_std=1e-2, rng=0)
    assert_allclose(method(H, y), method(H, y, rule="lcurve"))
    assert not np.allclose(method(H, y), method(H, y, rule="gcv"))


@pytest.mark.parametrize("rule", [None, "lcurve", "gcv"])
@pytest.mark.parametrize("method", [core.tsvd, core.dsvd, core.nonnegative])
def test_a_trace_of_zeros_gives_zeros(method, rule):
    H = np.random.default_rng(0).standard_normal((9, 5))
    assert method(H, np.zeros(9), rule=rule).tolist() == [0] * 5


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: core.blue(np.ones((3, 2)), np.ones(3)), "full column rank"),
        (lambda: core.blue(np.eye(3), np.ones(2)), "y has shape"),
        (lambda: core.blue(np.zeros((2, 2)), np.ones(2)), "H must be"),
        (lambda: core.dsvd(np.eye(2), [1, np.nan], 1.0), r"y\[1\]"),
        (lambda: core.tsvd(np.eye(2), np.ones(2), 3), "k = 3"),
        (lambda: core.tikhonov(np.eye(2), np.ones(2), -1.0), "omega = -1"),
        (lambda: core.tikhonov(np.eye(2), np.ones(2), rule="best"), "rule = 'best'"),
        (
            lambda: core.tikhonov(np.eye(2), np.ones(2), 1.0, "gcv"),
            "leave out the rule",
        ),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(ValueError, match=named):
        call()
