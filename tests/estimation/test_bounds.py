"""The interval that needs no prior."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pa_ssm as pa
from tests.support import samples
from tests.support.setups import DEPTH, DT, FLUENCE, PULSE, WATER

SETUP = dict(dt=DT, n_samples=260, depth=DEPTH, fluence=FLUENCE, standoff=3e-4)
MODEL = pa.Model.for_measurement(WATER, **SETUP)
LAYER = pa.exact_trace(WATER, lambda z: 3e3 * (abs(z - 3e-4) < 1e-4), PULSE, **SETUP)


def noisy(y, snr, seed=0):
    return y + np.random.default_rng(seed).normal(0, np.abs(y).max() / snr, y.shape)


def test_the_bounds_are_those_of_least_squares_where_no_constraint_is_active():
    model = pa.Model(WATER, pa.Grid(3e-5, DT, 10, 150), FLUENCE)
    y = noisy(model.simulate(np.full(10, 300.0), PULSE), 300)
    fit = pa.reconstruct(model, y, PULSE, "blue", gain_std=0.01)
    ends = np.transpose(fit.mu_interval(0.9))
    for cell in 0, 4, 9:
        bounds = fit.mu_bounds(cell * 3e-5, (cell + 1) * 3e-5, 0.9)
        assert np.mean(bounds) == pytest.approx(ends[cell].mean(), rel=0.01)
        widened = np.ptp(ends[cell]) * np.sqrt(
            stats.chi2.ppf(0.9, 2) / stats.chi2.ppf(0.9, 1)
        )
        assert np.ptp(bounds) == pytest.approx(widened, rel=0.03)


def test_the_bounds_cover_and_do_not_depend_on_the_method():
    shots, rng = samples.shots("a plain layer", 12, seed=1), np.random.default_rng(0)
    held, widths = np.transpose(
        [
            samples.bounded(shot, samples.quiet_fit(shot, "smooth"), rng)
            for shot in shots
        ]
    )
    assert held.mean() >= 0.9
    assert np.median(widths) <= 0.15
    y, sigma = noisy(LAYER, 100), LAYER.max() / 100
    fits = [
        pa.reconstruct(MODEL, y, PULSE, method, noise_std=sigma)
        for method in ("smooth", "hierarchical", "layers")
    ]
    first, *others = (fit.mu_bounds(2.1e-4, 3.3e-4) for fit in fits)
    assert_allclose(others, [first, first], rtol=1e-3)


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
