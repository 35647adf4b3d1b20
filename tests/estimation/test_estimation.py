"""What holds for every method: units, batches, bad input and the warnings."""

import dataclasses
import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pa_ssm as pa
from pa_ssm.estimation.estimators import RULES

EX = pa.paper.example1()
MODEL, PULSE, MEDIUM = EX.model, EX.pulse, EX.model.medium
Y = MODEL.simulate(EX.mu, PULSE, noise_std=1e-2, rng=0)
SETTINGS = [(method, rule) for method in RULES for rule in RULES[method] or [None]]
every_method = pytest.mark.parametrize("method", RULES)


def heard(*args, **kwargs):
    """The fit, and the first words of its warnings, which must match its flags."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pa.ReliabilityWarning)
        fit = pa.reconstruct(*args, **kwargs)
    assert bool(caught) == np.any(fit.flagged)
    return fit, {" ".join(str(w.message).split()[:4]) for w in caught}


def close(a, b, tolerance):
    np.testing.assert_allclose(a, b, rtol=0, atol=tolerance * np.abs(b).max())


@pytest.mark.parametrize(("method", "rule"), SETTINGS)
@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_units_change_nothing(method, rule, scale):
    def fit(factor):
        model = dataclasses.replace(MODEL, fluence=MODEL.fluence * factor)
        std = 1e-2 * factor if rule == "discrepancy" else None
        return heard(model, Y * factor, PULSE, method, rule, noise_std=std)

    (plain, said), (scaled, also_said) = fit(1), fit(scale)
    assert said == also_said <= {"The L-curve has no"}
    close(scaled.d, plain.d, 0.01 if method == "hierarchical" else 1e-6)
    assert scaled.noise_std == pytest.approx(plain.noise_std * scale, rel=1e-6)


@settings(max_examples=25)
@given(
    st.sampled_from([s for s in SETTINGS if s[0] != "hierarchical"]),
    st.integers(0, 1000),
    st.floats(-5, -1),
)
def test_a_batch_equals_single_traces(setting, seed, exponent):
    profiles = np.array([[EX.mu, EX.mu[::-1] / 3], [EX.mu * 0 + 5e3, EX.mu / 10]])
    y = MODEL.simulate(profiles, PULSE, 10**exponent, rng=seed)
    std = 10**exponent if setting[1] == "discrepancy" else None
    batch, said = heard(MODEL, y, PULSE, *setting, noise_std=std)
    assert batch.mu.shape == batch.resolution.shape == (2, 2, 20)
    assert batch.residual.shape == y.shape
    for index in [(0, 1), (1, 0)]:
        single, alone = heard(MODEL, y[index], PULSE, *setting, noise_std=std)
        assert alone <= said
        assert batch.flagged[index] == single.flagged
        close(batch.d[index], single.d, 1e-5)
        assert batch.trusted_depth[index] == single.trusted_depth


@pytest.mark.parametrize(
    "method", [m for m in RULES if m not in ("blue", "hierarchical")]
)
def test_the_reported_parameter_reproduces_the_fit(method):
    fit = pa.reconstruct(MODEL, Y, PULSE, method)
    again = pa.reconstruct(MODEL, Y, PULSE, method, parameter=fit.parameter)
    assert (fit.rule, again.rule) == ("evidence", None)
    close(again.d, fit.d, 1e-6)
    other = fit.parameter - 4 if method == "tsvd" else fit.parameter * 100
    changed = pa.reconstruct(MODEL, Y, PULSE, method, parameter=other)
    assert np.abs(changed.d - fit.d).max() > 0.01 * fit.d.max()


@every_method
def test_a_noise_free_trace_is_inverted(method):
    fit = pa.reconstruct(MODEL, MODEL.simulate(EX.mu, PULSE), PULSE, method)
    close(fit.mu, EX.mu, {"layers": 1e-3, "hierarchical": 1e-3}.get(method, 1e-7))
    assert fit.trusted_depth == MODEL.depth[-1]


@pytest.mark.parametrize(("method", "rule"), SETTINGS)
def test_a_trace_of_zeros_gives_zeros(method, rule):
    std = 1e-3 if rule == "discrepancy" else None
    fit = pa.reconstruct(MODEL, [0] * 100, PULSE, method, rule, noise_std=std)
    assert not fit.mu.any()
    assert np.isfinite([*fit.resolution, fit.trusted_depth, fit.noise_std]).all()


@every_method
@pytest.mark.parametrize(("n_cells", "tau"), [(1, 77e-12), (2, 77e-12), (20, 0.0)])
def test_few_cells_and_a_lossless_medium(method, n_cells, tau):
    medium = dataclasses.replace(MEDIUM, relaxation_time=tau)
    model = pa.Model(medium, pa.Grid(3e-6, 1e-9, n_cells, 100), 3e-2)
    mu = np.full(n_cells, 1e4)
    fit = pa.reconstruct(model, model.simulate(mu, [1], 1e-6, rng=0), [1], method)
    close(fit.mu, mu, 1e-3)
    assert fit.plot().lines


@every_method
def test_the_result_stands_alone(method):
    y, i = MODEL.simulate(EX.mu, PULSE, 1e-4, rng=0), PULSE.copy()
    before = y.copy()
    fit = pa.reconstruct(MODEL, y, i, method)
    assert np.array_equal(y, before)
    assert np.array_equal(i, PULSE)
    if method != "hierarchical":  # whose residual is that of the draws
        close(fit.residual, y - MODEL.matrix(i) @ fit.d, 1e-9)
    assert fit.noise_std == pytest.approx(1e-4, rel=0.25)
    assert pickle.loads(pickle.dumps(fit)).trusted_depth == fit.trusted_depth
    assert repr(fit).startswith(f"Reconstruction(method='{method}'")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": None}, "pass a pa.Model"),
        ({"y": Y[:-1]}, "n_samples = 100"),
        ({"y": Y * np.nan}, "NaN"),
        ({"y": Y + 0j}, "complex"),
        ({"y": []}, "empty"),
        ({"i": [0, 0]}, "all zero"),
        (
            {
                "i": np.eye(1, 100, 99)[0],
                "model": pa.Model.for_measurement(MEDIUM, 1e-9, 100, 3e-5, 1),
            },
            "before any sound",
        ),
        ({"method": "magic"}, "'smooth', 'layers', 'blue'"),
        ({"method": ["blue"]}, "pass one of"),
        ({"rule": "lcurve"}, r"pass one of \['evidence'"),
        ({"method": "blue", "rule": "gcv"}, "no parameter"),
        ({"method": "blue", "parameter": 1}, "no parameter"),
        ({"rule": "evidence", "parameter": 1}, "only one"),
        ({"method": "dsvd", "rule": "discrepancy"}, "pass noise_std"),
        ({"parameter": -1}, "positive"),
        ({"method": "tsvd", "parameter": 2.5}, "whole number"),
        ({"method": "tsvd", "parameter": 21}, "at most 20"),
        ({"noise_std": 0}, "noise_std = 0"),
        ({"noise": 0.1}, "noise has shape"),
        ({"noise": Y[:10]}, "at least 30"),
        ({"noise": np.tile(np.pad(PULSE, 200), 2)}, "holds sound"),
        ({"gain_std": -0.1}, "gain_std = -0.1"),
        ({"gain_std": 300}, "as a fraction"),
        ({"speed_std": 15}, "as a fraction"),
        ({"delay_std": 5}, "in seconds"),
        ({"method": "hierarchical", "parameter": 1}, "samples its own"),
        ({"rng": 1}, "draws no random numbers"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        pa.reconstruct(**{"model": MODEL, "y": Y, "i": PULSE} | arguments)


def test_a_job_too_large_is_refused_at_once():
    model = pa.Model(MEDIUM, pa.Grid(3e-6, 1e-9, 50_000, 100), 3e-2)
    with pytest.raises(ValueError, match="GB of memory"):
        pa.reconstruct(model, Y, PULSE)


@every_method
@pytest.mark.parametrize("n_samples", [15, 30])
def test_a_short_record_is_reported_with_its_depth(method, n_samples):
    model = pa.Model(MEDIUM, pa.Grid(3e-6, 1e-9, 20, n_samples), 3e-2)
    y = model.simulate(EX.mu, [1.0], 1e-4, rng=0)
    if method == "blue":
        with pytest.raises(ValueError, match="full column rank"):
            pa.reconstruct(model, y, np.eye(1, 9, 8)[0], method)
        return
    cell = (n_samples + 1) // 2  # sound takes two samples to cross a cell
    with pytest.warns(pa.ReliabilityWarning, match=f"from below {3 * (cell - 1)} µm"):
        fit = pa.reconstruct(model, y, [1.0], method)
    assert fit.trusted_depth < model.depth[cell]
    close(fit.mu[:5], EX.mu[:5], 0.1)


def test_too_much_gain_is_reported_with_its_depth():
    with pytest.warns(pa.ReliabilityWarning, match="breaks down from depth"):
        fit = pa.reconstruct(MODEL, 4 * Y, PULSE)
    broken = np.isnan(fit.mu)
    assert np.isfinite(fit.d).all()
    assert np.array_equal(np.isnan(fit.mu_interval()[1]), broken)
    assert fit.trusted_depth < fit.depth[broken][0]
    assert np.isfinite(fit.plot().get_ylim()).all()


SETUP = dict(dt=1e-9, n_samples=250, depth=1.5e-4, fluence=3e-2, standoff=1e-4)
LAB = pa.Model.for_measurement(MEDIUM, **SETUP)
SLAB = pa.exact_trace(MEDIUM, lambda z: 8e3, PULSE, **SETUP)
LAYER = pa.exact_trace(
    MEDIUM, lambda z: 8e3 * np.exp(-(((z - 7e-5) / 2.2e-5) ** 2)), PULSE, **SETUP
)


def noisy(y, level, runs=()):
    return y + np.random.default_rng(0).normal(0, level * y.max(), (*runs, y.size))


def digitized(y):
    step = np.abs(y).max() / 120
    return step * np.round(y / step)


@pytest.mark.parametrize("y", [SLAB, LAYER], ids=["slab", "layer"])
def test_good_data_raise_no_warning(y):
    traces = [y[None], *(noisy(y, level, (2,)) for level in (1e-5, 4e-4, 3e-2))]
    traces += [digitized(noisy(y, level, (2,))) for level in (1e-3, 1e-2)]
    fit = pa.reconstruct(LAB, np.vstack(traces), PULSE)  # a warning would be an error
    assert np.quantile(fit.mu, 0.95, axis=1) == pytest.approx(8e3, rel=0.1)
    assert not fit.flagged.any()


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (
            noisy(np.roll(SLAB, -3), 3e-3),
            "does not fit.*near t = 7.*first sound.*standoff",
        ),
        (-noisy(LAYER, 3e-3), "does not fit.*opposite sign.*polarity"),
        (noisy(LAYER, 3e-3) + 0.03 * LAYER.max(), "does not fit"),
        (np.minimum(noisy(LAYER, 3e-3), 0.9 * LAYER.max()), "clipped"),
        (digitized(np.minimum(noisy(SLAB, 1e-2), 0.8 * SLAB.max())), "clipped"),
        (noisy(np.minimum(LAYER, 0.7 * LAYER.max()), 1e-3), "does not fit"),
    ],
    ids=["early", "sign", "offset", "clip", "8-bit", "saturated"],
)
def test_mistakes_raise_a_warning(y, message):
    with pytest.warns(pa.ReliabilityWarning, match=message):
        pa.reconstruct(LAB, y, PULSE)


def test_a_delay_that_only_moves_a_buried_layer_leaves_no_sign():
    fits = [pa.reconstruct(LAB, noisy(np.roll(LAYER, k), 3e-3), PULSE) for k in (0, 4)]
    centres = [np.average(fit.depth, weights=fit.mu) for fit in fits]
    assert centres[1] - centres[0] == pytest.approx(4 * LAB.grid.dz, rel=0.1)


def test_the_result_of_a_function_is_examined():
    def least_squares(H, y):
        return np.linalg.lstsq(H, y)[0]

    def backwards(H, y):
        return -least_squares(H, y)

    assert not pa.reconstruct(MODEL, Y, PULSE, least_squares).flagged
    with pytest.warns(pa.ReliabilityWarning) as caught:
        assert pa.reconstruct(MODEL, Y, PULSE, backwards).flagged
    assert "backwards does not fit: it leaves 200%" in str(caught[0].message)


def test_a_noise_level_that_is_too_low_is_reported():
    with pytest.warns(pa.ReliabilityWarning, match="times noise_std"):
        pa.reconstruct(MODEL, Y, PULSE, "tikhonov", "gcv", noise_std=1e-3)


@pytest.mark.parametrize("setting", [("tikhonov", "discrepancy"), ("smooth", None)])
def test_a_noise_level_that_is_far_too_high_is_reported(setting):
    with pytest.warns(pa.ReliabilityWarning, match="noise_std is more than ten times"):
        pa.reconstruct(MODEL, Y, PULSE, *setting, noise_std=1.0)


def test_coloured_noise_is_named_and_its_remedy_works():
    setup = SETUP | {"n_samples": 1200, "standoff": 0.0}
    model = pa.Model.for_measurement(MEDIUM, **setup)
    noise = np.convolve(np.random.default_rng(0).normal(size=1701), [1, 1], "valid")
    y = pa.exact_trace(MEDIUM, lambda z: 8e3, PULSE, **setup)
    y += 0.01 * y.max() * noise[500:]
    with pytest.warns(pa.ReliabilityWarning, match="over 2 samples.*noise=trace"):
        pa.reconstruct(model, y, PULSE)
    assert not pa.reconstruct(model, y, PULSE, noise=noise[:500]).flagged


def test_the_plot_shows_the_interval_and_where_trust_ends():
    fit = pa.reconstruct(MODEL, Y, PULSE)
    ax = fit.plot()
    assert ax.get_xlabel() == "depth (µm)"
    close(ax.lines[0].get_ydata(), fit.mu / 1e3, 1e-12)
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(fit.mu_interval(0.95)[1].max() / 1e3)
    assert not ax.patches
    with pytest.warns(pa.ReliabilityWarning, match="breaks down"):
        assert pa.reconstruct(MODEL, 4 * Y, PULSE).plot().patches
    assert pa.reconstruct(MODEL, [Y, Y], PULSE, "tikhonov").plot(ax) is ax
    assert len(ax.lines) == 3


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
