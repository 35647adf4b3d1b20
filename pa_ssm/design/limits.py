"""Which modulations a laser can make."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..core import ForwardModel, Model, checks, memory, messages
from ..core.checks import Array
from ..core.messages import si
from ..core.modulation import BandLimit, fourier
from ..core.propagation import Spectrum

#: Default height of the spectrum above ``bandwidth``, relative to its height at zero.
STOPBAND_LEVEL = 1e-2
#: Frequencies at which a search first imposes ``bandwidth``, per bin of the DFT.
OVERSAMPLING = 4
#: The longest modulation for which dense matrices are quicker than FFTs.
SHORT = 128
#: Up to this length SLSQP takes over where the quicker steps stall.
MEDIUM = 256


@dataclass(frozen=True)
class Limits:
    """All constraints on a modulation: 0 <= i <= peak, sum(i**power) = total, and
    the two kinds of limit on the spectrum. `checked` builds one from a user's input.
    """

    length: int
    dt: float
    power: int
    total: float
    peak: float = math.inf
    band_limit: BandLimit | None = None
    bandwidth: float | None = None
    stopband_level: float = STOPBAND_LEVEL

    @staticmethod
    def checked(
        model: ForwardModel,
        length: int,
        band_limit: BandLimit | None,
        energy: float | None,
        dose: float | None,
        peak: float | None,
        bandwidth: float | None,
        stopband_level: float | None,
    ) -> "Limits":
        """The limits that the arguments of `design_excitation` describe."""
        dt = checks.instance("model", model, Model).grid.dt
        length = model._signal_length(length)
        memory.require(f"A design of length = {length}", 300 * length, "shorten it")
        if energy is not None and dose is not None:
            raise ValueError(
                f"energy = {messages.brief(energy)} and dose = {messages.brief(dose)} "
                "both fix the size of the modulation; pass only one of them."
            )
        if dose is None:
            power, total = 2, checks.positive("energy", 1 if energy is None else energy)
        else:
            power, total = 1, checks.positive("dose", dose)
        if band_limit is not None:
            checks.instance("band_limit", band_limit, BandLimit).bins(length)
            bins = band_limit.frequencies(length).size
            rows = band_limit.n_high * min(length, SHORT)
            memory.require("band_limit", 20 * (rows + bins), "lower n_high or n_zeros")
        peak = math.inf if peak is None else checks.positive("peak", peak)
        stopband = _checked_bandwidth(bandwidth, stopband_level, dt)
        limits = Limits(length, dt, power, total, peak, band_limit, *stopband)
        if peak < limits.flat[0] * (1 - 1e-13):
            raise ValueError(
                f"No modulation of length = {length} has {limits.size} under peak = "
                f"{peak:g}; raise peak to {limits.flat[0]:.4g} or more "
                "(peak=None lifts it), raise length, or ask for less light."
            )
        return limits

    @property
    def size(self) -> str:
        """The equality constraint, as the user wrote it."""
        return f"{'energy' if self.power == 2 else 'dose'} = {self.total:g}"

    @property
    def flat(self) -> Array:
        """The constant signal of the right size, which has the lowest peak."""
        return np.full(self.length, (self.total / self.length) ** (1 / self.power))

    @property
    def capped(self) -> bool:
        """Whether a signal of this size can reach the peak at all."""
        return self.peak < self.total ** (1 / self.power)

    @property
    def stopband(self) -> Array:
        """A grid from ``bandwidth`` to the Nyquist frequency, in cycles per sample."""
        if self.bandwidth is None:
            return np.empty(0)
        edge = self.bandwidth * self.dt
        steps = math.ceil((0.5 - edge) * OVERSAMPLING * self.length)
        return np.linspace(edge, 0.5, steps + 1)

    @property
    def bins(self) -> tuple[Array, Array]:
        """The frequencies that ``band_limit`` binds, and the magnitudes it allows."""
        if self.band_limit is None:
            return np.empty(0), np.empty(0)
        return self.band_limit.bins(self.length)

    def cones(self, stopband: Array) -> tuple[Spectrum, Array, Array]:
        """F, a and b such that the spectral limits read abs(F i) <= a + b sum(i)."""
        bins, a = self.bins
        b = np.r_[0 * bins, np.full(stopband.size, self.stopband_level)]
        return fourier(np.r_[bins, stopband], self.length), np.r_[a, 0 * stopband], b

    def sidelobe_peaks(self, i: Array) -> Array:
        """Where the spectrum has its local maxima in the stop band, edges included."""
        if self.bandwidth is None:
            return np.empty(0)
        edge, n = self.bandwidth * self.dt, 128 * self.length
        height = np.abs(np.fft.rfft(i, n))
        higher = (height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:])
        f = (1 + np.flatnonzero(higher)) / n
        k = -2j * np.pi * np.arange(self.length)
        for _ in range(3):  # Newton's method on the slope of the squared magnitude
            value, first, second = [i, k * i, k**2 * i] @ fourier(f, self.length).T
            slope = (value.conj() * first).real
            bend = (value.conj() * second).real + abs(first) ** 2
            f -= np.clip(slope / np.where(bend < 0, bend, -np.inf), -1 / n, 1 / n)
        return np.r_[edge, f[f > edge], 0.5]

    def excess(self, i: Array) -> float:
        """The largest ratio of the spectrum to its limit, at any frequency."""
        ratios = [0.0]
        if (limit := self.band_limit) is not None:
            ratios.append(limit.spectrum(i)[-limit.n_high :].max() / limit.epsilon)
        if self.bandwidth is not None:
            if self.length <= SHORT:
                height = np.abs(fourier(self.sidelobe_peaks(i), i.size) @ i).max()
            else:
                height = _highest(i, self.bandwidth * self.dt)
            ratios.append(height / (self.stopband_level * i.sum()))
        return float(max(ratios))

    def overshoots(self, i: Array) -> Array:
        """The frequencies of the sidelobe peaks that exceed the stop band's level."""
        f = self.sidelobe_peaks(i)
        return f[np.abs(fourier(f, self.length) @ i) > self.stopband_level * i.sum()]

    def tidy(self, i: Array) -> Array | None:
        """A solver's answer, moved exactly onto its bounds and its size; or None."""
        i = np.where(i > 1e-11 * self.flat, i, 0)
        full = i > self.peak * (1 - 1e-11)
        i[full] = self.peak
        missing = self.total - np.sum(i[full] ** self.power)
        if missing > 0 and i[~full].any():
            i[~full] *= (missing / np.sum(i[~full] ** self.power)) ** (1 / self.power)
        i = np.minimum(i, self.peak)
        fits = math.isclose(np.sum(i**self.power), self.total, rel_tol=1e-12)
        return i if fits else None

    def __str__(self) -> str:
        parts = [f"length = {self.length}", self.size]
        if self.peak < math.inf:
            parts.append(f"peak = {self.peak:g}")
        if self.band_limit is not None:
            parts.append(f"band_limit = {self.band_limit}")
        if self.bandwidth is not None:
            edge, level = si(self.bandwidth, "Hz"), self.stopband_level
            parts.append(f"bandwidth = {edge} at stopband_level = {level:g}")
        return ", ".join(parts[:-1]) + " and " + parts[-1]


