"""The estimators as objects. The argument ``method`` looks one up."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks, messages
from ..core.checks import Array
from ..numerics.reduction import Reduced
from ..progress import progress
from . import filters
from .layers import layers
from .smooth import smooth
from .solution import Solution, Task

UsersMethod = Callable[[Array, Array], ArrayLike]
Method = str | UsersMethod


@dataclass(frozen=True)
class Estimator:
    """One way from a trace to d."""

    name: str
    solve: Callable[[Task], Solution]
    #: How its parameter may be chosen, with the default first. None has no parameter.
    rules: tuple[str, ...]
    #: The parameter's unit is that of H times that of y to this power. None is a count.
    trace_power: int | None = 0
    nonnegative: bool = False
    #: What gives it error bars that cover the truth: a "prior", or the "noise" alone.
    interval: str | None = None
    #: Whether it can fit cells below the region, which the trace hardly determines.
    widens: bool = False
    #: Whether `solve` is only the pilot of the hierarchical model's sampler.
    sampled: bool = False

    def settings(
        self, rule: str | None, parameter: float | None
    ) -> tuple[str | None, float | None]:
        """The rule or the parameter that is to be used; the other is None."""
        for name, value in [("rule", rule), ("parameter", parameter)]:
            if value is not None and not self.rules:
                raise ValueError(
                    f"{name} = {messages.brief(value)}, but method = {self.name!r} has "
                    f"no parameter; leave out {name}, or choose another method."
                )
        if parameter is not None and self.sampled:
            raise ValueError(
                f"parameter = {messages.brief(parameter)}, but method = {self.name!r} "
                "samples its own; leave out parameter, or pass method='smooth'."
            )
        if parameter is not None:
            if rule is not None:
                raise ValueError(
                    f"rule = {messages.brief(rule)} would choose the parameter, and "
                    f"parameter = {messages.brief(parameter)} sets it; pass only one."
                )
            if self.trace_power is None:
                return None, checks.count("parameter", parameter, least=0)
            return None, checks.positive("parameter", parameter)
        if rule is None:
            return next(iter(self.rules), None), None
        if not isinstance(rule, str) or rule not in self.rules:
            raise ValueError(
                f"rule = {messages.brief(rule)}; with method = {self.name!r} pass "
                f"one of {list(self.rules)}."
            )
        return rule, None

    def unit(self, problem: Reduced) -> Array | float:
        """What turns the parameter of the scaled problem into the caller's."""
        if self.trace_power is None:
            return 1
        return problem.matrix_unit * (problem.trace_unit if self.trace_power else 1)

    def scaled(self, parameter: float | None, problem: Reduced) -> Array | None:
        """The caller's parameter in the problem's units."""
        if parameter is None:
            return None
        each = np.full(len(problem.c), parameter)
        if self.trace_power is None:
            return each
        return np.clip(each / self.unit(problem), 1e-100, 1e100)

    def reference(self, task: Task, solution: Solution) -> Solution:
        """The fit by whose residual the model and the noise are judged.

        A strong filter leaves signal in the residual through no fault of the model, so
        this is least squares. But a fit with d >= 0 reveals more, a reversed polarity
        for one, and it serves if the evidence has set its parameter.
        """
        if self.nonnegative and task.rule == "evidence":
            return solution
        return filters.least_squares(task.diagonal)


def _users(function: UsersMethod, task: Task) -> Solution:
    """The user's d. Tikhonov's method stands in for its resolution and its noise."""
    record = task.record
    d = []
    H = record.whiten(record.H.T).T
    for y in progress(record.whiten(record.traces), "Estimating"):
        d.append(checks.array("method(H, y)", function(H.copy(), y.copy())).copy())
        checks.along_last_axis("method(H, y)", d[-1], H.shape[1], "n_cells")
    pilot = filters.pilot(task)
    return replace(pilot, d=d / task.problem.solution_unit[:, None], parameter=None)


_ALL = ("evidence", "gcv", "lcurve", "discrepancy")
_NO_LCURVE = ("evidence", "gcv", "discrepancy")
_SMOOTH = Estimator(
    "smooth", smooth, ("evidence",), nonnegative=True, interval="prior", widens=True
)
_BUILT_IN = [
    replace(_SMOOTH, name="hierarchical", sampled=True),
    _SMOOTH,
    Estimator(
        "layers", layers, _NO_LCURVE, trace_power=1, nonnegative=True, widens=True
    ),
    Estimator("blue", filters.blue, (), interval="noise"),
    Estimator("tsvd", partial(filters.filtered, "tsvd"), _ALL, trace_power=None),
    Estimator("dsvd", partial(filters.filtered, "dsvd"), _ALL),
    Estimator("tikhonov", partial(filters.filtered, "tikhonov"), _ALL),
    Estimator("nonnegative", filters.nonnegative, _ALL, nonnegative=True),
]
ESTIMATORS = {estimator.name: estimator for estimator in _BUILT_IN}


#: The rules that each method takes. The first is its default.
RULES = {name: estimator.rules for name, estimator in ESTIMATORS.items()}


def look_up(method: Method) -> Estimator:
    """The estimator of that name, or one made of a function of H and y."""
    if callable(method):
        name = getattr(method, "__name__", "estimate")  # a partial has none
        if name in ESTIMATORS:  # it must not pass for one of ours
            name += "()"
        return Estimator(name, partial(_users, method), ())
    if not isinstance(method, str) or method not in ESTIMATORS:
        raise ValueError(
            f"method = {messages.brief(method)}; pass one of {list(ESTIMATORS)}, or a "
            "function of H and y that returns d."
        )
    return ESTIMATORS[method]
