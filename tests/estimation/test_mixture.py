"""The average over priors, and the interval that needs none."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, stats

import pa_ssm as pa
from pa_ssm.estimation import matern, mixture
from pa_ssm.numerics.reduction import reduce
from tests.support import samples
from tests.support.setups import DEPTH, DT, FLUENCE, PULSE, STEP, WATER

SETUP = dict(dt=DT, n_samples=260, depth=DEPTH, fluence=FLUENCE, standoff=3e-4)
MODEL = pa.Model.for_measurement(WATER, **SETUP)
LAYER = pa.exact_trace(WATER, lambda z: 3e3 * (abs(z - 3e-4) < 1e-4), PULSE, **SETUP)


def noisy(y, snr, seed=0):
    return y + np.random.default_rng(seed).normal(0, np.abs(y).max() / snr, y.shape)


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_the_mixture_agrees_with_dense_normal_distributions(seed):
    rng, n, sigma = np.random.default_rng(seed), 12, 0.05
    H = linalg.toeplitz(samples.gaussian(np.arange(25), 4, 1.5), np.zeros(n))
    y = H @ rng.uniform(0, 1, n) + rng.normal(0, sigma, 25)
    H, y = H / H.max(), y / np.abs(y).max()  # the units of a reduced problem
    problem = reduce(H, y[None])
    (prior,) = matern.fit(problem, np.array([sigma]))
    _, errors = mixture.average(problem, [prior], sigma, None)

    K = linalg.toeplitz(matern.correlation(np.arange(n), prior.basis.length))
    envelope = mixture.detail_envelope(H, prior.mean)
    envelope *= envelope >= 0.01 * envelope.max()
    evidence, means, squares = [], [], []
    for a in mixture._AMPLITUDES:
        C = (sigma / prior.omega) ** 2 * K + np.diag(a * envelope) ** 2
        of_trace = H @ C @ H.T + sigma**2 * np.eye(25)
        gain = linalg.solve(of_trace, H @ C).T
        evidence.append(stats.multivariate_normal(cov=of_trace).pdf(y))
        means.append(gain @ y)
        squares.append(C - gain @ H @ C + np.outer(means[-1], means[-1]))
    tempered = np.power(evidence, mixture._POWER) * mixture._AMPLITUDES
    for found, weights in (errors, evidence), (errors.mixture, tempered):
        mean, square = (np.average(x, 0, weights) for x in (means, squares))
        assert_allclose(found.mean, mean, atol=1e-7)
        covariance = sigma**2 * found.modes @ found.modes.T
        assert_allclose(covariance, square - np.outer(mean, mean), atol=1e-7)


@pytest.mark.parametrize(
    "name",
    ["a sawtooth, 66 ns pulse", "a narrow Gaussian", "random thin layers"],
)
def test_unresolved_structure_is_covered(name):
    shots = samples.shots(name, 6, seed=1)
    score = samples.score(shots, map(samples.quiet_fit, shots))
    assert score.covered >= 0.85
    assert score.worst <= 10


@pytest.mark.parametrize("snr", [100, 1000])
def test_stripes_are_covered_at_any_noise_level(snr):
    kind = samples.Kind(lambda r: samples.stripes(r, 24), (19, 19), (snr, snr), 0)
    shots = [samples.shoot(kind, np.random.default_rng(k)) for k in range(4)]
    assert samples.score(shots, map(samples.quiet_fit, shots)).covered >= 0.85


@pytest.mark.parametrize("name", samples.PLAIN)
def test_plain_samples_keep_a_narrow_interval(name):
    shots = samples.shots(name, 10, seed=1)
    score = samples.score(shots, map(samples.quiet_fit, shots))
    assert score.half_width < 0.06
    assert score.covered > 0.9
    assert (score.trusted, score.warned) == (1, 0)


def test_a_narrow_gaussian_does_not_become_a_box():
    kind = samples.Kind(
        lambda _: lambda z: samples.gaussian(z, 300, 6), (14, 14), (160, 160), 0
    )
    for seed in range(3):
        shot = samples.shoot(kind, np.random.default_rng(seed))
        fit, peak = samples.quiet_fit(shot), shot.truth.argmax()
        assert fit.mu[peak] == pytest.approx(shot.truth[peak], rel=0.15)
        low, high = fit.mu_interval()
        assert low[peak] < shot.truth[peak] < high[peak]


@pytest.mark.parametrize(
    ("name", "trial"),
    [("a film thinner than a cell", 13), ("stripes of 15 to 35 µm", 51)],
)
def test_a_smooth_estimate_that_rings_below_zero_is_not_used(name, trial):
    """With d >= 0 it would leave a residual, and the right model would be blamed."""
    assert not samples.quiet_fit(samples.shots(name, trial + 1)[-1]).flagged


def test_a_film_thinner_than_a_cell_is_no_misfit():
    for k in range(4):
        film = samples.steps(3e-4 + k * STEP / 4 + np.array([0, 1.5e-6]), [2e4])
        y = noisy(pa.exact_trace(WATER, film, PULSE, **SETUP), 3000, k)
        assert not pa.reconstruct(MODEL, y, PULSE).flagged


def test_where_the_best_prior_changes_each_fit_lies_in_the_others_interval():
    def fit(share):  # from a bump to a layer
        bump = MODEL.simulate(3e3 * samples.gaussian(MODEL.depth, 3e-4, 7e-5), PULSE)
        return pa.reconstruct(MODEL, noisy(bump + share * (LAYER - bump), 50), PULSE)

    shares, fits = [0.0, 1.0], [fit(0.0), fit(1.0)]
    between = np.sqrt(fits[0].correlation_length * fits[1].correlation_length)
    for _ in range(14):
        middle = fit(np.mean(shares))
        side = int(middle.correlation_length > between)
        shares[side], fits[side] = np.mean(shares), middle
    assert fits[0].correlation_length < between < fits[1].correlation_length
    for one, other in fits, fits[::-1]:
        low, high = one.mu_interval()
        assert np.all((low <= other.mu) & (other.mu <= high))


def test_a_trace_gets_the_same_result_alone_as_in_a_batch():
    model = pa.Model.for_measurement(WATER, **SETUP, dz=3 * STEP)
    y = [noisy(LAYER, snr) for snr in (30, 1e4, 1e5)]
    silence = np.random.default_rng(1).normal(size=300)
    batch = pa.reconstruct(model, y, PULSE, noise=silence)
    bounds = np.array(batch.mu_bounds(2e-4, 4e-4))
    for k in 0, 2:
        alone = pa.reconstruct(model, y[k], PULSE, noise=silence)
        assert_allclose(alone.mu, batch.mu[k], atol=0.01)
        assert_allclose(alone.mu_interval()[1], batch.mu_interval()[1][k], atol=0.01)
        assert_allclose(alone.mu_bounds(2e-4, 4e-4), bounds[:, k], rtol=1e-3)


def test_a_given_parameter_is_used_and_reported():
    y = noisy(LAYER, 100)
    fit = pa.reconstruct(MODEL, y, PULSE)
    again = pa.reconstruct(MODEL, y, PULSE, parameter=fit.parameter)
    assert again.parameter == pytest.approx(fit.parameter)
    assert np.linalg.norm(again.mu - fit.mu) < 0.03 * np.linalg.norm(fit.mu)


def test_the_bounds_are_those_of_least_squares_where_no_constraint_is_active():
    model = pa.Model(WATER, pa.Grid(3e-5, DT, 10, 150), FLUENCE)
    y = noisy(model.simulate(np.full(10, 300.0), PULSE), 300)
    fit = pa.reconstruct(model, y, PULSE, "blue", gain_std=0.01)
    ends = np.transpose(fit.mu_interval(0.9))
    for cell in 0, 4, 9:
        bounds = fit.mu_bounds(cell * 3e-5, (cell + 1) * 3e-5, 0.9)
        assert np.mean(bounds) == pytest.approx(ends[cell].mean(), rel=0.01)
        widened = np.ptp(ends[cell]) * np.sqrt(1 + 2 / stats.norm.ppf(0.95) ** 2)
        assert np.ptp(bounds) == pytest.approx(widened, rel=0.03)


def test_the_bounds_cover_and_do_not_depend_on_the_method():
    shots, rng = samples.shots("a plain layer", 12, seed=1), np.random.default_rng(0)
    held, widths = np.transpose(
        [samples.bounded(shot, samples.quiet_fit(shot), rng) for shot in shots]
    )
    assert held.mean() >= 0.9
    assert np.median(widths) <= 0.15
    y, sigma = noisy(LAYER, 100), LAYER.max() / 100
    fits = [
        pa.reconstruct(MODEL, y, PULSE, method, noise_std=sigma)
        for method in ("smooth", "tikhonov")
    ]
    assert_allclose(*(fit.mu_bounds(2.1e-4, 3.3e-4) for fit in fits), rtol=1e-3)


def test_the_bounds_of_clear_and_of_dark_depths():
    assert pa.reconstruct(MODEL, noisy(LAYER, 100), PULSE).mu_bounds(0, 1e-4)[0] == 0
    opaque = noisy(pa.exact_trace(WATER, lambda z: 2e4, PULSE, **SETUP), 100)
    assert pa.reconstruct(MODEL, opaque, PULSE).mu_bounds(4e-4, 6e-4)[1] == np.inf
    assert_allclose(
        pa.reconstruct(MODEL, 0 * LAYER, PULSE).mu_bounds(0, DEPTH), 0, 0, 1e-3
    )


def test_the_bounds_follow_the_papers_rule_for_the_light():
    ex = pa.paper.example1()
    y = ex.model.simulate(ex.mu, ex.pulse, 1e-5, rng=0)
    bounds = pa.reconstruct(ex.model, y, ex.pulse).mu_bounds(6e-6, 54e-6)
    assert_allclose(bounds, ex.mu[2:18].mean(), rtol=0.005)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2e-4, 1e-4), "top < bottom"),
        ((-1e-5, 1e-4), "0 <= top"),
        ((100, 200), "in metres"),
        ((np.nan, 1e-4), "top"),
        ((0, "deep"), "bottom"),
        ((0, 1e-4, 95), "level"),
    ],
)
def test_bad_bounds_name_their_cause(arguments, message):
    fit = pa.reconstruct(MODEL, noisy(LAYER, 100), PULSE, "tikhonov")
    with pytest.raises(ValueError, match=message):
        fit.mu_bounds(*arguments)


def test_the_bounds_find_no_absorber_in_a_long_clear_stretch():
    model = pa.Model.for_measurement(pa.Medium(1482, 0), 4e-9, 300, 6e-4, 1, 3e-4)
    i = pa.pulse(21, 2.0)
    y = model.simulate(2e3 * (abs(model.depth - 1e-4) < 5e-5), i)
    y = y + y.max() / 100 * np.random.default_rng(1).standard_normal((20, y.size))
    low, _ = pa.reconstruct(model, y, i, "tikhonov").mu_bounds(2e-4, 6e-4)
    assert np.mean(low > 0) <= 0.1
