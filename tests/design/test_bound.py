import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pa_ssm as pa
from pa_ssm.design.criterion import Criterion
from pa_ssm.design.limits import Limits
from pa_ssm.design.short_bound import Dual
from pa_ssm.numerics.cost import Cost

MEDIUM = pa.Medium(sound_speed=1500.0, relaxation_time=77e-12, beta_over_cp=1.0)
TINY = pa.Model(MEDIUM, pa.Grid(3e-6, 1e-9, n_cells=3, n_samples=9), 3e-2)
MEASURED = pa.Model.for_measurement(MEDIUM, 1e-9, 12, 4.5e-6, 3e-2, 3e-6, [1, -0.6])
LIMIT = pa.BandLimit(n_high=1, n_zeros=1, epsilon=0.3)
NOISE = np.linalg.norm(TINY.matrix([1.0]), 2)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def brute_force(model, energy=1, dose=None, peak=1, band_limit=None, **stopband):
    """The lowest cost on a fine lattice of all admissible signals of three samples."""
    a, b = np.mgrid[:181, :181].reshape(2, -1)
    i = np.c_[a, b, 180 - a - b][a + b <= 180] / 180
    i = i * dose if dose else i * np.sqrt(energy / np.sum(i**2, axis=1))[:, None]
    i = i[i.max(axis=1) <= peak]
    if band_limit:
        i = i[2 * np.abs(np.fft.rfft(i, 5)[:, -1]) <= band_limit.epsilon]
    if stopband:
        f = np.linspace(stopband["bandwidth"] * 1e-9, 0.5, 50)
        height = np.abs(i @ np.exp(2j * np.pi * np.outer(range(3), f))).max(axis=1)
        i = i[height <= stopband["stopband_level"] * i.sum(axis=1)]
    H = np.tensordot(i, [model.matrix(impulse) for impulse in np.eye(3)], axes=1)
    return np.linalg.inv(H.mT @ H).trace(axis1=1, axis2=2).min()


@pytest.mark.parametrize("model", [TINY, slow(MEASURED)], ids=["scheme", "measurement"])
@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"band_limit": LIMIT},
        {"energy": 2, "peak": 0.95},
        {"dose": 0.7},
        {"dose": 2, "peak": 0.9},
        {"dose": 1.5, "band_limit": LIMIT},
        {"bandwidth": 3.5e8, "stopband_level": 0.25},
        {"dose": 1, "peak": 0.45, "bandwidth": 3.5e8, "stopband_level": 0.25},
    ],
    ids=str,
)
def test_against_brute_force(model, limits):
    lowest = brute_force(model, **limits)
    # The lattice is on the paper's terms, which a measurement has only on request.
    terms = {"cells_per_layer": 1, "energy": None if "dose" in limits else 1} | limits
    found = pa.design_excitation(model, 3, starts=6, rng=0, **terms).cost
    assert 0.9 * lowest <= found <= 1.005 * lowest
    bounds = [
        pa.design_lower_bound(model, 3, iterations=n, **terms) for n in (1, 10, 150)
    ]
    assert min(bounds) > 0 and max(bounds) <= min(lowest, found)
    assert bounds[-1] >= 0.6 * lowest


@given(st.sampled_from([1, 2]), st.integers(0, 10**6), st.floats(0, 2))
def test_any_point_of_the_dual_proves_a_true_bound(power, seed, distance):
    limits = Limits(3, 1e-9, power, 1.0, 0.8, LIMIT)
    dual = Dual(Cost(Criterion(TINY).kernel(limits)), limits, limits.flat)
    step = distance * np.random.default_rng(seed).standard_normal(dual.start.size)
    dual(np.clip(dual.start + step, dual.bounds.lb, dual.bounds.ub), 0.1)
    dose = 1 if power == 1 else None
    assert 0 < dual.best <= brute_force(TINY, dose=dose, peak=0.8, band_limit=LIMIT)


@pytest.mark.parametrize("prior", [(), (NOISE, 1.0)], ids=["BLUE", "posterior"])
@pytest.mark.parametrize("power", [1, 2])
def test_gradient_of_the_dual(power, prior):
    limits = Limits(5, 1e-9, power, 1.0, 0.6, LIMIT, 3e8, 0.1)
    dual, rng = (
        Dual(Cost(Criterion(TINY, 1, *prior).kernel(limits)), limits, limits.flat),
        np.random.default_rng(0),
    )
    point = dual.start + 0.1 * rng.random(dual.start.size)
    slopes = [
        (dual(point + h, 1.0)[0] - dual(point - h, 1.0)[0]) / 2e-6
        for h in 1e-6 * np.eye(point.size)
    ]
    np.testing.assert_allclose(dual(point, 1.0)[1], slopes, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "length", "iterations", "ratio"),
    [("example1", 50, {}, 1.3), ("example2", 100, {"iterations": 200}, 1.01)],
)
def test_the_papers_examples(example, length, iterations, ratio):
    model, limit = getattr(pa.paper, example)().model, pa.BandLimit()
    best = pa.design_excitation(model, length, limit, starts=6, rng=0)
    bound = pa.design_lower_bound(model, length=length, band_limit=limit, **iterations)
    assert type(bound) is float and bound <= best.cost <= ratio * bound


@pytest.mark.parametrize(("length", "layer"), [(1, 1), (6, 1), (6, 2)])
def test_at_equal_dose_the_bound_is_the_cost_of_an_impulse(length, layer):
    impulse = pa.design_cost(TINY, [0.5], cells_per_layer=layer)
    bound = pa.design_lower_bound(TINY, length, dose=0.5, cells_per_layer=layer)
    assert 0.995 * impulse <= bound <= impulse


@pytest.mark.parametrize("t0", [0, 4e-9])
def test_the_bound_on_a_posterior_variance_is_close_below_the_design(t0):
    model = pa.Model.for_measurement(MEDIUM, 1e-9, 30, 6e-6, 3e-2, 3e-6, t0=t0)
    noise = np.linalg.norm(model.matrix(np.ones(6)), 2) / 5
    options = {"dose": 3, "noise_std": noise, "prior_std": 1, "prior_length": 3e-6}
    found = pa.design_excitation(model, 6, starts=4, rng=0, **options).cost
    assert 0.9 * found < pa.design_lower_bound(model, 6, **options) <= found


def test_the_units_do_not_matter():
    plain = pa.design_lower_bound(TINY, 4, dose=2, peak=0.7)
    scaled = pa.design_lower_bound(TINY, 4, dose=2e-8, peak=0.7e-8)
    assert scaled * 1e-16 == pytest.approx(plain, rel=1e-3)


def test_bad_iterations():
    with pytest.raises(ValueError, match="iterations = 0"):
        pa.design_lower_bound(TINY, 3, iterations=0)
