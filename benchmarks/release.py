"""The default estimator beside that of another commit, in one run.

``python -m benchmarks.release COMMIT [TRIALS [SEED]]``, in a git checkout. Each version
works in a process of its own, on the same samples, with one BLAS thread. Ratios are
this checkout's figure over the other's. The samples, and the scores, are in
tests/support/samples.py. An interval with no upper end has an infinite score: such
trials are listed first, and left out of that one ratio.

The package is imported inside the functions, once a process has been told which one.
"""

import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

#: Cells, samples, and how often the work is timed.
SIZES = (100, 400, 5), (500, 2000, 3), (2000, 20_000, 1)


def scores(trials, seed):
    """Each kind's `Score`, and the interval score of each of its trials."""
    from tests.support import samples

    result = {}
    for name in samples.KINDS:
        shots = samples.shots(name, trials, seed)
        fits = [samples.quiet_fit(shot) for shot in shots]
        each = [
            samples.interval_score(shot.truth, *fit.mu_interval(0.95))
            for shot, fit in zip(shots, fits, strict=True)
        ]
        result[name] = samples.score(shots, fits), np.array(each)
    return result


def cost(n_cells, n_samples, repeats):
    """The least processor time for a fit with its interval, and the peak of memory."""
    import pa_ssm as pa
    from tests.support import samples

    depth = n_cells * 4e-9 * samples.WATER.sound_speed
    facts = {"dt": 4e-9, "n_samples": n_samples, "depth": depth, "fluence": 1e9}
    i = pa.pulse(21, 2)
    mu = samples.steps(np.array([0.2, 0.45, 0.7]) * depth, np.array([1, 2]) / depth)
    y = pa.exact_trace(samples.WATER, mu, i, **facts)
    y += np.random.default_rng(0).normal(0, np.abs(y).max() / 100, n_samples)
    seconds = []
    for _ in range(repeats):
        model = pa.Model.for_measurement(samples.WATER, **facts)
        start = time.process_time()
        pa.reconstruct(model, y, i).mu_interval(0.95)
        seconds.append(time.process_time() - start)
    return min(seconds), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _import_from(folder):
    sys.path.insert(0, folder)


def on_both(folders, function, *arguments):
    """The function's result with the package of each folder, in a fresh process."""
    results = []
    for folder in folders:
        context = get_context("spawn")
        with ProcessPoolExecutor(1, context, _import_from, (folder,)) as process:
            results.append(process.submit(function, *arguments).result())
    return results


def compare_scores(folders, trials, seed):
    from pa_ssm.notebook.tables import Table
    from tests.support.samples import FILM

    ours, theirs = on_both(folders, scores, trials, seed)
    table = {}
    for name in ours:
        (new, new_scores), (old, old_scores) = ours[name], theirs[name]
        bounded = np.isfinite(new_scores) & np.isfinite(old_scores)
        for k in np.flatnonzero(~bounded):
            print(f"{name}, trial {k}: scores {new_scores[k]:g}, {old_scores[k]:g}")
        table[name] = [
            new.error / old.error,
            np.exp(np.log(new_scores[bounded] / old_scores[bounded]).mean()),
            new.covered,
            old.covered,
            new.covered_by_half,
            old.covered_by_half,
        ]
    counted = np.array([row for name, row in table.items() if name not in FILM])
    ratios = np.exp(np.log(counted[:, :2]).mean(axis=0))
    table["all but the film"] = [*ratios, *counted[:, 2:].mean(axis=0)]
    rows = [
        [name, f"{error:.2f}", f"{score:.2f}", *(f"{x:.0%}" for x in shares)]
        for name, (error, score, *shares) in table.items()
    ]
    header = ["kind", "error", "interval score", "95%", "theirs", "50%", "theirs"]
    print(Table(header, rows), end="\n\n", flush=True)


def compare_costs(folders):
    from pa_ssm.notebook.tables import Table

    rows = []
    for size in SIZES:
        ours, theirs = on_both(folders, cost, *size)
        slower, larger = np.divide(ours, theirs)
        rows.append([*size[:2], f"{ours[0]:.1f}", f"{slower:.1f}", f"{larger:.1f}"])
    print(Table(["cells", "samples", "seconds", "time", "memory"], rows))


def main(commit, trials=16, seed=0):
    os.environ["OMP_NUM_THREADS"] = "1"
    archive = subprocess.check_output(["git", "archive", commit, "pa_ssm"])
    with tempfile.TemporaryDirectory() as other:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(other, filter="data")
        folders = os.getcwd(), other
        compare_scores(folders, int(trials), int(seed))
        compare_costs(folders)


if __name__ == "__main__":
    main(*sys.argv[1:])
