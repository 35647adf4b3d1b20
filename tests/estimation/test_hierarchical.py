"""The default method on a measurement: its draws, its seeds and what it says."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pa_ssm as pa
from pa_ssm.estimation import hierarchical
from tests.support import samples
from tests.support.setups import DT, FLUENCE, PULSE, WATER, averaged

SETUP = dict(dt=DT, n_samples=130, depth=3e-4, fluence=FLUENCE, standoff=3e-4)
MODEL = pa.Model.for_measurement(WATER, **SETUP)
LAYER = samples.steps([8e-5, 2.1e-4], [3e3])
CLEAN = pa.exact_trace(WATER, LAYER, PULSE, **SETUP)
NOISE = CLEAN.max() / 100 * np.random.default_rng(0).standard_normal((3, CLEAN.size))
Y = CLEAN + NOISE[0]


@pytest.fixture(scope="module")
def fit():
    return pa.reconstruct(MODEL, Y, PULSE)


def test_each_model_names_its_default(fit):
    assert fit.method == "hierarchical"
    assert pa.reconstruct(MODEL, Y, PULSE, rule="evidence").method == "smooth"
    assert pa.reconstruct(MODEL, Y, PULSE, parameter=fit.parameter).method == "smooth"
    ex = pa.paper.example1()
    papers = pa.reconstruct(ex.model, ex.model.simulate(ex.mu, ex.pulse), ex.pulse)
    assert (papers.method, papers.r_hat) == ("smooth", None)


def test_a_layer_is_found_and_covered(fit):
    truth = averaged(LAYER, MODEL)
    low, high = fit.mu_interval()
    assert fit.mu[truth == 3e3].mean() == pytest.approx(3e3, rel=0.02)
    assert np.mean((low <= truth) & (truth <= high)) > 0.9
    assert fit.residual.std() == pytest.approx(NOISE[0].std(), rel=0.1)
    assert np.median(fit.r_hat) < 1.1


def test_the_resolution_and_the_parameter_are_the_pilots(fit):
    pilot = pa.reconstruct(MODEL, Y, PULSE, "smooth")
    for name in "resolution", "rule", "parameter", "correlation_length", "noise_std":
        assert_array_equal(getattr(fit, name), getattr(pilot, name))


def test_the_interval_comes_from_the_draws_and_none_is_negative(fit):
    draws = np.unique(fit.draw(20_000, rng=0), axis=0)
    assert len(draws) == hierarchical.DRAWS
    assert draws.min() == 0
    mu = MODEL.absorption(draws)
    low, high = fit.mu_interval(0.8)
    assert_allclose(low, np.quantile(mu, 0.1, axis=0, method="lower"))
    assert_allclose(high, np.quantile(mu, 0.9, axis=0, method="higher"))


def test_the_same_call_gives_the_same_result_and_another_seed_nearly(fit):
    assert_array_equal(pa.reconstruct(MODEL, Y, PULSE).mu, fit.mu)
    low, high = fit.mu_interval()
    other = pa.reconstruct(MODEL, Y, PULSE, rng=np.random.default_rng(1))
    moved = np.linalg.norm(other.mu - fit.mu)
    assert 0 < moved < 0.25 * np.linalg.norm(high - low)


@pytest.mark.parametrize("rng", [-1, 0.5, "seed"])
def test_a_bad_seed_is_named(rng):
    with pytest.raises(ValueError, match="rng = "):
        pa.reconstruct(MODEL, Y, PULSE, rng=rng)


def test_a_trace_in_a_batch_differs_less_than_another_seed_does():
    silence = np.random.default_rng(1).standard_normal(300)
    batch = pa.reconstruct(MODEL, CLEAN + NOISE[1:], PULSE, noise=silence)
    alone, reseeded = (
        pa.reconstruct(MODEL, CLEAN + NOISE[2], PULSE, noise=silence, rng=rng).mu
        for rng in (0, 1)
    )
    assert np.linalg.norm(batch.mu[1] - alone) <= np.linalg.norm(reseeded - alone)
    assert batch.r_hat.shape == batch.mu.shape
    # The traces share their random numbers, but their draws must be independent.
    absorbed = batch.draw(2000, rng=0).sum(axis=2)
    assert abs(np.corrcoef(absorbed.T)[0, 1]) < 0.1


def test_chains_that_disagree_draw_a_warning(monkeypatch):
    sample = hierarchical.sample

    def stuck(*arguments):
        chains = sample(*arguments)
        chains.d[0] += 5 * chains.d.std(axis=(0, 1))
        return chains

    monkeypatch.setattr(hierarchical, "sample", stuck)
    with pytest.warns(pa.ReliabilityWarning, match="chains disagree"):
        assert pa.reconstruct(MODEL, Y, PULSE).flagged


def test_the_description_states_the_set_up_and_the_settings(fit):
    text = fit.describe()
    assert "\n" not in text
    for words in "horseshoe", "4 chains", "white", "300 µm away", pa.__version__:
        assert words in text
    stated = pa.reconstruct(MODEL, Y, PULSE, "smooth", gain_std=0.03, delay_std=5e-9)
    for words in "assume a smooth sample", "3.0% in the gain", "5 ns in the delay":
        assert words in stated.describe()


def test_the_plot_names_the_estimate_and_shows_the_resolution(fit):
    ax = fit.plot()
    assert "estimate" in [text.get_text() for text in ax.get_legend().get_texts()]
    ((left, _), (right, _)) = ax.collections[-1].get_segments()[0]
    assert right - left == pytest.approx(1e6 * np.median(fit.resolution))
    plt.close("all")


@pytest.mark.slow
def test_samples_of_many_kinds_are_covered_at_both_levels():
    shots = [samples.shots(name, 2, seed=1) for name in samples.DEVELOPMENT]
    shots = [shot for pair in shots for shot in pair]
    score = samples.score(shots, map(samples.quiet_fit, shots))
    assert score.covered >= 0.9
    assert 0.45 <= score.covered_by_half <= 0.7
    assert score.warned <= 0.1
