"""Work at the size of a scan, as ratios that are measured in one run."""

import time

import numpy as np

import pa_ssm as pa
from benchmarks.reading import reading
from benchmarks.speed import report
from tests.support.setups import DEPTH, DT, FLUENCE, PULSE, WATER, averaged, draw_sample


def intervals(kind, model, i, profiles, method="smooth"):
    rng = np.random.default_rng(0)
    y = model.simulate(profiles, i)
    y += 0.01 * np.abs(y).max() * rng.standard_normal(y.shape)
    start = time.process_time()
    fit = pa.reconstruct(model, y, i, method)
    fitted = time.process_time()
    low, high = fit.mu_interval()
    ours, reference = time.process_time() - fitted, fitted - start
    if np.mean((low <= profiles) & (profiles <= high)) < 0.9:
        raise SystemExit("The intervals do not cover the truth; nothing to time.")
    ratio = ours / reference
    times = f"{ours:.3g} s, {reference:.3g} s"
    work = f"intervals of {len(y)} traces / their fit, {kind}"
    return work, times, f"{ratio:.2f} times", "<= 1.5", ratio <= 1.5


def scan():
    """Rows of work, times, ratio, target, and whether the target is met."""
    rng, ex = np.random.default_rng(0), pa.paper.example1()
    scales = rng.uniform(0.3, 1, (200, 1))
    yield intervals("Example 1", ex.model, ex.pulse, scales * ex.mu)
    model = pa.Model.for_measurement(WATER, DT, 500, DEPTH, FLUENCE, 3e-4)
    profiles = np.array([averaged(draw_sample("smooth", rng), model) for _ in scales])
    yield intervals("a measurement, smooth", model, PULSE, profiles)
    # Edges need the sampler, which takes seconds for each trace.
    profiles = np.array(
        [averaged(draw_sample("layers", rng), model) for _ in range(10)]
    )
    yield intervals("a measurement, layers", model, PULSE, profiles, "hierarchical")
    scheme = pa.Model(WATER, model.grid, FLUENCE)
    profiles = np.array([averaged(draw_sample("smooth", rng), model) for _ in scales])
    yield intervals(
        f"the paper's scheme, {model.grid.n_cells} cells", scheme, PULSE, profiles
    )


if __name__ == "__main__":
    report(scan, reading)
