"""Recompute Tables 3 and 5 of Lang et al. (arXiv:1808.00218) for one guess at its
set-up, and print them beside the published values."""

import argparse
import io
import os
import sys
import textwrap
from collections.abc import Sequence

from .core import checks
from .paper import Row, montecarlo, published, tables, verdicts
from .paper.results import power
from .tabular import aligned

_HEADER = ["estimator", "paper", "ours", "ratio", "use", "this guess"]

_KEY = (
    "Each entry is an ARMSE in 1/m: the mean over the cells of each cell's root mean "
    "square error. Ours come from {runs} runs with seed {seed}, ± one standard error. "
    "The paper's profiles, pulse and chirps were not published as numbers, so ours "
    "are one guess. The entries that guided it are marked as calibration, and their "
    "agreement is no evidence. The guess agrees with an entry if it is within a factor "
    "of {factor:g}. That is no verdict on the paper, because guesses that are as well "
    "calibrated give other errors: the book's replication ledger draws many, and says "
    "which entries replicate. The paper ran only the L-curve, so the rows for GCV are "
    "not judged."
)


def _heading(title: str) -> str:
    if title.startswith("Table 3"):
        return f"{title}: μ in Example 2 at σ² = {power(published.TABLE3_VARIANCE)} Pa²"
    variance = published.TABLE5_VARIANCE[1 if "Example 1" in title else 2]
    return f"{title}: at σ² = {power(variance)} Pa²"


def _cells(row: Row) -> list[str]:
    if "GCV" in row.label:  # the paper did not run it
        return [*row.cells(), "", ""]
    return [*row.cells(), row.use, row.verdict]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, by default with the arguments in ``sys.argv``."""
    parser = argparse.ArgumentParser("python -m pa_ssm", description=__doc__)
    text = "noisy traces per entry (default %(default)s)"
    parser.add_argument("--runs", type=int, default=montecarlo.RUNS, help=text)
    parser.add_argument("--seed", type=int, default=0, help="of the noise (default 0)")
    options = parser.parse_args(arguments)
    try:
        checks.count("--runs", options.runs, least=2)
        checks.count("--seed", options.seed, least=0)
        sections = tables(options.runs, options.seed)
    except ValueError as error:
        parser.error(str(error))
    for title, rows in sections.items():
        print(f"{_heading(title)}\n{aligned(_HEADER, map(_cells, rows))}\n")
    key = _KEY.format(runs=options.runs, seed=options.seed, factor=verdicts.FACTOR)
    print(textwrap.fill(key, 79))


if __name__ == "__main__":
    # A pipe on Windows, or an ASCII locale, may lack μ and σ.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        main()
        sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(130)  # as a shell reports Ctrl-C
    except BrokenPipeError:
        # Python flushes once more as it exits, so give that somewhere to go.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
