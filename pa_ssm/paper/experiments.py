"""The paper's experiments by name, each run once however many rows quote it."""

import functools
from typing import NamedTuple

from ..core import checks
from ..core.checks import Array, Seed
from ..design import BandLimit, design_excitation
from . import published, verdicts
from .examples import Example, example1, example2
from .montecarlo import RUNS, Study, as_seed, study

#: The estimators of the paper's figures, in its order.
METHODS = ("blue", "tikhonov", "nonnegative", "dsvd")

#: The modulation behind Figures 2 to 5, and the one behind Figures 6 to 9.
SHOWN = {1: "pulse", 2: "chirp"}

#: The noise variance, in Pa², behind Figures 2, 3, 6 and 7.
QUIET = 1e-10

BAND_LIMIT = BandLimit(**published.TABLE4_BAND_LIMIT)


@functools.cache
def _optimized(number: int) -> Array:
    example = example1() if number == 1 else example2()
    length = published.TABLE4_LENGTH[number]
    design = design_excitation(example.model, length, band_limit=BAND_LIMIT, rng=0)
    return design.signal


class Setting(NamedTuple):
    """What tells one of the paper's studies from another."""

    number: int
    modulation: str
    variance: float
    method: str
    rule: str | None


class Experiments:
    """Both examples, their three modulations and the studies run on them so far.

    The seed sets the noise only. The optimized modulations are the same for all seeds.
    """

    #: Turns a statistic of studies into a row, with its standard error.
    claim = staticmethod(verdicts.claim)

    def __init__(self, runs: int = RUNS, rng: Seed = 0) -> None:
        self.runs = checks.count("runs", runs, least=2)
        self.seed = as_seed(rng)
        self.examples = {1: example1(), 2: example2()}
        self.done: dict[Setting, Study] = {}

    def run(
        self, example: Example, i: Array, variance: float, method: str, rule: str | None
    ) -> Study:
        """Make the noisy traces, and estimate. Every study below comes from here."""
        return study(example, i, variance, method, rule, runs=self.runs, rng=self.seed)

    def signal(self, number: int, modulation: str) -> Array:
        """The "pulse", the "chirp" or the "optimized" signal of Example 1 or 2."""
        if modulation == "optimized":
            return _optimized(number).copy()
        example = self.examples[number]
        return {"pulse": example.pulse, "chirp": example.chirp}[modulation]

    def study(
        self,
        number: int,
        modulation: str,
        variance: float,
        method: str,
        rule: str = "lcurve",
    ) -> Study:
        """One of the paper's studies. The BLUE has no use for the rule."""
        used = None if method == "blue" else rule
        setting = Setting(number, modulation, variance, method, used)
        if setting not in self.done:
            example = self.examples[number]
            i = self.signal(number, modulation)
            self.done[setting] = self.run(example, i, variance, method, used)
        return self.done[setting]

    def studies(self, n: int, variance: float, rule: str = "lcurve") -> list[Study]:
        """The study of each of `METHODS`, with the modulation that the figures show."""
        return [self.study(n, SHOWN[n], variance, method, rule) for method in METHODS]

    def variant(self, example: Example, i: Array, variance: float) -> Study:
        """The BLUE on an altered example, with the same runs and seed."""
        return self.run(example, i, variance, "blue", None)
