"""From time stamps, which a file may have rounded, to a start and an interval."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize_scalar

from ...core.checks import Array
from .sheet import Where

_JITTER = 0.01  # how far from an even grid a stamp may lie, beyond rounding, in steps
_ODD = 0.3  # a step that differs from the usual one by this fraction needs explaining


def looks_like_axis(values: Array) -> bool:
    """Whether a column with no telling name counts time, evenly or nearly so."""
    if not (steps := np.diff(values[np.isfinite(values)])).size:
        return False
    usual = np.median(steps)
    if np.mean(np.abs(steps - usual) < 0.5 * abs(usual)) > 0.7:
        return bool(usual > 0 or steps.size > 3)
    return bool(steps.min() >= 0 and np.count_nonzero(steps) > 2)


def refuse_peak_detection(stamps: Array, values: Array, where: Where) -> None:
    """Such a record has two rows for each time: the lowest and the highest voltage."""
    end = stamps.size // 2 * 2
    if end >= 6 and np.array_equal(stamps[:end:2], stamps[1:end:2]):
        spans = values[1:end:2] - values[:end:2]
        if spans.any() and (spans.min() >= 0 or spans.max() <= 0):
            cause = f"from {where(0)} on, each time has two values, as in peak-detect"
            raise ValueError(f"{cause} mode; record in the normal or averaging mode.")


def even_grid(stamps: Array, where: Where, hints: list[float]) -> tuple[float, float]:
    """The start and the step of the even grid that the stamps were rounded from.

    Of all the steps that fit, the first of ``hints`` is taken, or else the one that
    is shortest to write, as an interval or as a rate.
    """
    k, steps = np.arange(stamps.size), np.diff(stamps)
    overall = float(stamps[-1] - stamps[0]) / steps.size
    if overall <= 0:
        raise _uneven(stamps, 0, where)

    def starts(step: float, slack: Array | float) -> tuple[float, float]:
        """The range of starts that put every stamp within its slack of the grid."""
        offsets = stamps - step * k
        return float(np.max(offsets - slack)), float(np.min(offsets + slack))

    def overlap(step: float, slack: Array | float) -> float:
        low, high = starts(step, slack)
        return high - low

    exact = 4 * float(np.spacing(np.abs(stamps).max())) + 1e-9 * overall
    if overlap(overall, exact) >= 0:
        step = next(s for s in _roundings(overall) if overlap(s, exact) >= 0)
        return float(stamps[0]), step

    slack = _rounding(stamps) + exact
    most_drift = 2 * slack.max() / overall + 4 * _JITTER
    bounds = max(-most_drift, -0.9 * steps.size), most_drift

    def misfit(drift: float) -> float:
        return -overlap(overall * (1 + drift / steps.size), slack) / overall

    drift = minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-9}).x
    best = overall * (1 + drift / steps.size)
    if overlap(best, slack) < 0:
        slack = slack + _JITTER * best
    fitting = (s for s in (*hints, *_roundings(best)) if overlap(s, slack) >= 0)
    if (found := next(fitting, None)) is None:
        raise _uneven(stamps, slack[1:] + slack[:-1], where)

    # Stamps in whole steps can pass off one missing row as rounding. Real rounding
    # disturbs the steps again and again, so a rare disturbance is taken for a fault.
    usual = float(np.median(steps)) or found
    odd = np.abs(steps - usual) > _ODD * usual
    odd &= np.isclose(slack[1:], slack[:-1], atol=0) | (np.abs(steps / usual - 1) > 0.6)
    coarse = np.count_nonzero(2 * slack > _ODD * usual)
    vouched_for = found in hints and abs(found / usual - 1) > 1e-6
    if 0 < odd.sum() < max(5, coarse / 10) and not vouched_for:
        raise _uneven(stamps, 0, where)

    if slack[0] + slack[-1] > 0.02 * found * steps.size and not vouched_for:
        raise _too_coarse(stamps, where)

    low, high = starts(found, slack)
    on_trigger = found * round((low + high) / 2 / found)
    choices = on_trigger, stamps[0], (low + high) / 2
    return float(next(s for s in choices if low <= s <= high)), found


def _roundings(step: float) -> Iterator[float]:
    for decimals in range(17):  # 16 decimals give the step itself
        yield float(f"{step:.{decimals}e}")
        yield 1 / float(f"{1 / step:.{decimals}e}")


def _rounding(stamps: Array) -> Array:
    """How far rounding may have moved each stamp, judged by the digits in use."""
    decade = 10 ** np.floor(np.log10(np.maximum(np.abs(stamps), 1e-200)))
    some = np.r_[: min(stamps.size, 500), : stamps.size : stamps.size // 500 + 1]
    last_digit = np.zeros_like(stamps)
    # A format keeps either so many significant digits or so many decimals.
    for leading in (decade, np.full_like(stamps, decade.max())):
        for digits in range(12):
            scaled = stamps[some] / leading[some] * 10.0**digits
            if np.all(np.abs(scaled - np.round(scaled)) <= 1e-14 * np.abs(scaled)):
                last_digit = np.maximum(last_digit, leading / 10.0**digits)
                break
    # Some oscilloscopes also compute their stamps in single precision.
    single = stamps.astype(np.float32)
    if np.all(np.abs(single - stamps) <= 0.51 * last_digit):
        return last_digit / 2 + float(np.spacing(np.abs(single).max()))
    return last_digit / 2


def _too_coarse(stamps: Array, where: Where) -> ValueError:
    """An error that names the stamp which is farthest from an even grid."""
    off = np.abs(stamps - np.linspace(stamps[0], stamps[-1], stamps.size))
    return ValueError(
        f"the sampling is uneven around {where(int(np.argmax(off)))}, or the stamps "
        "are too coarse; export more digits, or interpolate onto an even grid."
    )


def _uneven(stamps: Array, slack: Array | float, where: Where) -> ValueError:
    """An error that names the first step which its slack does not explain."""
    steps = np.diff(stamps)
    usual = float(np.median(steps))
    excess = np.abs(steps - usual) - 2 * _JITTER * abs(usual)
    bad = [np.argmax(x) for x in (steps < 0, excess > slack, excess > 0) if x.any()]
    if not bad or (usual == 0 and steps.min() >= 0):
        return _too_coarse(stamps, where)
    step, at = steps[bad[0]], f"at {where(int(bad[0]) + 1)}"
    if step == 0:
        return ValueError(f"the time repeats {at}; remove the duplicate row.")
    if step < 0:
        remedy = "save each record to a file of its own, with its times in one unit"
        if np.allclose(np.diff(np.sort(stamps)), np.ptp(stamps) / steps.size, _ODD, 0):
            remedy = "sort the rows"
        return ValueError(f"the time runs backwards {at}; {remedy}.")
    cause = f"there is a gap or an uneven step {at}, {step / usual:.3g} times the usual"
    return ValueError(f"{cause}; keep one side, or interpolate onto an even grid.")
