"""Undo the attenuation in recorded traces, whatever the geometry that made them.

After an instantaneous flash, the Laplace transforms of the pressure in a lossy and in
a lossless medium obey P(s) = n P0(n s) in any number of dimensions, where n = k c0 / s
and k is the medium's wavenumber; by Stokes' law, n = 1 / sqrt(1 + tau s). This
continuous law is what we invert: a finite difference scheme is least exact at the high
frequencies that matter here. In this module, time is counted in samples.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage, special

from .. import attenuation, threads
from ..core import Medium, checks, memory, messages
from ..core.checks import Array, Flags
from ..core.messages import si
from ..estimation import digitizer
from ..estimation.evidence import deviance
from ..numerics.filters import filtered
from ..numerics.reduction import Reduced, decompose, reduce
from ..numerics.rules import factors

_FEWEST_SAMPLES = 16
_SHORTEST_WINDOW = 128  # enough samples to measure the noise in
_PRECISION = 1e-6  # of a trace's height: the least noise that we ever assume
_OMEGAS = np.logspace(-8, 2, 121)  # as fractions of the largest singular value
_LARGEST_VOTE = 30  # of one window for a prior length, in log evidence
_SUSPICIOUS_GAIN = 50
_LEVELLINGS, _BLOCK = 12, 64


@dataclass(frozen=True)
class _Loss:
    """A medium, with time counted in samples."""

    medium: Medium
    dt: float

    def __str__(self) -> str:
        stokes = f"relaxation_time = {si(self.medium.relaxation_time, 's')}"
        return stokes if self.medium._obeys_stokes else f"the loss in {self.medium}"

    def index(self, s: Array) -> Array:
        return attenuation.refractive_index(self.medium, s / self.dt)

    def blur(self, time: int) -> float:
        return attenuation.blur(self.medium, time * self.dt) / self.dt


def compensate(traces: ArrayLike, dt: float, medium: Medium) -> Array:
    """The traces that a lossless medium would have given, with the noise reduced.

    Use it before any reconstruction method that knows nothing of attenuation. There
    is nothing to tune: the traces themselves show how much of them is noise.

    Parameters
    ----------
    traces : array_like, shape (..., n_samples)
        Pressure after a short laser pulse, in any unit and of either sign. Sample 0
        is the instant of the pulse, since the time that a wave has travelled says how
        much it has lost. Fill a record that starts later with zeros in front.
    dt : float
        Time between samples, in s.
    medium : Medium
        The liquid between the sources and the detectors. It may have any law of
        attenuation, whose dispersion is undone too: the result has the one speed
        ``sound_speed``.

    Returns
    -------
    ndarray
        Of the same shape and unit. A constant baseline is kept.

    Warns
    -----
    ReliabilityWarning
        If part of a result consists mostly of frequencies that were amplified more than
        fifty-fold, as happens under a wrong law of attenuation. And if a trace is
        clipped: the corners of a flat top are amplified into ringing.

    Notes
    -----
    The result is the posterior mean under a Matérn-7/2 prior and white noise, in
    overlapping windows. The marginal likelihood sets the prior's length for each
    trace, and its height and the noise level for each window. A batch shares the
    factorizations and nothing else, so a trace gets the same answer as it would
    alone, up to rounding. Time and memory grow in proportion to the record, but for
    one cheap step under a power law, whose time grows with its square.

    Frequencies that have sunk below the noise do not come back. What the model cannot
    explain and is not noise either, such as a jump or the laser's electrical pick-up,
    is left in, and the hundred samples around it are poorly compensated. Noise that
    an amplifier has smoothed is recognized only if a quarter of the record is quiet,
    so compensate before you filter the traces, while the noise is still white. Too
    large a relaxation time does more harm than too small a one: the result rings.

    Examples
    --------
    A thin layer, 0.6 mm deep, loses much of its height and gets it back.

    >>> import numpy as np
    >>> import pa_ssm as pa
    >>> def trace(medium):
    ...     def mu(z):
    ...         return np.exp(-0.5 * ((z - 6e-4) / 7e-6) ** 2)
    ...     return pa.exact_trace(
    ...         medium, mu, [1], dt=1e-9, n_samples=600, depth=7e-4, fluence=889
    ...     )
    >>> lossy = pa.Medium(1500, 77e-12)
    >>> y = trace(lossy) + np.random.default_rng(0).normal(0, 1e-4, 600)
    >>> for p in trace(pa.Medium(1500, 0)), y, pa.compensate(y, 1e-9, lossy):
    ...     print(f"{p.max():.1f} Pa")
    1.0 Pa
    0.6 Pa
    1.0 Pa
    """
    traces = checks.array("traces", traces, batch=True)
    dt, n = checks.positive("dt", dt), traces.shape[-1]
    loss = _Loss(checks.instance("medium", medium, Medium), dt)
    if n < _FEWEST_SAMPLES:
        raise ValueError(
            f"traces has shape {traces.shape}, too few samples to tell signal from "
            f"noise; pass {_FEWEST_SAMPLES} or more, with time along the last axis."
        )
    if 10 * loss.blur(n) ** 2 > n**2:
        raise ValueError(
            f"The record lasts {si(n * dt, 's')} at dt = {si(dt, 's')}, and the "
            f"medium blurs an impulse over {si(loss.blur(n) * dt, 's')} in that time, "
            f"so there is no wave to restore; check the units of dt and {loss}."
        )
    size = min(_window_size(n, loss), n)
    per_trace = (2 * _lengths(n, loss).size + 24) * n + 8 * (size + _OMEGAS.size)
    shared = 8 * (size + 3 * _margin(n, loss)) ** 2 + 8 * _BLOCK * n
    job, floats = f"Compensating {traces.shape} samples", per_trace * traces.size / n
    memory.require(job, shared + floats, "pass fewer traces at a time, or shorten them")

    y = traces.reshape(-1, n)
    low, high = y.min(axis=1, keepdims=True) / 2, y.max(axis=1, keepdims=True) / 2
    middle, unit = high + low, np.where(high > low, high - low, 1.0)
    y = (y - middle) / unit
    digitizer.warn_if_clipped(y - y[:, :1])

    with threads.suited_to(size):
        ideal = _restore(y, loss, np.full(len(y), _PRECISION))
        noise = np.array(list(map(_amplified_noise, y, ideal)))
        if (again := noise > _PRECISION).any():
            ideal[again] = _restore(y[again], loss, noise[again])

    if not medium._obeys_stokes:
        ideal = _level(y, ideal, loss)

    messages.report(
        _overamplified(y, ideal, loss),
        "Part of the result{among} consists mostly of frequencies that were amplified "
        f"more than {_SUSPICIOUS_GAIN} times. The trace supports that only if the "
        "attenuation is exact: a small error makes it ring. Check the law of "
        f"attenuation, dt and {loss}, and that sample 0 is the laser pulse.",
    )
    return (middle + unit * ideal).reshape(traces.shape)


def _overamplified(y: Array, ideal: Array, loss: _Loss) -> Flags:
    """Which results have a window with most of its energy in much amplified tones.

    Under the right law a restored spectrum stops growing with the frequency. If it is
    level, Stokes' law puts less than half of it there at any precision above 1e-6.
    """
    found = np.zeros(len(y), dtype=bool)
    for window in _windows(y.shape[1], loss):
        both = np.array([y[:, window], ideal[:, window]])
        both -= both.mean(axis=2, keepdims=True)
        before, after = np.abs(fft.rfft(both * np.hanning(both.shape[2]))) ** 2
        amplified = np.sum(after, axis=1, where=after > _SUSPICIOUS_GAIN**2 * before)
        matters = np.ptp(both[1], axis=1) > np.ptp(ideal, axis=1) / 10
        found |= matters & (amplified > after.sum(axis=1) / 2)
    return found


def _restore(y: Array, loss: _Loss, noise_floor: Array) -> Array:
    """Estimate each window for each prior length, and blend the estimates."""
    n = y.shape[1]
    lengths = _lengths(n, loss)
    ideal, fitted = np.zeros((2, lengths.size, *y.shape))
    log_evidence, coverage = np.zeros((lengths.size, len(y))), np.zeros(n)
    for window in _windows(n, loss):
        # A window's estimate is best in its middle, where it has data on both sides.
        size = window.stop - window.start
        fade = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 4
        coverage[window] += fade
        frequencies, waves, attenuated = _waves(window, loss)
        baseline = y[:, window].mean(axis=1, keepdims=True)
        problem = reduce(attenuated, y[:, window] - baseline)
        floor = size * (noise_floor / np.maximum(problem.trace_unit, 1e-30)) ** 2
        problem = replace(problem, rss=problem.rss + floor)
        scores = np.empty_like(log_evidence)
        for j, length in enumerate(lengths):
            # The root of the spectrum of estimation.matern.correlation.
            prior_std = (1 + (length * frequencies) ** 2 / 7) ** -2
            amplitudes, scores[j] = _posterior(problem, prior_std)
            ideal[j, :, window] += fade * (baseline + amplitudes @ waves.T)
            fitted[j, :, window] += fade * (baseline + amplitudes @ attenuated.T)
        # One odd window, such as the laser's pick-up, must not outvote all the others.
        log_evidence += np.maximum(scores - scores.max(axis=0), -_LARGEST_VOTE)
    weights = special.softmax(log_evidence, axis=0)
    ideal, fitted = (np.einsum("jb,jbk->bk", weights, x) for x in (ideal, fitted))
    return ideal / coverage + _not_noise(y - fitted / coverage)


def _level(y: Array, ideal: Array, loss: _Loss) -> Array:
    """Mend the slow part of an estimate, with the whole record in view.

    A power law leaves a long tail behind each sound, which a window cannot tell from
    a baseline. Slow waves lose little, so their misfit can simply be added back.
    """
    n = y.shape[1]
    width, margin = max(loss.blur(n), _SHORTEST_WINDOW / 16), _margin(n, loss)
    period = fft.next_fast_len(3 * (n + margin), real=True)
    s = 2j * np.pi * fft.rfftfreq(period)
    index = loss.index(s)
    block = np.exp(-np.outer(np.arange(_BLOCK), s * index))
    for _ in range(_LEVELLINGS):
        start = ideal[:, :1]
        sound = np.pad(ideal - start, [(0, 0), (0, margin)], "edge")
        spectrum = np.zeros((len(y), s.size), complex)
        for time in range(0, n + margin, _BLOCK):
            part = sound[:, time : time + _BLOCK]
            spectrum += part @ block[: part.shape[1]] * np.exp(-s * index * time)
        misfit = y - start - fft.irfft(index * spectrum, period)[:, :n]
        ideal = ideal + ndimage.gaussian_filter1d(misfit, width)
    return ideal


def _window_size(time: int, loss: _Loss) -> int:
    """Many times the blur, whose standard deviation by Stokes' law is sqrt(tau t)."""
    return max(_SHORTEST_WINDOW, math.ceil(16 * loss.blur(time)))


