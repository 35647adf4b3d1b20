"""The methods "smooth" and "layers", their solver and the error bars."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, optimize, special, stats

import pa_ssm as pa
from pa_ssm.core.light import Light
from pa_ssm.estimation import evidence, light_errors, matern
from pa_ssm.numerics import quadratic
from pa_ssm.numerics.reduction import reduce
from tests.support import profiles as study

EX, TWO = pa.paper.example1(), pa.paper.example2()
H = EX.model.matrix(EX.pulse)
Y = EX.model.simulate(EX.mu, EX.pulse, 0.1, rng=0)
MEDIUM = EX.model.medium


def test_the_correlation_is_materns():
    r = np.sqrt(7) * np.linspace(0.1, 9, 30) / 2
    bessel = r**3.5 * special.kv(3.5, r) / (2**2.5 * special.gamma(3.5))
    np.testing.assert_allclose(matern.correlation(np.linspace(0.1, 9, 30), 2), bessel)


def prior(std, length):
    return std**2 * linalg.toeplitz(matern.correlation(np.arange(20), length))


def test_smooth_is_the_constrained_mode_under_the_most_likely_prior():
    fit = pa.reconstruct(EX.model, Y, EX.pulse, noise_std=0.1)
    chosen = 0.1 / fit.parameter, fit.correlation_length / 3e-6

    def evidence(std, length):
        covariance = H @ prior(std, length) @ H.T + 0.01 * np.eye(100)
        return stats.multivariate_normal(cov=covariance).logpdf(Y)

    rivals = [
        (chosen[0] * a, chosen[1] * 2**b)
        for a in (0.5, 0.9, 1.1, 2)
        for b in (-1, -0.5, 0, 0.5, 1)
    ]
    assert evidence(*chosen) > max(evidence(*rival) for rival in rivals)
    stacked = np.vstack([H / 0.1, np.linalg.inv(np.linalg.cholesky(prior(*chosen)))])
    peer = optimize.nnls(stacked * 1e4, np.pad(Y / 0.1, (0, 20)))[0] * 1e4
    assert peer.min() == 0
    np.testing.assert_allclose(fit.d, peer, atol=0.1)
    kernel = np.linalg.solve(stacked.T @ stacked, H.T @ H / 0.01)
    np.testing.assert_allclose(fit.resolution, 3e-6 / np.diag(kernel), rtol=1e-6)


def test_the_normal_equations_of_large_problems_agree_with_the_svd(monkeypatch):
    problem = reduce(H, np.array([Y, -Y]))

    def means():
        return (
            np.array([p.mean for p in matern.fit(problem)]) * problem.solution_unit[0]
        )

    by_svd = means()
    np.testing.assert_allclose(by_svd[1], -by_svd[0])
    monkeypatch.setattr(evidence, "_SVD_UP_TO", 0)
    np.testing.assert_allclose(means(), by_svd, atol=1)
    monkeypatch.setattr(matern, "_FINE_UP_TO", 0)
    np.testing.assert_allclose(means(), by_svd, atol=1e3)


@given(st.integers(0, 10_000), st.integers(1, 12))
def test_the_solver_agrees_with_nnls(seed, n):
    rng = np.random.default_rng(seed)
    A, b = rng.normal(0, 0.2, (25, n)), rng.normal(0, 0.2, 25)
    x, _, solved = quadratic.solve((A.T @ A)[None], (A.T @ b)[None])
    np.testing.assert_allclose(x[0], optimize.nnls(A, b)[0], atol=1e-5)
    assert solved.all()


@given(st.integers(0, 10_000), st.integers(2, 12))
def test_the_solver_denoises_as_the_dual_problem_does(seed, n):
    """With P = 1, total variation has a bounded least squares problem as its dual,
    and x >= 0 only clips its solution."""
    rng = np.random.default_rng(seed)
    q, weight = rng.normal(0.3, 1, n), rng.uniform(0.05, 1, n - 1)
    D = np.diff(np.eye(n), axis=0)
    dual = optimize.lsq_linear(D.T, q, (-weight, weight), "bvls").x
    x, _, solved = quadratic.solve(np.eye(n)[None], q[None], weight[None])
    np.testing.assert_allclose(x[0], np.maximum(q - D.T @ dual, 0), atol=1e-5)
    assert solved.all()


@pytest.mark.parametrize("conserving", [False, True])
def test_errors_pass_through_the_light_as_finite_differences_do(conserving):
    light = Light(3e-6, conserving)
    d, root = light.deposit(EX.mu), np.linalg.cholesky(prior(1e-2, 3))
    changes = light.absorption(d + root.T) - EX.mu
    of_mu, of_light = light_errors.propagate(root, EX.mu, light)
    np.testing.assert_allclose(of_mu, np.linalg.norm(changes, axis=0), rtol=1e-4)
    above = 3e-6 * np.cumsum(changes, axis=1)[:, :-1]
    np.testing.assert_allclose(of_light[1:], np.linalg.norm(above, axis=0), rtol=1e-4)


def test_smooth_beats_the_paper_and_its_interval_covers():
    rng = np.random.default_rng(5)
    profiles = study.random_profiles(12, rng)
    scores = [study.score_smooth(profiles, v, 10, rng) for v in study.VARIANCES]
    assert stats.gmean([s.error / s.paper_error for s in scores]) < 0.6
    for score in scores:
        assert min(score.coverage, score.coverage_at_zero) > 0.9


def test_the_interval_of_smooth_is_that_of_the_normal_posterior():
    fit = pa.reconstruct(EX.model, Y, EX.pulse, noise_std=0.1)
    K = prior(0.1 / fit.parameter, fit.correlation_length / 3e-6)
    covariance = np.linalg.inv(H.T @ H / 0.01 + np.linalg.inv(K))
    J = (EX.model.absorption(fit.d + 1e-3 * np.eye(20)) - fit.mu).T / 1e-3
    half = stats.norm.ppf(0.975) * np.sqrt(np.diag(J @ covariance @ J.T))
    low, high = fit.mu_interval()
    np.testing.assert_allclose(high - fit.mu, half, rtol=1e-4)
    np.testing.assert_allclose(low, np.maximum(fit.mu - half, 0), atol=1)


@pytest.mark.parametrize(("ex", "i"), [(EX, [1.0]), (TWO, TWO.pulse)])
def test_smooth_costs_little_where_the_blue_is_enough(ex, i):
    pair = [("smooth", None), ("blue", None)]
    smooth, blue = study.errors_on(ex, i, 1e-10, pair, 30, 0)
    assert smooth < 1.5 * blue


def test_layers_beats_nonnegative_tikhonov_on_layers():
    settings = [("layers", None), ("nonnegative", None), ("nonnegative", "lcurve")]
    layered, *others = study.errors_on(TWO, TWO.pulse, 1e-3, settings, 60, 0)
    assert layered < 0.85 * min(others)


def test_a_layer_is_flat_in_mu_although_the_light_decays():
    model = pa.Model.for_measurement(MEDIUM, 1e-9, 120, 9e-5, 3e-2)
    mu = np.repeat([0, 2e4, 5e3], 20)
    fit = pa.reconstruct(
        model, model.simulate(mu, EX.pulse, 0.02, rng=0), EX.pulse, "layers"
    )
    assert fit.d[37] < 0.7 * fit.d[22]
    np.testing.assert_allclose(fit.mu[22:38], 2e4, rtol=0.01)


@pytest.mark.parametrize(("n_cells", "snr_db"), [(200, 60), (450, 60), (200, 300)])
def test_exact_data_give_mu_within_a_percent(n_cells, snr_db):
    rng = np.random.default_rng(n_cells)
    assert study.exact_data_error(n_cells, 1e-4, EX.pulse, snr_db, rng) < 0.01


def test_the_models_own_error_at_a_sharp_surface_is_not_fitted():
    setup = dict(dt=1e-9, n_samples=150, depth=1.5e-4, fluence=3e-2)
    i = pa.pulse(12, 1.5)
    y = pa.exact_trace(MEDIUM, lambda z: 5e3, i, **setup | {"depth": 3e-4})
    fit = pa.reconstruct(pa.Model.for_measurement(MEDIUM, **setup), y, i, "smooth")
    np.testing.assert_allclose(fit.mu, 5e3, rtol=0.01)


def test_noise_coarsens_the_resolution_and_shortens_the_trusted_depth():
    model = pa.Model.for_measurement(MEDIUM, 1e-9, 220, 2.4e-4, 3e-2)
    mu = 2.5e4 * (1 + 0.5 * np.sin(model.depth / 8e-6))
    y = [model.simulate(mu, EX.pulse, std, rng=0) for std in (3e-3, 0.1)]
    fit = pa.reconstruct(model, y, EX.pulse)
    assert (fit.resolution[1] > fit.resolution[0])[5:-5].all()
    assert fit.resolution[0, 140] > fit.resolution[0, 20]
    assert 5e-5 < fit.trusted_depth[1] < fit.trusted_depth[0]
    trusted = fit.depth <= fit.trusted_depth[:, None]
    assert np.abs(fit.mu - mu)[trusted].max() < mu.max()


def test_pure_noise_leaves_room_for_a_weak_absorber():
    y = np.random.default_rng(0).normal(0, 1e-2, (20, 100))
    low, high = pa.reconstruct(EX.model, y, EX.pulse).mu_interval()
    assert np.mean(low == 0) > 0.9
    assert high.min() > 1e-2 / np.linalg.norm(H)


def test_intervals_are_repeatable_and_nested():
    fits = [pa.reconstruct(EX.model, Y, EX.pulse) for _ in range(2)]
    np.testing.assert_array_equal(fits[0].mu_interval(), fits[1].mu_interval())
    assert (fits[0].mu_interval(0.5)[1] < fits[0].mu_interval(0.99)[1]).all()
    for level in (0, 1, 95, np.nan, "high"):
        with pytest.raises(ValueError, match="level"):
            fits[0].mu_interval(level)
