"""The sampler against dense normal distributions, quadrature and its own prior."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from pa_ssm.estimation import gibbs, heights, shapes
from pa_ssm.estimation.heights import Heights, Regression


def steps_and_scales(rng, m=24, p=60):
    """Steps, most of them faint, and a trace of their sum."""
    traces = 3.0 * (np.arange(m) > rng.uniform(0, m, (p, 1)))
    stds = 0.02 * np.abs(rng.standard_cauchy(p)).clip(0.05, 100)
    data = (stds * rng.standard_normal(p)) @ traces + rng.standard_normal(m)
    return data, traces, stds


def dense(data, traces, stds):
    """ln p(c), and the mean and the covariance of theta."""
    of_data = traces.T @ (stds[:, None] ** 2 * traces) + np.eye(data.size)
    covariance = np.linalg.inv(traces @ traces.T + np.diag(stds**-2.0))
    evidence = stats.multivariate_normal(cov=of_data).logpdf(data)
    return (
        evidence + data.size * np.log(2 * np.pi) / 2,
        covariance @ traces @ data,
        covariance,
    )


@settings(max_examples=20)
@given(st.integers(0, 10_000))
def test_the_evidence_is_that_of_a_dense_normal_distribution(seed):
    data, traces, stds = steps_and_scales(np.random.default_rng(seed))
    expected, _, _ = dense(data, traces, stds)
    problem = Regression.of(data, traces)
    assert Heights(problem, stds).log_evidence() == pytest.approx(expected, abs=0.3)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(heights, "INAUDIBLE", 0)
        assert Heights(problem, stds).log_evidence() == pytest.approx(expected)


@pytest.mark.parametrize(("inaudible", "bias"), [(0, 0.04), (heights.INAUDIBLE, 0.2)])
def test_the_heights_are_drawn_from_that_distribution(inaudible, bias, monkeypatch):
    """What is left out moves no height by more than a fifth of its spread."""
    monkeypatch.setattr(heights, "INAUDIBLE", inaudible)
    rng = np.random.default_rng(0)
    data, traces, stds = steps_and_scales(rng)
    _, mean, covariance = dense(data, traces, stds)
    conditional = Heights(Regression.of(data, traces), stds)
    assert not inaudible or (conditional.strong.size and conditional.faint.size)
    draws = np.array([conditional.draw(rng) for _ in range(10_000)])
    white = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T)
    assert np.abs(white.mean(axis=1)).max() < bias
    assert_allclose(np.cov(white), np.eye(stds.size), atol=0.07)


@pytest.mark.parametrize("observed", [0.5, 3.0])
def test_one_height_has_the_posterior_that_quadrature_gives(observed):
    loudness = 2.0
    log_tau = np.linspace(-25, np.log(gibbs.TALLEST), 500)[:, None]
    log_local = np.linspace(-15, 28, 700)
    variance = np.exp(2 * (log_tau + log_local))
    # The densities of ln tau and ln lambda, and the evidence
    weight = np.exp(log_tau / 2) / np.cosh(log_local) * (variance <= gibbs.TALLEST**2)
    weight *= stats.norm.pdf(observed, scale=np.sqrt(1 + loudness**2 * variance))
    narrowed = 1 / (loudness**2 + 1 / variance)
    means = narrowed * loudness * observed
    expected = [np.average(x, weights=weight) for x in (means, means**2 + narrowed)]

    problem = Regression.of(np.array([observed]), np.array([[loudness]]))
    prior = gibbs.Prior(np.ones(1), np.zeros(1, dtype=int))
    chain = gibbs.chain(problem, prior, 1.0, 0.0, np.random.default_rng(0))
    theta = np.array(list(islice(chain, 12_000)))
    assert_allclose([theta.mean(), np.mean(theta**2)], expected, atol=0.04, rtol=0.1)


def draw_from_the_prior(prior, rng):
    while True:
        tau = gibbs.TALLEST * rng.random() ** 2  # its density is tau^(-1/2)
        local = np.abs(rng.standard_cauchy(prior.groups.max() + 1))
        stds = tau * prior.widths ** rng.normal() * local[prior.groups]
        if stds.max() <= gibbs.TALLEST:
            return stds * rng.standard_normal(stds.size)


@pytest.mark.slow
def test_truths_from_the_prior_have_uniform_ranks_among_the_draws():
    rng = np.random.default_rng(0)
    families = shapes.families(8, 4.0)
    profiles = np.vstack([family.values(np.arange(9.0)) for family in families])
    prior = gibbs.Prior(shapes.widths(families) / 4, shapes.groups(families, 4.0))
    ranks = []
    for _ in range(300):
        truth = draw_from_the_prior(prior, rng) @ profiles
        problem = Regression.of(3 * truth + rng.standard_normal(8), 3 * profiles)
        chain = gibbs.chain(problem, prior, 0.3, 0.0, rng)
        draws = np.array(list(islice(chain, 120, 300, 20))) @ profiles
        ranks.append(
            [np.sum(draws[:, 3] < truth[3]), np.sum(draws.sum(1) < truth.sum())]
        )
    for column in np.transpose(ranks):
        assert stats.chisquare(np.bincount(column, minlength=10)).pvalue > 0.01


def test_r_hat_is_one_for_chains_that_agree_and_grows_with_their_distance():
    chains = np.random.default_rng(0).standard_normal((4, 20_000, 3))
    chains[:, :, 1] += np.array([-1.5, -1.5, 1.5, 1.5])[:, None]  # a variance of 3
    chains[:, :, 2] = 0
    assert_allclose(gibbs.r_hat(chains), [1, 2, 1], atol=0.02)


@given(st.integers(1, 60), st.floats(1, 20))
def test_each_sheet_is_the_difference_of_two_sharp_steps(depth, length):
    sharp, sheets, *soft = shapes.families(depth, length)
    faces = np.linspace(0, depth, 3 * depth + 1)
    steps = sharp.values(faces)
    assert_allclose(sheets.values(faces)[:-1], steps[:-1] - steps[1:], atol=1e-9)
    assert_allclose(steps.mean(axis=1) * depth, depth - sharp.positions, atol=1e-9)
    assert all(family.width <= depth / 4 for family in soft)
