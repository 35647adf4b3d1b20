"""The ledger's rows for what the paper says in words.

Each claim becomes one statistic and a threshold. The ledger's page spells them out.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.checks import Array
from . import published
from .experiments import METHODS, QUIET, Experiments
from .montecarlo import Study
from .results import NAMES, RULES, fits
from .verdicts import EFFECT, FACTOR, Row, mu_ratio


def _beats(lab: Experiments, label: str, pairs: Sequence[Sequence[Study]]) -> Row:
    """The claim that the first study of every pair has the smaller errors."""

    def worst(*studies: Study) -> float:
        errors = np.array([(s.rmse_d.mean(), s.rmse_mu.mean()) for s in studies])
        firsts = errors[::2]
        seconds = errors[1::2]
        return np.max(firsts / seconds)

    return lab.claim(label, worst, *itertools.chain(*pairs), below=1)


def _growth(rmse: Array) -> float:
    """The error in the third quarter of the cells over that in the first."""
    first, _, third, _ = np.array_split(rmse, 4)
    return float(third.mean() / first.mean())


def _largest_armse(*studies: Study) -> float:
    return np.max([s.rmse_mu.mean() for s in studies])


def _distance(*studies: Study) -> float:
    """The largest ARMSE of mu, in per cent of the profile's peak."""
    return 100 * _largest_armse(*studies) / studies[0].example.mu.max()


def low_noise(lab: Experiments, n: int) -> list[Row]:
    """What the paper says about Figures 2 and 3, or about Figures 6 and 7."""
    example = lab.examples[n]
    studies = lab.studies(n, QUIET)
    light = np.exp(-example.model.light.optical_depth(example.mu))

    def growth(*studies: Study) -> float:
        return min(_growth(rmse) for s in studies for rmse in (s.rmse_d, s.rmse_mu))

    def exceptions(*studies: Study) -> float:
        return 100 * float(np.mean([s.rmse_d > EFFECT * s.rmse_mu for s in studies]))

    def recursion(study: Study) -> float:
        # Dividing by the true light takes the recursion out, and nothing else.
        return mu_ratio(study, replace(study, mu=study.d / light))

    rows = [
        lab.claim("estimates are close to the truth", _distance, *studies, below=5),
        lab.claim("errors grow with depth", growth, *studies, above=1),
    ]
    if n == 1:
        rows.append(lab.claim("d errs no more than μ", exceptions, *studies, below=1))
    else:
        rows.append(lab.claim("d usually errs less", exceptions, *studies, below=50))
    for method, study in zip(METHODS, studies, strict=True):
        label = "the recursion is the cause"
        if method != "blue":
            label += f", {NAMES[method]}"
        rows.append(lab.claim(label, recursion, study, above=EFFECT))
    return rows


def causes(lab: Experiments) -> list[Row]:
    """The explanations in Section 7.1, each tested by taking its cause away."""
    ex = lab.examples[1]
    blue, tikhonov, nonneg, dsvd = lab.studies(1, QUIET)
    lossless = replace(ex.model, medium=replace(ex.model.medium, relaxation_time=0))
    faint = lab.variant(replace(ex, mu=ex.mu / 1000), ex.pulse, QUIET)
    undamped = lab.variant(replace(ex, model=lossless), ex.pulse, QUIET)
    still = lab.variant(replace(ex, process_noise_std=0), ex.pulse, QUIET)
    level = np.full_like(ex.mu, ex.mu.mean())
    flat = lab.variant(replace(ex, mu=level), ex.pulse, QUIET)

    def steeper(study: Study, without: Study) -> float:
        return _growth(study.rmse_mu) / _growth(without.rmse_mu)

    def summit(study: Study) -> float:
        return float(study.rmse_mu.argmax())

    def fall(*studies: Study) -> float:
        """The error in the last cell over that in the paper's cell 17."""
        errors = [rmse for s in studies for rmse in (s.rmse_d, s.rmse_mu)]
        return max(rmse[-1] / rmse[16] for rmse in errors)

    claim = lab.claim
    return [
        claim("fading light adds to the growth", steeper, blue, faint, above=EFFECT),
        claim("damping adds to it", steeper, blue, undamped, above=EFFECT),
        claim("process noise adds to it", steeper, blue, still, above=EFFECT),
        claim("process noise is a mismatch", mu_ratio, blue, still, above=EFFECT),
        claim("errors fall from cell 17 on", fall, blue, tikhonov, nonneg, below=1),
        claim("so does the DSVD's", fall, dsvd, below=1),
        claim("the profile causes the fall", fall, flat, above=1),
        claim("the fall begins near cell 17", summit, blue, above=14),
    ]


