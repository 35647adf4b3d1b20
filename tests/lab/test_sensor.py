"""A sensor with an area, and a beam across a liquid, against a sum over wavenumbers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import pa_ssm as pa
from pa_ssm.lab.aperture import spots
from tests.support import bench

DT, STD, DEPTH = 6e-9, 13e-9, 6e-4
LIGHT = np.exp(-0.5 * ((DT * np.arange(23) - 66e-9) / STD) ** 2)
WATER = pa.Medium(1482.0, 2e-12, 1.0, 998.0)
SKIN = pa.Medium.power_law(1600.0, 1.0, 1e6, 1.2, 1.0, 1100.0)
FAT = pa.Medium(1430.0, 2e-11, 1.0, 920.0)
LAWS = {
    WATER: bench.stokes(1482.0, 2e-12),
    SKIN: bench.power_law(1600.0, 1.0, 1e6, 1.2),
    FAT: bench.stokes(1430.0, 2e-11),
}
THICK, THIN = (0, DEPTH, 1e3), (2e-5, 4e-5, 1e3)
gaussian, flat_top = pa.Beam.gaussian, pa.Beam.flat_top


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def build(medium=SKIN, standoff=2e-3, n_samples=130, **options):
    options = dict(t0=standoff / 1482, dz=5e-6, coupling=WATER) | options
    return pa.Model.for_measurement(
        medium, DT, n_samples, DEPTH, 1, standoff, **options
    )


def error(model, layer, aperture):
    top, bottom, mu = layer
    y = model.simulate(mu * ((top < model.depth) & (model.depth < bottom)), LIGHT)
    if model.mode == "forward":  # the light then grows along the way to the sensor
        layer = DEPTH - bottom, DEPTH - top, -mu
        y *= -np.exp(mu * (bottom - top))
    beam = model.beam.irradiance, model.beam.top + 4 * model.beam.edge
    media = [(LAWS[m], m.sound_speed, m.density) for m in (model.medium, WATER)]
    time = model.time - 66e-9
    truth = bench.lateral(time, layer, beam, *media, model.standoff, aperture, STD)
    return np.linalg.norm(y - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize(
    ("beam", "aperture"),
    [
        (gaussian(1e-3), 1e-3),
        (flat_top(4e-4), (5e-4, 1e-3)),
        slow(flat_top(1e-3), 5e-4),
        slow(flat_top(1e-3, 3e-4), (1e-3, 1.002e-3)),
        slow(flat_top(1e-5), (5e-4, 1e-3)),
    ],
)
@pytest.mark.parametrize("layer", [THICK, slow(THIN)])
def test_a_disc_or_a_ring_records_the_mean_pressure(beam, aperture, layer):
    model = build(WATER, beam=beam, aperture=aperture)
    assert error(model, layer, aperture) < 0.01
    assert error(replace(model, aperture=None), layer, aperture) > 0.05


@pytest.mark.parametrize(
    "options",
    [
        dict(beam=gaussian(5e-4)),
        dict(beam=gaussian(1e-3), aperture=5e-4, mode="forward"),
        slow(dict(beam=gaussian(2e-3), t0=0.0, n_samples=360)),
        slow(dict(beam=gaussian(3e-4), standoff=1e-2)),
        slow(dict(beam=gaussian(1e-3), medium=FAT)),
    ],
)
@pytest.mark.parametrize("layer", [THICK, slow(THIN)])
def test_a_beam_crosses_a_coupling_liquid(options, layer):
    assert error(build(**options), layer, options.get("aperture")) < 0.01


@pytest.mark.slow
def test_random_benches_are_within_a_per_cent_or_refused_with_reason():
    rng = np.random.default_rng(6)
    accepted, refused = [], []
    for _ in range(16):
        radius, standoff = np.exp(
            rng.uniform(np.log([3e-4, 5e-4]), np.log([2e-3, 4e-3]))
        )
        beam = [gaussian(radius), flat_top(radius, radius / 3)][rng.integers(2)]
        aperture = [None, 5e-4, (5e-4, 1e-3)][rng.integers(3)]
        options = dict(medium=[SKIN, FAT][rng.integers(2)], standoff=standoff)
        try:
            model, errors = build(beam=beam, aperture=aperture, **options), accepted
        except ValueError:
            model = replace(build(**options), beam=beam, aperture=aperture, trial=True)
            errors = refused
        errors.append(max(error(model, layer, aperture) for layer in (THICK, THIN)))
    assert max(accepted) < 0.01
    assert min(refused) > 0.004


def test_a_sharp_rim_at_a_wide_angle_is_refused_if_the_record_holds_it():
    beam = flat_top(1e-3)
    with pytest.raises(ValueError, match=r"^beam and coupling.*standoff = 2 mm"):
        build(beam=beam)
    assert error(replace(build(), beam=beam, trial=True), THIN, None) > 0.05
    with pytest.raises(ValueError, match=r"^beam and coupling"):
        replace(build(), beam=beam)
    early = build(beam=beam, n_samples=24, t0=1.34e-6)
    assert_allclose(
        early.matrix(LIGHT), replace(early, beam=None).matrix(LIGHT), atol=1e-5
    )


@pytest.mark.parametrize(
    ("options", "name"),
    [
        (dict(backing=["free"]), "backing"),
        (dict(mode="forward", surface="free"), "surface"),
    ],
)
def test_a_beam_that_would_echo_between_two_faces_is_refused(options, name):
    with pytest.raises(ValueError, match=f"^beam, coupling and {name}"):
        build(beam=gaussian(1e-3), **options)


@settings(max_examples=15)
@given(st.floats(1e-5, 1e-2), st.floats(1e-7, 1e-2))
def test_a_gaussian_on_a_disc_is_a_noncentral_chi_square(radius, disc):
    (spot,) = spots(gaussian(radius), disc)
    offsets, std = np.linspace(0, min(spot.reach, 1e3 * radius), 50), radius / 2
    share = stats.ncx2.cdf((disc / std) ** 2, 2, (offsets / std) ** 2)
    truth = share * 2 * std**2 / disc**2
    assert_allclose(spot.irradiance(offsets), truth, atol=1e-4 * truth[0])


def test_a_plane_wave_and_a_tiny_sensor_need_no_aperture():
    assert_allclose(build(aperture=1e-3).matrix(LIGHT), build().matrix(LIGHT))
    point = build(beam=gaussian(1e-3)).matrix(LIGHT)
    for aperture in 0, 1e-9, np.array([0, 1e-6]):
        H = build(beam=gaussian(1e-3), aperture=aperture).matrix(LIGHT)
        assert_allclose(H, point, atol=1e-4 * point.max())
