"""The options of a measurement model, alone and together, against closed forms."""

import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage

import pa_ssm as pa
from tests.support import bench
from tests.support.bench import DT, LIGHT, C

CLEAR, OIL = pa.Medium(C, 0.0), pa.Medium(C, 77e-12)
TISSUE = pa.Medium.power_law(C, 1.0, 1e6, 1.3, 1.0)
EDGES, MU, DEPTH = np.array([0, 120e-6, 360e-6, 480e-6]), [1e3, 4e3, 2e3], 480e-6
Z, HEAT = bench.sheets(EDGES, MU)
GEOMETRIES = [("backward", "matched")] + [
    ("forward", surface) for surface in ("matched", "free", "rigid")
]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def build(medium=CLEAR, n_samples=700, standoff=3.1e-4, **options):
    return pa.Model.for_measurement(
        medium, DT, n_samples, DEPTH, 1, standoff, **options
    )


def error(model, trace):
    """``trace(distances)`` is the truth for sheets at those distances from a face."""
    truth = trace(DEPTH - Z if model.mode == "forward" else Z)
    if sign := {"matched": 0, "free": -1, "rigid": 1}[model.surface]:
        truth = truth + sign * trace(DEPTH + Z)
    y = model.simulate(np.take(MU, np.searchsorted(EDGES, model.depth) - 1), LIGHT)
    return np.linalg.norm(y - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize(("mode", "surface"), GEOMETRIES)
@pytest.mark.parametrize("standoff", [0.0, 3.1e-4])
@pytest.mark.parametrize("t0", [0.0, -33.3e-9, 300e-9, 351.7e-9])
@pytest.mark.parametrize("dz", [None, 10e-6])
def test_plane_waves_follow_dalembert(mode, surface, standoff, t0, dz):
    model = build(standoff=standoff, t0=t0, dz=dz, mode=mode, surface=surface)
    assert error(model, lambda z: bench.poisson(model.time, standoff + z, HEAT)) < 0.01


@pytest.mark.parametrize(("mode", "surface"), GEOMETRIES[::2])
@pytest.mark.parametrize("standoff", [0.0, slow(2e-3)])
@pytest.mark.parametrize(
    ("beam", "irradiance"),
    [
        (pa.Beam.gaussian(4e-4), lambda r: np.exp(-2 * r**2 / 4e-4**2)),
        (
            pa.Beam.flat_top(5e-4, 2e-4),
            lambda r: np.exp(-((np.maximum(r - 5e-4, 0) / 2e-4) ** 2)),
        ),
    ],
)
def test_beams_follow_poissons_integral(beam, irradiance, standoff, mode, surface):
    options = dict(beam=beam, t0=standoff / C, mode=mode, surface=surface)
    model = build(standoff=standoff, **options)

    def trace(z):
        return bench.poisson(model.time, standoff + z, HEAT, irradiance)

    assert error(model, trace) < 0.01


@pytest.mark.parametrize(
    ("medium", "k"),
    [(OIL, bench.stokes(C, 77e-12)), (TISSUE, bench.power_law(C, 1.0, 1e6, 1.3))],
)
@pytest.mark.parametrize(("mode", "surface"), [GEOMETRIES[0], slow(*GEOMETRIES[3])])
@pytest.mark.parametrize("radius", [None, 1e-4, slow(1e-3)])
def test_lossy_media_far_away(medium, k, mode, surface, radius):
    beam = radius and pa.Beam.flat_top(radius)
    options = dict(t0=6.6e-6, dz=6e-6, beam=beam, mode=mode, surface=surface)
    model = build(medium, 500, 0.01, **options)

    def trace(z):
        return bench.fourier(model.time, 0.01 + z, HEAT, k, C, radius=radius)

    assert error(model, trace) < 0.01


@pytest.mark.parametrize(("mode", "surface"), GEOMETRIES)
@pytest.mark.parametrize("t0", [0.0, slow(1.5e-6)])
def test_a_coupling_liquid_has_its_own_speed_and_loss(mode, surface, t0):
    options = dict(coupling=pa.Medium(1300, 5e-11), t0=t0, mode=mode, surface=surface)
    model = build(TISSUE, 1200, 2e-3, **options)
    k, bath = bench.power_law(C, 1.0, 1e6, 1.3), bench.stokes(1300, 5e-11)

    def trace(z):
        return bench.fourier(model.time, z, HEAT, k, C, bath, 2e-3)

    assert error(model, trace) < 0.01


def test_the_exact_solution_takes_a_power_law():
    y = pa.exact_trace(
        TISSUE, lambda z: 2e3, LIGHT, dt=DT, n_samples=400, depth=DEPTH, fluence=1
    )
    k = bench.power_law(C, 1.0, 1e6, 1.3)
    truth = bench.fourier(DT * np.arange(400), *bench.sheets([0, DEPTH], 2e3), k, C)
    assert np.linalg.norm(y - truth) < 1e-3 * np.linalg.norm(truth)


@pytest.mark.parametrize("radius", [0.025, 0.1, 0.194])
def test_beams_agree_with_a_solver_in_three_dimensions(radius, outside_data):
    t, _, theirs = np.loadtxt(outside_data("beam") / f"oaSignal_fta{radius}.dat").T
    dt, medium = 2e-9, pa.Medium(C, 0.0, 0.11 / C**2)
    beam = pa.Beam.flat_top(radius / 100, radius / 100 / 4.5)
    n = round(t[-1] / dt) + 40
    model = pa.Model.for_measurement(medium, dt, n, 4e-3, 1800 / dt, 1e-3, beam=beam)
    y = model.simulate(np.full(model.grid.n_cells, 2400.0), [1.0])
    # Their sample k holds all that arrives within one voxel's time of it.
    ours = np.interp(t, model.time, ndimage.uniform_filter1d(y, 21))
    assert np.linalg.norm(ours - theirs) < 0.1 * np.linalg.norm(theirs)


benches = st.builds(
    lambda medium, geometry, extra, **options: build(
        medium, 300, mode=geometry[0], surface=geometry[1], **extra, **options
    ),
    st.sampled_from([CLEAR, OIL, TISSUE]),
    st.sampled_from(GEOMETRIES),
    st.sampled_from(
        [
            {},
            {"beam": pa.Beam.gaussian(3e-4)},
            {"beam": pa.Beam.gaussian(3e-4), "aperture": 2e-4},
            {"coupling": OIL},
        ]
    ),
    standoff=st.floats(0, 5e-4),
    t0=st.sampled_from([0, 100 * DT]) | st.floats(-1e-7, 3e-7),
    dz=st.floats(5e-6, 6e-5),
    response=st.sampled_from([None, [0.5, 1, -1]]),
)


@given(benches)
def test_matrix_product_and_adjoint_agree(model):
    rng = np.random.default_rng(0)
    H, operator = model.matrix(LIGHT), model.operator(LIGHT)
    d, y = rng.random(H.shape[1]), rng.standard_normal(H.shape[0])
    assert_allclose(operator @ d, H @ d, atol=1e-9 * np.abs(H).max())
    assert_allclose(operator.T @ y, H.T @ y, atol=1e-9 * np.abs(H).max())


@settings(max_examples=20)
@given(benches, st.integers(1, 290), st.integers(1, 9), st.sampled_from([LIGHT, [1]]))
def test_a_gate_only_cuts_the_record(model, start, length, i):
    grid = replace(model.grid, n_samples=max(length, len(i)))
    H = model.matrix(i)
    gated = replace(model, grid=grid, t0=model.t0 + start * DT).matrix(i)[:length]
    # A beam's rings are laid out anew for each record, which an impulse can show.
    tolerance = 2e-4 if model.beam is None or len(i) > 1 else 5e-3
    assert_allclose(gated, H[start : start + length], atol=tolerance * np.abs(H).max())


def test_a_coarse_cell_is_the_sum_of_fine_ones():
    fine = build(OIL).matrix(LIGHT).reshape(700, -1, 4).sum(axis=2)
    coarse = build(OIL, dz=4 * C * DT).matrix(LIGHT)
    assert_allclose(coarse, fine, atol=1e-9 * fine.max())


def test_in_forward_mode_the_cells_end_at_the_far_face():
    model = build(mode="forward", dz=50e-6)
    assert_allclose(model.depth[-1] + model.grid.dz / 2, DEPTH)
    assert_allclose(model.travel_time[-1], (3.1e-4 + 24e-6) / C)


@pytest.mark.parametrize(
    "options",
    [
        {"beam": pa.Beam.gaussian(1.5e-3), "t0": 1.5e-7},
        {"mode": "forward", "surface": "free"},
        {"medium": TISSUE, "coupling": pa.Medium.water(), "dz": 8e-6, "t0": 101e-9},
    ],
)
def test_reconstruct_and_calibrate_work_on_a_bench(options):
    def mu(z):
        return 4e3 * np.exp(-0.5 * ((z - 2e-4) / 4e-5) ** 2)

    model, fine = build(**options), build(**options | {"dz": 1e-6})
    y = fine.simulate(mu(fine.depth), LIGHT)
    y += 1e-3 * y.max() * np.random.default_rng(0).standard_normal(y.size)
    assert_allclose(pa.reconstruct(model, y, LIGHT).mu, mu(model.depth), atol=120)
    trace = pa.Trace(y / 7, DT, model.t0)
    assert pa.calibrate(model, trace, LIGHT, mu(model.depth)).gain == pytest.approx(
        7, 0.01
    )


@pytest.mark.parametrize(
    ("exponent", "db"), [slow(0.9, 4), slow(1, 3), (1.3, 1.5), slow(2, 0.3)]
)
def test_compensation_undoes_a_power_law(exponent, db):
    def trace(medium):
        def mu(z):
            return np.exp(-0.5 * ((z - 2e-4) / 15e-6) ** 2)

        facts = dict(dt=DT, n_samples=1000, depth=4e-4, fluence=1, standoff=2e-3)
        return pa.exact_trace(medium, mu, [1], **facts)

    medium, ideal = pa.Medium.power_law(C, db, 1e6, exponent, 1.0), trace(CLEAR)
    y = trace(medium) + 1e-4 * ideal.max() * np.random.default_rng(0).normal(size=1000)
    before, after = (
        np.linalg.norm(p - ideal) / np.linalg.norm(ideal)
        for p in (y, pa.compensate(y, DT, medium))
    )
    assert before > 0.5 and after < before / 5


@pytest.mark.slow
def test_two_centimetres_at_a_gigasample_fit_in_a_gigabyte():
    def mu(z):
        return 100 * np.exp(-0.5 * ((z - 0.01) / 1e-3) ** 2)

    tracemalloc.start()
    model = pa.Model.for_measurement(pa.Medium.water(), 1e-9, 13600, 0.02, 1e9, dz=2e-5)
    i = pa.pulse(40, 3)
    y = model.simulate(mu(model.depth), i, noise_std=2.0, rng=0)
    fit = pa.reconstruct(model, y, i)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e9
    assert_allclose(fit.mu, mu(model.depth), atol=3)


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"surface": "free"}, "surface = 'free' with mode = 'backward'"),
        ({"aperture": -1e-3}, "^aperture"),
        ({"aperture": "1 mm"}, "^aperture"),
        ({"aperture": (2e-3, 1e-3)}, r"^aperture.*\(inner, outer\)"),
        ({"aperture": (1e-3, 1e-3)}, r"^aperture.*\(inner, outer\)"),
        ({"aperture": [1e-3, 2e-3, 3e-3]}, r"^aperture.*\(inner, outer\)"),
        ({"beam": 1e-3}, r"pass a pa\.Beam"),
        ({"mode": "transmission"}, "^mode"),
        ({"mode": "forward", "surface": "glass"}, "^surface"),
        ({"dz": 20}, "both in metres"),
        ({"t0": np.nan}, "^t0"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(options, match):
    with pytest.raises(ValueError, match=match):
        build(**options)


@pytest.mark.parametrize("shape", [pa.Beam.flat_top, pa.Beam.gaussian])
def test_a_beam_that_is_lost_in_round_off_is_refused(shape):
    with pytest.raises(ValueError, match=r"^beam has a radius.*metres"):
        build(beam=shape(1e-15)).matrix(LIGHT)
    narrow, wide = (build(beam=shape(r)).matrix(LIGHT) / r**2 for r in (2e-9, 1e-7))
    assert_allclose(narrow, wide, atol=0.01 * np.abs(wide).max())


def test_a_beams_area_holds_its_energy():
    r = np.linspace(0, 0.01, 100_001)
    for radius, edge in itertools.product([1e-3, 2e-3], [0, 5e-4]):
        for beam in pa.Beam.flat_top(radius, edge), pa.Beam.gaussian(radius):
            energy = np.trapezoid(2 * np.pi * r * beam.irradiance(r), r)
            assert (beam.area, beam.radius) == pytest.approx((energy, radius), 1e-3)
