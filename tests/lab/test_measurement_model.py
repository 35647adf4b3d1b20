from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pa_ssm as pa

MEDIUM = pa.Medium(1500.0, 77e-12)
FACTS = {"dt": 1e-9, "n_samples": 100, "depth": 6e-5, "fluence": 3e-2}


def error(dt=1e-9, centre=9e-5, std=15e-6, standoff=0.0, laser_std=3e-9, medium=MEDIUM):
    def mu(z):
        return 2e4 * np.exp(-0.5 * ((z - centre) / std) ** 2)

    t = np.arange(round(40e-9 / dt)) * dt
    i = np.exp(-0.5 * ((t - 20e-9) / laser_std) ** 2) if laser_std else [1.0]
    depth = centre + 6 * std
    n_samples = round(((standoff + 1.2 * depth) / 1500 + 80e-9) / dt)
    facts = FACTS | {"dt": dt, "n_samples": n_samples, "depth": depth}
    model = pa.Model.for_measurement(medium, standoff=standoff, **facts)
    truth = pa.exact_trace(medium, mu, i, standoff=standoff, **facts)
    y = model.simulate(mu(model.depth), i)
    return np.linalg.norm(y - truth) / np.linalg.norm(truth)


@given(
    centre=st.floats(9e-5, 4e-4),
    std=st.floats(15e-6, 18e-6),
    standoff=st.just(0.0) | st.floats(0, 5e-6) | st.floats(0, 3e-3),
    laser_std=st.sampled_from([0, 2e-9, 4e-9]),
)
def test_within_a_thousandth_of_the_exact_solution(centre, std, standoff, laser_std):
    assert error(1e-9, centre, std, standoff, laser_std) < 1e-3


@pytest.mark.parametrize("standoff", [0.0, 1.234e-4])
def test_second_order(standoff):
    errors = [error(dt, standoff=standoff) for dt in (2e-9, 1e-9, 0.5e-9)]
    assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.1)


def test_an_absorber_that_starts_at_the_surface():
    facts, i = FACTS | {"n_samples": 150, "depth": 1.5e-4}, pa.pulse(40, 4)
    y = pa.Model.for_measurement(MEDIUM, **facts).simulate([1e4] * 100, i)
    truth = pa.exact_trace(MEDIUM, lambda z: 1e4, i, **facts)
    assert np.linalg.norm(y - truth) < 2e-3 * np.linalg.norm(truth)


def test_the_transducer_convolves_the_pressure():
    response, mu, i = [0.0, 1.0, -0.5, 0.2], np.linspace(0, 1e4, 40), pa.pulse(9, 1.5)
    pressure = pa.Model.for_measurement(MEDIUM, **FACTS).simulate(mu, i)
    y = pa.Model.for_measurement(MEDIUM, response=response, **FACTS).simulate(mu, i)
    assert_allclose(y, np.convolve(pressure, response)[:100], atol=1e-11)


def test_cells_cover_the_depth_and_sit_at_their_centres():
    model = pa.Model.for_measurement(MEDIUM, standoff=3e-6, **FACTS)
    assert_allclose(model.depth, (np.arange(40) + 0.5) * 1.5e-6)
    assert_allclose(model.travel_time, (np.arange(40) + 2.5) * 1e-9)
    assert replace(model, fluence=1.0).standoff == 3e-6


def test_it_has_no_state_space_and_says_so():
    model = pa.Model.for_measurement(MEDIUM, **FACTS)
    with pytest.raises(ValueError, match="paper's scheme only"):
        model.state_space(np.ones(40))
    with pytest.raises(ValueError, match="process noise"):
        model.simulate(np.ones(40), [1], process_noise_std=1.0)
    assert isinstance(model, pa.Model) and not hasattr(model, "n_nodes")


@pytest.mark.parametrize(
    "bad",
    [
        {"dt": 0},
        {"depth": np.nan},
        {"standoff": -1e-3},
        {"n_samples": 2.5},
        {"response": []},
        {"response": [0, 0]},
        {"response": [[1.0]]},
    ],
)
def test_bad_input_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} "):
        pa.Model.for_measurement(MEDIUM, **FACTS | bad)


@pytest.mark.parametrize(
    "medium",
    [
        pa.Medium(1500.0, 2e-12),
        pa.Medium.from_attenuation(1540.0, 0.5, 1e6),
        pa.Medium.power_law(1540.0, 0.5, 1e6, 1.2, 1.0),
    ],
)
def test_the_placeholder_for_beta_is_refused_under_a_real_laser(medium):
    in_the_papers_units = pa.Model.for_measurement(medium, **FACTS)
    for fluence in 1e3, 1e9:
        with pytest.raises(ValueError, match=r"beta_over_cp = 1.*placeholder"):
            pa.Model.for_measurement(medium, **FACTS | {"fluence": fluence})
        with pytest.raises(ValueError, match=r"beta_over_cp = 1.*placeholder"):
            replace(in_the_papers_units, fluence=fluence)


def test_only_the_sample_needs_a_real_beta():
    facts = FACTS | {"fluence": 1e9, "standoff": 1e-5}
    liquids = pa.Medium(1400.0, 0.0), pa.Medium(1400.0, 0.0, 5e-8)
    models = [
        pa.Model.for_measurement(pa.Medium.water(), coupling=liquid, **facts)
        for liquid in liquids
    ]
    assert_allclose(models[0].matrix([1.0]), models[1].matrix([1.0]))
