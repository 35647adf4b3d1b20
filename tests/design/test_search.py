import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

import pa_ssm as pa
from pa_ssm.design import search
from pa_ssm.design.descent import descend
from pa_ssm.design.limits import Limits

MEDIUM = pa.Medium(sound_speed=1500.0, relaxation_time=77e-12, beta_over_cp=1.0)
SMALL = pa.Model(MEDIUM, pa.Grid(3e-6, 1e-9, n_cells=6, n_samples=40), 3e-2)
MEASURED = pa.Model.for_measurement(MEDIUM, 1e-9, 50, 1.2e-5, 3e-2, 6e-6, [1, -0.6])
LIMIT = pa.BandLimit(n_high=15, n_zeros=5, epsilon=1e-3)
LOOSE = pa.BandLimit(n_high=4, n_zeros=2, epsilon=1e-2)
BOTH = [pa.design_excitation, pa.design_lower_bound]


def printed_spectrum(i, n_zeros):
    """B2 F B1 i, as the paper writes it."""
    n = len(i) + 2 * n_zeros
    B1 = np.eye(n, len(i), -n_zeros)
    F = np.exp(-2j * np.pi * np.outer(range(n), range(n)) / n)
    B2 = 2 * np.eye(n // 2 + 1 if n % 2 == 0 else (n + 1) // 2, n)
    B2[0, 0] = 1
    return np.abs(B2 @ F @ B1 @ i)


def stopband_height(i, edge):
    f = np.linspace(edge, 0.5, 5001)
    return np.abs(np.polyval(i, np.exp(2j * np.pi * f))).max() / i.sum()


@pytest.mark.parametrize("length", [1, 8, 9])
def test_spectrum_is_the_papers(length):
    i = np.random.default_rng(0).random(length)
    np.testing.assert_allclose(LIMIT.spectrum(i), printed_spectrum(i, 5), atol=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "length", "variance", "target", "seed"),
    [
        ("example1", 50, 1e-10, 72, 1),
        ("example2", 100, 1e-3, 51, 0),
    ],
)
def test_the_papers_designs(example, length, variance, target, seed):
    model = getattr(pa.paper, example)().model
    best = pa.design_excitation(model, length=length, band_limit=LIMIT, rng=seed)
    H = model.matrix(best.signal)
    assert best.cost == pytest.approx(np.trace(np.linalg.inv(H.T @ H)))
    assert variance * best.cost <= target
    assert best.cost == pytest.approx(best.costs.min(), rel=1e-9)
    assert best.signals.shape == (24, length) and best.converged.all()
    for i in best.signals:
        assert i.min() >= 0 and i.max() <= 1
        assert i @ i == pytest.approx(1, abs=1e-14)
        assert printed_spectrum(i, 5)[-15:].max() <= 1e-3


@settings(max_examples=20)
@given(
    model=st.sampled_from([SMALL, MEASURED]),
    power=st.sampled_from([1, 2]),
    unit=st.sampled_from([1e-8, 1.0, 1e8]),
    peak=st.floats(1.7, 5),
    edge=st.floats(0.15, 0.5),
    level=st.sampled_from([0.1, 0.01]),
    limit=st.sampled_from([None, 0.01]),
)
def test_every_start_meets_the_limits(model, power, unit, peak, edge, level, limit):
    total = 20 * unit**power
    best = pa.design_excitation(
        model,
        20,
        band_limit=limit and pa.BandLimit(4, 2, limit * unit),
        **{"energy" if power == 2 else "dose": total},
        peak=peak * unit,
        bandwidth=edge * 1e9,
        stopband_level=level,
        starts=2,
        rng=0,
    )
    for i in best.signals:
        assert i.min() >= 0 and i.max() <= peak * unit
        assert np.sum(i**power) == pytest.approx(total, rel=1e-12, abs=0)
        assert stopband_height(i, edge) <= level
        assert limit is None or printed_spectrum(i, 2)[-4:].max() <= limit * unit


def test_the_bandwidth_is_used_to_the_full():
    best = pa.design_excitation(SMALL, 20, bandwidth=1.5e8, starts=1, rng=0)
    assert 0.0099 < stopband_height(best.signal, 0.15) <= 0.01


def test_at_equal_dose_an_impulse_wins():
    best = pa.design_excitation(SMALL, 12, dose=0.5, starts=2, rng=0)
    np.testing.assert_allclose(best.signal, 0.5 * np.eye(12)[0], atol=1e-9)


@pytest.mark.parametrize("size", [{"dose": 1}, {"energy": 0.1}])
def test_a_peak_that_leaves_one_signal(size):
    best = pa.design_excitation(SMALL, 10, peak=0.1, starts=2, rng=0, **size)
    np.testing.assert_allclose(best.signal, 0.1)
    assert best.signal.max() <= 0.1


def test_a_seed_repeats_and_the_units_do_not_matter():
    first = pa.design_excitation(SMALL, 16, LOOSE, starts=3, rng=5)
    again = pa.design_excitation(SMALL, 16, LOOSE, starts=3, rng=5)
    np.testing.assert_array_equal(first.signals, again.signals)
    bright = pa.Model(MEDIUM, SMALL.grid, fluence=3e6)
    scaled = pa.design_excitation(bright, 16, LOOSE, starts=3, rng=5)
    np.testing.assert_allclose(scaled.signal, first.signal, atol=1e-5)
    assert scaled.cost * 1e16 == pytest.approx(first.cost)


