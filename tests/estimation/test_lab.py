"""`reconstruct` on lab-like traces: its credible interval and its warnings."""

import dataclasses
import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import pa_ssm as pa
from pa_ssm.estimation import size
from pa_ssm.estimation.estimators import ESTIMATORS
from pa_ssm.estimation.gate import within_record
from pa_ssm.estimation.noise import Noise
from pa_ssm.estimation.residuals import Residuals
from pa_ssm.numerics import quadratic
from tests.support import setups
from tests.support.setups import DEPTH, DT, FLUENCE, PULSE, SENSORS, WATER

SETUP = dict(dt=DT, n_samples=300, depth=DEPTH, fluence=FLUENCE, standoff=3e-4)
MODEL = pa.Model.for_measurement(WATER, **SETUP)
BUMP = 3e3 * np.exp(-(((MODEL.depth - 3e-4) / 7e-5) ** 2))
CLEAN = MODEL.simulate(BUMP, PULSE)


def noisy(y, snr, runs=(), seed=0):
    shape = (*runs, y.shape[-1])
    return y + np.random.default_rng(seed).normal(0, np.abs(y).max() / snr, shape)


@pytest.mark.slow
def test_right_set_ups_keep_the_contract():
    names = [name for name, row in setups.RIGHT.items() if "sample" not in row]
    warned, covered, _, _ = np.array([setups.right(name, 3) for name in names]).T
    assert warned.mean() <= 0.05
    assert covered.mean() >= 0.9


@pytest.mark.parametrize("name", [n for n in setups.WRONG if n not in setups.HIDDEN])
def test_a_mistake_is_named_or_covered(name):
    assert setups.wrong(name, 3)[1] > 0.5


def test_a_layer_is_right_behind_a_band_pass_sensor():
    response = SENSORS["band-pass"]
    model = pa.Model.for_measurement(WATER, **SETUP, response=response)
    p = pa.exact_trace(WATER, lambda z: 4e3 * (abs(z - 3e-4) < 1e-4), PULSE, **SETUP)
    fit = pa.reconstruct(model, noisy(np.convolve(p, response)[:300], 100, (6,)), PULSE)
    inside = abs(fit.depth - 3e-4) < 8e-5
    assert_allclose(fit.mu[:, inside].mean(axis=1), 4e3, rtol=0.1)
    low, high = fit.mu_interval()
    assert np.mean(((low < 4e3) & (high > 4e3))[:, inside]) > 0.9


def test_the_interval_allows_for_a_small_edge_on_a_bump():
    mu = BUMP + 600 * (abs(MODEL.depth - 2.6e-4) < 1e-4)
    fit = pa.reconstruct(MODEL, noisy(MODEL.simulate(mu, PULSE), 200, (3,)), PULSE)
    low, high = fit.mu_interval()
    beside = abs(abs(MODEL.depth - 2.6e-4) - 1e-4) < 3 * MODEL.grid.dz
    assert np.mean(((low < mu) & (mu < high))[:, beside]) > 0.75


@pytest.mark.parametrize("snr", [1e3, 1e5])
def test_an_edge_inside_a_coarse_cell_is_no_misfit(snr):
    model = pa.Model.for_measurement(WATER, **SETUP, dz=2 * setups.STEP)
    p = pa.exact_trace(WATER, lambda z: 4e3 * (abs(z - 3e-4) < 1e-4), PULSE, **SETUP)
    fit = pa.reconstruct(model, noisy(p, snr), PULSE)
    assert_allclose(fit.mu[abs(fit.depth - 3e-4) < 7e-5], 4e3, rtol=0.02)


def test_a_measurement_of_one_cell():
    model = pa.Model.for_measurement(WATER, **SETUP | {"depth": 1e-6}, backing=[WATER])
    fit = pa.reconstruct(model, noisy(model.simulate([1e3], PULSE), 1e3), PULSE)
    assert_allclose(fit.mu, 1e3, rtol=0.01)