def _margin(time: int, loss: _Loss) -> int:
    """How far the blur carries sound into a window, from either side."""
    return 24 + math.ceil(7 * loss.blur(time))


def _lengths(n: int, loss: _Loss) -> Array:
    """The prior lengths to try: powers of two, shorter than the longest window."""
    return 2.0 ** np.arange(1, math.log2(_window_size(n, loss)))


def _windows(n: int, loss: _Loss) -> Iterator[slice]:
    """Overlapping stretches of the record, which lengthen as the blur grows."""
    start = stop = 0
    while stop < n:
        size = _window_size(start + _SHORTEST_WINDOW, loss)
        stop = min(start + size, n)
        yield slice(max(stop - size, 0), stop)
        start += size // 2


def _waves(window: slice, loss: _Loss) -> tuple[Array, Array, Array]:
    """Sinusoids that can make up the lossless trace, and what is recorded of each.

    Returns their angular frequencies, and their samples in the window before and
    after attenuation, as columns. Those of which nothing is recorded are left out.
    The last window's margin lies beyond the record: that sound is an unknown too.
    """
    size, margin = window.stop - window.start, _margin(window.stop, loss)
    times = np.arange(max(window.start - margin, 0), window.stop + margin)
    period = fft.next_fast_len(size + 3 * margin, real=True)
    s = 2j * np.pi * fft.rfftfreq(period)
    index = loss.index(s)
    survives = np.exp(-times[0] * (s * index).real) > 1e-3 * _PRECISION
    s, index = s[survives, None], index[survives, None]

    frequencies = s.imag.ravel()
    phases = np.outer(times, frequencies)
    waves = np.hstack([np.cos(phases), np.sin(phases[:, 1:])])
    law = np.exp(s * window.start - s * index * times) * index
    attenuated = fft.irfft(law @ waves, period, axis=0)[:size]
    # The law leaves a constant as it is, but the sum over times misses that where it
    # starts abruptly. Charge the difference to the first sample.
    attenuated += np.outer(1 - attenuated[:, 0], waves[0])
    inside = waves[window.start - times[0] :][:size]
    return np.r_[frequencies, frequencies[1:]], inside, attenuated