def test_initial_is_the_first_start_and_is_left_alone():
    many = pa.design_excitation(SMALL, 16, LOOSE, starts=8, rng=0)
    assert many.costs.max() > 1.001 * many.cost
    initial = many.signals[many.costs.argmax()].copy()
    one = pa.design_excitation(SMALL, 16, LOOSE, starts=1, initial=initial)
    assert one.cost == pytest.approx(many.costs.max())
    np.testing.assert_array_equal(initial, many.signals[many.costs.argmax()])


def test_finite_differences_reach_the_same_optimum():
    def log_cost(i):
        return np.log(pa.design_cost(SMALL, i))

    limits = Limits(8, 1e-9, power=2, total=1.0)
    start = np.random.default_rng(0).random(8)
    i, _ = descend(lambda i: (log_cost(i), approx_fprime(i, log_cost)), limits, start)
    ours = pa.design_excitation(SMALL, 8, starts=1, initial=start)
    np.testing.assert_allclose(ours.signal, i, atol=1e-4)


def test_limits_that_leave_h_singular():
    deep = pa.Model.for_measurement(MEDIUM, 1e-9, 260, 2e-4, 3e-2, standoff=6e-5)
    limits = dict(energy=1, bandwidth=4e8, stopband_level=1e-5, cells_per_layer=1)
    with pytest.raises(ValueError, match=r"bandwidth.*full rank.*cells_per_layer"):
        pa.design_excitation(deep, 8, starts=1, rng=0, **limits)


def test_failed_starts_are_reported(monkeypatch):
    monkeypatch.setattr(search, "descend", lambda *_: None)
    with pytest.warns(pa.ReliabilityWarning, match="No start converged"):
        best = pa.design_excitation(SMALL, 16, LOOSE, starts=2)
    assert not best.converged.any()
    assert printed_spectrum(best.signal, 2)[-4:].max() <= 1e-2


@pytest.mark.parametrize("function", BOTH)
@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(function, terminal, monkeypatch):
    monkeypatch.setattr("pa_ssm.progress._DELAY", 0)
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    function(SMALL, 2, **{"starts" if function is BOTH[0] else "iterations": 5})
    assert bool(stream.getvalue()) == terminal


def test_plots_and_repr():
    best = pa.design_excitation(SMALL, 16, LOOSE, bandwidth=3e8, starts=3, rng=0)
    assert "best of 3 starts" in repr(best) and "300 MHz" in repr(best)
    time, signal = best.plot().lines[0].get_data()
    np.testing.assert_allclose([time, signal], [range(16), best.signal])
    f, height = best.plot(kind="spectrum").lines[0].get_data()
    assert (f[-1], height[0]) == pytest.approx((500, best.signal.sum()))
    ax = plt.subplots()[1]
    assert best.plot(ax, kind="starts") is ax and len(ax.lines[0].get_xdata()) == 3
    with pytest.raises(ValueError, match="kind = 'pie'"):
        best.plot(kind="pie")
    plt.close("all")


@pytest.mark.parametrize("function", BOTH)
@pytest.mark.parametrize(
    ("limits", "named", "innocent"),
    [
        ({"dose": 5, "peak": 0.2, "band_limit": LOOSE}, ["dose", "peak"], "band_limit"),
        ({"peak": 0.2}, ["energy", "peak"], "dose"),
        ({"band_limit": pa.BandLimit(11), "peak": 0.9}, ["band_limit"], "peak"),
        ({"bandwidth": 2e7, "band_limit": LOOSE}, ["bandwidth"], "band_limit"),
        ({"dose": 2, "peak": 0.17, "bandwidth": 3e8}, ["peak", "bandwidth"], "energy"),
    ],
)
def test_conflicting_limits_are_named(function, limits, named, innocent):
    with pytest.raises(ValueError, match="modulation") as error:
        function(SMALL, 12, **limits)
    assert all(f"{name} = " in str(error.value) for name in named)
    assert innocent not in str(error.value)


@pytest.mark.parametrize("function", BOTH)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": None}, "pa.Model"),
        ({"model": pa.Model(MEDIUM, pa.Grid(3e-6, 1e-9, 20, 12), 1)}, "record"),
        ({"model": pa.Model(MEDIUM, pa.Grid(3e-6, 3e-9, 4, 12), 1)}, "unstable"),
        ({"length": 0}, "length = 0"),
        ({"length": 2.5}, "length = 2.5"),
        ({"length": 41}, "n_samples = 40"),
        ({"band_limit": 15}, "pa.BandLimit"),
        ({"band_limit": LIMIT}, "only 11 bins"),
        ({"energy": 0}, "energy = 0"),
        ({"dose": np.nan}, "dose = nan"),
        ({"dose": 1, "energy": 1}, "only one"),
        ({"peak": -1}, "peak = -1"),
        ({"bandwidth": 1j}, "bandwidth = 1j"),
        ({"bandwidth": 6e8}, "Nyquist"),
        ({"stopband_level": 0.1}, "pass bandwidth"),
        ({"bandwidth": 3e8, "stopband_level": -40}, "between 0 and 1"),
    ],
)
def test_bad_limits(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(**{"model": SMALL, "length": 10, **arguments})


@pytest.mark.parametrize(
    "arguments",
    [
        {"starts": 0},
        {"starts": 10**12},
        {"rng": "seed"},
        {"initial": [1, 2]},
        {"initial": [0, 0, 0]},
        {"initial": [1, -1, 0]},
    ],
)
def test_bad_search_settings(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        pa.design_excitation(SMALL, 3, **arguments)


@pytest.mark.parametrize("field", [{"n_high": 0}, {"n_zeros": -1}, {"epsilon": 0}])
def test_bad_band_limit(field):
    with pytest.raises(ValueError, match=next(iter(field))):
        pa.BandLimit(**field)