def test_the_blue_is_generalized_least_squares_with_an_uncertain_baseline():
    model = pa.Model.for_measurement(WATER, **SETUP, dz=3e-5)
    silence = Noise(1.0, (0.8,)).draw(5000, 0)
    noise, H = Noise.from_silence(silence), model.matrix(PULSE)
    y = H @ np.full(20, 1e3) + 0.01 * CLEAN.max() * noise.draw(300, 1)
    root = linalg.inv(noise.whiten(np.eye(300), axis=0))
    covariance = root @ root.T
    covariance += 300 / 30 / linalg.inv(covariance).sum()
    weighted = linalg.solve(covariance, H)
    fit = pa.reconstruct(model, y, PULSE, "blue", noise=silence)
    assert_allclose(fit.d, linalg.solve(H.T @ weighted, weighted.T @ y), rtol=1e-8)


@pytest.mark.parametrize("method", ["smooth", "hierarchical"])
def test_the_gain_enters_the_interval_as_a_refit_would_have_it(method):
    y = noisy(CLEAN, 1e4)
    fit = pa.reconstruct(MODEL, y, PULSE, method, gain_std=0.02)
    moved = MODEL.absorption(1.02 * fit.d) - fit.mu
    exact = pa.reconstruct(MODEL, y, PULSE, method)
    strong = BUMP > 1e3
    with_gain, without = (np.ptp(f.mu_interval(0.6827), 0) / 2 for f in (fit, exact))
    half = np.sqrt(with_gain[strong] ** 2 - without[strong] ** 2)
    assert_allclose(half, moved[strong], rtol=0.05 if method == "smooth" else 0.1)


@pytest.mark.parametrize("method", ["smooth", "blue"])
def test_draws_scatter_as_repeated_measurements_do(method):
    model = pa.Model.for_measurement(WATER, **SETUP, dz=3e-5, backing=[WATER])
    y = model.simulate(np.full(20, 2e3), PULSE)
    offsets = np.random.default_rng(1).normal(0, y.max() / 20 / 30**0.5, (100, 1))
    fits = pa.reconstruct(model, noisy(y, 20, (100,)) + offsets, PULSE, method)
    draws = fits.draw(50, rng=0)
    assert draws.shape == (50, 100, 20)
    assert np.array_equal(draws, fits.draw(50, rng=0))
    spread = draws.sum(axis=2).std(axis=0).mean()
    assert spread == pytest.approx(fits.d.sum(axis=1).std(), rel=0.2)


def test_draws_need_an_interval():
    with pytest.raises(ValueError, match="no honest interval"):
        pa.reconstruct(MODEL, noisy(CLEAN, 100), PULSE, "tikhonov").draw(3)


def test_each_trace_is_judged_alone():
    sigma = 0.05 * CLEAN.max()
    y = [noisy(CLEAN, 20), noisy(CLEAN, 2000, seed=1), -noisy(CLEAN, 20, seed=2)]
    with pytest.warns(pa.ReliabilityWarning) as caught:
        fit = pa.reconstruct(MODEL, y, PULSE, noise_std=sigma)
    assert fit.flagged.tolist() == [False, True, True]
    said = " ".join(str(warning.message) for warning in caught)
    assert "noise that is seen in 1 of 3" in said
    assert "does not fit in 1 of 3" in said


def test_an_opaque_dye_is_no_fault_and_has_no_nan():
    y = pa.exact_trace(WATER, lambda z: 2e4, PULSE, **SETUP)
    fit = pa.reconstruct(MODEL, noisy(y, 100, (5,)), PULSE)
    assert (fit.d.sum(axis=1) * MODEL.grid.dz > 1).any()
    assert np.isfinite(fit.mu).all()
    assert_allclose(fit.mu[:, :8], 2e4, rtol=0.1)
    assert (fit.trusted_depth < 3e-4).all()


def test_volts_are_not_trusted():
    with pytest.warns(pa.ReliabilityWarning, match="pascals and not volts"):
        fit = pa.reconstruct(MODEL, noisy(CLEAN, 100) / 2e5, PULSE)
    assert fit.flagged is True
    assert fit.trusted_depth == 0


def test_a_laser_that_contradicts_the_model_is_reported():
    assert not pa.reconstruct(MODEL, CLEAN, pa.Laser(PULSE, FLUENCE)).flagged
    with pytest.warns(pa.ReliabilityWarning, match="2 GW/m².*1 GW/m²"):
        assert pa.reconstruct(MODEL, CLEAN, pa.Laser(PULSE, 2 * FLUENCE)).flagged


