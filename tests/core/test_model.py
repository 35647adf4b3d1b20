from dataclasses import replace

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pa_ssm as pa
from tests.support.oracles import printed_matrix, printed_system

MEDIUM = pa.Medium(1500.0, 77e-12)
GRID = pa.Grid(3e-6, 1e-9, 20, 100)
MODEL = pa.Model(MEDIUM, GRID, 3e-2)
PULSE = pa.pulse(20, 2.8)
MU = np.linspace(0, 3e4, 20)

seeds = st.integers(0, 2**32 - 1)
paddings = st.none() | st.integers(0, 12)
media = st.builds(
    pa.Medium,
    st.just(1500.0),
    st.sampled_from([0, 1e-13, 77e-12, 1e-9, 4e-9, 1e-7]),
    st.floats(1e-8, 2),
)


@st.composite
def paper_models(draw, back=paddings):
    cfl = draw(st.sampled_from([0.05, 0.5, 0.9, 1.0]))
    sizes = draw(st.integers(1, 40)), draw(st.integers(8, 150))
    grid = pa.Grid(1.5e-6 / cfl, 1e-9, *sizes)
    return pa.Model(draw(media), grid, 3e-2, draw(st.integers(0, 9)), draw(back))


measurement_models = st.builds(
    pa.Model.for_measurement,
    media,
    st.just(1e-9),
    st.integers(30, 150),
    st.floats(1e-6, 6e-5),
    st.just(3e-2),
    st.floats(0, 1e-5),
    st.sampled_from([None, [0.5, 1.0, -0.7]]),
)
models = paper_models() | measurement_models


def assert_close(actual, expected, tolerance=1e-10):
    assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


@given(paper_models(), seeds)
def test_matrix_is_the_printed_formula(model, seed):
    i = np.random.default_rng(seed).random(6)
    assert_close(model.matrix(i), printed_matrix(model, i), 1e-9)
    assert_close(model.matrix(i), model.matrix_as_printed(i), 1e-9)


@pytest.mark.parametrize("example", [pa.paper.example1(), pa.paper.example2()])
def test_both_examples_match_the_printed_formula(example):
    model, i = example.model, example.chirp
    assert_close(model.matrix(i), printed_matrix(model, i))


@given(paper_models(back=st.none()))
def test_no_echo_reaches_the_record_from_the_default_padding(model):
    back = model.n_nodes - model.front_padding - model.grid.n_cells
    walled = replace(model, back_padding=back)
    assert_close(walled.matrix([1.0]), model.matrix([1.0]))


def test_a_near_wall_does_echo():
    echo = replace(MODEL, back_padding=0).matrix(PULSE) - MODEL.matrix(PULSE)
    assert np.abs(echo).max() > 0.1 * np.abs(MODEL.matrix(PULSE)).max()


@pytest.mark.parametrize("back", [None, 0, 3])
def test_the_limit_of_stability_is_that_of_the_finite_grid(back):
    def model(cfl):
        return pa.Model(MEDIUM, pa.Grid(1.5e-6 / cfl, 1e-9, 4, 60), 1.0, 1, back)

    limit = 1 / np.cos(np.pi / (2 * (model(1).n_nodes + 1)))
    below, above = model(limit * (1 - 1e-6)), model(limit * (1 + 1e-6))
    assert_close(below.matrix(PULSE), printed_matrix(below, PULSE))
    assert np.abs(np.linalg.eigvals(above.state_space(np.ones(4)).A)).max() > 1
    for method in (above.matrix, above.operator, lambda i: above.simulate([1] * 4, i)):
        with pytest.raises(ValueError, match=r"unstable for dz.*use dt <="):
            method(PULSE)


@pytest.mark.parametrize(("front", "back"), [(0, None), (0, 0), (7, 2)])
def test_simulation_agrees_with_python_control(front, back):
    model = replace(MODEL, front_padding=front, back_padding=back)
    system = model.state_space(MU)
    u = np.diff(np.pad(PULSE, (0, 80)), prepend=0)
    peer = control.ss(system.A, system.B, system.C, system.D, dt=True)
    assert system.dt == GRID.dt
    assert_close(model.simulate(MU, PULSE), control.forced_response(peer, U=u).outputs)


@given(models, seeds)
def test_operator_is_the_matrix_and_passes_the_adjoint_test(model, seed):
    rng = np.random.default_rng(seed)
    i = np.r_[0, rng.random(5)]
    H, operator = model.matrix(i), model.operator(i)
    y, d = (rng.standard_normal(n) for n in H.shape)
    scale = np.linalg.norm(H) * np.linalg.norm(y) * np.linalg.norm(d)
    assert abs(y @ operator.matvec(d) - operator.rmatvec(y) @ d) < 1e-10 * scale
    assert_close(operator @ np.eye(d.size), H)
    assert_close(operator.T @ y, H.T @ y)


@given(models, seeds)
def test_trace_is_linear_in_the_modulation_and_in_d(model, seed):
    rng = np.random.default_rng(seed)
    i, j, mu = rng.random(5), rng.random(5), 1e4 * rng.random(model.grid.n_cells)
    combined = 2 * model.matrix(i) - 3 * model.matrix(j)
    assert_close(model.simulate(mu, 2 * i - 3 * j), combined @ model.deposit(mu))


