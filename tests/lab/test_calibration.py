"""The gain and the laser, from traces of the exact solution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import pa_ssm as pa
from pa_ssm.estimation.noise import Noise

DT, GAIN, MU = 1e-9, 2e5, 8e3
MEDIUM, PULSE = pa.Medium(1500.0, 77e-12, 5e-8), pa.pulse(40, 4.0)
SETUP = {"dt": DT, "n_samples": 400, "depth": 4e-4, "fluence": 1e10, "standoff": 1e-4}
MODEL = pa.Model.for_measurement(MEDIUM, **SETUP)
VOLTS = pa.exact_trace(MEDIUM, lambda z: MU, PULSE, **SETUP) / GAIN


def recording(volts=VOLTS, noise=0.0, seed=0, before=100):
    values = np.r_[np.zeros(before), volts] + 0.013
    values += noise * volts.max() * np.random.default_rng(seed).normal(size=values.size)
    return pa.Trace(values, DT, t0=-before * DT)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("before", [0, 100])
def test_gain_of_a_clean_trace(sign, before):
    result = pa.calibrate(MODEL, recording(sign * VOLTS, before=before), PULSE, MU)
    assert result.gain == pytest.approx(sign * GAIN, rel=1e-3)
    assert_allclose(result.measured, GAIN * VOLTS, atol=2e-3 * GAIN * VOLTS.max())


def test_standard_error_is_the_scatter_of_the_gain():
    fits = [
        pa.calibrate(MODEL, recording(noise=0.05, seed=s), PULSE, MU)
        for s in range(200)
    ]
    scores = [(fit.gain - GAIN) / fit.gain_std for fit in fits]
    assert np.std(scores) == pytest.approx(1, abs=0.15)
    assert abs(np.mean(scores)) < 0.25


@pytest.mark.parametrize(
    ("volts", "mu"),
    [
        (np.roll(VOLTS, 5), MU),
        (np.minimum(VOLTS, 0.7 * VOLTS.max()), MU),
        (VOLTS, MU * 1.3),
    ],
    ids=["delay", "clipping", "wrong mu"],
)
def test_a_misfit_is_reported(volts, mu):
    with pytest.warns(pa.ReliabilityWarning, match="differs from the model"):
        pa.calibrate(MODEL, recording(volts, noise=0.005), PULSE, mu)


def test_a_noisy_reference_is_reported():
    with pytest.warns(pa.ReliabilityWarning, match="uncertain"):
        pa.calibrate(MODEL, recording(noise=1.0), PULSE, MU)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"model": None}, "model = None"),
        ({"trace": VOLTS}, "pass a pa.Trace"),
        ({"trace": pa.Trace(VOLTS, 2 * DT)}, "dt=trace.dt"),
        ({"trace": pa.Trace(VOLTS[:50], DT)}, "50 samples"),
        ({"trace": recording(0 * VOLTS)}, "no signal"),
        ({"i": [0, 0]}, "no sound"),
        ({"mu": 0}, "mu = 0"),
        ({"mu": [1, 2]}, "mu has shape"),
    ],
)
def test_calibrate_refuses(bad, message):
    good = {"model": MODEL, "trace": recording(), "i": PULSE, "mu": MU}
    with pytest.raises(ValueError, match=message):
        pa.calibrate(**good | bad)


def test_plot():
    result = pa.calibrate(MODEL, recording(), PULSE, np.full(MODEL.grid.n_cells, MU))
    assert len(result.plot().lines) == 2
    assert "200 kPa/V" in repr(result) or "199.9 kPa/V" in repr(result)


@pytest.mark.parametrize("light", [PULSE, pa.chirp(200, 0.02, 0.06)])
@pytest.mark.parametrize("polarity", [0.4, -3.0])
@pytest.mark.parametrize(("noise", "before"), [(0, 100), (2e-3, 100), (2e-3, 5000)])
def test_laser_has_the_shape_and_the_energy(light, polarity, noise, before):
    shape = np.r_[light, np.zeros(5000)]
    diode = recording(shape, noise, before=before)
    diode = pa.Trace(polarity * diode.values, DT, diode.t0)
    laser = pa.laser_from_photodiode(diode, energy=2e-3, area=1e-4)
    assert laser.fluence * laser.i.sum() * DT == pytest.approx(20)
    assert laser.i.size < light.size + 10 and laser.i.max() == 1
    irradiance = 20 * shape / (shape.sum() * DT)
    assert_allclose(
        laser.fluence * laser.i,
        irradiance[: laser.i.size],
        atol=(1e-5 + 5 * noise) * irradiance.max(),
    )


def test_laser_with_nothing_before_the_firing():
    diode = pa.Trace([3, 3, 3, 1, 1], DT)
    laser = pa.laser_from_photodiode(diode, energy=3e-9, area=1, baseline=1)
    assert laser.i.tolist() == [1, 1, 1]
    assert laser.fluence == pytest.approx(1)


def test_laser_refuses_and_warns():
    good, shot = recording(np.r_[PULSE, np.zeros(300)], 2e-3), {"energy": 1, "area": 1}
    noise = pa.Trace(np.random.default_rng(0).normal(size=500), DT, -1e-7)
    for trace, bad, message in [
        (good, {"fired_at": 18e-9}, "records light from"),
        (good, {"energy": 0}, "energy = 0"),
        (good, {"area": np.inf}, "area = inf"),
        (noise, {}, "no pulse"),
        (pa.Trace([0.1] * 50, DT, -1e-8), {}, "no pulse"),
        (recording(np.r_[PULSE, -PULSE, PULSE, np.zeros(99)]), {}, "both sides"),
    ]:
        with pytest.raises(ValueError, match=message):
            pa.laser_from_photodiode(trace, **shot | bad)
    with pytest.warns(pa.ReliabilityWarning, match="record ends"):
        pa.laser_from_photodiode(recording(PULSE[:25]), **shot)


def test_a_misplaced_edge_is_seen_in_a_noisy_reference():
    with pytest.warns(pa.ReliabilityWarning, match="differs from the model"):
        pa.calibrate(MODEL, recording(np.roll(VOLTS, 4), noise=0.06), PULSE, MU)


def test_a_laser_stands_for_its_modulation_and_a_trace_does_not():
    diode = recording(np.r_[PULSE, np.zeros(99)])
    laser = pa.laser_from_photodiode(diode, energy=1, area=1)
    assert_allclose(MODEL.matrix(laser), MODEL.matrix(laser.i))
    with pytest.raises(ValueError, match=r"^y is a Trace; pass its .pressure"):
        pa.reconstruct(MODEL, recording(), laser)


def test_a_pulse_of_one_sample_is_reported():
    diode = recording(np.r_[0.1, 1, 0.1, np.zeros(99)], 2e-3)
    with pytest.warns(pa.ReliabilityWarning, match="sample faster"):
        pa.laser_from_photodiode(diode, energy=1, area=1)


@pytest.mark.parametrize(
    "bench",
    [
        {"dz": 6e-6},
        {"beam": pa.Beam.gaussian(3e-4)},
        {"mode": "forward", "surface": "free"},
        {"coupling": pa.Medium(1400.0, 0.0, 5e-8)},
    ],
    ids=["coarse", "beam", "forward", "coupling"],
)
@pytest.mark.parametrize("late", [False, True])
def test_a_gate_skips_pick_up_on_every_bench(bench, late):
    setup = SETUP | {"standoff": 3e-4, "n_samples": 600}
    whole = pa.Model.for_measurement(MEDIUM, **setup, **bench | {"dz": None})
    volts = whole.simulate(np.full(whole.grid.n_cells, MU), PULSE) / GAIN
    volts[:60] += volts.max() * np.cos(np.arange(60))
    trace = recording(volts, 0.002)
    trace = pa.Trace(trace.values[200 * late :], DT, 5e-6 + trace.time[200 * late])
    gate = {"t0": 120 * DT, "n_samples": 450}
    model = pa.Model.for_measurement(MEDIUM, **setup | gate, **bench)
    result = pa.calibrate(model, trace, PULSE, MU, fired_at=5e-6)
    assert result.gain == pytest.approx(GAIN, rel=3e-3)
    assert result.plot().lines[0].get_xdata()[0] == pytest.approx(120)


def test_the_standard_error_holds_in_coloured_noise():
    noise = Noise(0.03 * VOLTS.max(), (0.8,)).draw((100, 900), 0)
    traces = [pa.Trace(row, DT, -500 * DT) for row in noise + np.pad(VOLTS, (500, 0))]
    fits = [pa.calibrate(MODEL, trace, PULSE, MU) for trace in traces]
    scores = [(fit.gain - GAIN) / fit.gain_std for fit in fits]
    assert np.std(scores) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("skipped", [0, 90])
def test_a_band_pass_response_is_learnt(skipped):
    filter_ = signal.butter(2, [10e6, 60e6], "band", fs=1 / DT)
    trace = recording(signal.lfilter(*filter_, VOLTS), 1e-3)
    gate = {"t0": skipped * DT, "n_samples": 400 - skipped}
    model = pa.Model.for_measurement(MEDIUM, **SETUP | gate)
    with pytest.warns(pa.ReliabilityWarning, match="pass response_length"):
        plain = pa.calibrate(model, trace, PULSE, MU)
    with pytest.raises(ValueError, match="No response was learnt"):
        plain.draw(1)
    result = pa.calibrate(model, trace, PULSE, MU, response_length=200)
    assert result.gain == pytest.approx(GAIN, rel=0.02)
    f = np.linspace(3e6, 60e6, 20)

    def spectrum(b, a=1):
        return signal.freqz(b, a, f, fs=1 / DT)[1]

    error = np.abs(spectrum(result.response) * GAIN / result.gain - spectrum(*filter_))
    spread = np.std([spectrum(row) for row in result.draw(100, 0)], axis=0)
    assert error.max() < 0.03
    assert 0.3 < np.sqrt(np.mean((error / spread) ** 2)) < 2


def test_a_response_that_cannot_be_learnt_is_refused():
    with pytest.raises(ValueError, match="samples after the first sound"):
        pa.calibrate(MODEL, recording(), PULSE, MU, response_length=390)
    model = pa.Model.for_measurement(MEDIUM, **SETUP, response=[0.5, 0.5])
    with pytest.raises(ValueError, match="leave out response"):
        pa.calibrate(model, recording(), PULSE, MU, response_length=50)


def test_a_laser_knows_its_noise():
    shape, shot = np.r_[PULSE, np.zeros(99)], {"energy": 1, "area": 1}
    laser = pa.laser_from_photodiode(recording(shape, 0.01, before=500), **shot)
    assert laser.noise.std == pytest.approx(0.01, rel=0.1)
    assert pa.laser_from_photodiode(recording(shape), **shot).noise is None


@pytest.mark.parametrize("late", [0.0, 0.3])
def test_padding_does_not_change_the_gain(late):
    measured = recording(noise=0.01).values[110:400]
    plain = pa.Trace(measured, DT, (10 + late) * DT)
    padded = pa.Trace(np.pad(measured, (300, 3000)), DT, (late - 290) * DT)
    short = SETUP | {"n_samples": 290 - bool(late), "t0": (10 + bool(late)) * DT}
    wanted = pa.calibrate(pa.Model.for_measurement(MEDIUM, **short), plain, PULSE, MU)
    found = pa.calibrate(MODEL, padded, PULSE, MU)
    assert found.gain == pytest.approx(wanted.gain, rel=1e-4)
    assert found.gain_std == pytest.approx(wanted.gain_std, rel=0.02)


def test_padding_does_not_change_the_laser():
    diode = recording(np.pad(PULSE, (0, 100)), noise=0.002)
    padded = pa.Trace(np.pad(diode.values, 2000), DT, diode.t0 - 2000 * DT)
    plain, found = (
        pa.laser_from_photodiode(trace, energy=1, area=1) for trace in (diode, padded)
    )
    assert_allclose(found.i, plain.i)
    assert found.noise == plain.noise
