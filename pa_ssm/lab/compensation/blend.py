"""From the estimates of all windows and all prior lengths to whole traces."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, special

from ...core.checks import Array
from ...progress import progress
from .posterior import posterior
from .record import PRECISION, Record
from .support import unsupported

_LARGEST_VOTE = 30  # of one window for a prior length, in log evidence
_STRETCH = 64  # samples over which a trace's level is measured
# The medians of a squared normal variable and of a periodogram, for a variance of 1.
_MEDIAN_SQUARE = 0.455
_MEDIAN_POWER = math.log(2)


@dataclass(frozen=True, eq=False)
class Restored:
    """The estimates of the lossless traces, and what was left out of them."""

    lossless: Array
    withheld: Array


def prior_lengths(record: Record) -> Array:
    """The correlation lengths to try: powers of two, below the longest window."""
    return 2.0 ** np.arange(1, math.log2(record.window_size(record.n_samples)))


def restore(y: Array, record: Record) -> Restored:
    """Estimate the lossless traces for the rows of y, whose heights are about 1."""
    result = _restore(y, record, np.full(len(y), PRECISION))
    at_face_value = result.lossless + result.withheld
    noise = np.array(list(map(_smoothed_noise, y, at_face_value)))
    again = noise > PRECISION
    if again.any():
        better = _restore(y[again], record, noise[again])
        result.lossless[again] = better.lossless
        result.withheld[again] = better.withheld
    return result


def _restore(y: Array, record: Record, noise_floor: Array) -> Restored:
    """Estimate each window for each prior length, and blend the estimates."""
    lengths = prior_lengths(record)
    lossless, attenuated, withheld = np.zeros((3, lengths.size, *y.shape))
    votes = np.zeros((lengths.size, len(y)))
    coverage = np.zeros(record.n_samples)
    for window in progress(list(record.windows()), "Compensating"):
        # A window's estimate is best in its middle, where it has data on both sides.
        size = window.stop - window.start
        fade = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 4
        coverage[window] += fade
        baseline = y[:, window].mean(axis=1, keepdims=True)
        waves = record.waves(window)
        scores = np.empty_like(votes)
        for k, length in enumerate(lengths):
            fit = posterior(waves, length, y[:, window] - baseline, noise_floor)
            x = fit.amplitudes
            lossless[k, :, window] += fade * (baseline + x @ waves.lossless.T)
            attenuated[k, :, window] += fade * (baseline + x @ waves.attenuated.T)
            withheld[k, :, window] += fade * unsupported(fit, waves, fade)
            scores[k] = fit.log_evidence
        # One odd window, such as the laser's pick-up, must not outvote all the others.
        votes += np.maximum(scores - scores.max(axis=0), -_LARGEST_VOTE)
    weights = special.softmax(votes, axis=0)

    def mean(by_length: Array) -> Array:
        return np.einsum("lb,lbk->bk", weights, by_length) / coverage

    at_face_value = mean(lossless) + _not_noise(y - mean(attenuated))
    return Restored(at_face_value - mean(withheld), mean(withheld))


def _not_noise(residual: Array) -> Array:
    """The part of a residual that stands out from steady white noise.

    Within one window a jump, a spike or a high tone passes for noise. But noise is
    spread evenly over all times and all frequencies, so both medians bound its
    variance. What exceeds three standard deviations is kept.
    """
    taper = np.hanning(residual.shape[1])
    periodogram = np.abs(fft.rfft(residual * taper)) ** 2 / (taper @ taper)
    variance = np.minimum(
        np.median(residual**2, axis=1, keepdims=True) / _MEDIAN_SQUARE,
        np.median(periodogram, axis=1, keepdims=True) / _MEDIAN_POWER,
    )
    power = np.maximum(ndimage.gaussian_filter1d(residual**2, 8), 1e-60)
    return residual * np.maximum(1 - 3**2 * variance / power, 0)


def _smoothed_noise(y: Array, ideal: Array) -> float:
    """The level in the quiet stretches of a trace if one grew tenfold, or else 0.

    Smoothed noise is missing at the high frequencies, so the evidence takes it for a
    much attenuated signal. This level is then a better measure of it.
    """
    stretches = max(y.size // _STRETCH, 1)
    whole = y.size - y.size % stretches
    before = y[:whole].reshape(stretches, -1).std(axis=1)
    after = ideal[:whole].reshape(stretches, -1).std(axis=1)
    varies = before > PRECISION  # a constant stretch says nothing
    if not varies.any():
        return 0.0
    level = np.quantile(before[varies], 0.25, method="lower")
    quiet = (before > level / 2) & (before < 2 * level)
    grew = np.any(after[quiet] > 10 * before[quiet])
    return float(np.median(before[quiet])) if grew else 0.0
