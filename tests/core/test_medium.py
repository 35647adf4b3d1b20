from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pa_ssm as pa


@given(st.floats(-9, 0.2), st.floats(4, 9))
def test_from_attenuation_inverts_the_dispersion_relation(log_omega_tau, log_frequency):
    omega = 2 * np.pi * 10**log_frequency
    tau = 10**log_omega_tau / omega
    wavenumber = omega / 1400 / np.sqrt(1 - 1j * omega * tau)
    db_per_cm = 20 / np.log(10) * wavenumber.imag / 100
    medium = pa.Medium.from_attenuation(1400, db_per_cm, 10**log_frequency, 3.0)
    assert medium.relaxation_time == pytest.approx(tau, rel=1e-9, abs=0)
    assert (medium.sound_speed, medium.beta_over_cp) == (1400, 3)


def test_no_attenuation_is_no_relaxation():
    assert pa.Medium.from_attenuation(1500, 0, 1e6).relaxation_time == 0


def test_a_frequency_in_megahertz_is_caught():
    with pytest.raises(ValueError, match="frequency is in hertz"):
        pa.Medium.from_attenuation(1500, 0.5, frequency=5)


def test_water_has_the_known_grueneisen_parameter():
    water = pa.Medium.water()
    assert water.beta_over_cp * water.sound_speed**2 == pytest.approx(0.11, abs=0.005)


@pytest.mark.parametrize(
    ("values", "name"),
    [((0, 0), "sound_speed"), ((1, -1), "relaxation_time"), ((1, 0, 1j), "beta_over")],
)
def test_bad_input_is_named(values, name):
    with pytest.raises(ValueError, match=name):
        pa.Medium(*values)


def test_a_relaxation_time_in_picoseconds_is_asked_about():
    with pytest.raises(ValueError, match=r"unit picoseconds\? Then pass 7.7e-11"):
        pa.Medium(1500, 77)
    assert pa.Medium(1.0, 2.0).relaxation_time == 2  # in units of its own


@given(st.sampled_from([1.0, 1 + 1e-13, 2.0]) | st.floats(0.2, 2), st.floats(5, 8))
def test_a_power_law_has_the_dispersion_of_kramers_and_kronig(y, log_frequency):
    medium = pa.Medium.power_law(1540, 3.0, 5e6, y, 1.0)
    ratio, omega0 = 10**log_frequency / 5e6, 2 * np.pi * 5e6
    loss = 300 * np.log(10) / 20
    if abs(y - 1) < 1e-9:
        change = -2 / np.pi * np.log(ratio)
    else:
        change = np.tan(np.pi * y / 2) * (ratio ** (y - 1) - 1)
    k = medium.wavenumber(1j * ratio * omega0)
    assert k.real == pytest.approx(loss * ratio**y, rel=1e-8)
    slowness = 1 / 1540 + loss / omega0 * change
    assert k.imag / (ratio * omega0) == pytest.approx(slowness, rel=1e-8)
    assert medium.wavenumber(0) == 0


def test_the_papers_scheme_refuses_a_power_law():
    with pytest.raises(ValueError, match=r"power law.*no finite state"):
        pa.Model(pa.Medium.power_law(1540, 0.5, 1e6, 1.1, 1.0), pa.Grid(1, 1, 1, 1), 1)


@pytest.mark.parametrize(
    ("values", "match"),
    [
        ((0.5, 1.0, 1.1), "in hertz"),
        ((0.5, 1e6, 3), "at most 2"),
        ((-1, 1e6, 1), "db_"),
    ],
)
def test_a_bad_power_law_is_named(values, match):
    with pytest.raises(ValueError, match=match):
        pa.Medium.power_law(1540, *values, 1.0)


class Undecorated(pa.Medium):
    def __init__(self, rate):
        super().__init__(1500.0, 0.0, 5e-8)
        self.rate = rate

    def wavenumber(self, s):
        return np.sqrt(s * (s + self.rate)) / self.sound_speed


@dataclass(frozen=True)
class Decorated(pa.Medium):
    name: str = "oil"


class Grandchild(Decorated):
    def __init__(self, rate):
        super().__init__(1500.0, 0.0)
        self.rates = np.array([rate, rate])

    def wavenumber(self, s):
        return (s + self.rates.sum()) / self.sound_speed


@pytest.mark.parametrize(
    "kind",
    [
        Undecorated,
        Grandchild,
        lambda x: Decorated(1500.0, 0.0, name=str(x)),
        lambda x: pa.Medium(1500.0, 0.0, density=x),
        lambda x: pa.Medium.power_law(1500.0, 0.5, x, 1.1, 1.0),
    ],
)
def test_media_are_equal_only_if_nothing_differs(kind):
    assert kind(1e6) == kind(1e6)
    assert kind(1e6) != kind(2e6)
    assert len({kind(1e6), kind(1e6), kind(2e6)}) == 2
    assert kind(1e6) != pa.Medium(1500.0, 0.0)


def test_a_coupling_liquid_of_an_undecorated_class_is_not_taken_for_the_sample():
    def trace(coupling):
        model = pa.Model.for_measurement(
            Undecorated(0.0), 2e-9, 500, 3e-4, 1e9, 1e-3, coupling=coupling
        )
        return model.simulate(np.full(model.depth.size, 1e3), pa.pulse(21, 2.0))

    # At frequencies far above the rate, a wave decays as exp(-rate t / 2).
    ratio = trace(Undecorated(1e6)).max() / trace(None).max()
    assert ratio == pytest.approx(np.exp(-1e6 * 1e-3 / 1500 / 2), rel=0.03)
