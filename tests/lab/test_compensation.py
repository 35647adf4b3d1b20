import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, signal

import pa_ssm as pa
from pa_ssm.core import memory

C, DT = 1500.0, 1e-9
LOSSY, LOSSLESS = pa.Medium(C, 77e-12), pa.Medium(C, 0.0)
K = np.arange(400.0)


def layers(medium, depths, peaks, n_samples=1000, width=7e-6):
    """The exact trace of Gaussian layers, too faint to shade one another."""

    def mu(z):
        return 1e-3 * np.exp(-0.5 * ((z[:, None] - depths) / width) ** 2) @ peaks

    depth, fluence = max(depths) + 8 * width, 2e3 / (C**2 * DT)
    return pa.exact_trace(
        medium, mu, [1], dt=DT, n_samples=n_samples, depth=depth, fluence=fluence
    )


def error(estimate, truth):
    return np.linalg.norm(estimate - truth, axis=-1) / np.linalg.norm(truth, axis=-1)


def bump(centre, width):
    return np.exp(-0.5 * ((K - centre) / width) ** 2)


def quietly(*arguments, **options):
    """The result, whether or not it was held back."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The compensation was held back")
        return pa.compensate(*arguments, **options)


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


@pytest.fixture(scope="module")
def thin_layers():
    """Eight draws of six layers: the lossy traces and the lossless ones."""
    rng = np.random.default_rng(6)
    draws = [(rng.uniform(1.5e-4, 1.3e-3, 6), rng.uniform(0.5, 1, 6)) for _ in range(8)]
    return [np.array([layers(m, *x) for x in draws]) for m in (LOSSY, LOSSLESS)]


def test_thin_layers(thin_layers):
    y, truth = thin_layers
    assert error(y, truth).mean() > 0.3
    noisy = [y + std * noise(y.shape) for std in (0, 1e-4, 1e-3, 1e-2)]
    errors = error(pa.compensate(noisy, dt=DT, medium=LOSSY), truth).mean(axis=1)
    np.testing.assert_array_less(errors, [0.01, 0.049, 0.085, 0.168])


def test_sphere_in_three_dimensions():
    """The law holds in 3-D: a Gaussian ball's signed trace, summed mode by mode."""
    radius, distance, t = 9e-6, 4e-4, K[:, None] * DT
    k = (np.arange(1500) + 0.5) * 7 / radius / 1500
    weight = k * np.sin(k * distance) * np.exp(-0.5 * (k * radius) ** 2)
    damping = LOSSY.relaxation_time * (C * k) ** 2 / 2
    pitch = np.sqrt((C * k) ** 2 - damping**2)
    modes = np.cos(pitch * t) - damping / pitch * np.sin(pitch * t)
    y, truth = np.exp(-damping * t) * modes @ weight, np.cos(C * k * t) @ weight
    assert error(y, truth) > 0.3
    assert error(pa.compensate(y, DT, LOSSY), truth) < 2e-3


@pytest.mark.slow
def test_layers_at_the_ends_of_the_record():
    depths = C * DT * np.array([[200, 15], [200, 385], [200, 400], [200, 412]])
    y, truth = (
        np.array([layers(m, z, [1, 1], 400) for z in depths]) for m in (LOSSY, LOSSLESS)
    )
    ideal = pa.compensate(y + 1e-5 * noise(y.shape), DT, LOSSY)
    assert np.abs(ideal - truth)[:, :370].max() < 0.02
    np.testing.assert_array_less(error(ideal, truth), error(y, truth) / 3)


def test_sensor_inside_the_absorber():
    y, truth = (layers(m, [0, 3e-4], [1, 1], 400, 1e-5) for m in (LOSSY, LOSSLESS))
    ideal = pa.compensate(y + 1e-5 * noise(400), DT, LOSSY)
    assert error(ideal, truth) < 0.02


@pytest.mark.slow
def test_a_finely_sampled_record():
    medium = pa.Medium(C, 0.5e-9)  # the blur reaches 27 samples
    y, truth = (layers(m, [1.8e-3], [1], 1500, 3e-5) for m in (medium, LOSSLESS))
    ideal = pa.compensate(y + 1e-4 * noise(1500), DT, medium)
    assert error(ideal, truth) < 0.05 < 0.3 < error(y, truth)


