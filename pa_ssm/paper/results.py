"""The ledger's rows for the numbers that the paper prints."""

from collections.abc import Iterator, Sequence

import numpy as np

from . import published
from .experiments import BAND_LIMIT, METHODS, QUIET, SHOWN, Experiments
from .montecarlo import Study, jackknife, snr
from .verdicts import Row, decibels, mu_ratio, number

NAMES = {
    "blue": "BLUE",
    "tikhonov": "Tikhonov",
    "nonnegative": "non-neg.",
    "dsvd": "DSVD",
    "lcurve": "L-curve",
    "gcv": "GCV",
}

RULES = ("lcurve", "gcv")

#: The entries of Table 5 that we looked at to choose the pulse, the chirps and the
#: reading of Table 2, as (example, modulation, method, rule).
CALIBRATED = {
    (1, "pulse", "blue", "lcurve"),
    (1, "chirp", "blue", "lcurve"),
    (1, "chirp", "nonnegative", "lcurve"),
    (2, "pulse", "blue", "lcurve"),
    (2, "chirp", "blue", "lcurve"),
    (2, "optimized", "blue", "lcurve"),
}


def power(variance: float) -> str:
    """A power of ten as the tables write it: 1e-7."""
    return f"1e{np.log10(variance):.0f}"


def fits(methods: Sequence[str] = ("nonnegative",)) -> Iterator[tuple[str, str, str]]:
    """The BLUE, then each method under both rules, as (method, rule, name)."""
    yield "blue", "lcurve", NAMES["blue"]
    for method in methods:
        for rule in RULES:
            yield method, rule, f"{NAMES[method]}, {NAMES[rule]}"


def table3(lab: Experiments, modulation: str) -> list[Row]:
    """One line of Table 3, with each regularized method under both rules."""
    rows = []
    for method, rule, name in fits(METHODS[1:]):
        study = lab.study(2, modulation, published.TABLE3_VARIANCE, method, rule)
        quoted = published.TABLE3[modulation, method]
        rows.append(number(name, quoted, study.armse_mu, [study]))
    return rows


def table5(lab: Experiments, n: int, modulation: str) -> list[Row]:
    """One line of Table 5, with the non-negative fit under both rules."""
    rows = []
    for method, rule, name in fits():
        study = lab.study(n, modulation, published.TABLE5_VARIANCE[n], method, rule)
        quoted = published.TABLE5[n, modulation, method]
        used = (n, modulation, method, rule) in CALIBRATED
        d = study.armse_d
        mu = study.armse_mu
        rows.append(number(f"{name}, d", quoted["d"], d, calibration=used))
        rows.append(number(f"{name}, μ", quoted["mu"], mu, [study], calibration=used))
    return rows


def noise_levels(lab: Experiments, n: int) -> list[Row]:
    """The SNRs of an example. One fitted scale fixes them all."""
    example = lab.examples[n]
    i = lab.signal(n, SHOWN[n])
    rows = []
    for variance, quoted in published.SNR[n].items():
        ours = snr(example, i, variance)
        rows.append(decibels(f"at {power(variance)}", quoted, ours, calibration=True))
    if n == 2:
        variance = published.TABLE5_VARIANCE[n]
        label = f"at {power(variance)}, in Section 7.3"
        quoted = published.SNR_IN_SECTION_7_3
        ours = snr(example, i, variance)
        rows.append(decibels(label, quoted, ours, calibration=False))
    return rows


def scales(lab: Experiments, n: int) -> list[Row]:
    """The sizes in the text, and the ends of the axes against the ends of our data."""
    first = {1: 2, 2: 6}[n]  # the number of the example's first figure
    return [
        _pulse_length(lab) if n == 1 else _depth(lab),
        *_trace_and_profile(lab, n, f"Figure {first}"),
        _largest_rmse(lab, n, f"Figure {first + 1}"),
        *_range_of_armse(lab, n, f"Figure {first + 2}"),
    ]


def _pulse_length(lab: Experiments) -> Row:
    """We take four standard deviations as the pulse's length."""
    example = lab.examples[1]
    k = np.arange(example.pulse.size)
    centre = np.average(k, weights=example.pulse)
    std = np.sqrt(np.average((k - centre) ** 2, weights=example.pulse))
    length = 4 * std * example.model.grid.dt
    quoted = published.PULSE_DURATION
    return number("pulse length (ns)", quoted * 1e9, length * 1e9, calibration=True)


def _depth(lab: Experiments) -> Row:
    grid = lab.examples[2].model.grid
    depth = grid.n_cells * grid.dz
    return number("depth (cm)", published.DEPTH_OF_EXAMPLE_2 * 100, depth * 100)


def _trace_and_profile(lab: Experiments, n: int, figure: str) -> list[Row]:
    example = lab.examples[n]
    y = example.model.simulate(example.mu, lab.signal(n, SHOWN[n]))
    low, high = published.PRESSURE_AXIS[n]
    top = published.ABSORPTION_AXIS[n]
    return [
        number(f"{figure}a, span of y (Pa)", high - low, np.ptp(y), calibration=True),
        number(f"{figure}b, largest μ", top, example.mu.max(), calibration=n == 1),
    ]


def _largest_rmse(lab: Experiments, n: int, figure: str) -> Row:
    def largest(*studies: Study) -> float:
        return max(study.rmse_mu.max() for study in studies)

    studies = lab.studies(n, QUIET)
    ours = jackknife(largest, *studies)
    return number(f"{figure}, largest RMSE", published.RMSE_AXIS[n], ours, studies)


def _range_of_armse(lab: Experiments, n: int, figure: str) -> list[Row]:
    studies = []
    for variance in published.SNR[n]:
        studies += lab.studies(n, variance)
    errors = [error for study in studies for error in (study.armse_d, study.armse_mu)]
    errors.sort(key=lambda error: error.value)
    least, most = published.ARMSE_AXIS[n]
    return [
        number(f"{figure}, least ARMSE", least, errors[0], studies),
        number(f"{figure}, largest ARMSE", most, errors[-1], studies),
    ]


def gains(lab: Experiments) -> list[Row]:
    """By how much the optimized signal lowers the ARMSE of mu in Example 1."""
    variance = published.TABLE5_VARIANCE[1]
    rows = []
    for modulation, quoted in published.GAIN_OVER.items():
        for method, rule, name in fits():
            before = lab.study(1, modulation, variance, method, rule)
            after = lab.study(1, "optimized", variance, method, rule)
            gain = jackknife(mu_ratio, before, after)
            rows.append(number(f"{modulation}, {name}", quoted, gain, [before, after]))
    return rows


def signal_scales(lab: Experiments) -> list[Row]:
    """The ends of the axes of Figure 10, against our optimized signals."""
    signals = [lab.signal(n, "optimized") for n in (1, 2)]
    peak = max(i.max() for i in signals)
    spectrum = max(BAND_LIMIT.spectrum(i).max() for i in signals)
    return [
        number("Figure 10a, largest i", published.SIGNAL_AXIS, peak),
        number("Figure 10b, largest value", published.SPECTRUM_AXIS, spectrum),
    ]
