"""Samples that go on below the region, and records with padding."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pa_ssm as pa
from tests.support import bench
from tests.support.bench import LIGHT
from tests.support.layers import DEPTH, STANDOFF, build, noisy, plane_sound, sound


def heard(model, edges, mu):
    return plane_sound(model.time, STANDOFF, edges, mu)


@pytest.mark.parametrize(
    ("n_samples", "unknown"),
    [
        (475, ()),
        (600, ("gain",)),
        pytest.param(2500, ("gain", "baseline"), marks=pytest.mark.slow),
    ],
)
def test_a_dye_with_no_bottom_has_its_mu_and_no_thickness(n_samples, unknown):
    model = build(t0=5e-7, n_samples=n_samples + 50)
    y = noisy(heard(model, [1e-4, 8e-3], 1e3), snr=50)
    stack = pa.fit_layers(model, y, LIGHT, 1, unknown)
    assert stack.mu[0] == pytest.approx(1e3, rel=0.03)
    assert abs(stack.mu[0] - 1e3) < 3 * stack.mu_std[0]
    assert stack.edges_std[-1] == stack.thickness_std[-1] == np.inf
    assert stack.edges_std[0] < 2e-6
    assert stack.edges[-1] <= DEPTH * (1 + 1e-12)
    assert stack.residual.shape == y.shape


def test_a_bottom_below_the_region_is_not_reported():
    model = build(n_samples=900)
    y = noisy(heard(model, [1e-4, 4e-4, 1.5e-3], [2e3, 600]))
    stack = pa.fit_layers(model, y, LIGHT, 2, "gain")
    assert_allclose(stack.mu, [2e3, 600], rtol=0.03)
    assert_allclose(stack.edges, [1e-4, 4e-4, DEPTH], atol=5e-6)
    assert list(np.isinf(stack.thickness_std)) == [False, True]


def test_a_stronger_absorber_below_the_region_does_no_harm():
    model = build(n_samples=900)
    y = noisy(heard(model, [2e-4, 7e-4, 1.4e-3, 1.6e-3], [1e3, 0, 8e3]))
    stack = pa.fit_layers(model, y, LIGHT, 1, "gain")
    assert abs(stack.mu[0] - 1e3) < 3 * stack.mu_std[0] < 100
    assert stack.thickness[0] == pytest.approx(5e-4, abs=3e-6)
    assert not stack.residual[stack.samples.stop :].any()


def test_an_edge_wave_does_not_pass_for_an_absorber_below():
    narrow = build(n_samples=900, beam=pa.Beam.gaussian(3e-3))
    y = noisy(sound(narrow, [6e-4, 1e-3], 2e3), snr=50)
    with pytest.warns(pa.ReliabilityWarning) as caught:
        pa.fit_layers(replace(narrow, beam=None), y, LIGHT, 1, "gain")
    assert "edge wave" in str(caught[0].message)


def test_a_long_code_hears_a_dye_with_no_bottom():
    model = build(t0=0.0, n_samples=1500)
    code = np.random.default_rng(0).integers(0, 2, 800)
    y = np.convolve(heard(model, [1e-4, 4e-3], 1e3), code - code.mean())[:1500]
    i = np.convolve(LIGHT, code - code.mean())
    stack = pa.fit_layers(model, noisy(y, snr=20), i, 1, "gain")
    assert abs(stack.mu[0] - 1e3) < 3 * stack.mu_std[0] < 50
    assert stack.thickness_std[0] == np.inf


@pytest.mark.parametrize("end", ["forward", "response"])
def test_a_sample_that_ends_with_the_region_keeps_its_thickness(end):
    model = build(mode="forward" if end == "forward" else "backward")
    y = noisy(sound(model, [2e-4, DEPTH], 1e3))
    if end == "response":
        G = build(t0=0.0, n_samples=800).matrix([1.0])[300:]
        model = pa.Model.from_response(G, bench.DT, model.grid.dz)
    stack = pa.fit_layers(model, y, LIGHT)
    assert abs(stack.thickness[0] - 1e-3) < 3 * stack.thickness_std[0] < 1e-5


@pytest.mark.slow
def test_two_standard_errors_cover_a_dye_wherever_the_record_ends():
    rng, covered = np.random.default_rng(30), []
    for trial in range(40):
        model = build(n_samples=int(rng.integers(350, 1200)))
        y = noisy(heard(model, [1e-4, 5e-3], 1e3), rng, 50)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The record ends")
            stack = pa.fit_layers(model, y, LIGHT, 1, ["gain"] * (trial % 2))
        assert stack.mu[0] == pytest.approx(1e3, rel=0.03)
        assert stack.thickness_std[0] == np.inf
        covered.append(abs(stack.mu[0] - 1e3) < 2 * stack.mu_std[0])
    assert np.mean(covered) >= 0.9


def test_padding_changes_nothing():
    y = noisy(sound(build(), [2e-4, 7e-4], 2e3)) + 30
    padded = np.pad(y, (200, 4300))
    long = build(t0=6e-7 - 200 * bench.DT, n_samples=padded.size)
    unknown = ["gain", "baseline"]
    plain = pa.fit_layers(build(), y, LIGHT, 1, unknown)
    stack = pa.fit_layers(long, padded, LIGHT, 1, unknown)
    assert repr(stack) == repr(plain)
    assert stack.samples == slice(200, 700)
    assert_allclose(stack.residual, np.pad(plain.residual, (200, 4300)), atol=1e-3)
