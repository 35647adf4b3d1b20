"""Whether what a fit has left of a trace is more than noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, special

from ..core.checks import Array, Flags
from .noise import Noise

FALSE_ALARM = 1e-9  # for each stretch of the residual that is tested
_BLOCK = 64  # samples, in which to compare the noise along the record


@dataclass(frozen=True, eq=False)
class Residuals:
    """What a fit has left of each whitened trace, in units in which a trace is near 1.

    All fields but the first may hold one value for each trace, or one for all.
    """

    values: Array
    dof: Array | float  # the samples, less the degrees of freedom that the fit has used
    least_variance: Array | float = 0.0  # the noise is known to be no weaker
    tolerance: Array | float = 0.0  # the energy that the model's own error explains
    noise: Noise | None = None  # whose colour they were whitened with
    too_large: Flags | bool = False  # as a whole, for what is known of the noise

    @cached_property
    def in_time(self) -> Flags:
        """Which have a stretch of samples that stands out."""
        return self._burst(self.values, 2.0)

    @cached_property
    def more_than_noise(self) -> Flags:
        """Which stand out in time, in frequency, or as a whole."""
        excess = 2 * np.exp(8 * self.noise.spectrum_error if self.noise else 0)
        in_frequency = self._burst(fft.dct(self.values, norm="ortho"), excess)
        return self.in_time | in_frequency | self.too_large

    def _burst(self, values: Array, excess: float) -> Flags:
        """Whether a stretch has more energy than the rest allows.

        This is an F test on stretches of 1, 2, 4, ... values. It is one-sided because a
        fit removes noise from some stretches but adds it to none. A stretch passes
        if its energy is tolerated, or its variance within ``excess`` times the rest's.
        """
        running = np.pad(np.cumsum(values**2, axis=1), [(0, 0), (1, 0)])
        found = np.zeros(len(values), dtype=bool)
        for width in 2 ** np.arange(int(np.log2(values.shape[1]))):
            energies = running[:, width:] - running[:, :-width]
            energy = energies.max(axis=1)
            rest = np.maximum(self.dof - width, 1)
            variance = np.maximum((running[:, -1] - energy) / rest, self.least_variance)
            ratio = energy / width / (variance + 1e-60)
            chance = special.fdtrc(width, rest, ratio)
            matters = (ratio > excess) & (energy > self.tolerance)
            found |= (chance < FALSE_ALARM) & matters & (self.dof > 2 * width)
        return found


def correlated_over(residual: Array) -> int:
    """Over how many samples steady noise is correlated; 0 if it is not steady noise."""
    if residual.size < 4 * _BLOCK:
        return 0
    blocks = residual[: residual.size // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    variances = blocks.var(axis=1)
    if np.mean(blocks**2, axis=1).max() > 4 * np.median(variances):
        return 0
    blocks = blocks - blocks.mean(axis=1, keepdims=True)
    for lag in range(1, _BLOCK // 4):
        products = np.mean(blocks[:, lag:] * blocks[:, :-lag], axis=1)
        if np.median(products) < 0.2 * np.median(variances):
            return lag
    return 0


def neighbours_agree(residual: Array) -> bool:
    """Whether successive samples are more alike than white noise would make them.

    The correlation of n such samples has a standard error of 1 / sqrt(n), and we ask
    for three of those.
    """
    correlation = residual[1:] @ residual[:-1] / (residual @ residual)
    return bool(correlation > 3 / np.sqrt(residual.size))


def correlation_time(residual: Array) -> float:
    """How many samples of a residual are worth one independent sample.

    It is the sum of the autocorrelation over all lags, out to its first zero.
    """
    spectrum = np.abs(fft.rfft(residual, 2 * residual.size)) ** 2
    products = fft.irfft(spectrum)[: residual.size]
    lasts = np.argmax(np.append(products, 0) <= 0)
    return float(max(2 * products[:lasts].sum() / products[0] - 1, 1))
