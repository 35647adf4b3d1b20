import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz

import pa_ssm as pa
from pa_ssm.design.criterion import Criterion
from pa_ssm.design.limits import Limits
from pa_ssm.design.long_cost import LongCost
from pa_ssm.numerics.cost import Cost

MEDIUM = pa.Medium(sound_speed=1500.0, relaxation_time=77e-12, beta_over_cp=1.0)


def scheme(n_cells=4, n_samples=20, medium=MEDIUM, **padding):
    return pa.Model(medium, pa.Grid(3e-6, 1e-9, n_cells, n_samples), 3e-2, **padding)


def bench(n_samples=70, medium=MEDIUM, standoff=9e-6, **options):
    options = {"dz": 3e-6, **options}
    return pa.Model.for_measurement(
        medium, 1e-9, n_samples, 12e-6, 3e-2, standoff, **options
    )


def prepared(model, length, kind=Cost, **options):
    return kind(Criterion(model, **options).kernel(Limits(length, 1e-9, 2, 1.0)))


TISSUE = pa.Medium.power_law(1500.0, 100.0, 1e8, 1.5, 1.0)
MODELS = {
    "gate that opens late": bench(t0=7e-9),
    "gate between samples": bench(t0=7.4e-9),
    "gate shorter than the code": bench(10, t0=6e-9),
    "record from before the shot": bench(t0=-5e-9),
    "beam": bench(beam=pa.Beam.gaussian(2e-5)),
    "forward, free face": bench(mode="forward", surface="free"),
    "coupling": bench(coupling=pa.Medium(1400.0, 1e-12, 1.0)),
    "power law": bench(medium=TISSUE, standoff=0.0),
    "long record": scheme(n_samples=60),
    "record that cuts off the tail": scheme(n_samples=12),
    "ringing for ever": scheme(medium=pa.Medium(1500.0, 0.0, 1.0), back_padding=0),
    "one cell": scheme(n_cells=1),
    "measurement": pa.Model.for_measurement(MEDIUM, 1e-9, 12, 6e-6, 3e-2),
    "transducer": pa.Model.for_measurement(
        MEDIUM, 1e-9, 30, 9e-6, 3e-2, standoff=1e-5, response=[1, -0.5, 0.2]
    ),
}


def test_cost_is_the_trace_of_the_inverse():
    model, i = scheme(), [1, 3, 2]
    H = toeplitz(np.r_[i, np.zeros(17)], np.zeros(20)) @ model.matrix([1.0])
    assert pa.design_cost(model, i) == pytest.approx(np.trace(np.linalg.inv(H.T @ H)))


def test_layers_sum_neighbouring_columns():
    model = scheme(n_cells=5)
    H = model.matrix([1, 2]) @ np.eye(2)[[0, 0, 1, 1, 1]]
    expected = np.trace(np.linalg.inv(H.T @ H))
    assert pa.design_cost(model, [1, 2], cells_per_layer=2) == pytest.approx(expected)
    assert prepared(model, 2, cells_per_layer=2)(np.array([1, 2]))[0] == pytest.approx(
        np.log(expected)
    )


@pytest.mark.parametrize("length", [1, 5, 12])
@pytest.mark.parametrize("posterior", [False, True], ids=["BLUE", "posterior"])
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_value_and_slope_match_the_plain_cost(model, posterior, length):
    rng, options = np.random.default_rng(length), {"cells_per_layer": 1}
    i, h = 0.1 + rng.random(length), rng.standard_normal(length)
    if posterior:
        noise = 0.3 * np.linalg.norm(model.matrix(i), 2)
        options = {"noise_std": noise, "prior_std": 1.0, "prior_length": 4e-6}
    low, plain, high = (
        np.log(pa.design_cost(model, i + step * h, **options))
        for step in (-1e-5, 0, 1e-5)
    )
    for kind, tolerance in (Cost, 1e-6), (LongCost, 2e-3):
        value, gradient = prepared(model, length, kind, **options)(i)
        assert value == pytest.approx(plain, abs=tolerance)
        assert gradient @ h == pytest.approx((high - low) / 2e-5, abs=10 * tolerance)


@pytest.mark.parametrize("n_samples", [200, 260, 400])
@pytest.mark.parametrize("t0", [0, 10e-9, 90e-9])
def test_a_code_much_longer_than_the_response(n_samples, t0):
    model, rng = bench(n_samples, t0=t0), np.random.default_rng(0)
    i, h = rng.random(200), rng.standard_normal(200)
    cost = prepared(model, 200, LongCost)
    value, gradient = cost(i)
    assert cost.lags < 50
    assert value == pytest.approx(np.log(pa.design_cost(model, i)), abs=1e-3)
    slope = (cost(i + 1e-5 * h)[0] - cost(i - 1e-5 * h)[0]) / 2e-5
    assert gradient @ h == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize("n_samples", [3, 20])
