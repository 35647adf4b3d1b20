"""Trace.pressure: the gain, the instant of firing and the baseline."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pa_ssm as pa

MEDIUM, DT = pa.Medium(1500.0, 77e-12, 5e-8), 1e-9


def exact(delay):
    """The pressure of a layer, for a laser that fires ``delay`` samples late."""
    i = np.exp(-0.5 * ((np.arange(120) - 20 - delay) / 3) ** 2)

    def mu(z):
        return 5e3 * np.exp(-0.5 * ((z - 1e-4) / 2e-5) ** 2)

    setup = {"dt": DT, "n_samples": 300, "depth": 2e-4, "fluence": 1e9}
    return pa.exact_trace(MEDIUM, mu, i, **setup)


@given(st.floats(10, 60), st.sampled_from([2e5, -3e4]))
def test_pressure_is_the_exact_trace_wherever_the_laser_fires(delay, gain):
    trace = pa.Trace(exact(delay) / gain + 0.02, DT, t0=-5e-8)
    y, truth = trace.pressure(gain, fired_at=-5e-8 + delay * DT), exact(0)
    assert y.size == 300 - np.ceil(delay - 1e-4)
    assert_allclose(y, truth[: y.size], atol=1e-5 * truth.max())


@pytest.mark.parametrize("fraction", [0.25, 0.5, -0.5])
def test_white_noise_stays_white(fraction):
    noise = np.random.default_rng(1).standard_normal(20_000)
    y = pa.Trace(noise, 1.0).pressure(1.0, fired_at=fraction, baseline=0)
    assert y.std() == pytest.approx(noise.std(), rel=1e-3)
    assert abs(np.corrcoef(y[1:], y[:-1])[0, 1]) < 0.02


def test_a_record_that_ends_high_does_not_ring_at_its_start():
    k = np.arange(400.0)
    y = pa.Trace(1 + np.tanh((k - 300) / 10), 1.0).pressure(1.0, fired_at=20.5)
    assert_allclose(y, 1 + np.tanh((k[:379] + 20.5 - 300) / 10), atol=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("step", [1e-6, 1 / 256])
def test_clipping_is_reported_before_interpolation_hides_it(sign, step):
    noise = np.random.default_rng(0).normal(0, 0.003, 300)
    good = step * np.round((exact(30) / exact(30).max() + noise) / step)
    pa.Trace(sign * good, 1.0).pressure(1.0, fired_at=20.5)
    with pytest.warns(pa.ReliabilityWarning, match="clipped"):
        pa.Trace(sign * np.minimum(good, 0.85), 1.0).pressure(1.0, fired_at=20.5)


def test_a_real_square_wave_is_not_called_clipped(outside_data):
    for path in sorted(outside_data("oscilloscope").glob("*.csv")):
        trace = pa.read_trace(path)
        y = trace.pressure(1.0, fired_at=trace.t0 + 20.5 * trace.dt)
        assert y.size == trace.values.size - 21


@pytest.mark.parametrize("fired_at", [40.0, 40.3])
@pytest.mark.parametrize("baseline", [None, 0.5, [0.1, 0.2, 0.3]])
def test_a_batch_is_converted_as_its_rows_are(fired_at, baseline):
    values, gains = np.random.default_rng(0).normal(size=(3, 100)), [1e3, -2e3, 5e3]
    y = pa.Trace(values, 1.0).pressure(gains, fired_at, baseline)
    for k, level in enumerate(np.broadcast_to(baseline, 3)):
        alone = pa.Trace(values[k], 1.0).pressure(gains[k], fired_at, level)
        assert_allclose(y[k], alone, atol=1e-9)


def test_what_a_batch_can_and_cannot_do():
    batch = pa.Trace(np.eye(2, 50), DT, name=("a", "b"))
    assert repr(batch).startswith("Trace(2 channels of 50 samples, dt = 1 ns")
    assert [line.get_label() for line in batch.plot().lines] == ["a", "b"]
    with pytest.raises(ValueError, match="3 entries; pass 1 or 2"):
        batch.pressure([1, 2, 3])
    with pytest.raises(ValueError, match="batch of 2"):
        pa.laser_from_photodiode(batch, energy=1, area=1)


def test_baseline():
    trace = pa.Trace([1, 3, 7, 5], dt=1e-9, t0=-2e-9)
    assert_array_equal(trace.pressure(10), [50, 30])
    assert_array_equal(trace.pressure(10, baseline=5), [20, 0])
    assert_array_equal(trace.pressure(10, fired_at=-2e-9), [10, 30, 70, 50])
    assert_array_equal(trace.pressure(1, fired_at=1e-9, baseline=0), [5])


def test_nothing_is_shared():
    values = np.ones(4)
    trace = pa.Trace(values, 1.0)
    for result in (trace.values, trace.pressure(1.0), trace.before(2.0)):
        result[:] = 7
    assert_array_equal(values, 1)
    assert not np.shares_memory(trace.pressure(1.0), trace.values)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"gain": 0}, "gain = 0"),
        ({"gain": 1j}, "gain = 1j"),
        ({"fired_at": np.nan}, "fired_at = nan"),
        ({"fired_at": 20}, "after the record"),
        ({"fired_at": -3e-9}, "before the record.*for_measurement.*t0=3e-09"),
        ({"baseline": [0, 1]}, "baseline = "),
    ],
)
def test_bad_arguments(bad, message):
    with pytest.raises(ValueError, match=message):
        pa.Trace([0, 1, 0], 1e-9).pressure(**{"gain": 1.0} | bad)


@pytest.mark.parametrize("values", [[], [1, np.nan], [1j], [[1, 2]], "ab"])
def test_bad_values(values):
    with pytest.raises(ValueError, match="values"):
        pa.Trace(values, 1e-9)


def test_plot_uses_units_that_suit():
    ax = pa.Trace([0, 0.05, 0.02], 4e-9).plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time (ns)", "voltage (mV)")
    assert_allclose(ax.lines[0].get_xydata(), [[0, 0], [4, 50], [8, 20]])


def test_counts_are_not_called_volts():
    trace = pa.Trace([127, 178, 130], 4e-9, unit="counts")
    assert repr(trace).endswith("from 127 counts to 178 counts)")
    assert trace.plot().get_ylabel() == "signal (counts)"


def test_a_delay_takes_away_the_default_of_fired_at():
    trace = pa.Trace([1, 3, 7, 5], 1e-9, delay="Trigger Delay,2e-9")
    with pytest.raises(ValueError, match=r"Trigger Delay.*pass fired_at"):
        trace.pressure(10)
    assert_array_equal(trace.pressure(10, fired_at=2e-9), [50, 30])


def test_calibration_and_the_laser_need_the_flash_of_a_delayed_trace():
    i = pa.pulse(30, 3.0)
    model = pa.Model.for_measurement(pa.Medium.water(), DT, 200, 6e-4, 1e9)
    volts = model.simulate(np.full(model.depth.size, 3e3), i) / 2e5
    delay = "Trigger Delay,1e-7"
    reference = pa.Trace(np.pad(volts, (50, 0)), DT, delay=delay)
    diode = pa.Trace(np.pad(i, 50), DT, delay=delay)
    with pytest.raises(ValueError, match="flash is unknown; pass fired_at"):
        pa.calibrate(model, reference, i, 3e3)
    with pytest.raises(ValueError, match="flash is unknown; pass fired_at"):
        pa.laser_from_photodiode(diode, energy=1e-3, area=1e-4)

    calibration = pa.calibrate(model, reference, i, 3e3, fired_at=50 * DT)
    assert calibration.gain == pytest.approx(2e5, rel=1e-3)
    laser = pa.laser_from_photodiode(diode, energy=1e-3, area=1e-4, fired_at=50 * DT)
    assert laser.i.argmax() == i.argmax()


def noisy_record():
    """100 samples before the flash, an offset of 0.5 V and noise of 10 mV."""
    signal = np.pad(exact(0) / exact(0).max(), (100, 0))
    return signal + np.random.default_rng(0).normal(0.5, 0.01, 400)


@pytest.mark.parametrize("mode", ["constant", "edge"])
@pytest.mark.parametrize("fired_at", [0.0, 0.4 * DT])
@pytest.mark.parametrize(("front", "back"), [(0, 3600), (500, 0), (50, 50)])
def test_padding_changes_neither_baseline_nor_pressure(front, back, fired_at, mode):
    values = noisy_record()
    plain = pa.Trace(values, DT, -100 * DT)
    padded = pa.Trace(np.pad(values, (front, back), mode), DT, -(100 + front) * DT)
    # The sample that was repeated cannot be told from its copies.
    tolerance = 1e-12 if mode == "constant" else 5e-3
    assert padded.before(0.0).std() == pytest.approx(0.01, rel=0.1)
    assert_array_equal(padded.before(0.0)[-99:], values[1:100])
    right, y = plain.pressure(1.0, fired_at), padded.pressure(1.0, fired_at)
    assert_allclose(y[: right.size - 2], right[:-2], rtol=0, atol=tolerance)
    assert_array_equal(y[right.size :], np.zeros(back))


def test_a_gate_filled_with_zeros_keeps_its_length():
    values = noisy_record()
    y = pa.Trace(np.pad(values, (200, 0)), DT).pressure(1.0, baseline=0.5)
    assert_array_equal(y, np.pad(values - 0.5, (200, 0)))


def test_each_channel_of_a_batch_has_its_own_padding():
    values = noisy_record()
    rows = np.array([values, np.where(np.arange(400) < 60, 0, values)])
    batch = pa.Trace(rows, DT, -100 * DT)
    baselines = np.c_[[values[:100].mean(), values[60:100].mean()]]
    assert_allclose(batch.pressure(1.0), values[100:] - baselines)
    assert_array_equal(batch.before(0.0), rows[:, 60:100])


def test_a_constant_beside_a_clean_signal_is_its_baseline():
    trace = pa.Trace(np.pad(exact(0), (100, 0)) + 0.5, DT, -100 * DT)
    assert trace.before(0.0).size == 100
    assert_allclose(trace.pressure(1.0), exact(0), atol=1e-12)
