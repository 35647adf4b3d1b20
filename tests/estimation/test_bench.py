"""`reconstruct` on an ordinary bench: no bottom, padding, and an uncertain set-up."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pa_ssm as pa
from tests.support import samples
from tests.support.setups import DT, FLUENCE, PULSE, STEP, WATER, averaged

BENCH = dict(dt=DT, fluence=FLUENCE, standoff=3e-4)


def noisy(y, snr, seed=0):
    return y + np.random.default_rng(seed).normal(0, np.abs(y).max() / snr, y.shape)


def dye(n_samples):
    depth = n_samples * STEP
    y = pa.exact_trace(
        WATER, lambda z: 1e3, PULSE, n_samples=n_samples, depth=depth, **BENCH
    )
    return noisy(y, 50)


@pytest.mark.parametrize(
    ("method", "n_samples"),
    [("hierarchical", 232), ("hierarchical", 1500), ("smooth", 260), ("smooth", 500)],
)
def test_a_dye_with_no_bottom_is_right_wherever_the_record_ends(method, n_samples):
    model = pa.Model.for_measurement(WATER, n_samples=n_samples, depth=1e-3, **BENCH)
    fit = pa.reconstruct(model, dye(n_samples), PULSE, method)
    low, high = fit.mu_interval()
    assert fit.mu.shape == model.depth.shape
    assert fit.mu.mean() == pytest.approx(1e3, rel=0.03)
    assert np.mean((low < 1e3) & (high > 1e3)) > 0.9
    assert fit.residual.std() == pytest.approx(fit.noise_std, rel=0.15)
    assert "absorb below" in fit.describe()


def test_a_layer_below_the_region_changes_nothing_within_it():
    profile = samples.steps([1e-4, 2.5e-4, 9e-4, 1e-3], [2e3, 0, 5e3])
    y = pa.exact_trace(WATER, profile, PULSE, n_samples=400, depth=1.2e-3, **BENCH)
    model = pa.Model.for_measurement(WATER, n_samples=400, depth=4e-4, **BENCH)
    fit = pa.reconstruct(model, noisy(y, 100), PULSE)
    assert fit.mu[20:38].mean() == pytest.approx(2e3, rel=0.02)


def test_a_backing_or_an_impulse_response_ends_the_sample():
    facts = BENCH | dict(n_samples=300, depth=6e-4)
    closed = pa.Model.for_measurement(WATER, **facts, backing=[WATER])
    measured = pa.Model.from_response(closed.matrix([1.0]), DT, closed.grid.dz)
    for model in closed, measured:
        with pytest.warns(pa.ReliabilityWarning, match="does not fit"):
            fit = pa.reconstruct(model, dye(300), PULSE, "smooth")
        assert "absorb below" not in fit.describe()


@pytest.mark.parametrize("method", ["smooth", "tikhonov"])
def test_padding_is_not_data(method):
    facts = BENCH | dict(n_samples=200, depth=6e-4)
    model = pa.Model.for_measurement(WATER, **facts)
    y = noisy(
        model.simulate(2e3 * samples.gaussian(model.depth, 3e-4, 6e-5), PULSE), 50
    )
    longer = dict(n_samples=2000, t0=-100 * DT)
    padded = pa.Model.for_measurement(WATER, **facts | longer)
    expected = pa.reconstruct(model, y, PULSE, method)
    fit = pa.reconstruct(padded, np.pad(y, (100, 1700)), PULSE, method)
    assert_allclose(fit.mu, expected.mu, atol=2)
    assert fit.noise_std == pytest.approx(expected.noise_std, rel=1e-3)
    assert not fit.residual[300:].any()


STATED = dict(gain_std=0.03, delay_std=5e-9, speed_std=0.01)
FAR = dict(dt=DT, n_samples=200, depth=6e-4, fluence=FLUENCE, standoff=5e-3)
LAYER = samples.steps([2e-4, 4e-4], [2e3])


def shot_on_a_rough_bench(rng):
    """The true speed, delay and gain are off by their stated errors."""
    gain, delay, speed = rng.standard_normal(3) * list(STATED.values())
    true = dataclasses.replace(WATER, sound_speed=WATER.sound_speed * (1 + speed))
    skipped = 780  # samples of dead time
    late = dict(n_samples=skipped + 200, standoff=5e-3 + delay * true.sound_speed)
    y = pa.exact_trace(true, LAYER, PULSE, **FAR | late)[skipped:]
    model = pa.Model.for_measurement(WATER, **FAR, t0=skipped * DT)
    return model, noisy((1 + gain) * y, 200, rng)


@pytest.mark.parametrize(
    ("method", "trials"),
    [
        ("smooth", 20),
        ("hierarchical", 2),
        pytest.param("hierarchical", 20, marks=pytest.mark.slow),
    ],
)
def test_the_stated_errors_of_the_set_up_cover_edges_and_mu(method, trials):
    rng = np.random.default_rng(0)
    cells, edges = [], []
    for _ in range(trials):
        model, y = shot_on_a_rough_bench(rng)
        fit = pa.reconstruct(model, y, PULSE, method, **STATED)
        truth = averaged(LAYER, model)
        low, high = fit.mu_interval()
        cells.append(((low <= truth) & (truth <= high))[truth > 200].mean())
        if method == "hierarchical":
            tops = model.depth[np.argmax(fit.draw(500, rng) > 1e3, axis=1)]
            assert tops.std() == pytest.approx(53e-6, rel=0.15)
            edges.append(abs(tops.mean() - 2e-4) < 2 * tops.std())
    assert np.mean(cells) >= 0.9
    assert np.mean(edges or 1) >= 0.9


def test_the_bounds_allow_for_a_layer_that_may_have_moved():
    model, y = shot_on_a_rough_bench(np.random.default_rng(3))
    exact, rough = (
        pa.reconstruct(model, y, PULSE, "smooth", **errors).mu_bounds(2e-4, 4e-4)
        for errors in ({}, STATED)
    )
    assert not exact[0] < 2e3 < exact[1]
    assert rough[0] < 2e3 < rough[1]
