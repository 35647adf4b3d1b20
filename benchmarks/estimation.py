"""Accuracy and coverage of the estimators: ``python -m benchmarks.estimation [SEED]``.

Every profile and every trace is drawn afresh from the seed. The run takes a few
minutes, and its exit status is 1 if a target is missed.
"""

import sys

import numpy as np

import pa_ssm as pa
from pa_ssm.estimation.estimators import RULES
from pa_ssm.notebook.tables import Table
from tests.support.profiles import (
    PAPER_METHODS,
    VARIANCES,
    errors_on,
    exact_data_error,
    random_profiles,
    score_smooth,
)


def rule_table(rng):
    """How far each rule falls behind the best one, over both examples."""
    one, two = pa.paper.example1(), pa.paper.example2()
    cases = [(one, i, v) for i in (one.pulse, one.chirp, [1.0]) for v in VARIANCES]
    cases += [(two, i, v) for i in (two.pulse, two.chirp) for v in (1e-10, 1e-3)]
    rows = []
    for method in PAPER_METHODS:
        settings = [(method, rule) for rule in RULES[method]]
        errors = np.array([errors_on(*case, settings, 100, rng) for case in cases])
        ratios = (errors / errors.min(axis=1, keepdims=True)).T
        cells = [f"{np.exp(np.log(r).mean()):.2f} ({r.max():.1f})" for r in ratios]
        rows.append([method, *cells])
    return Table(["method", *RULES["tikhonov"]], rows)


def worst_on_exact_data(method, seed):
    rng = np.random.default_rng(seed)
    return max(
        exact_data_error(n_cells, standoff, i, 60, rng, method)
        for n_cells in (200, 400, 700)
        for standoff in (0.0, 3.337e-4)
        for i in (pa.pulse(12, 1.5), pa.paper.example1().pulse, pa.pulse(40, 5))
    )


def main(seed=0):
    rng = np.random.default_rng(seed)
    one, two = pa.paper.example1(), pa.paper.example2()
    profiles = random_profiles(60, rng)
    scores = [score_smooth(profiles, v, 20, rng) for v in VARIANCES]
    header = ["variance", "smooth", "paper's best", "coverage", "at zeros", "width"]
    rows = [
        [v, *(f"{x:.3g}" for x in s)] for v, s in zip(VARIANCES, scores, strict=True)
    ]
    print("ARMSE of mu (1/m) on 60 random profiles, 20 runs each")
    print(Table(header, rows), end="\n\n")
    print("ARMSE over that of the best rule: geometric mean (worst) of 16 settings")
    print(rule_table(rng), end="\n\n")

    ratio = np.exp(np.mean([np.log(s.error / s.paper_error) for s in scores]))
    easy = [(one, [1.0], 1e-10), (one, [1.0], 1e-7), (two, two.pulse, 1e-10)]
    pair = [("smooth", None), ("blue", None)]
    to_blue = max(np.divide(*errors_on(*case, pair, 100, rng)) for case in easy)
    rivals = [("layers", None), *(("nonnegative", r) for r in RULES["nonnegative"])]
    layered, *others = errors_on(two, two.pulse, 1e-3, rivals, 100, rng)
    of_smooth = worst_on_exact_data("smooth", seed)
    of_default = worst_on_exact_data("hierarchical", seed)
    missed = 1 - min(min(s.coverage, s.coverage_at_zero) for s in scores)
    results = [
        ("smooth / paper's best, geometric mean", ratio, 0.6),
        ("smooth / BLUE, well-conditioned H, worst", to_blue, 1.5),
        ("layers / best non-negative, Example 2", layered / min(others), 1),
        ("cells outside the 95% interval, worst", missed, 0.1),
        ("smooth, on Gaussian layers at 60 dB, worst of 18", of_smooth, 0.01),
        ("hierarchical, on the same", of_default, 0.01),
    ]
    rows = [
        [name, f"{x:.2g}", most, "met" if x <= most else "MISSED"]
        for name, x, most in results
    ]
    print(Table(["quantity", "measured", "at most", ""], rows))
    return int(any(row[-1] != "met" for row in rows))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2])))