def test_a_solver_that_fails_is_reported(monkeypatch):
    monkeypatch.setattr(quadratic, "_MAX_STEPS", 2)
    for method in "smooth", "layers":
        with pytest.warns(pa.ReliabilityWarning) as caught:
            pa.reconstruct(MODEL, noisy(CLEAN, 100), PULSE, method)
        assert any("did not converge" in str(w.message) for w in caught)


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        ({"t0": 3e-7}, "open the record earlier"),
        ({"mode": "forward", "n_samples": 130}, "lengthen"),
    ],
)
def test_unheard_cells_at_the_lit_face_end_all_trust(change, remedy):
    model = pa.Model.for_measurement(WATER, **SETUP | change)
    with pytest.warns(pa.ReliabilityWarning, match=f"covers only.*{remedy}"):
        fit = pa.reconstruct(model, noisy(model.simulate(BUMP, PULSE), 100), PULSE)
    assert fit.trusted_depth == 0


@pytest.mark.parametrize("mode", ["backward", "forward"])
@pytest.mark.parametrize("seed", [2, 3])
def test_an_unheard_margin_does_not_spoil_the_heard_cells(mode, seed):
    # A slow sensor and coloured noise with no silence tempt the fit to go wild.
    response = pa.pulse(481, 48.0) / pa.pulse(481, 48.0).sum()
    gate = dict(dt=5e-10, depth=1.6e-3, t0=5e-7, n_samples=1400, dz=1e-5, mode=mode)
    model = pa.Model.for_measurement(WATER, **SETUP | gate, response=response)
    heard = within_record(model, PULSE)
    assert not heard[[0, -1]].any()
    off_centre = abs(model.depth - model.depth[heard].mean())
    y = model.simulate(1e3 * (off_centre < 3e-4), PULSE)
    y += Noise(0.03 * y.max(), (0.95,)).draw(y.size, seed)
    with pytest.warns(pa.ReliabilityWarning) as caught:
        fit = pa.reconstruct(model, y, PULSE)
    assert any("covers only" in str(w.message) for w in caught)
    assert np.isfinite(fit.mu).all()
    assert fit.mu[off_centre < 2e-4].mean() == pytest.approx(1e3, rel=0.1)
    low, high = fit.mu_interval()
    assert not np.any([fit.mu[~heard], low[~heard]])
    assert np.array_equal(np.isinf(high), ~heard)


def test_one_residual_can_be_judged():
    residual = np.random.default_rng(0).normal(0, 1e-9, 500)
    assert not Residuals(residual[None], 500).more_than_noise
    residual[200:210] += 4e-9
    assert Residuals(residual[None], 500).more_than_noise
    assert not Residuals(residual[None], 500, 0, 4e-16).more_than_noise


def test_save_writes_what_the_fit_holds(tmp_path):
    fit = pa.reconstruct(MODEL, noisy(CLEAN, 100, (2,)), PULSE)
    fit.save(path := tmp_path / "fit.csv")
    assert path.read_text().startswith("depth (m),mu (1/m),mu low 95% (1/m),mu high")
    columns = np.loadtxt(path, delimiter=",", skiprows=1).T.reshape(8, 2, -1)
    assert_allclose(columns[0, 1], fit.depth)
    assert_allclose(columns[1:5], [fit.mu, *fit.mu_interval(), fit.d])
    assert columns[5:, :, 0].tolist() == [[1, 1], [0, 0], [0, 1]]
    pa.reconstruct(MODEL, noisy(CLEAN, 100), PULSE, "layers").save(path, overwrite=True)
    assert path.read_text().startswith("depth (m),mu (1/m),d (1/m),trusted,flagged\n")


def test_a_batch_plots_as_an_image():
    fit = pa.reconstruct(MODEL, noisy(CLEAN, 100, (3, 4)), PULSE, "tikhonov")
    ax = fit.plot()
    assert_allclose(ax.images[0].get_array(), fit.mu.reshape(12, -1).T / 1e3)
    assert ax.get_ylim() == pytest.approx((MODEL.grid.n_cells * MODEL.grid.dz * 1e6, 0))
    plt.close("all")