SHAPES = {
    "narrow": bump(200.3, 1.5),
    "wide": bump(200, 60),
    "cut off at both ends": bump(1, 5) - bump(398, 5),
    "low tone": np.sin(0.3 * K + 1),
    "high tone": np.sin(2 * K + 1),
    "burst": bump(200, 10) * np.sin(1.6 * K),
    "ramp": K / 400,
    "box": 1.0 * (abs(K - 200) < 30),
    "N wave": (200 - K) / 10 * (abs(K - 200) < 10),
    "spike": 1.0 * (K == 200),
}


def test_without_attenuation_the_signal_is_kept():
    truth = np.array(list(SHAPES.values()))
    y = truth + 1e-3 * noise(truth.shape)
    clean, noisy = error(pa.compensate([truth, y], DT, LOSSLESS), truth)
    np.testing.assert_array_less(clean, 1e-3)
    np.testing.assert_array_less(noisy, 2 * error(y, truth))


def test_without_attenuation_noise_is_reduced():
    truth = bump(120, 8) - bump(300, 8)
    y = truth + 0.02 * noise(400)
    assert error(pa.compensate(y, DT, LOSSLESS), truth) < error(y, truth) / 2


def test_noise_alone_is_not_amplified():
    assert pa.compensate(noise((8, 1000)), DT, LOSSY).std(axis=1).max() < 0.3


@pytest.mark.slow
def test_noise_that_an_amplifier_has_smoothed(thin_layers):
    y, truth = thin_layers
    filters = [signal.butter(4, cutoff) for cutoff in (0.1, 0.2, 0.3)]
    smooth = [signal.lfilter(*ba, noise(y.shape)) for ba in filters]
    ideal = pa.compensate([y + 1e-3 * w / w.std() for w in smooth], DT, LOSSY)
    np.testing.assert_array_less(error(ideal, truth).mean(axis=1), 0.13)


def test_zeros_in_front_and_eight_bits(thin_layers):
    y, truth = thin_layers
    y = np.round(128 * (y + 1e-3 * noise(y.shape))).astype(int)
    y[:, :70] = 0
    assert error(pa.compensate(y, DT, LOSSY) / 128, truth).mean() < 0.1


@pytest.mark.slow
def test_pick_up_from_the_laser_does_not_spoil_the_rest(thin_layers):
    y, truth = thin_layers
    y = y + 1e-3 * noise(y.shape)
    y[:, 2:8] += 5 * noise((8, 6), seed=1)
    ideal = quietly(y, DT, LOSSY)
    assert error(ideal[:, 130:], truth[:, 130:]).mean() < 0.085


def test_a_batch_gives_what_each_trace_gives_alone(thin_layers):
    y = thin_layers[0][:6, :300]
    y = y + np.array([0, 1e-5, 1e-3, 1e-1, 0, 1e-2])[:, None] * noise(y.shape)
    y *= np.array([1, 1e-200, -1e20, 1e6, 0, 1e-6])[:, None]
    together = pa.compensate(y.reshape(2, 1, 3, 300), DT, LOSSY)
    assert together.shape == (2, 1, 3, 300)
    for trace, ideal in zip(y, together.reshape(6, 300), strict=True):
        difference = pa.compensate(trace, DT, LOSSY) - ideal
        assert np.abs(difference).max() <= 1e-6 * np.abs(ideal).max()


@settings(max_examples=8)
@given(
    gain=st.sampled_from([-1e9, -1.0, 3e-12]),
    baseline=st.floats(-1e3, 1e3),
    second=st.sampled_from([1e-3, 1e9]),
    n=st.integers(16, 200),
)
def test_units_sign_and_baseline_do_not_matter(gain, baseline, second, n):
    y = bump(n / 2, 6)[:n] + 1e-3 * noise(n, seed=n)
    medium = pa.Medium(340.0, LOSSY.relaxation_time * second)
    other = pa.compensate(gain * (y + baseline), DT * second, medium)
    expected = pa.compensate(y, DT, LOSSY)
    np.testing.assert_allclose(other / gain - baseline, expected, atol=1e-6)


