import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import pa_ssm as pa
from pa_ssm.core import memory
from pa_ssm.design.criterion import Criterion
from pa_ssm.design.descent import descend
from pa_ssm.design.limits import Limits
from pa_ssm.design.long_bound import ceiling
from pa_ssm.design.long_descent import Run, project
from pa_ssm.numerics.cost import Cost

WATER, DT = pa.Medium.water(), 1e-8
SOS = signal.butter(2, [1e6, 20e6], "bandpass", fs=1 / DT, output="sos")
RESPONSE = signal.sosfilt(SOS, signal.unit_impulse(300))


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def diode(length, cells=8, response=RESPONSE, medium=WATER, **options):
    depth = cells * WATER.sound_speed * DT
    return pa.Model.for_measurement(
        medium, DT, length + 400, depth, 1e6, 1e-3, response, **options
    )


def stopband_height(i, edge):
    return np.abs(signal.zoom_fft(i, [edge, 0.5], 200 * i.size, fs=1)).max() / i.sum()


@pytest.mark.slow
def test_ten_thousand_samples_beat_a_chirp_and_a_random_code():
    model, n = diode(10_000, cells=100), 10_000
    best = pa.design_excitation(model, n, cells_per_layer=1, rng=0)
    assert best.converged.all() and best.signal.min() >= 0 and best.signal.max() <= 1
    assert best.signal.sum() == pytest.approx(n / 2, rel=1e-12)
    sweep = pa.chirp(n, 0.01, 0.5)  # one that stops at 20 MHz costs far more
    for rival in sweep / sweep.max(), np.random.default_rng(0).permutation(n) % 2:
        assert best.cost < 0.1 * pa.design_cost(model, rival, cells_per_layer=1)
    bound = pa.design_lower_bound(model, n, cells_per_layer=1)
    assert 0.75 * best.cost < bound < best.cost


@pytest.mark.parametrize(
    ("length", "power", "unit", "share", "edge", "level", "limit"),
    [
        slow(359, 1, 1e-8, 0.2, 0.5, 1e-3, None),
        (212, 2, 1.0, 0.06, 0.1, 1e-2, None),
        slow(176, 1, 1e8, 0.55, 0.45, 1e-2, 0.01),
        slow(336, 2, 1e-8, 0.15, 0.3, 1e-3, 0.01),
        slow(129, 2, 1e8, 0.5, 0.45, 1e-2, None),
    ],
)
def test_the_limits_hold_and_the_bound_is_below(
    length, power, unit, share, edge, level, limit
):
    model, total = diode(length, 4, None), share * length * unit**power
    limits = {
        "band_limit": limit and pa.BandLimit(4, 2, limit * unit),
        "energy" if power == 2 else "dose": total,
        "peak": unit,
        "bandwidth": edge / DT,
        "stopband_level": level,
    }
    best = pa.design_excitation(model, length, starts=1, rng=0, **limits)
    i = best.signal
    assert i.min() >= 0 and i.max() <= unit
    assert np.sum(i**power) == pytest.approx(total, rel=1e-12, abs=0)
    assert stopband_height(i, edge) <= level
    assert (
        not limit or 2 * np.abs(np.fft.rfft(i, length + 4)[-4:]).max() <= limit * unit
    )
    assert 0 < pa.design_lower_bound(model, length, **limits) <= best.cost


def test_slsqp_takes_over_where_the_steps_stall(monkeypatch):
    model = diode(129, 4, None)
    stalled = Run(Limits(129, DT, 1, 60.0).flat, converged=False)
    monkeypatch.setattr("pa_ssm.design.search.descend_long", lambda *_: stalled)
    slow = pa.design_excitation(model, 129, dose=60, starts=1, rng=0)
    assert slow.converged.all() and slow.cost < pa.design_cost(model, stalled[0]) / 10


@pytest.mark.slow
def test_as_good_as_slsqp():
    model, start = diode(140), np.random.default_rng(0).random(140)
    limits = Limits(140, DT, power=1, total=70.0, peak=1.0)
    other, _ = descend(Cost(Criterion(model).kernel(limits)), limits, start)
    ours = pa.design_excitation(model, 140, dose=70, starts=1, initial=start)
    assert ours.cost <= 1.001 * pa.design_cost(model, other)


