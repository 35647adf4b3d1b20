"""Traces as an 8-bit oscilloscope records them, with less noise than one step."""

import numpy as np
import pytest

import pa_ssm as pa
from pa_ssm.estimation import digitizer

DT, WATER, PULSE = 4e-9, pa.Medium.water(), pa.pulse(12, 1.1)
FACTS = {"dt": DT, "depth": 9e-4, "fluence": 1e9, "standoff": 2e-3}
MODEL = pa.Model.for_measurement(WATER, n_samples=600, **FACTS)


def layer(z):
    return 3e3 * np.exp(-0.5 * ((z - 4e-4) / 6e-5) ** 2)


CLEAN = pa.exact_trace(WATER, layer, PULSE, n_samples=601, **FACTS)
STEP = CLEAN.max() / 100


def scope(levels, noise=0.1, seed=0):
    """The signal in whole steps, after 200 samples of silence."""
    levels = np.r_[np.zeros(200), levels]
    levels += noise * np.random.default_rng(seed).standard_normal(levels.size)
    return pa.Trace(np.round(levels), DT, -200 * DT)


def error(fit):
    return np.linalg.norm(fit.mu - layer(fit.depth)) / np.linalg.norm(layer(fit.depth))


def test_only_rounded_values_have_a_step():
    values = [0.25 * scope(CLEAN / STEP).values[:601], CLEAN, CLEAN > STEP]
    assert digitizer.step(np.array(values)) == pytest.approx([0.25, 0, 0], abs=1e-9)


@pytest.mark.parametrize("jitter", [1e-11, 1e-5])
def test_a_level_printed_in_two_ways_is_one_level(jitter):
    values = np.round(48 * np.exp(-0.5 * ((np.arange(120) - 60) / 9) ** 2)) / 16
    values[5] += jitter
    assert digitizer.step(values) == pytest.approx(0.0625, abs=2 * jitter)
    assert not digitizer.warn_if_clipped(values[None]).any()


def test_the_steps_are_not_taken_for_signal():
    fit = pa.reconstruct(MODEL, scope(CLEAN / STEP).pressure(STEP)[:600], PULSE)
    assert error(fit) < 0.01
    assert fit.noise_std == pytest.approx(STEP / 12**0.5)


def test_a_shift_that_hides_the_steps_says_what_to_do():
    with pytest.warns(pa.ReliabilityWarning, match="quieter than") as caught:
        y = scope(CLEAN / STEP).pressure(STEP, fired_at=0.01 * DT)
    noise_std = float(str(caught[0].message).rpartition("=")[2].rstrip("."))
    assert error(pa.reconstruct(MODEL, y, PULSE, noise_std=noise_std)) < 0.01


@pytest.mark.parametrize(
    "use",
    [
        lambda trace: trace.pressure(1.0, fired_at=0.4 * DT),
        lambda trace: pa.compensate(trace.values + 128, DT, WATER),
        lambda trace: pa.laser_from_photodiode(trace, energy=1, area=1),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_clipping_is_reported_wherever_a_trace_comes_in(use, sign):
    good = scope(sign * CLEAN / STEP, noise=0.3)
    use(good)
    with pytest.warns(pa.ReliabilityWarning, match="clipped"):
        use(pa.Trace(np.clip(good.values, -70, 70), DT, good.t0))


@pytest.mark.parametrize("seed", range(5))
def test_a_flicker_of_one_step_is_no_light(seed):
    diode = scope(np.r_[30 * PULSE / PULSE.max(), np.zeros(4000)], 0.2, seed)
    assert pa.laser_from_photodiode(diode, energy=1, area=1).i.size <= PULSE.size


def _pulse_in_noise(noise_std):
    k = np.arange(400)
    noise = np.random.default_rng(0).normal(0, noise_std, k.size)
    return 100 * np.exp(-(((k - 200) / 8) ** 2)) + noise


@pytest.mark.parametrize("mode", ["constant", "edge"])
@pytest.mark.parametrize("rounded", [False, True])
def test_padding_is_not_part_of_the_record(mode, rounded):
    y = _pulse_in_noise(3.0)
    y = np.round(y) if rounded else y
    kept = digitizer.recorded(np.pad(y, (100, 3600), mode))
    assert 100 <= kept.start <= 103
    assert 497 <= kept.stop <= 500


@pytest.mark.parametrize("noise_std", [0.0, 0.1, 0.3])
def test_the_flat_baseline_of_a_quiet_digitizer_is_data(noise_std):
    y = np.round(_pulse_in_noise(noise_std))
    assert digitizer.recorded(y) == slice(0, 400)


def test_a_batch_that_is_padded_unevenly_is_refused():
    y = _pulse_in_noise(1.0)
    batch = np.array([y, np.where(np.arange(400) < 300, y, 0)])
    with pytest.raises(ValueError, match="300 to 400 measured samples"):
        digitizer.recorded(batch)