def test_a_constant_stays():
    y = [[level] * 100 for level in (0, 7, -1e24)]
    assert pa.compensate(y, DT, LOSSY).tolist() == y


def test_the_input_is_left_alone():
    y = bump(100, 6)
    ideal = pa.compensate(y, DT, LOSSY)
    assert (y == bump(100, 6)).all()
    assert ideal.flags.writeable and not np.shares_memory(y, ideal)


def test_far_too_much_attenuation_is_reported(thin_layers):
    y = thin_layers[0][0] + 1e-4 * noise(1000)
    with pytest.warns(pa.ReliabilityWarning, match="held back.*308 ps"):
        pa.compensate(y, DT, pa.Medium(C, 4 * 77e-12))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"traces": np.r_[K, np.nan]}, r"traces\[400\] = nan"),
        ({"traces": np.r_[np.inf, K]}, r"traces\[0\] = inf"),
        ({"traces": np.empty((0, 400))}, "traces is empty"),
        ({"traces": K + 1j}, "traces is complex"),
        ({"traces": 1.0}, "traces has shape"),
        ({"traces": K[:, None]}, "time along the last axis"),
        ({"traces": np.r_[K, 9.9e37]}, r"traces\[400\] = 9.9e\+37; that marks"),
        ({"traces": np.r_[-9.9e37, K].astype("f4")}, "beyond the range"),
        ({"traces": np.r_[K, np.finfo(float).max]}, "beyond the range"),
        ({"t0": np.nan}, "t0 = nan"),
        ({"t0": -1e-6}, "1 µs before the light"),
        ({"t0": 2.0}, "check t0"),
        ({"i": [0, 0]}, "i is all zero"),
        ({"i": np.ones((2, 3))}, "i has shape"),
        ({"dt": 0}, "dt = 0"),
        ({"dt": np.nan}, "dt = nan"),
        ({"medium": 77e-12}, "pass a pa.Medium"),
        ({"medium": pa.Medium(C, 77e-6)}, "units of dt and relaxation_time"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        pa.compensate(**{"traces": K, "dt": DT, "medium": LOSSY} | change)


def test_too_large_a_batch_is_refused(monkeypatch):
    monkeypatch.setenv("PA_SSM_MAX_GB", "0.05")
    with pytest.raises(ValueError, match=r"would need about .*MB.*fewer traces"):
        pa.compensate(np.zeros((256, 2030)), DT, LOSSY)


def test_stokes_law_for_a_plastic_is_reported_and_its_own_law_is_not():
    def echo(medium):
        def mu(z):
            return np.exp(-0.5 * ((z - 1e-2) / 6e-5) ** 2)

        facts = dict(dt=1e-8, n_samples=500, depth=1.1e-2, fluence=1)
        return pa.exact_trace(medium, mu, [1], **facts)

    plastic, truth = pa.Medium.power_law(2700, 2.5, 2e6, 1, 1), echo(pa.Medium(2700, 0))
    y = echo(plastic) + 1e-4 * truth.max() * noise(500)
    right = pa.compensate(y, 1e-8, plastic)
    with pytest.warns(pa.ReliabilityWarning, match="law of attenuation"):
        wrong = pa.compensate(y, 1e-8, pa.Medium.from_attenuation(2700, 2.5, 2e6))
    assert error(right, truth) < 0.02
    assert error(wrong, truth) < 1.25 * error(y, truth)


TISSUE = pa.Medium.power_law(1540, 4.3, 2e6, 1.0, 1)


def probe(medium, n_samples, arrival):
    """A 2 MHz pulse with a faint overtone, at 100 MHz: lossless, and after the loss."""
    t = 1e-8 * (np.arange(4 * n_samples) - arrival)
    tones = np.cos(2 * np.pi * 2e6 * t) + 0.025 * np.cos(2 * np.pi * 7e6 * t)
    truth = np.exp(-0.5 * (t / 2.5e-7) ** 2) * tones
    s = 2j * np.pi * np.fft.rfftfreq(t.size, 1e-8)[1:300]
    index = medium.wavenumber(s) * medium.sound_speed / s
    times = 1e-8 * np.arange(n_samples)
    spectrum = index * (np.exp(-np.outer(index * s, times)) @ truth[:n_samples])
    y = np.fft.irfft(np.r_[truth.sum(), spectrum], t.size)
    return y[:n_samples], truth[:n_samples]


def burst(n_samples, centre, frequency, width=5):
    k = np.arange(n_samples) - centre
    return np.exp(-0.5 * (k / width) ** 2) * np.cos(2 * np.pi * frequency * 1e-8 * k)


@pytest.mark.slow
def test_bursts_of_interference_are_not_amplified():
    y, truth = probe(TISSUE, 1700, 1000)
    heights = np.geomspace(2e-4, 0.02, 12)[:, None] * y.max()
    beside = burst(1700, 1105, 16e6) + 0.5 * burst(1700, 890, 16e6)
    within = burst(1700, 1010, 16e6)
    bursts = np.array([beside, within, burst(1700, 1060, 22e6, width=12)])
    amplifier = signal.butter(8, 0.4)
    smoothed = signal.lfilter(*amplifier, 1.5e-4 * noise((3, 12, 1700)))
    y = y + heights * bursts[:, None] + smoothed + 2e-5 * noise(1700, seed=1)
    with pytest.warns(pa.ReliabilityWarning, match="interference.*law of attenuation"):
        ideal = pa.compensate(y, 1e-8, TISSUE)
    assert error(y, truth).min() > 0.5
    assert error(ideal, truth).max() < 0.05


def test_a_burst_is_reported_as_interference_or_a_wrong_law():
    y, truth = (trace[850:] for trace in probe(TISSUE, 1200, 1000))
    y = y + 0.02 * y.max() * burst(350, 160, 16e6) + 1e-5 * noise(350)
    with pytest.warns(pa.ReliabilityWarning, match="interference.*law of attenuation"):
        ideal = pa.compensate(y, 1e-8, TISSUE, t0=8.5e-6)
    assert error(ideal, truth) < 0.05 < 0.5 < error(y, truth)


def test_stokes_law_for_a_linear_loss_does_no_harm_to_a_narrow_band():
    y, truth = probe(pa.Medium.power_law(2700, 2.5, 2e6, 1, 1), 1024, 610)
    y = y + 1e-4 * noise((4, 1024))
    with pytest.warns(pa.ReliabilityWarning, match="held back in 4 of 4"):
        ideal = pa.compensate(y, 1e-8, pa.Medium.from_attenuation(2700, 2.5, 2e6))
    np.testing.assert_array_less(error(ideal, truth), error(y, truth))


LAWS = pytest.mark.parametrize(
    "medium", [LOSSY, pa.Medium.power_law(C, 20, 1e7, 1.2, 1)], ids=["Stokes", "power"]
)


def film(medium, i=(1,), depth=3e-4, n_samples=400):
    def mu(z):
        return 1e-3 * np.exp(-0.5 * ((z - depth) / 7e-6) ** 2)

    facts = dict(dt=DT, n_samples=n_samples, depth=depth + 6e-5, fluence=1)
    return pa.exact_trace(medium, mu, i, **facts)


def noisy_film(medium, *arguments):
    """A film's trace with a noise of 1e-4 and the lossless one, whose peak is 1."""
    truth = film(LOSSLESS, *arguments)
    y = film(medium, *arguments) / truth.max()
    return y + 1e-4 * noise(y.size), truth / truth.max()


@LAWS
@pytest.mark.parametrize("first", [-500, 120])
def test_a_record_may_start_before_or_after_the_flash(medium, first):
    y, truth = noisy_film(medium)
    y = np.r_[1e-4 * noise(500, seed=1), y][500 + first :]
    truth = np.r_[np.zeros(500), truth][500 + first :]
    ideal = pa.compensate(y, DT, medium, t0=first * DT)
    assert error(ideal, truth) < 0.02 < 0.2 < error(y, truth)


def test_the_clock_need_not_tick_at_the_flash():
    y, truth = noisy_film(LOSSY)
    ideal = pa.compensate(y[1::2], 2 * DT, LOSSY, t0=DT)
    assert error(ideal, truth[1::2]) < 0.02


@LAWS
@pytest.mark.parametrize(
    "i",
    [
        pytest.param(pa.chirp(400, 0, 0.1), id="chirp", marks=pytest.mark.slow),
        pytest.param(np.r_[np.zeros(50), 1, np.zeros(80), 0.5], id="two flashes"),
    ],
)
def test_the_loss_counts_from_each_part_of_the_modulation(medium, i):
    y, truth = noisy_film(medium, i, 1.5e-4, i.size + 200)
    ideal = pa.compensate(y + 3, DT, medium, i=i) - 3
    assert error(ideal, truth) < error(y, truth) / 10


def test_a_record_may_end_and_start_within_the_modulation():
    i = pa.chirp(100, 0, 0.1)
    y, truth = (trace[140:300] for trace in noisy_film(LOSSY, i, 1.5e-4))
    ideal = pa.compensate(y, DT, LOSSY, t0=140 * DT, i=1e9 * i)
    assert error(ideal, truth) < error(y, truth) / 5


def test_a_level_spectrum_is_not_held_back():
    """A film thinner than a sample, with so little noise that the gains are large."""
    y, truth = (layers(m, [4.5e-4], [1], 400, 1e-6) for m in (LOSSY, LOSSLESS))
    ideal = pa.compensate(y + 1e-6 * noise(400), DT, LOSSY)
    assert 3 * y.max() < ideal.max() < truth.max()


def test_padding_is_not_data():
    y, _ = noisy_film(LOSSY)
    padded = [np.r_[np.full(100, 0.3), y[100:]], np.r_[y[:300], np.zeros(100)]]
    front, back = pa.compensate(padded, DT, LOSSY)
    late = pa.compensate(y[100:], DT, LOSSY, t0=100 * DT)
    short = pa.compensate(y[:300], DT, LOSSY)
    np.testing.assert_allclose(front, np.r_[np.full(100, 0.3), late], atol=1e-9)
    np.testing.assert_allclose(back, np.r_[short, np.zeros(100)], atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "medium", "i"),
    [
        ((60, 1000), LOSSY, None),
        ((1000, 64), LOSSY, None),
        ((1, 1500), pa.Medium(C, 1e-12), None),
        ((1, 3000), pa.Medium.power_law(C, 20, 1e7, 1.9, 1), None),
        ((1, 2000), pa.Medium(C, 1e-9), None),
        ((1, 700), LOSSY, np.ones(200)),
    ],
)
def test_the_guard_knows_how_much_memory_a_job_takes(shape, medium, i, monkeypatch):
    asked = []
    monkeypatch.setattr(memory, "require", lambda _, floats, __: asked.append(floats))
    y = noise(shape)
    tracemalloc.start()
    pa.compensate(y, DT, medium, i=i)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak <= 8 * asked[0] <= 3 * peak


