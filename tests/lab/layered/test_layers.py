"""fit_layers, on traces from closed forms that share nothing with it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage, signal

import pa_ssm as pa
from tests.support import bench
from tests.support.bench import DT, LIGHT, C
from tests.support.layers import (
    CUVETTE,
    DEPTH,
    STANDOFF,
    build,
    measured_laser,
    noisy,
    scores,
    sound,
)


def slow(value):
    return pytest.param(value, marks=pytest.mark.slow)


@pytest.mark.parametrize("mode", ["backward", "forward"])
@pytest.mark.parametrize("per_cm", [5, 20, 200])
def test_a_cuvette_of_dye_needs_no_gain(mode, per_cm):
    model = build(mode=mode)
    y = noisy(sound(model, CUVETTE, 100 * per_cm)) / -2e5 + 0.3
    stack = pa.fit_layers(model, y, LIGHT, unknown=["gain", "baseline"])
    assert stack.mu[0] == pytest.approx(100 * per_cm, rel=0.03)
    assert stack.gain == pytest.approx(-2e5, rel=0.03)
    assert stack.baseline == pytest.approx(0.3, abs=0.01 * np.ptp(y))
    assert stack.edges[0] == pytest.approx(1e-4, abs=1e-6)
    assert np.isinf(stack.edges_std[1]) == (per_cm == 200)  # no light gets there


@pytest.mark.slow
@settings(max_examples=12)
@given(
    st.lists(st.sampled_from([3, 10, 25, 50]), min_size=2, max_size=4, unique=True),
    st.sampled_from(["backward", "forward"]),
    st.sampled_from([(), ("gain",)]),
)
def test_layers_are_found_in_any_order_of_darkness(per_cm, mode, unknown):
    model, mu = build(mode=mode), 100.0 * np.array(per_cm)
    edges = np.array([150, 310, 520, 700, 950][: mu.size + 1]) * 1e-6
    y = noisy(sound(model, edges, mu), snr=300)
    stack = pa.fit_layers(model, y, LIGHT, mu.size, unknown)
    assert_allclose(stack.edges, edges, atol=1e-5)
    assert np.all(np.abs(stack.mu - mu) < 4 * stack.mu_std)
    assert np.all(stack.mu_std < 0.2 * mu)


@pytest.mark.slow
@pytest.mark.parametrize("coloured", [False, True])
def test_two_standard_errors_cover_the_truth(coloured):
    model, edges, mu = build(t0=3e-7), np.array([1e-4, 5e-4]), [4e3]
    clean, rng, covered = sound(model, edges, mu), np.random.default_rng(1), []
    for _ in range(80):
        noise = rng.normal(size=1500)
        noise = signal.lfilter([0.5], [1, -0.87], noise) if coloured else noise
        noise *= clean.max() / 100
        stack = pa.fit_layers(
            model, clean + noise[1000:], LIGHT, 1, "gain", noise[:1000]
        )
        errors = np.r_[stack.edges - edges, stack.mu - mu, stack.gain - 1]
        stds = np.r_[stack.edges_std, stack.mu_std, stack.gain_std]
        covered.append(np.abs(errors) / stds)
    assert np.mean(np.array(covered) < 2) >= 0.9
    assert np.mean(np.array(covered) < 0.5) < 0.6  # nor are they far too wide


def assert_honest(found):
    assert np.mean(np.array(found) < 2) >= 0.9
    assert np.mean(np.array(found) < 0.5) < 0.7


@pytest.mark.slow
def test_a_photodiodes_noise_enters_the_errors():
    edges, rng, found = np.array([1e-4, 5e-4]), np.random.default_rng(0), []
    clean = sound(build(), edges, 4e3)
    for seed in range(20):
        laser = measured_laser(0.02, rng)
        model = replace(build(), fluence=laser.fluence)
        stack = pa.fit_layers(model, noisy(clean, seed, 500), laser)
        found.append(scores(stack, edges, 4e3))
    assert_honest(found)


def test_the_error_of_a_subtracted_baseline_does_no_harm():
    clean = sound(build(), [1e-4, 5e-4], 4e3)
    offset = 2 * clean.max() / 100 / np.sqrt(30)  # twice the error of a mean of 30
    right, off = (
        pa.fit_layers(build(), noisy(clean) + b, LIGHT, 1, "gain") for b in (0, offset)
    )
    assert abs(off.mu[0] - right.mu[0]) < 0.5 * off.mu_std[0]


@pytest.mark.slow
def test_steeply_filtered_noise_does_not_inflate_the_errors():
    edges, rng, found = np.array([1e-4, 5e-4]), np.random.default_rng(0), []
    clean = sound(build(), edges, 4e3)
    for _ in range(12):
        noise = ndimage.gaussian_filter1d(rng.normal(size=1500), 1.5, truncate=5)
        noise *= clean.max() / 100 / noise.std()
        y = clean + noise[1000:]
        stack = pa.fit_layers(build(), y, LIGHT, 1, "gain", noise[:1000])
        found.append(scores(stack, edges, 4e3)[-1])
        assert stack.mu_std[0] < 0.04 * 4e3
    assert np.mean(np.array(found) < 2) >= 0.9


@pytest.mark.parametrize("unknown", [(), ("gain",)])
@pytest.mark.parametrize("top", [2.011e-4, slow(2e-4), slow(2.022e-4)])
@pytest.mark.parametrize(("mu", "tolerance"), [(1e5, 0.004), (2.5e5, 0.02)])
def test_a_steep_decay_is_not_biased_by_the_cells(mu, tolerance, top, unknown):
    z, heat = bench.sheets(np.array([top, top + 2e-4]), mu, 5e-8)
    y = bench.poisson(build().time, STANDOFF + z, heat)
    stack = pa.fit_layers(build(), noisy(y, snr=10_000), LIGHT, 1, unknown)
    assert abs(stack.mu[0] - mu) < 2 * stack.mu_std[0] < 4 * tolerance * mu
    assert stack.mu[0] == pytest.approx(mu, rel=tolerance)


def test_a_decay_within_one_sample_is_warned_of():
    z, heat = bench.sheets(np.array([2e-4, 3e-4]), 6e5, 5e-8)
    y = noisy(bench.poisson(build().time, STANDOFF + z, heat), snr=1000)
    with pytest.warns(pa.ReliabilityWarning, match="too fast for the sampling"):
        pa.fit_layers(build(), y, LIGHT)


def test_the_models_own_error_enters_the_errors_in_the_far_field():
    medium, far = pa.Medium(C, 2e-12), 2e-2
    model = pa.Model.for_measurement(
        medium, DT, 500, DEPTH, 1, far, t0=far / C, beam=pa.Beam.flat_top(5e-4)
    )
    z, heat = bench.sheets(np.array([2.13e-4, 9.31e-4]), 3100, 1e-6)
    y = bench.fourier(model.time, far + z, heat, bench.stokes(C, 2e-12), C, radius=5e-4)
    stack = pa.fit_layers(model, noisy(y, snr=10_000), LIGHT)
    assert abs(stack.mu[0] - 3100) < 2 * stack.mu_std[0] < 0.005 * 3100


GATED, SHORT = {"t0": 1e-6}, {"n_samples": 330}


@pytest.mark.parametrize("unknown", [(), ("gain",)])
@pytest.mark.parametrize(
    ("options", "edges", "mu"),
    [
        (GATED, [5e-5, 2e-4, 7e-4, 7.6e-4], [4e3, 0, 1.5e3]),
        (SHORT | {"mode": "forward"}, [5e-5, 2e-4, 7e-4, 7.6e-4], [4e3, 0, 1.5e3]),
        (SHORT, [2e-4, 1.1e-3], [2e3]),
    ],
    ids=["gate", "forward", "bottom"],
)
def test_unheard_depths_that_matter_are_warned_of(options, edges, mu, unknown):
    model = build(**options)
    with pytest.warns(pa.ReliabilityWarning, match="^The record (covers only|ends)"):
        pa.fit_layers(model, noisy(sound(model, edges, mu)), LIGHT, 1, unknown)


@pytest.mark.parametrize(
    ("options", "bottom", "mu"),
    [(SHORT, 5e-4, 2e3), (GATED | {"mode": "forward"}, 5e-4, 2e3), (SHORT, 1e-3, 2e4)],
    ids=["clear", "forward", "dark"],
)
def test_unheard_depths_beyond_the_layers_or_the_light_are_not(options, bottom, mu):
    model = build(**options)
    stack = pa.fit_layers(model, noisy(sound(model, [2e-4, bottom], mu)), LIGHT)
    assert stack.mu[0] == pytest.approx(mu, rel=0.02)


@pytest.mark.parametrize("bottom", [2.5e-4, 9e-4])
@pytest.mark.parametrize("factor", [5e-6, 6e-8], ids=["volts", "beta_over_cp"])
def test_a_wrong_unit_is_named(factor, bottom):
    y = factor * noisy(sound(build(), [2e-4, bottom], 1e3))
    with pytest.warns(pa.ReliabilityWarning, match="beta_over_cp"):
        pa.fit_layers(build(), y, LIGHT)


@pytest.mark.parametrize("unknown", [(), ("gain",)])
def test_a_laser_of_another_fluence_is_warned_of(unknown):
    y = noisy(sound(build(), [2e-4, 5e-4], 2e3))
    with pytest.warns(pa.ReliabilityWarning, match="The laser has fluence"):
        pa.fit_layers(build(), y, pa.Laser(LIGHT, 2.0), 1, unknown)


def test_the_beams_size_and_a_blur_are_found():
    y = sound(build(beam=pa.Beam.gaussian(8e-4)), [2e-4, 7e-4], 3e3)
    y = noisy(ndimage.gaussian_filter1d(y, 4))
    model = build(beam=pa.Beam.gaussian(1.4e-3))
    stack = pa.fit_layers(model, y, LIGHT, unknown=("gain", "beam", "blur"))
    found = stack.beam.radius, stack.blur, stack.mu[0], stack.thickness[0]
    assert_allclose(found, [8e-4, 4 * DT, 3e3, 5e-4], rtol=0.05)


def test_coarse_cells_do_not_limit_the_edges():
    y = noisy(sound(build(), [2.13e-4, 7.07e-4], 3e3))
    stack = pa.fit_layers(build(dz=1e-4), y, LIGHT)
    assert_allclose(stack.edges, [2.13e-4, 7.07e-4], atol=2e-6)


def test_the_papers_scheme_serves_too():
    ex = pa.paper.example2()
    mu = np.repeat([0.0, 8, 3, 0], [5, 7, 9, 9])
    y = noisy(ex.model.simulate(mu, ex.pulse), snr=1000)
    stack = pa.fit_layers(ex.model, y, ex.pulse, 2)
    assert_allclose([*stack.edges, *stack.mu], [0.015, 0.036, 0.063, 8, 3], rtol=0.03)


def test_a_faint_layer_cannot_tell_gain_from_mu():
    y = noisy(sound(build(), [2e-4, 5e-4], 10.0))
    with pytest.warns(pa.ReliabilityWarning, match="cannot tell the gain from mu"):
        stack = pa.fit_layers(build(), y, LIGHT, unknown=["gain"])
    assert np.isinf([stack.mu_std[0], stack.gain_std]).all()
    assert_allclose(stack.edges, [2e-4, 5e-4], atol=2e-6)
    assert "± inf" in repr(stack)
    assert "not determined" in stack.plot().texts[0].get_text()
    assert pa.fit_layers(build(), y, LIGHT).mu[0] == pytest.approx(10, rel=0.01)


def test_round_off_in_an_undetermined_value_prints_as_zero():
    stack = pa.fit_layers(build(), noisy(sound(build(), [2e-4, 5e-4], 1e3)), LIGHT)
    stack = replace(stack, mu=np.array([1.6e-14]), mu_std=np.array([np.inf]))
    assert " 0 ± inf" in repr(stack)


def test_a_decay_of_two_standard_errors_does_not_determine_mu():
    y = noisy(sound(build(), [2e-4, 5e-4], 120.0), snr=20)
    with pytest.warns(pa.ReliabilityWarning, match="cannot tell the gain from mu"):
        assert pa.fit_layers(build(), y, LIGHT, unknown=["gain"]).mu_std[0] == np.inf


def test_a_misfit_is_warned_of_and_widens_the_errors():
    one, two = (
        noisy(sound(build(), [2e-4, 5e-4, 8e-4], [2e3, mu])) for mu in (2e3, 3e3)
    )
    right = pa.fit_layers(build(), one, LIGHT)
    with pytest.warns(pa.ReliabilityWarning, match="do not fit.*number of layers"):
        wrong = pa.fit_layers(build(), two, LIGHT)
    assert wrong.mu_std[0] > 10 * right.mu_std[0]


@pytest.mark.parametrize("unknown", [(), ("gain", "baseline")])
def test_noise_alone_gives_no_layer(unknown):
    y = np.random.default_rng(0).normal(size=500)
    with pytest.warns(pa.ReliabilityWarning, match="No layers explain y"):
        stack = pa.fit_layers(build(), y, LIGHT, unknown=unknown)
    assert np.isinf([*stack.mu_std, *stack.edges_std]).all()
    assert not stack.found_signal
    assert "attenuation" not in repr(stack)


def test_a_slow_swell_is_no_signal():
    y = noisy(np.sin(np.arange(500) / 200), snr=1000)
    with pytest.warns(pa.ReliabilityWarning, match="slow swell"):
        stack = pa.fit_layers(build(), y, LIGHT, 1, ["gain", "baseline", "blur"])
    assert not stack.found_signal


def test_sound_that_no_layer_explains_is_still_a_signal():
    y = -noisy(sound(build(), [2e-4, 5e-4], 2e3))
    with pytest.warns(pa.ReliabilityWarning, match="holds sound. Check the polarity"):
        assert pa.fit_layers(build(), y, LIGHT).found_signal


@pytest.mark.parametrize("mode", ["backward", "forward"])
def test_a_trace_without_noise_draws_no_warning(mode):
    model = build(mode=mode)
    stack = pa.fit_layers(model, sound(model, [0, 7.07e-4], 8e3), LIGHT, 1, ["gain"])
    assert stack.mu[0] == pytest.approx(8e3, rel=0.005)


def test_the_saved_table_has_units_and_every_value(tmp_path):
    y = noisy(sound(build(), [2e-4, 5e-4, 8e-4], [2e3, 4e3]))
    stack = pa.fit_layers(build(), y, LIGHT, 2)
    stack.save(tmp_path / "layers.csv")
    header, *rows = (tmp_path / "layers.csv").read_text().splitlines()
    columns = dict(
        zip(header.split(","), np.loadtxt(rows, delimiter=",").T, strict=True)
    )
    assert_allclose(columns["bottom (m)"], stack.edges[1:])
    assert_allclose(columns["mu std (1/m)"], stack.mu_std)
    assert float(repr(stack).splitlines()[3].split()[1]) == pytest.approx(
        0.5, abs=0.002
    )


@pytest.mark.parametrize("function", [pa.fit_layers, pa.reconstruct])
def test_text_is_not_saved_under_the_name_of_another_format(function, tmp_path):
    result = function(build(dz=2e-5), noisy(sound(build(), [2e-4, 5e-4], 2e3)), LIGHT)
    for name in "a.npy", "a.xlsx":
        with pytest.raises(ValueError, match=r"end the name in \.csv"):
            result.save(tmp_path / name)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("change", "match"),
    [
        ({"unknown": ["offset"]}, "^unknown"),
        ({"unknown": ["beam"]}, "plane wave"),
        ({"unknown": ["attenuation"]}, "'attenuation'.*no loss"),
        ({"n_layers": 20}, "at most 8"),
        ({"y": np.ones(500)}, "no signal"),
        ({"y": np.ones((2, 500))}, "1-D"),
        ({"model": build(t0=1e-5)}, "after all sound"),
    ],
)
def test_bad_input_is_named(change, match):
    with pytest.raises(ValueError, match=match):
        pa.fit_layers(**dict(model=build(), y=np.arange(500.0), i=LIGHT) | change)
