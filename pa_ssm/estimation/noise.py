"""Stationary Gaussian noise: learn its colour from silence, whiten it, draw it.

The noise is autoregressive: each sample is a weighted sum of the few before it, plus
something new and white. Whitening subtracts that sum. The colour is never learnt from
a residual, where the model's own error would pass for noise.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..core import ForwardModel, checks
from ..core.checks import Array, Seed
from .digitizer import ENOUGH_FOR_NOISE, recorded
from .gate import FAINT, above

_MAX_ORDER = 40
_PROOF_OF_COLOUR = 8.0  # in -2 log likelihood; white noise seldom offers so much
_LEAST_NEW = 1e-6  # of the variance; whitening would otherwise magnify round-off
_STEADY = 6.0  # a ratio of powers that two stretches of one noise seldom reach
_QUIETEST = (
    1e-4  # of the peak; a quieter silence shows the model's error, not the noise
)


@dataclass(frozen=True)
class Noise:
    """Noise of standard deviation ``std``. Without ``reflections`` it is white.

    These are its partial autocorrelations at the lags 1, 2, ..., and ``n_learnt``
    counts the samples that they were learnt from.
    """

    std: float
    reflections: tuple[float, ...] = ()
    n_learnt: float = np.inf

    @classmethod
    def from_silence(cls, samples: ArrayLike) -> Noise:
        """Fit samples without sound by Burg's method. Their mean does not count.

        Several rows are stretches of one colour, whose levels may differ.
        """
        rows = _rows(samples)
        rows = rows[np.ptp(rows, axis=1) > 0]
        if not rows.size:
            raise ValueError(
                "noise is constant, so it shows no colour; pass samples that vary, or "
                "leave it out."
            )
        levels = rows.std(axis=1, ddof=1, keepdims=True)
        rows = (rows - rows.mean(axis=1, keepdims=True)) / levels
        return cls(float(np.sqrt(np.mean(levels**2))), _burg(rows), rows.size)

    @property
    def white(self) -> bool:
        """Whether the samples are independent."""
        return not self.reflections

    @property
    def spectrum_error(self) -> float:
        """The relative standard error of the learnt spectrum's amplitude."""
        return float(np.sqrt(len(self.reflections) / self.n_learnt / 2))

    @property
    def dof(self) -> float:
        """The degrees of freedom behind the learnt spectrum, where it is least known.

        Slow noise has few: one for each correlation time in the silence.
        """
        if self.white:
            return np.inf
        per_sample = float(self._filters[-1].sum()) ** 2
        return min(1 / (4 * self.spectrum_error**2), self.n_learnt * per_sample)

    def whiten(self, x: ArrayLike, axis: int = -1) -> Array:
        """The causal linear filter that leaves this noise white, with variance 1."""
        x = np.moveaxis(np.asarray(x, dtype=float), axis, -1) / self.std
        if self.white:
            return np.moveaxis(x, -1, axis)
        from scipy.signal import lfilter  # slow to import, and seldom needed

        result = lfilter(self._filters[-1], 1.0, x)
        for k, taps in enumerate(self._filters[:-1][: x.shape[-1]]):
            result[..., k] = x[..., k::-1] @ taps
        return np.moveaxis(result, -1, axis)

    def draw(self, shape: int | tuple[int, ...], rng: Seed = None) -> Array:
        """Fresh noise, with time along the last axis."""
        x = checks.generator(rng).standard_normal(shape)
        for k in range(0 if self.white else x.shape[-1]):
            taps = self._filters[min(k, len(self.reflections))]
            past = x[..., k + 1 - taps.size : k]
            x[..., k] = (x[..., k] - past @ taps[:0:-1]) / taps[0]
        return self.std * x

    @cached_property
    def _filters(self) -> list[Array]:
        """Levinson's recursion: the whitening filter after 0, 1, 2, ... samples."""
        filters = [np.ones(1)]
        for reflection in self.reflections:
            taps = np.append(filters[-1], 0)
            unexplained = np.sqrt(1 - reflection**2)
            filters.append((taps - reflection * taps[::-1]) / unexplained)
        return filters