@given(models, st.integers(1, 4))
def test_a_later_laser_gives_the_same_trace_later(model, delay):
    now, later = model.matrix([1, 2]), model.matrix([0] * delay + [1, 2])
    assert not later[:delay].any()
    assert_close(later[delay:], now[:-delay])
    # Nor does the light that is still to come reach back in time.
    assert_allclose(
        model.matrix([1, 2, 0, 0, 9])[:4], now[:4], atol=1e-10 * np.abs(now).max()
    )


@given(paper_models(), st.sampled_from([1e-8, 1e3, 1e8]))
def test_the_unit_of_length_and_time_does_not_matter(model, k):
    medium, grid = model.medium, model.grid
    rescaled = replace(
        model,
        medium=replace(medium, relaxation_time=medium.relaxation_time * k),
        grid=replace(grid, dz=grid.dz * k, dt=grid.dt * k),
    )
    mu = np.full(grid.n_cells, 1e3)
    assert_close(rescaled.simulate(mu / k, [1, 2]), model.simulate(mu, [1, 2]), 1e-9)


@given(models, seeds)
def test_a_batch_is_its_single_traces(model, seed):
    mu = 1e4 * np.random.default_rng(seed).random((2, 3, model.grid.n_cells))
    singles = [[model.simulate(profile, [1, 2]) for profile in row] for row in mu]
    assert_close(model.simulate(mu, [1, 2]), np.array(singles))


def test_measurement_noise_is_white_seeded_and_of_the_stated_size():
    y = MODEL.simulate(np.zeros((400, 20)), PULSE, noise_std=0.5, rng=0)
    again = MODEL.simulate(
        np.zeros((400, 20)), PULSE, 0.5, rng=np.random.default_rng(0)
    )
    assert_array_equal(y, again)
    assert y.std() == pytest.approx(0.5, rel=0.02)
    assert abs(np.mean(y[:, 1:] * y[:, :-1])) < 0.02 * 0.25


def test_process_noise_has_the_variance_of_the_lyapunov_recursion():
    model = pa.Model(MEDIUM, pa.Grid(3e-6, 1e-9, 3, 30), 1.0, 2, 1)
    A, c, _ = printed_system(model)
    P, expected = np.zeros_like(A), []
    for _ in range(30):
        expected.append(c @ P @ c)
        P = A @ P @ A.T + np.diag([4.0] * 6 + [0.0] * 6)
    y = model.simulate(np.zeros((20000, 3)), [1], process_noise_std=2.0, rng=1)
    assert_allclose(y.var(axis=0), expected, rtol=0.04)


def test_edge_cases_have_their_plain_answers():
    assert not MODEL.simulate(MU, [0, 0]).any()
    assert not MODEL.simulate([0] * 20, PULSE).any()
    single = replace(MODEL, grid=pa.Grid(3e-6, 1e-9, 1, 1))
    assert_array_equal(single.matrix([1]), [[0]])
    assert_array_equal(MODEL.simulate([7] * 20, [1]), MODEL.simulate([7.0] * 20, [1.0]))


def test_the_callers_arrays_stay_as_they_are():
    mu, i = MU.copy(), PULSE.copy()
    for result in (MODEL.deposit(mu), MODEL.absorption(mu), MODEL.simulate(mu, i, 1.0)):
        result[:] = 0
    assert_array_equal(mu, MU)
    assert_array_equal(i, PULSE)
    assert mu.flags.writeable


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MODEL.simulate(MU[:5], PULSE), r"mu has shape \(5,\).*n_cells = 20"),
        (lambda: MODEL.simulate(-MU, PULSE), r"mu\[1\] = -1578.*cannot be negative"),
        (lambda: MODEL.simulate(MU, [1, np.nan]), r"i\[1\] = nan"),
        (lambda: MODEL.simulate(MU, PULSE, -1), "noise_std = -1"),
        (lambda: MODEL.simulate(MU, PULSE, rng="x"), "rng = 'x'"),
        (lambda: MODEL.matrix(np.ones(101)), "i has 101 samples.*lengthen"),
        (lambda: MODEL.matrix(np.ones((2, 5))), "1-D"),
        (lambda: MODEL.state_space([MU, MU]), "1-D"),
        (lambda: MODEL.absorption(MU + np.inf), r"d\[0\] = inf"),
        (lambda: MODEL.operator(PULSE) @ (MU + 0j), "d is complex"),
        (lambda: pa.Model(GRID, MEDIUM, 1.0), "pass a pa.Medium"),
        (lambda: pa.Model(MEDIUM, GRID, 0), "fluence = 0"),
        (lambda: pa.Model(MEDIUM, GRID, 1, front_padding=-1), "front_padding = -1"),
        (lambda: pa.Model(MEDIUM, GRID, 1, back_padding=1.5), "back_padding = 1.5"),
        (lambda: pa.Grid(3e-6, -1e-9, 20, 100), "dt = -1e-09; pass a positive"),
        (lambda: pa.Grid(3e-6, 1e-9, 0, 100), "n_cells = 0"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_job_too_large_is_refused_with_its_size():
    model = replace(MODEL, grid=pa.Grid(3e-6, 1e-9, 10**6, 10**7))
    with pytest.raises(ValueError, match=r"about 80 TB.*fewer cells"):
        model.matrix(PULSE)
    with pytest.raises(ValueError, match="less padding"):
        model.state_space(np.zeros(10**6))