@pytest.mark.parametrize("method", ["smooth", "layers", "nonnegative", "dsvd"])
@pytest.mark.parametrize(("count", "measured"), [(1, True), (8, True), (24, False)])
def test_the_memory_estimate_is_an_upper_bound(method, count, measured):
    model = MODEL
    if not measured:
        model = pa.Model(WATER, model.grid, FLUENCE)
    periods = np.geomspace(2e-5, 1e-3, count)[:, None]
    mu = 500 * (1 + np.sin(model.depth / periods)) * (model.depth > 2e-4 * measured)
    y = model.simulate(mu, PULSE, 1e-3 * CLEAN.max(), rng=0)
    laser = dataclasses.replace(pa.Laser(PULSE, FLUENCE), noise=Noise(1e-3))
    tracemalloc.start()
    assert np.all(
        pa.reconstruct(model, y, laser if count == 1 else PULSE, method).trusted_depth
        >= 0
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    bound = 8 * size.floats_needed(model, count, ESTIMATORS[method], count == 1)
    assert bound / 8 < peak < bound


def test_an_interval_without_an_end_fills_the_plot():
    short = dataclasses.replace(
        MODEL, grid=dataclasses.replace(MODEL.grid, n_samples=120)
    )
    with pytest.warns(pa.ReliabilityWarning):
        fit = pa.reconstruct(short, noisy(CLEAN, 100)[:120], PULSE)
    endless = np.isinf(fit.mu_interval()[1])
    assert endless[-1] and not endless[0]
    ax = fit.plot()
    corners = ax.collections[1].get_paths()[0].vertices
    assert corners[:, 0].max() == pytest.approx(fit.depth[-1] * 1e6)
    assert corners[:, 0].min() == pytest.approx(fit.depth[~endless][-1] * 1e6)
    assert np.isfinite(ax.get_ylim()).all()
    plt.close("all")


@pytest.mark.parametrize(
    ("sensor", "coarse", "lost"), [("ideal", 3, 0.002), ("band-pass", 1, 0.03)]
)
def test_a_dark_layer_deep_in_clear_ground(sensor, coarse, lost):
    """The ground above may seem to take the share ``lost`` of the light."""
    depth, top = 2e-3 * coarse, 1.5e-3 * coarse + 2e-6
    facts = SETUP | dict(depth=depth, n_samples=round(depth / setups.STEP) + 150)

    def layer(z):
        return 4e3 * ((z > top) & (z < top + 4e-4))

    y = pa.exact_trace(WATER, layer, PULSE, **facts)
    y = noisy(np.convolve(y, SENSORS[sensor])[: y.size], 300)
    model = pa.Model.for_measurement(
        WATER, **facts, response=SENSORS[sensor], dz=coarse * setups.STEP
    )
    fit = pa.reconstruct(model, y, PULSE)
    assert fit.d[fit.depth < top - 5e-5].sum() * model.grid.dz < lost
    inside, (low, high) = abs(fit.depth - top - 2e-4) < 1.8e-4, fit.mu_interval()
    assert np.median(fit.mu[inside]) == pytest.approx(4e3, rel=0.01 + 3 * lost)
    assert np.mean((low < 4e3) & (high > 4e3), where=inside) > 0.9


@pytest.mark.slow
def test_the_interval_holds_the_models_error_in_the_far_field():
    row = setups.RIGHT["a slab in the far field"] | dict(sensor="ideal", snr=1000)
    rngs = map(np.random.default_rng, range(8))
    assert np.mean([setups.trial(row, rng)[1].mean() for rng in rngs]) >= 0.9


@pytest.mark.parametrize("snr", [10, 100])
def test_sharp_layers_on_a_long_grid_draw_no_false_alarm(snr):
    depth = 1000 * DT * WATER.sound_speed
    model = pa.Model.for_measurement(WATER, DT, 1100, depth, FLUENCE)
    mu = 2 / depth * ((model.depth > 0.2 * depth) & (model.depth < 0.7 * depth))
    y = noisy(model.simulate(mu, PULSE), snr)
    assert not pa.reconstruct(model, y, PULSE, "smooth").flagged


def test_a_forgotten_baseline_is_noticed_behind_a_band_pass_sensor():
    model = pa.Model.for_measurement(WATER, **SETUP, response=SENSORS["band-pass"])
    clean = model.simulate(BUMP, PULSE)
    y = noisy(clean, 100) + 5 * np.abs(clean).max() / 100
    with pytest.warns(pa.ReliabilityWarning, match="not fit"):
        pa.reconstruct(model, y, PULSE, "smooth")