@np.errstate(over="ignore")  # a trace whose square overflows has no quiet part
def learn(
    model: ForwardModel,
    y: Array,
    i: ArrayLike,
    noise: ArrayLike | None,
    measured: slice = slice(None),
) -> Noise | None:
    """The noise of the samples ``noise``, or else of y before the first sound.

    It is None if y has no such stretch that is long enough, steady, above round-off
    and too quiet to be sound. The traces of a batch are taken to share one colour.
    """
    if noise is None:
        traces = y.reshape(-1, y.shape[-1])[:, : measured.stop]
        silence, ceiling = _before_the_sound(model, traces, i)
        floor = _QUIETEST * np.abs(traces).max(axis=1)
        return from_quiet_part(silence[:, measured.start :], floor, ceiling)
    silence = _rows(noise)
    silence = silence[:, recorded(silence)]
    found = from_quiet_part(silence)
    # A digitizer that rests on one level, with a step now and then, shows no colour.
    if found is None and np.unique(silence[0]).size > 5:
        raise ValueError(
            "noise is far louder in some places than in others, so it holds sound or "
            "pick-up; pass a stretch with nothing but noise, or leave it out."
        )
    return found


def from_quiet_part(
    samples: Array, floor: Array | float = 0.0, ceiling: Array | float = np.inf
) -> Noise | None:
    """The noise of the samples, or of that half which is steady.

    Its standard deviation must exceed ``floor``, and its mean square stay under
    ``ceiling``.
    """
    samples = np.atleast_2d(samples)
    half = samples.shape[-1] // 2
    # Pick-up from the laser spoils the first half, and a wrong standoff the second.
    for rows in samples, samples[:, half:], samples[:, :half]:
        if rows.shape[1] < ENOUGH_FOR_NOISE:
            break
        audible = (rows.std(axis=1) > floor) & (np.ptp(rows, axis=1) > 0)
        usable = audible & _steady(rows) & (np.mean(rows**2, axis=1) < ceiling)
        if 2 * usable.sum() > audible.sum():
            return Noise.from_silence(rows[usable])
    return None


def _rows(samples: ArrayLike) -> Array:
    rows = checks.array("noise", samples, batch=True)
    checks.moderate("noise", rows.ravel())
    if rows.shape[-1] < ENOUGH_FOR_NOISE:
        raise ValueError(
            f"noise has {rows.shape[-1]} samples; pass at least {ENOUGH_FOR_NOISE} "
            "with no sound in them, and a few hundred if you can."
        )
    return rows.reshape(-1, rows.shape[-1])


def _before_the_sound(
    model: ForwardModel, traces: Array, i: ArrayLike
) -> tuple[Array, Array]:
    """The samples before the first sound, and the mean square that noise stays under.

    A code that was running before the record began fills that stretch with steady
    sound. Noise is as strong after the last sound as before the first. If the record
    ends too early to show that, the stretch must be clearly quieter than the rest.
    """
    nearest = np.eye(1, model.grid.n_cells, int(np.argmin(model.travel_time)))[0]
    sound = above(model.operator(i) @ nearest, FAINT)
    first = 0 if model.travel_time.min() < model.t0 else sound[0]
    after = traces[:, sound[-1] + int(np.ptp(model.travel_time) / model.grid.dt) :]
    if after.shape[1] >= ENOUGH_FOR_NOISE:
        return traces[:, :first], _STEADY * np.mean(after**2, axis=1)
    first = min(first, traces.shape[1] - 1)
    return traces[:, :first], np.mean(traces[:, first:] ** 2, axis=1) / _STEADY


def _steady(rows: Array) -> Array:
    """Which rows have no part that is far louder than the rest."""
    squares = (rows - np.median(rows, axis=1, keepdims=True)) ** 2
    parts = np.array_split(squares, min(max(rows.shape[1] // 32, 3), 16), axis=1)
    power = np.array([part.mean(axis=1) for part in parts])
    return power.max(axis=0) <= _STEADY * np.median(power, axis=0)


def _burg(rows: Array) -> tuple[float, ...]:
    """The partial autocorrelations, as far as the data support them."""
    ahead = behind = rows  # the errors of prediction, forwards and backwards in time
    found = []
    new = [1.0]  # the share of the variance that each order leaves unpredicted
    for _ in range(min(rows.size // 8, rows.shape[1] // 3, _MAX_ORDER)):
        ahead = ahead[:, 1:]
        behind = behind[:, :-1]
        k = 2 * np.sum(ahead * behind) / np.sum(ahead**2 + behind**2)
        if new[-1] * (1 - k**2) < _LEAST_NEW:
            break
        ahead, behind = ahead - k * behind, behind - k * ahead
        found.append(float(k))
        new.append(new[-1] * (1 - k**2))
    # Taking out a row's mean shifts its correlations by 1 / length, which many short
    # rows would prove to be colour.
    length = rows.shape[1]
    count = min(rows.size, length * max(length / 16, 1))
    # Akaike's criterion, with a charge of 3 for each lag in place of 2
    score = count * np.log(new) + 3 * np.arange(len(new))
    return tuple(found[: np.argmin(score)]) if score.min() < -_PROOF_OF_COLOUR else ()