def _posterior(problem: Reduced, prior_std: Array) -> tuple[Array, Array]:
    """The mean amplitudes and the log evidence, over all ratios of noise to signal."""
    spectrum = decompose(replace(problem, R=problem.R * prior_std))
    f, g = factors("tikhonov", spectrum.s, spectrum.s[0] * _OMEGAS)
    log_evidence = -deviance(spectrum, g, None) / 2
    f = special.softmax(log_evidence, axis=1) @ f
    amplitudes = filtered(spectrum, f) * prior_std * problem.solution_unit[:, None]
    return amplitudes, special.logsumexp(log_evidence, axis=1)


def _not_noise(residual: Array) -> Array:
    """The part of a residual that stands out from steady white noise.

    Within one window a jump, a spike or a high tone passes for noise. But noise is
    spread evenly over all times and all frequencies, so both medians bound its
    variance; 0.455 and ln 2 are their values for a variance of 1.
    """
    taper = np.hanning(residual.shape[1])
    periodogram = np.abs(fft.rfft(residual * taper)) ** 2 / (taper @ taper)
    variance = np.minimum(
        np.median(residual**2, axis=1, keepdims=True) / 0.455,
        np.median(periodogram, axis=1, keepdims=True) / math.log(2),
    )
    power = np.maximum(ndimage.gaussian_filter1d(residual**2, 8), 1e-60)
    return residual * np.maximum(1 - 9 * variance / power, 0)


def _amplified_noise(y: Array, ideal: Array) -> float:
    """The level in the quiet stretches of a trace if one grew tenfold, or else 0.

    Smoothed noise is missing at the high frequencies, so the evidence takes it for a
    much attenuated signal. This level is then a better measure of it.
    """
    blocks = max(y.size // 64, 1)
    whole = np.array([y, ideal])[:, : y.size - y.size % blocks]
    before, after = whole.reshape(2, blocks, -1).std(axis=2)
    recorded = before > _PRECISION  # stretches filled with zeros say nothing
    if not recorded.any():
        return 0.0
    level = np.quantile(before[recorded], 0.25, method="lower")
    quiet = (before > level / 2) & (before < 2 * level)
    grew = np.any(after[quiet] > 10 * before[quiet])
    return float(np.median(before[quiet])) if grew else 0.0
