"""Random profiles on the paper's examples, and the estimators' scores on them."""

import warnings
from typing import NamedTuple

import numpy as np

import pa_ssm as pa

VARIANCES = (1e-10, 1e-7, 1e-4, 1e-1)
PAPER_METHODS = ("tsvd", "dsvd", "tikhonov", "nonnegative")


def random_profiles(count, rng):
    """For Example 1's 20 cells: of six, four have three bumps, one is a broad
    Gaussian and one a sinusoid on a pedestal."""
    cell, profiles = np.arange(20), []
    for k in range(count):
        if k % 6 == 4:
            x = (cell - rng.uniform(6, 13)) / rng.uniform(2.5, 5)
            profiles.append(rng.uniform(1e4, 3.6e4) * np.exp(-(x**2) / 2))
        elif k % 6 == 5:
            wave = np.sin(2 * np.pi * (cell / rng.uniform(7, 20) + rng.uniform()))
            profiles.append(rng.uniform(1e4, 2e4) * (1 + rng.uniform(0.3, 0.9) * wave))
        else:
            x = (cell[:, None] - rng.uniform(3, 17, 3)) / rng.uniform(2.5, 4, 3)
            bumps = (1 + np.cos(np.pi * np.clip(x, -1, 1))) / 2
            profiles.append(bumps @ rng.uniform(1e4, 3.6e4, 3))
    return np.array(profiles)


def armse(estimates, truth):
    """Each cell's RMSE over the runs (axis -2), averaged. Runs that broke down are
    left out, which flatters the method."""
    return float(np.sqrt(np.nanmean((estimates - truth) ** 2, axis=-2)).mean())


def quietly(*args, **kwargs):
    """The L-curve without a corner and the breakdown of mu are part of the study."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pa.ReliabilityWarning)
        return pa.reconstruct(*args, **kwargs)


class Score(NamedTuple):
    error: float  # the ARMSE of mu
    paper_error: float  # that of the paper's best method with the L-curve
    coverage: float  # of the 95% credible interval
    coverage_at_zero: float  # in the cells where the truth is 0
    width: float  # the mean half-width over the ARMSE


def score_smooth(profiles, variance, runs, rng):
    """The default method on Example 1's model and pulse."""
    ex = pa.paper.example1()
    truth = np.repeat(profiles[:, None], runs, axis=1)
    y = ex.model.simulate(truth, ex.pulse, variance**0.5, rng=rng)
    fit = pa.reconstruct(ex.model, y, ex.pulse)
    low, high = fit.mu_interval(0.95)
    inside, error = (low <= truth) & (truth <= high), armse(fit.mu, truth)
    rivals = [quietly(ex.model, y, ex.pulse, m, "lcurve").mu for m in PAPER_METHODS]
    best = min(armse(mu, truth) for mu in rivals)
    width = np.mean(high - low) / 2 / error
    return Score(error, best, inside.mean(), inside[truth == 0].mean(), width)


def exact_data_error(n_cells, standoff, i, snr_db, rng, method=None):
    """Relative error of mu for two Gaussian layers, from the exact solution."""
    medium, depth = pa.paper.example1().model.medium, n_cells * 1.5e-6
    centres, stds = (
        rng.uniform(6e-5, depth - 6e-5, 2),
        [15e-6, rng.uniform(15e-6, 3e-5)],
    )
    peaks = rng.uniform(2e3, 1e4, 2)

    def mu(z):
        return np.exp(-(((z[:, None] - centres) / stds) ** 2) / 2) @ peaks

    n_samples = n_cells + round(standoff / 1.5e-6) + 100
    setup = dict(
        dt=1e-9, n_samples=n_samples, depth=depth, fluence=3e-2, standoff=standoff
    )
    y = pa.exact_trace(medium, mu, i, **setup)
    y += rng.normal(0, np.sqrt(np.mean(y**2)) * 10 ** (-snr_db / 20), y.size)
    fit = pa.reconstruct(pa.Model.for_measurement(medium, **setup), y, i, method)
    return np.linalg.norm(fit.mu - mu(fit.depth)) / np.linalg.norm(mu(fit.depth))


def errors_on(ex, i, variance, settings, runs, rng):
    """The ARMSE of mu on one example, for each (method, rule), from the same traces."""
    sigma = variance**0.5
    y = ex.model.simulate(np.tile(ex.mu, (runs, 1)), i, sigma, rng=rng)
    given = [sigma if rule == "discrepancy" else None for _, rule in settings]
    return [
        armse(quietly(ex.model, y, i, *setting, noise_std=std).mu, ex.mu)
        for setting, std in zip(settings, given, strict=True)
    ]
