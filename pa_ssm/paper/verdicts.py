"""A row of the ledger, and the rules that give it its verdict."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from .montecarlo import Estimate, Study, jackknife

#: A number agrees with the paper's if neither is more than this many times the other.
FACTOR = 2.0

#: A signal-to-noise ratio agrees if it is within this many dB.
DECIBELS = 0.5

#: A cause has an effect if taking it away changes an error by at least this factor.
EFFECT = 1.1


@dataclass(frozen=True)
class Row:
    """One number or claim of the paper, beside what we find for one guess.

    Attributes
    ----------
    label : str
        What is compared.
    published : str
        The paper's number, or for a claim the test that stands for it.
    ours : str
        Our result, with its standard error where noise enters it.
    ratio : float or None
        Ours over the paper's. None for a claim.
    agrees : bool
        Whether this guess agrees with the paper. Another guess may not.
    calibration : bool
        Whether our guesses were fitted to it. If so, agreement is no evidence.
    broken : int
        Runs behind the row in which d -> mu broke down.
    value : float
        The number behind ``ours``, not rounded.
    """

    label: str
    published: str
    ours: str
    ratio: float | None
    agrees: bool
    calibration: bool = False
    broken: int = 0
    value: float = field(default=math.nan, repr=False, compare=False)

    @property
    def use(self) -> str:
        """Either "calibration" or "prediction"."""
        return "calibration" if self.calibration else "prediction"

    @property
    def verdict(self) -> str:
        """Either "agrees" or "differs"."""
        return "agrees" if self.agrees else "differs"

    def cells(self) -> list[str]:
        """Label, published value, ours and the ratio, as a table prints them."""
        ours = self.ours + (f" ({self.broken} broke down)" if self.broken else "")
        ratio = "" if self.ratio is None else rounded(self.ratio)
        return [self.label, self.published, ours, ratio]


def rounded(value: float | Estimate) -> str:
    """Two significant digits, with an exponent only far from 1."""
    if isinstance(value, int | Estimate):
        return str(value)
    return str(Estimate(value, 0)) if math.isfinite(value) else "undefined"


def _value(ours: float | Estimate) -> float:
    return float(ours.value if isinstance(ours, Estimate) else ours)


def _broken(studies: Iterable[Study]) -> int:
    return sum(study.broken for study in set(studies))


def number(
    label: str,
    published: float,
    ours: float | Estimate,
    studies: Iterable[Study] = (),
    *,
    calibration: bool = False,
) -> Row:
    """Compare a positive number. ``studies`` are those whose mu went into it."""
    ratio = _value(ours) / published
    return Row(
        label,
        published=f"{published:g}" if published < 1e5 else rounded(published),
        ours=rounded(ours),
        ratio=ratio,
        agrees=1 / FACTOR <= ratio <= FACTOR,
        calibration=calibration,
        broken=_broken(studies),
        value=_value(ours),
    )


def decibels(label: str, published: float, ours: float, *, calibration: bool) -> Row:
    """Compare an SNR. The ratio is that of the powers."""
    return Row(
        label,
        published=f"{published:.1f}",
        ours=f"{ours:.1f}",
        ratio=10 ** ((ours - published) / 10),
        agrees=abs(ours - published) <= DECIBELS,
        calibration=calibration,
        value=ours,
    )


def claim(
    label: str,
    statistic: Callable[..., float],
    *studies: Study,
    above: float | None = None,
    below: float | None = None,
) -> Row:
    """Test a claim by whether a statistic lies above, or else below, a threshold."""
    ours = jackknife(statistic, *studies) if studies else statistic()
    value = _value(ours)
    if above is not None:
        test = f"> {above:g}"
        agrees = value > above
    else:
        assert below is not None
        test = f"< {below:g}"
        agrees = value < below
    return Row(
        label,
        published=test,
        ours=rounded(ours),
        ratio=None,
        agrees=agrees,
        broken=_broken(studies),
        value=value,
    )


def mu_ratio(first: Study, second: Study) -> float:
    """The ARMSE of mu in one study over that in another."""
    return float(first.rmse_mu.mean() / second.rmse_mu.mean())
