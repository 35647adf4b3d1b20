"""What a design does when it is told nothing but a model and a length."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import pa_ssm as pa

WATER, DT = pa.Medium.water(), 1e-8
STEP = WATER.sound_speed * DT
BAND = signal.butter(2, [1e6, 20e6], "bandpass", fs=1 / DT, output="sos")
RESPONSE = signal.sosfilt(BAND, signal.unit_impulse(200))


def bench(response=RESPONSE, n_samples=400, medium=WATER, cells=40, **options):
    return pa.Model.for_measurement(
        medium, DT, n_samples, cells * STEP, 1e7, response=response, **options
    )


def layer_of(model, **options):
    return pa.design_excitation(model, 2, starts=1, rng=0, **options).cells_per_layer


def layer_for_a_blur(std):
    """A Gaussian of std samples falls to 0.6 at f = sqrt(-2 ln 0.6) / (2 pi std)."""
    return math.pi * std / math.sqrt(-2 * math.log(0.6))


@settings(max_examples=10)
@given(st.floats(1.5, 6), st.sampled_from([1, 2, 3]), st.floats(0, 1))
def test_a_layer_is_half_the_shortest_wavelength_of_the_sensor(std, coarse, shift):
    model = bench(
        pa.pulse(61, std), standoff=1e-3, t0=(40 + shift) * DT, dz=coarse * STEP
    )
    blur = math.hypot(std, math.sqrt((coarse**2 - 1) / 12))  # the cell adds its own
    cells = layer_for_a_blur(blur) / coarse
    assert 0.95 * cells <= layer_of(model) <= 1.03 * cells + 1


def test_the_loss_on_the_longest_way_counts_too():
    oil = pa.Medium(WATER.sound_speed, 1e-10, 5e-8)
    model = bench(None, medium=oil, standoff=3e-2, t0=2e-5)
    blur = math.sqrt(oil.relaxation_time * model.travel_time[-1]) / DT
    assert layer_of(model) == pytest.approx(layer_for_a_blur(blur), abs=1)


def test_the_layers_depend_on_the_sensor_and_not_on_the_record():
    models = [bench(), bench(n_samples=90), bench(standoff=3e-3, t0=2e-6)]
    models.append(pa.Model.from_response(bench().matrix([1.0]), DT, STEP))
    assert [layer_of(model) for model in models] == [3, 3, 3, 3]
    assert layer_of(bench(cells=2)) == 2


def test_a_prior_or_a_given_layer_overrides_that():
    assert layer_of(bench(), noise_std=1.0, prior_std=100.0) == 1
    assert layer_of(bench(), cells_per_layer=1) == 1


@pytest.mark.parametrize("length", [21, 150])
def test_the_cost_and_the_bound_follow_the_design(length):
    model = bench()
    best = pa.design_excitation(model, length, peak=3.0, starts=2, rng=0)
    assert best.signal.sum() == pytest.approx(3 * math.ceil(length / 2))
    assert "layers of 3 cells" in repr(best)
    assert pa.design_cost(model, best.signal) == pytest.approx(best.cost)
    bound = pa.design_lower_bound(model, length, peak=3.0, iterations=100)
    assert 0.4 * best.cost < bound <= best.cost


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (pa.paper.example1().model, {}),
        (bench(), {"peak": None}),
        (bench(), {"band_limit": pa.BandLimit(2, 2, 0.1)}),
    ],
)
def test_the_papers_model_and_the_papers_limits_keep_unit_energy(model, options):
    best = pa.design_excitation(model, 12, starts=1, rng=0, **options)
    assert best.signal @ best.signal == pytest.approx(1)


def test_the_papers_model_keeps_single_cells():
    assert layer_of(pa.paper.example2().model) == 1


@pytest.mark.parametrize("share", [None, 0.2])
def test_a_design_gives_a_better_profile_than_a_chirp(share):
    model, length = bench(n_samples=550), 300
    mu = 800 * np.exp(-0.5 * ((model.depth - 3e-4) / 4e-5) ** 2)
    d = model.deposit(mu)
    sweep = pa.chirp(length, 1e6 * DT, 20e6 * DT)
    dose = share and share * length
    sweep *= dose / sweep.sum() if dose else 1 / sweep.max()

    def error(i):
        y = model.simulate(np.tile(mu, (6, 1)), i, noise_std=5.0, rng=0)
        fit = pa.reconstruct(model, y, i, method="smooth", noise_std=5.0)
        return np.linalg.norm(fit.d - d)

    options = dict(dose=dose, starts=1, rng=0)
    default = pa.design_excitation(model, length, **options)
    single_cells = pa.design_excitation(model, length, cells_per_layer=1, **options)
    assert error(default.signal) < error(sweep)
    assert error(default.signal) < error(single_cells.signal) / 1.5
