"""Each fast form gives what the core's plain formula gives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pa_ssm as pa
from pa_ssm import core
from pa_ssm.core import cost as plain_cost
from pa_ssm.core import filters as plain_filters
from pa_ssm.core import rules as plain_rules
from pa_ssm.numerics import filters, quadratic, rules
from pa_ssm.numerics.cost import Cost, Kernel
from pa_ssm.numerics.reduction import decompose, reduce

FACTORS = {
    "tsvd": plain_filters.truncated,
    "dsvd": plain_filters.damped,
    "tikhonov": plain_filters.tikhonov,
}
SEEDS = st.integers(0, 2**32)


def random_problem(seed, shape=(12, 6)):
    """An H with singular values over three decades, and three traces of any size."""
    rng = np.random.default_rng(seed)
    H = rng.standard_normal(shape) * np.geomspace(1, 1e-3, shape[1])
    y = rng.standard_normal((3, shape[0])) * [[1e-6], [1], [1e6]]
    return 1e-5 * H, y


@given(SEEDS, st.sampled_from([(12, 6), (6, 6), (4, 6)]), st.sampled_from([*FACTORS]))
def test_the_filters(seed, shape, method):
    H, y = random_problem(seed, shape)
    problem = reduce(H, y)
    diagonal = decompose(problem)
    omega = 1e-7
    plain, fast = (3, 3) if method == "tsvd" else (omega, omega / problem.matrix_unit)
    f, g = rules.factors(method, diagonal.s, np.array([fast]))
    d = getattr(core, method)(H, y, plain)

    scaled = d / problem.solution_unit[:, None]
    assert_allclose(
        filters.filtered(diagonal, f), scaled, atol=1e-8 * abs(scaled).max()
    )
    residual = (y - d @ H.T) / problem.trace_unit[:, None]
    misfit = rules.residual_norms(diagonal, g)[:, 0]
    assert_allclose(misfit, np.sum(residual**2, axis=1), rtol=1e-6)


@given(SEEDS)
def test_the_non_negative_fit(seed):
    H, y = random_problem(seed)
    problem = reduce(H, y)
    omega = 0.05
    d = (
        core.nonnegative(H, y, omega * problem.matrix_unit)[1]
        / problem.solution_unit[1]
    )
    assert_allclose(
        filters.constrained_tikhonov(decompose(problem), 1, omega), d, atol=1e-8
    )

    P = problem.R.T @ problem.R + omega**2 * np.eye(6)
    x, _, solved = quadratic.solve(P[None], problem.c[[1]] @ problem.R)
    assert solved.all()
    assert_allclose(x[0], d, atol=1e-3)


@pytest.mark.parametrize("method", FACTORS)
@pytest.mark.parametrize("variance", [1e-10, 1e-4, 1e-1])
@pytest.mark.parametrize("example", [pa.paper.example1, pa.paper.example2])
def test_the_rules(example, variance, method):
    ex = example()
    H = ex.model.matrix(ex.pulse)
    y = ex.model.simulate([ex.mu] * 10, ex.pulse, variance**0.5, rng=0)
    traces = plain_filters.expand(H, y)
    problem = reduce(H, y)
    diagonal = decompose(problem)
    unit = 1 if method == "tsvd" else problem.matrix_unit

    plain, plain_cornerless = plain_rules.lcurve(traces, FACTORS[method])
    fast, fast_cornerless = rules.lcurve(method, diagonal)
    assert_allclose(fast * unit, plain, rtol=0.005)
    assert fast_cornerless.tolist() == plain_cornerless.tolist()

    # GCV's score is flat for weak filters, so we compare the factors that it chooses.
    plain = plain_rules.gcv(traces, FACTORS[method])
    fast, _ = rules.factors(method, diagonal.s, rules.gcv(method, diagonal))
    assert_allclose(fast, FACTORS[method](traces.s, plain[:, None]), atol=0.002)


@given(SEEDS, st.integers(2, 12))
def test_the_cost_and_its_gradient(seed, length):
    model = core.Model(core.Medium(1500.0, 77e-12), core.Grid(3e-6, 1e-9, 5, 30), 3e-2)
    i = np.random.default_rng(seed).uniform(0.1, 1, length)
    J, gradient = plain_cost.cost_and_gradient(
        i, plain_cost.flash_matrices(model, length)
    )

    U, s, _ = np.linalg.svd(model.matrix([1.0]), full_matrices=False)
    kernel = Kernel(U, 0, length, weights=1 / s**2, prior=np.zeros((5, 5)), norm=s[0])
    log_cost, log_gradient = Cost(kernel)(i)
    assert log_cost == pytest.approx(np.log(J), abs=1e-8)
    assert_allclose(log_gradient, gradient / J, atol=1e-7)