def _highest(i: Array, edge: float) -> float:
    """The height of a long signal's spectrum from ``edge`` on, a little overstated.

    The grid has 32 points to a ripple. Between two of them the spectrum rises above
    the higher by at most an eighth of its second difference, which we allow twice.
    """
    n = 2 * fft.next_fast_len(16 * i.size, real=True)
    height = np.pad(np.abs(fft.rfft(i, n)), 1, "reflect")[math.ceil(edge * n - 1e-6) :]
    peaks = height[1:-1] + np.maximum(-np.diff(height, 2), 0) / 4
    return max(peaks.max(), abs(fourier(np.array([edge]), i.size)[0] @ i))


def _checked_bandwidth(
    bandwidth: float | None, level: float | None, dt: float
) -> tuple[float | None, float]:
    if bandwidth is None:
        if level is not None:
            raise ValueError(
                f"stopband_level = {messages.brief(level)} applies above a bandwidth; "
                "pass bandwidth in hertz as well."
            )
        return None, STOPBAND_LEVEL
    bandwidth = checks.positive("bandwidth", bandwidth)
    if bandwidth * dt > 0.5 * (1 + 1e-12):
        raise ValueError(
            f"bandwidth = {si(bandwidth, 'Hz')} is above the Nyquist frequency, "
            f"{si(0.5 / dt, 'Hz')}, and limits nothing; lower it or leave it out."
        )
    level = STOPBAND_LEVEL if level is None else checks.number("stopband_level", level)
    if not 0 < level < 1:
        raise ValueError(
            f"stopband_level = {level:g}; pass a ratio of amplitudes between 0 and 1, "
            "such as 0.01 for -40 dB."
        )
    return bandwidth, checks.positive("stopband_level", level)
