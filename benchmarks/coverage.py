"""Do the two intervals hold on samples of many kinds? A seeded study.

``python -m benchmarks.coverage [TRIALS [SEED [METHOD]]]``; the exit status is 1 if a
goal is missed. The samples, and the scores, are in tests/support/samples.py.

Of the cells that hold a tenth of the peak or more, trusted or not, the 95% credible
interval should cover 90% overall and 75% in each kind, and the 50% interval 45 to 70%.
`mu_bounds` should cover 90% of its windows, of 30, 60 and 150 µm. At most 5% of the
trials may draw a warning. The film, which no cell can hold, counts only for that.
"""

import sys

import numpy as np

from pa_ssm.notebook.tables import Table
from pa_ssm.progress import progress
from tests.support import samples

WINDOWS = 30e-6, 60e-6, 150e-6


def study(name, trials, seed, method):
    """The scores of one kind, by the headings of the table."""
    shots = samples.shots(name, trials, seed)
    fits = [samples.quiet_fit(shot, method) for shot in shots]
    score = samples.score(shots, fits)
    rng = np.random.default_rng(seed)
    bounds = np.array(
        [
            [samples.bounded(shot, fit, rng, size) for size in WINDOWS]
            for shot, fit in zip(shots, fits, strict=True)
        ]
    )
    return {
        "95% covers": score.covered,
        "50% covers": score.covered_by_half,
        "half-width": score.half_width,
        "trusted": score.trusted,
        "error": score.error,
        "warned": score.warned,
        "bounds cover": bounds[..., 0].mean(),
        "bounds, 150 µm": np.median(bounds[:, -1, 1]),
    }


def main(trials=16, seed=0, method=None):
    results = {
        name: study(name, int(trials), int(seed), method)
        for name in progress(list(samples.KINDS), "Kinds")
    }
    header = list(results["a plain layer"])
    rows = [[name, *(f"{r[key]:.1%}" for key in header)] for name, r in results.items()]
    print(Table(["kind", *header], rows), end="\n\n")

    def of_cells(key):
        return [r[key] for name, r in results.items() if name not in samples.FILM]

    goals = [
        ("95% interval, overall", np.mean(of_cells("95% covers")), 0.9, 1),
        ("95% interval, lowest kind", min(of_cells("95% covers")), 0.75, 1),
        ("50% interval, overall", np.mean(of_cells("50% covers")), 0.45, 0.7),
        ("mu_bounds, lowest kind", min(of_cells("bounds cover")), 0.9, 1),
        ("warnings", np.mean([r["warned"] for r in results.values()]), 0, 0.05),
    ]
    rows = []
    for name, value, least, most in goals:
        verdict = "met" if least <= value <= most else "MISSED"
        rows.append([name, f"{value:.1%}", f"{least:.0%} to {most:.0%}", verdict])
    print(Table(["quantity", "measured", "goal", ""], rows))
    return int(any(row[-1] != "met" for row in rows))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
