"""The loss as an unknown, on traces that were summed over real frequencies."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pa_ssm as pa
from pa_ssm.lab.layered.variants import scaled
from tests.support import bench
from tests.support.layers import FAT, SLOW_LIGHT, deep_model, deep_sound, noisy

C = FAT[0]


@dataclass(frozen=True)
class Porous(pa.Medium):
    """A user's law, whose loss grows as the square root of the frequency."""

    strength: float = 1e-2

    def wavenumber(self, s):
        return s / self.sound_speed + self.strength * np.sqrt(s + 0j)


# Each law's medium at a multiple of the true loss, and its true wavenumber.
LAWS = {
    "stokes": (lambda x: pa.Medium(C, x * 6e-11), bench.stokes(C, 6e-11)),
    "power law": (
        lambda x: pa.Medium.power_law(C, x * FAT[1], *FAT[2:], 1.0),
        bench.power_law(*FAT),
    ),
    "subclass": (
        lambda x: Porous(C, 0.0, strength=x * 1e-2),
        lambda w: 1j * w / C + 1e-2 * np.sqrt(1j * w),
    ),
}


def fit(medium, y, *unknown, **options):
    model = deep_model(medium, **options)
    return pa.fit_layers(model, y, SLOW_LIGHT, unknown=["attenuation", *unknown])


@pytest.mark.parametrize(("law", "guess"), list(zip(LAWS, [2, 0.5, 2], strict=True)))
def test_the_loss_is_found_under_any_law(law, guess):
    medium, k = LAWS[law]
    stack = fit(medium(guess), noisy(deep_sound(k), snr=300), "gain")
    assert stack.attenuation_scale == pytest.approx(1 / guess, rel=0.1)
    assert 0 < stack.attenuation_scale_std < 0.05 / guess
    assert stack.mu[0] == pytest.approx(2e3, rel=0.05)
    assert stack.medium.wavenumber(1e8j).real == pytest.approx(k(1e8).real, rel=0.1)
    assert "times the model's" in repr(stack)


@pytest.mark.slow
def test_two_standard_errors_cover_the_loss():
    medium, k = LAWS["power law"]
    clean, scores = deep_sound(k), []
    for seed, guess in enumerate([0.5, 2] * 15):
        stack = fit(medium(guess), noisy(clean, 500 + seed, 300), "gain")
        scores.append(
            (stack.attenuation_scale - 1 / guess) / stack.attenuation_scale_std
        )
    assert np.mean(np.abs(scores) < 2) >= 0.9
    assert np.std(scores) > 0.3  # the errors include a bound on the model's own


@pytest.mark.parametrize(
    ("tau", "unknown"), [(2e-15, ()), (2e-11, ("blur",))], ids=["faint", "blur"]
)
def test_a_loss_that_the_trace_does_not_show_has_an_infinite_error(tau, unknown):
    y = noisy(deep_sound(bench.stokes(C, tau)), snr=300)
    stack = fit(pa.Medium(C, tau), y, *unknown)
    assert stack.attenuation_scale_std == np.inf
    assert abs(stack.mu[0] - 2e3) < 3 * stack.mu_std[0] < 20


@pytest.mark.slow
def test_a_coupling_liquid_keeps_its_loss():
    medium, k = LAWS["stokes"]
    z, heat = bench.sheets(np.array([1.5e-3, 1.8e-3]), 2e3, 2e-6)
    time, thicker = deep_model(medium(1)).time, bench.stokes(C, 1.2e-10)
    y = noisy(bench.fourier(time, z, heat, thicker, C, k, 1e-3), snr=300)
    stack = fit(medium(1), y, standoff=1e-3, coupling=medium(1), dz=2e-5)
    assert stack.attenuation_scale == pytest.approx(2, rel=0.05)


def test_a_known_loss_is_the_models():
    medium, k = LAWS["power law"]
    y = noisy(deep_sound(k), snr=300)
    stack = pa.fit_layers(deep_model(medium(1)), y, SLOW_LIGHT)
    assert (stack.attenuation_scale, stack.attenuation_scale_std) == (1, 0)
    assert stack.medium == medium(1)


@given(st.sampled_from(list(LAWS)), st.floats(0, 10))
def test_a_scaled_medium_has_the_scaled_loss_and_nothing_else_new(law, scale):
    medium, s = LAWS[law][0], 2j * np.pi * np.array([1e6, 3e7])
    found = scaled(replace(medium(1), density=950.0), scale)
    wanted = replace(medium(scale), density=950.0)
    assert_allclose(found.wavenumber(s), wanted.wavenumber(s), rtol=1e-12)
    for field in fields(pa.Medium):
        assert getattr(found, field.name) == getattr(wanted, field.name)


def test_a_loss_forty_times_its_guess_is_found_and_saved(tmp_path):
    y = noisy(deep_sound(bench.stokes(C, 77e-12)), snr=300)
    stack = fit(pa.Medium(C, 1.9e-12), y)
    assert stack.medium.relaxation_time == pytest.approx(77e-12, rel=0.05)
    stack.save(tmp_path / "layers.csv")
    saved = np.loadtxt(tmp_path / "layers.csv", delimiter=",", skiprows=1)
    assert_allclose(saved[10:], [stack.attenuation_scale, stack.attenuation_scale_std])
