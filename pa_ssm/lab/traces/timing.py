"""From time stamps, which a file may have rounded, to a start and an interval."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize_scalar

from ...core.checks import Array
from .sheet import Where

_JITTER = 0.01  # how far from an even grid a stamp may lie, beyond rounding, in steps
_ODD = 0.3  # a step that differs from the usual one by this fraction needs explaining
_COARSEST = 0.02  # the most that rounding may leave open of the record's duration


def looks_like_axis(values: Array) -> bool:
    """Whether a column with no telling name counts time, evenly or nearly so."""
    steps = np.diff(values[np.isfinite(values)])
    if not steps.size:
        return False
    usual = np.median(steps)
    is_usual = np.abs(steps - usual) < 0.5 * abs(usual)
    if is_usual.mean() > 0.7:  # the others may be faults, which `even_grid` names
        return bool(usual > 0 or steps.size > 3)
    # Coarsely rounded times repeat, but never fall.
    return bool(steps.min() >= 0 and np.count_nonzero(steps) > 2)


def refuse_peak_detection(stamps: Array, values: Array, where: Where) -> None:
    """Such a record has two rows for each time: the lowest and the highest voltage."""
    end = stamps.size // 2 * 2
    if end < 6 or not np.array_equal(stamps[:end:2], stamps[1:end:2]):
        return
    spans = values[1:end:2] - values[:end:2]
    if spans.any() and (spans.min() >= 0 or spans.max() <= 0):
        raise ValueError(
            f"from {where(0)} on, each time has two values, as in peak-detect mode; "
            "record in the normal or averaging mode."
        )


def even_grid(stamps: Array, where: Where, hints: list[float]) -> tuple[float, float]:
    """The start and the step of the even grid that the stamps were rounded from.

    Of all the steps that fit, the first of ``hints`` is taken, or else the one that
    is shortest to write, as an interval or as a rate.
    """
    overall = float(stamps[-1] - stamps[0]) / (stamps.size - 1)
    if overall <= 0:
        raise _uneven(stamps, 0, where)
    round_off = 4 * float(np.spacing(np.abs(stamps).max())) + 1e-9 * overall
    if _room(stamps, overall, round_off) >= 0:
        fitting = (x for x in _roundings(overall) if _room(stamps, x, round_off) >= 0)
        return float(stamps[0]), next(fitting)

    slack = _rounding(stamps) + round_off
    best = _best_step(stamps, overall, slack)
    if _room(stamps, best, slack) < 0:
        slack = slack + _JITTER * best
    candidates = [*hints, *_roundings(best)]
    step = next((x for x in candidates if _room(stamps, x, slack) >= 0), None)
    if step is None:
        raise _uneven(stamps, slack[1:] + slack[:-1], where)
    usual = float(np.median(np.diff(stamps))) or step
    # A known interval that differs from the usual step shows that they were rounded.
    if step not in hints or abs(step / usual - 1) <= 1e-6:
        _refuse_fault_as_rounding(stamps, usual, slack, where)
        if slack[0] + slack[-1] > _COARSEST * step * (stamps.size - 1):
            raise _too_coarse(stamps, where)
    return _likeliest_start(stamps, step, slack), step


def _starts(stamps: Array, step: float, slack: Array | float) -> tuple[float, float]:
    """The range of starts that put every stamp within its slack of the grid."""
    offsets = stamps - step * np.arange(stamps.size)
    return float(np.max(offsets - slack)), float(np.min(offsets + slack))


def _room(stamps: Array, step: float, slack: Array | float) -> float:
    """The width of that range, which is negative if no grid with this step fits."""
    earliest, latest = _starts(stamps, step, slack)
    return latest - earliest


def _best_step(stamps: Array, overall: float, slack: Array) -> float:
    """The step that leaves the most room."""
    n_steps = stamps.size - 1

    def step(drift: float) -> float:
        """The step that gains so many steps over the whole record."""
        return overall * (1 + drift / n_steps)

    def misfit(drift: float) -> float:
        return -_room(stamps, step(drift), slack) / overall

    most_drift = 2 * slack.max() / overall + 4 * _JITTER
    least_drift = max(-most_drift, -0.9 * n_steps)  # the step stays positive
    bounds = least_drift, most_drift
    return step(minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-9}).x)


def _refuse_fault_as_rounding(
    stamps: Array, usual: float, slack: Array, where: Where
) -> None:
    """Stamps in whole steps can pass off one missing row as rounding.

    Real rounding disturbs the steps again and again, so a rare disturbance is a fault.
    """
    deviations = np.abs(np.diff(stamps) / usual - 1)
    # Where a format passes to the next decade, the stamps on its two sides round apart.
    same_rounding = np.isclose(slack[1:], slack[:-1], atol=0)
    odd = deviations > np.where(same_rounding, _ODD, 2 * _ODD)
    n_coarse = np.count_nonzero(2 * slack > _ODD * usual)
    if 0 < odd.sum() < max(5, n_coarse / 10):
        raise _uneven(stamps, 0, where)


def _likeliest_start(stamps: Array, step: float, slack: Array) -> float:
    """One that puts a sample on the trigger, or else the first stamp, if these fit."""
    earliest, latest = _starts(stamps, step, slack)
    middle = (earliest + latest) / 2
    for start in (step * round(middle / step), float(stamps[0])):
        if earliest <= start <= latest:
            return start
    return middle


def _roundings(step: float) -> Iterator[float]:
    for decimals in range(17):  # 16 decimals give the step itself
        yield float(f"{step:.{decimals}e}")
        yield 1 / float(f"{1 / step:.{decimals}e}")


def _rounding(stamps: Array) -> Array:
    """How far rounding may have moved each stamp, judged by the digits in use."""
    decade = 10 ** np.floor(np.log10(np.maximum(np.abs(stamps), 1e-200)))
    first = np.arange(min(stamps.size, 500))
    spread = np.arange(0, stamps.size, stamps.size // 500 + 1)
    some = np.concatenate([first, spread])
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
    faults = [x for x in (steps < 0, excess > slack, excess > 0) if x.any()]
    if not faults or (usual == 0 and steps.min() >= 0):
        return _too_coarse(stamps, where)
    first = int(np.argmax(faults[0]))
    step = steps[first]
    at = f"at {where(first + 1)}"
    if step == 0:
        return ValueError(f"the time repeats {at}; remove the duplicate row.")
    if step < 0:
        remedy = "save each record to a file of its own, with its times in one unit"
        sorted_steps = np.diff(np.sort(stamps))
        if np.allclose(sorted_steps, sorted_steps.mean(), rtol=_ODD, atol=0):
            remedy = "sort the rows"
        return ValueError(f"the time runs backwards {at}; {remedy}.")
    cause = f"there is a gap or an uneven step {at}, {step / usual:.3g} times the usual"
    return ValueError(f"{cause}; keep one side, or interpolate onto an even grid.")