@pytest.mark.parametrize("name", "abc")
def test_a_measured_plate_is_restored_and_stokes_law_does_no_harm(name, outside_data):
    """The law is the thin plate's, and the truth is the pulse through water."""
    file = io.loadmat(outside_data(f"plates/VW100{name}.mat"), squeeze_me=True)
    plate, water = file["s"][:, 0], file["s_ref"]
    arrival = round(2 * file["h"] / 2469 / 1e-8)
    r = (1185 * 2469 - 998 * 1489) / (1185 * 2469 + 998 * 1489)
    y = plate[plate.argmin() - arrival :][:900] / (1 - r**2) ** 2
    lags = np.arange(-90, 90)
    times = arrival + lags + np.linspace(-2, 2, 41)[:, None]

    def score(trace):
        shifted = np.interp(times, np.arange(900), trace)
        return error(shifted, water[water.argmin() + lags]).min()

    right = pa.compensate(y, 1e-8, pa.Medium.power_law(2469, 8.29, 2.25e6, 1.01, 1))
    with pytest.warns(pa.ReliabilityWarning, match="held back"):
        wrong = pa.compensate(y, 1e-8, pa.Medium.from_attenuation(2469, 8.29, 2.25e6))
    assert score(right) < 0.05
    assert score(wrong) < 0.3 < 0.5 < score(y)