def rankings(lab: Experiments, n: int, by: Sequence[str] = RULES) -> list[Row]:
    """The order of the methods at the two highest noise levels of Figure 4 or 8."""
    rows = []
    for rule in by:
        worst = []
        best = []
        for variance in list(published.SNR[n])[-2:]:
            blue, tikhonov, nonneg, dsvd = lab.studies(n, variance, rule)
            worst += [(other, blue) for other in (tikhonov, nonneg, dsvd)]
            best += [(nonneg, other) for other in (blue, tikhonov, dsvd)]
        rows.append(_beats(lab, f"BLUE is worst, {NAMES[rule]}", worst))
        rows.append(_beats(lab, f"non-neg. is best, {NAMES[rule]}", best))
    return rows


def three_peaks(study: Study) -> float:
    """The percentage of runs with a local maximum within a cell of each bump."""
    from scipy.signal import find_peaks  # slow to import

    _, tops = find_peaks(study.example.mu, plateau_size=1)
    centres = (tops["left_edges"] + tops["right_edges"]) / 2
    mu = study.mu
    peak = (mu[:, 1:-1] > mu[:, :-2]) & (mu[:, 1:-1] > mu[:, 2:])
    cell = np.arange(1, mu.shape[1] - 1)
    found = [peak[:, abs(cell - centre) <= 1].any(axis=1) for centre in centres]
    return 100 * float(np.all(found, axis=0).mean())


def worst_case(lab: Experiments, n: int) -> list[Row]:
    """What the paper sees in the single run of Figure 5 or 9, over all of our runs."""
    mu = lab.examples[n].mu
    variance = {1: 1e-1, 2: 1e-3}[n]
    blue, *others = lab.studies(n, variance)

    def against_constant(*studies: Study) -> float:
        return _largest_armse(*studies) / np.abs(mu - np.median(mu)).mean()

    def rough(study: Study) -> float:
        bends = np.linalg.norm(np.diff(study.mu, 2), axis=1)
        return 100 * np.mean(bends > FACTOR * np.linalg.norm(np.diff(mu, 2)))

    claim = lab.claim
    if n == 2:
        return [claim("worst case is still of use", against_constant, *others, below=1)]
    tikhonov, nonnegative, dsvd = others
    return [
        claim("Tikhonov keeps three peaks", three_peaks, tikhonov, above=50),
        claim("non-neg. keeps three peaks", three_peaks, nonnegative, above=50),
        claim("DSVD oscillates", rough, dsvd, above=50),
        claim("BLUE is of no use", against_constant, blue, above=1),
    ]


def pulse_against_chirp(lab: Experiments) -> list[Row]:
    """What the paper reads from Table 3."""

    def pair(method: str, rule: str) -> list[Study]:
        return [lab.study(2, i, QUIET, method, rule) for i in ("pulse", "chirp")]

    rows = [_beats(lab, "pulse beats chirp, BLUE", [pair("blue", "lcurve")])]
    for rule in RULES:
        pairs = [pair(method, rule) for method in METHODS[1:]]
        rows.append(_beats(lab, f"pulse beats chirp, {NAMES[rule]}", pairs))
    both = itertools.chain(*(pair(method, "lcurve") for method in METHODS))
    return [*rows, lab.claim("both do well, L-curve", _distance, *both, below=5)]


def optimization(lab: Experiments) -> list[Row]:
    """What Section 7.3 says about the optimized signals."""
    from scipy.signal import find_peaks  # slow to import

    first = lab.signal(1, "optimized")
    second = lab.signal(2, "optimized")
    variance = published.TABLE5_VARIANCE
    own = lab.study(2, "optimized", variance[2], "blue")
    borrowed = lab.variant(lab.examples[2], first, variance[2])
    peaks, _ = find_peaks(np.pad(first, 1), prominence=first.max() / 10)
    violation = max(_violation(first), _violation(second))
    claim = lab.claim
    rows = [
        claim("optimum depends on the problem", mu_ratio, borrowed, own, above=EFFECT),
        claim("Example 1's is a train of pulses", lambda: peaks.size, above=2),
        claim("constraints hold", lambda: violation, below=1e-6),
    ]
    for n, (method, rule, name) in itertools.product((1, 2), fits()):
        best = lab.study(n, "optimized", variance[n], method, rule)
        pulse = lab.study(n, "pulse", variance[n], method, rule)
        chirp = lab.study(n, "chirp", variance[n], method, rule)
        label = f"best in Example {n}, {name}"
        rows.append(_beats(lab, label, [(best, pulse), (best, chirp)]))
    quiet = [lab.study(2, i, QUIET, "blue") for i in ("pulse", "optimized")]
    label = "no gain in Example 2 at low noise"
    return [*rows, claim(label, mu_ratio, *quiet, below=EFFECT)]


def _violation(i: Array) -> float:
    """How far a signal is outside the constraints, from the paper's own formulas."""
    limit = published.TABLE4_BAND_LIMIT
    spectrum = 2 * np.abs(np.fft.rfft(np.pad(i, limit["n_zeros"])))
    leak = spectrum[-limit["n_high"] :].max() - limit["epsilon"]
    outside_bounds = max(-i.min(), i.max() - 1)
    wrong_energy = abs(i @ i - 1)
    return round(max(wrong_energy, outside_bounds, leak), 7)
