"""Error bars where the fit is not linear, and layers that the data do not need."""

import numpy as np
import pytest
from scipy import optimize

import pa_ssm as pa
from pa_ssm.lab.layered import problem
from pa_ssm.plotting.results import plot_stack
from tests.support import bench
from tests.support.bench import LIGHT
from tests.support.layers import STANDOFF, build, noisy, sound, thin_sound


def test_a_thin_layer_gives_only_mu_times_thickness():
    stack = pa.fit_layers(build(), noisy(thin_sound(3e-6, 15e3), 19, 30), LIGHT)
    assert stack.mu_std[0] == np.inf
    assert abs(stack.thickness[0] - 3e-6) < 2 * stack.thickness_std[0] < 1e-5
    std = stack.optical_thickness_std[0]
    assert abs(stack.optical_thickness[0] - 0.045) < 2 * std < 0.002
    assert "layer 1 has mu × thickness 0.04" in repr(stack)


@pytest.mark.slow
@pytest.mark.parametrize("thickness", [3e-6, 9e-6])
def test_two_standard_errors_cover_a_thin_layer(thickness):
    clean, covered = thin_sound(thickness, 15e3), []
    for seed in range(500, 515):
        stack = pa.fit_layers(build(), noisy(clean, seed, 30), LIGHT)
        found = np.r_[stack.mu, stack.thickness, stack.optical_thickness]
        stds = np.r_[stack.mu_std, stack.thickness_std, stack.optical_thickness_std]
        covered.append(abs(found - [15e3, thickness, 15e3 * thickness]) < 2 * stds)
    assert np.all(np.mean(covered, axis=0) >= 0.85)


def test_the_error_of_mu_matches_a_profile_made_by_brute_force():
    y = noisy(thin_sound(1.4e-5, 15e3), 3, 30)
    stack = pa.fit_layers(build(), y, LIGHT, unknown=["baseline"])
    time, variance = build().time, np.sum(stack.residual**2) / (y.size - 4)

    def residual(edges, mu):
        z = np.linspace(*edges * 1e-6, 41)
        heat = -np.diff(np.exp(-mu * (z - z[0])))
        left = y - bench.poisson(time, STANDOFF + (z[1:] + z[:-1]) / 2, heat)
        return (left - left.mean()) / np.sqrt(variance)

    def chi2(mu):
        return 2 * optimize.least_squares(residual, stack.edges * 1e6, args=[mu]).cost

    mu, least = stack.mu[0], chi2(stack.mu[0])
    upper = optimize.brentq(lambda mu: chi2(mu) - least - 4, mu, 5 * mu, rtol=1e-3)
    assert chi2(2 * mu - upper) - least > 6  # so the profile is no parabola
    assert 2 * stack.mu_std[0] == pytest.approx(upper - mu, rel=0.2)


@pytest.mark.parametrize(
    "n_layers", [2, pytest.param(3, marks=pytest.mark.slow)], ids=str
)
def test_layers_that_the_data_do_not_need_are_named(n_layers):
    y = noisy(sound(build(), [2e-4, 7e-4], 3e3))
    with pytest.warns(pa.ReliabilityWarning, match="do not need layer.*n_layers = 1"):
        stack = pa.fit_layers(build(), y, LIGHT, n_layers)
    (kept,) = set(range(n_layers)) - set(stack.needless)
    assert stack.mu[kept] == pytest.approx(3e3, rel=0.03)
    assert stack.flagged and f"layer {stack.needless[0] + 1} is not" in repr(stack)


def test_a_clear_gap_is_needed():
    y = noisy(sound(build(), [2e-4, 4e-4, 5e-4, 7e-4], [2e3, 0, 2e3]))
    assert pa.fit_layers(build(), y, LIGHT, 3).needless == ()


def test_an_oversize_job_is_refused_before_the_search(monkeypatch):
    model = pa.Model.for_measurement(pa.Medium(1500, 0), 2e-9, 4000, 1.2e-2, 1)
    y = np.random.default_rng(0).normal(size=4000)
    monkeypatch.setenv("PA_SSM_MAX_GB", "0.1")
    monkeypatch.setattr(problem, "search", lambda *_: pytest.fail("it searched"))
    with pytest.raises(ValueError, match="memory"):
        pa.fit_layers(model, y, LIGHT)


def test_a_million_samples_are_refused_before_any_sound_is_computed(monkeypatch):
    model = pa.Model.for_measurement(pa.Medium.water(), 4e-9, 10**6, 1e-3, 1e9)
    y = np.random.default_rng(0).normal(size=10**6)
    monkeypatch.setattr(type(model), "_response", lambda *_: pytest.fail("it began"))
    with pytest.raises(ValueError, match=r"1000000 samples.*memory"):
        pa.fit_layers(model, y, LIGHT)


def test_a_sliver_does_not_set_the_figures_scale():
    edges, mu = np.array([1e-4, 1.01e-4, 6e-4]), np.array([9e4, 2e3])
    ax = plot_stack(edges, np.full(3, 1e-6), mu, np.array([np.inf, 50]), None)
    assert 21 < ax.get_ylim()[1] < 30