@pytest.mark.parametrize(
    "options",
    [
        {"t0": 1.5e-6},
        slow({"t0": 0.433e-6, "dz": 30e-6, "mode": "forward", "surface": "free"}),
        slow({"beam": pa.Beam.flat_top(1e-3)}),
        slow({"coupling": pa.Medium(1400.0, 1e-12, 1e-7)}),
        slow({"medium": pa.Medium.power_law(1540.0, 0.5, 1e6, 1.3, 1e-7)}),
    ],
    ids=lambda options: ", ".join(options),
)
def test_a_posterior_design_on_every_bench(options):
    model, code = diode(300, **options), np.random.default_rng(0).permutation(300) % 2
    noise = np.linalg.norm(model.matrix(code), 2) / 10
    prior = {"noise_std": noise, "prior_std": 1.0, "prior_length": 3e-5}
    best = pa.design_excitation(model, 300, dose=150, starts=1, rng=0, **prior)
    assert best.cost == pytest.approx(pa.design_cost(model, best.signal, **prior))
    assert best.cost < pa.design_cost(model, code, **prior)
    bound = pa.design_lower_bound(model, 300, dose=150, **prior)
    assert 0.5 * best.cost < bound <= best.cost


@given(st.integers(0, 10**6), st.sampled_from([1, 2]), st.floats(0.01, 1))
def test_no_admissible_signal_is_nearer_than_the_projection(seed, power, share):
    rng, limits = np.random.default_rng(seed), Limits(9, DT, power, 9 * share, 1.0)
    v, *others = 3 * rng.standard_normal((20, 9))
    nearest = project(limits, v)
    assert nearest.min() >= 0 and nearest.max() <= 1
    assert np.sum(nearest**power) == pytest.approx(9 * share)
    for other in others:
        assert (
            np.sum((nearest - v) ** 2)
            <= np.sum((project(limits, other) - v) ** 2) + 1e-6
        )


@given(st.integers(0, 10**6), st.sampled_from([1, 2]), st.booleans())
def test_the_ceiling_holds_for_the_filter_that_suits_a_signal_best(seed, power, smooth):
    rng = np.random.default_rng(seed)
    i = np.convolve(rng.random(12) < 0.5, np.hanning(7) if smooth else [1]) + 0.01
    level = 1.001 * stopband_height(i, 0.3)
    limits = Limits(i.size, DT, power, np.sum(i**power), i.max(), None, 3e7, level)
    for taps in i, i - i.mean(), rng.standard_normal(5), [1.0]:
        q = np.abs(np.fft.rfft(taps, 40)) ** 2
        assert np.sum(np.convolve(i, taps) ** 2) <= ceiling(q, 40, limits)


@given(st.integers(0, 10**6), st.floats(0.02, 0.5))
def test_the_excess_of_a_long_signal_is_not_understated(seed, edge):
    i = np.random.default_rng(seed).random(150) * np.hanning(150) ** (seed % 3)
    excess = Limits(150, 1.0, 1, 1.0, bandwidth=edge, stopband_level=0.5).excess(i)
    assert 1 - 1e-9 <= 0.5 * excess / stopband_height(i, edge) <= 1.02


def test_a_small_dose_gives_an_impulse_and_the_greatest_a_constant():
    model = diode(200)
    best = pa.design_excitation(model, 200, dose=0.5, starts=2, rng=0)
    assert best.signal.max() == pytest.approx(0.5)
    full = pa.design_excitation(model, 200, dose=200, starts=1, rng=0)
    np.testing.assert_allclose(full.signal, 1)


@pytest.mark.parametrize("function", [pa.design_excitation, pa.design_lower_bound])
def test_conflicting_limits_are_named(function):
    with pytest.raises(ValueError, match=r"Found no .* bandwidth = 20 Hz"):
        function(diode(1000), 1000, dose=500, bandwidth=20)


@pytest.mark.parametrize(
    "function", [pa.design_excitation, slow(pa.design_lower_bound)]
)
@pytest.mark.parametrize(
    ("length", "cells", "options"),
    [
        slow(1500, 100, {}),
        slow(3000, 2, {"bandwidth": 3e7, "stopband_level": 0.5}),
        (10, 100, {}),
    ],
)
def test_the_memory_estimate_is_an_upper_bound(
    function, length, cells, options, monkeypatch
):
    model, asked = diode(length, cells, None), []
    monkeypatch.setattr(memory, "require", lambda job, n, remedy: asked.append(8 * n))
    effort = {"starts": 1} if function is pa.design_excitation else {"iterations": 5}
    tracemalloc.start()
    function(model, length, dose=length / 2, **options, **effort)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= max(asked) <= 10 * peak


def test_save_and_plot(tmp_path):
    best = pa.design_excitation(diode(200), 200, dose=77.7, starts=1, rng=0)
    best.save(tmp_path / "code.csv")
    time, values = np.loadtxt(tmp_path / "code.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(time, np.arange(200) * DT)
    np.testing.assert_array_equal(values, best.signal)
    best.save(str(tmp_path / "bare.txt"), header=False)
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "bare.txt"), best.signal)
    for path in tmp_path / "code.npy", 1:
        with pytest.raises(ValueError, match="path = "):
            best.save(path)
    np.testing.assert_array_equal(best.plot().lines[0].get_ydata(), best.signal)
    assert best.plot(kind="spectrum").lines[0].get_ydata()[0] == pytest.approx(77.7)
    plt.close("all")
