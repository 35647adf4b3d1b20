"""A set-up that is known to a few per cent, or whose gain is not known at all."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pa_ssm as pa
from tests.support import bench
from tests.support.bench import DT, LIGHT, C
from tests.support.layers import (
    ROUGHLY,
    STANDOFF,
    build,
    noisy,
    plane_sound,
    rough_trial,
    scores,
    sound,
)

EDGES = np.array([2e-4, 7e-4])


def test_a_delay_moves_the_edges_and_leaves_the_thickness():
    y = noisy(sound(build(), EDGES, 2e3))
    exact = pa.fit_layers(build(), y, LIGHT)
    stack = pa.fit_layers(build(), y, LIGHT, delay_std=5e-9)
    assert_allclose(stack.edges_std, C * 5e-9, rtol=0.01)
    assert_allclose(stack.thickness_std, exact.thickness_std)
    assert_allclose(stack.mu_std, exact.mu_std)


@pytest.mark.parametrize("mode", ["backward", "forward"])
def test_the_speed_scales_the_whole_path(mode):
    model = build(mode=mode)
    y = noisy(sound(model, EDGES, 2e3), snr=1000)
    stack = pa.fit_layers(model, y, LIGHT, 1, "gain", speed_std=0.01)
    distance = STANDOFF + (EDGES if mode == "backward" else 1.2e-3 - EDGES)
    assert_allclose(stack.edges_std, 0.01 * distance, rtol=0.01)
    assert_allclose([*stack.thickness_std, *stack.mu_std], [5e-6, 20], rtol=0.03)


@pytest.mark.parametrize(("mu", "share"), [(10.0, 1.0), (4e3, 0.2)])
def test_the_gains_error_counts_unless_the_decay_gives_mu(mu, share):
    y = 1.04 * noisy(sound(build(), EDGES, mu))
    stack = pa.fit_layers(build(), y, LIGHT, gain_std=0.03)
    assert abs(stack.mu[0] - mu) < 2 * stack.mu_std[0] < 2.3 * share * 0.03 * mu
    assert abs(stack.gain * 1.04 - 1) < 2 * stack.gain_std
    assert "times the stated one" in repr(stack)


def test_a_gain_far_from_the_stated_one_is_warned_of():
    y = 1.5 * noisy(sound(build(), EDGES, 4e3))
    with pytest.warns(pa.ReliabilityWarning, match="0.6.* times the stated gain"):
        assert pa.fit_layers(build(), y, LIGHT, gain_std=0.03).flagged


def test_sound_that_comes_early_is_not_cut_off_by_the_region():
    y = noisy(plane_sound(build().time + 2e-8, STANDOFF, [0, 5e-4], 2e3))
    stack = pa.fit_layers(build(), y, LIGHT, delay_std=1.5e-8)
    assert_allclose(stack.edges, [0, 5e-4], atol=2e-6)
    assert stack.mu[0] == pytest.approx(2e3, rel=0.01)


def test_a_cuvette_and_its_echo_give_way_to_the_speed():
    model = build(n_samples=950, backing=["rigid"])
    z, heat = bench.sheets(np.array([0, 1.2e-3]), 1e3, 1e-6)
    speed = 1.012 * C
    delays = (STANDOFF + np.r_[z, 2.4e-3 - z]) / speed + 4e-9
    y = speed / 2 * bench.light(model.time[:, None] - delays) @ np.r_[heat, heat]
    stack = pa.fit_layers(model, noisy(y), LIGHT, **ROUGHLY)
    assert np.all(abs(stack.edges - [0, 1.2e-3]) < stack.edges_std)
    assert stack.mu[0] == pytest.approx(1e3, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("top", [0.0, 2e-4])
@pytest.mark.parametrize("mu", [50.0, 3e3])
def test_two_standard_errors_cover_a_rough_bench(top, mu):
    rng, edges = np.random.default_rng(30), np.array([top, 7e-4])
    found = [scores(rough_trial(edges, mu, rng), edges, mu) for _ in range(30)]
    assert np.mean(np.array(found) < 2) >= 0.9
    assert np.mean(np.array(found) < 0.5) < 0.7


def test_a_wrong_speed_shifts_the_edge_wave():
    beam, speed = pa.Beam.gaussian(1.5e-3), 1.01
    model = build(beam=beam)
    z, heat = bench.sheets(EDGES, 1e3, 1e-6)
    # A faster liquid gives the trace of a bench that is smaller by that factor.
    distance = (STANDOFF + z) / speed
    y = bench.poisson(model.time, distance, heat, lambda r: beam.irradiance(speed * r))
    stack = pa.fit_layers(model, noisy(y, snr=1000), LIGHT, 1, "gain", speed_std=0.01)
    assert 0.4 < abs(stack.mu[0] - 1e3) / stack.mu_std[0] < 1.2


def test_the_printed_effect_of_a_gradient_is_the_real_one():
    edges = np.linspace(*EDGES, 51)
    mu = 1e3 * np.linspace(1.049, 0.951, 50)
    y = noisy(sound(build(), edges, mu), snr=200)
    stack = pa.fit_layers(build(), y, LIGHT, 1, "gain")
    assert stack.mu[0] - 1e3 == pytest.approx(stack.gradient_shift[0], rel=0.1)
    assert "gradient of 10% across a layer would move mu by 2 /cm" in repr(stack)
    assert "gradient" in stack.describe()


def test_the_description_names_what_was_done():
    y = noisy(sound(build(), EDGES, 2e3))
    text = pa.fit_layers(build(), y, LIGHT, 1, "baseline", **ROUGHLY).describe()
    for part in "1 uniform layer ", "baseline", "3.0%", "5 ns", "1.0%", pa.__version__:
        assert part in text
    assert "gradient" not in text and "\n" not in text


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"gain_std": 3}, "0.03 for 3%"),
        ({"speed_std": 15.0}, "speed_std = 15"),
        ({"delay_std": 5}, "in seconds"),
        ({"delay_std": -DT}, "delay_std"),
        ({"gain_std": 0.03, "unknown": "gain"}, "one of the two"),
    ],
)
def test_an_error_in_the_wrong_unit_is_named(options, match):
    with pytest.raises(ValueError, match=match):
        pa.fit_layers(build(), np.arange(500.0), LIGHT, **options)