@pytest.mark.parametrize("length", [None, 5e-6])
def test_the_posterior_variance_is_that_of_a_gaussian_process(n_samples, length):
    model, i = scheme(n_samples=n_samples), [1, 2]
    H, r = model.matrix(i), np.sqrt(7) * model.depth / (length or 1e-12)
    K = 9 * toeplitz((1 + r + 2 * r**2 / 5 + r**3 / 15) * np.exp(-r))
    noise = np.linalg.norm(H)
    gain = K @ H.T @ np.linalg.inv(H @ K @ H.T + noise**2 * np.eye(n_samples))
    cost = pa.design_cost(model, i, noise_std=noise, prior_std=3, prior_length=length)
    assert noise**2 * cost == pytest.approx(np.trace(K - gain @ H @ K))


@pytest.mark.parametrize("options", [{}, {"noise_std": 1.0, "prior_std": 1.0}])
@pytest.mark.parametrize(
    "model",
    [
        bench(standoff=3e-3),
        bench(standoff=30.0),
        bench(medium=pa.Medium(1500.0, 0.0, 1.0), t0=2e-7),
        bench(medium=pa.Medium(1500.0, 2e-12, 1.0), t0=1e-6),
        bench(t0=-1e-6),
        bench(response=np.r_[np.zeros(100), 1]),
    ],
    ids=["far", "metres for mm", "late gate", "lossy", "early gate", "delay line"],
)
def test_a_record_without_sound_is_refused(model, options):
    for function, argument in (
        (pa.design_cost, [1, 1]),
        (pa.design_excitation, 8),
        (pa.design_lower_bound, 8),
    ):
        with pytest.raises(ValueError, match=r"no sound reaches the record.*t0"):
            function(model, argument, **options)


def test_a_gate_that_misses_the_first_cells_is_named():
    with pytest.raises(ValueError, match="open the record before t0"):
        pa.design_cost(bench(medium=pa.Medium(1500.0, 0.0, 1.0), t0=1.2e-8), [1])


def test_a_laser_of_another_fluence_is_warned_of():
    model = bench()
    cost = pa.design_cost(model, pa.Laser(np.ones(2), model.fluence))
    with pytest.warns(pa.ReliabilityWarning, match="The laser has fluence"):
        assert pa.design_cost(model, pa.Laser(np.ones(2), 2 * model.fluence)) == cost


def test_light_that_comes_too_late_is_refused():
    with pytest.raises(ValueError, match="With this i, no sound"):
        pa.design_cost(bench(standoff=6e-5), np.arange(70) == 69)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise_std": 1}, "both"),
        ({"prior_length": 1e-5}, "both"),
        ({"noise_std": 0, "prior_std": 1}, "noise_std = 0"),
        ({"noise_std": 1, "prior_std": -1}, "prior_std = -1"),
        ({"noise_std": 1, "prior_std": 1, "prior_length": 0}, "prior_length = 0"),
    ],
)
def test_bad_prior(options, message):
    with pytest.raises(ValueError, match=message):
        pa.design_cost(scheme(), [1], **options)


def test_an_ill_conditioned_model_keeps_its_digits():
    model = pa.Model.for_measurement(MEDIUM, 1e-9, 260, 2e-4, 3e-2, standoff=6e-5)
    assert np.linalg.cond(model.matrix([1.0])) > 1e7
    i = np.array([1.0, 0.2, 0.0, 0.5])
    expected = np.log(pa.design_cost(model, i, cells_per_layer=1))
    value, _ = prepared(model, 4, cells_per_layer=1)(i)
    assert value == pytest.approx(expected, abs=1e-3)


@given(
    st.sampled_from([scheme(n_samples=12), bench(12, t0=8e-9)]),
    st.integers(1, 12),
    st.integers(0, 1000),
)
def test_form_is_the_adjoint_of_information(model, length, seed):
    cost, rng = prepared(model, length, cells_per_layer=1), np.random.default_rng(seed)
    X, W = (np.cov(rng.standard_normal((n, 9))).reshape(n, n) for n in (length, 4))
    assert np.sum(cost.form(W) * X) == pytest.approx(np.sum(W * cost.information(X)))


@given(st.lists(st.floats(0.01, 1), min_size=1, max_size=8))
def test_no_modulation_beats_an_impulse_of_the_same_dose(i):
    impulse = pa.design_cost(scheme(), [sum(i)])
    assert pa.design_cost(scheme(), i) >= impulse * (1 - 1e-9)


@pytest.mark.parametrize(
    ("model", "i", "layer", "message"),
    [
        ("model", [1], 1, "pa.Model"),
        (scheme(), [0, 0], 1, "all zero"),
        (scheme(), [], 1, "empty"),
        (scheme(), [1, np.nan], 1, r"i\[1\] = nan"),
        (scheme(), [1j], 1, "complex"),
        (scheme(), [[1.0]], 1, "1-D"),
        (scheme(), np.ones(21), 1, "n_samples = 20"),
        (scheme(n_samples=3), [1], 1, "rank 2 for 4 unknowns.*lengthen the record"),
        (scheme(), [1], 0, "cells_per_layer = 0"),
        (scheme(), [1], 5, "cells_per_layer = 5"),
        (scheme(10**5, 10**6), [1], 1, "memory"),
    ],
)
def test_bad_input(model, i, layer, message):
    with pytest.raises(ValueError, match=message):
        pa.design_cost(model, i, cells_per_layer=layer)
