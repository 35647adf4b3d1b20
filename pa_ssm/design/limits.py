"""Which modulations a laser can make."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core import ForwardModel, Model, checks, memory, messages
from ..core.checks import Array
from ..core.messages import si
from ..core.modulation import BandLimit, fourier
from ..core.propagation import Spectrum
from . import sidelobes
from .terms import terms_of

#: Default height of the spectrum above ``bandwidth``, relative to its height at zero.
STOPBAND_LEVEL = 1e-2
#: Frequencies at which a search first imposes ``bandwidth``, per bin of the DFT.
OVERSAMPLING = 4
#: The longest modulation for which dense matrices are quicker than FFTs.
SHORT = 128
#: Up to this length SLSQP takes over where the quicker steps stall.
MEDIUM = 256

# A solver's sample within this relative distance of a bound is meant to be on it.
_ON_BOUND = 1e-11


class Cones(NamedTuple):
    """The spectral limits, as abs(F i) <= a + b sum(i)."""

    F: Spectrum
    a: Array
    b: Array


@dataclass(frozen=True)
class Limits:
    """All constraints on a modulation. `checked` builds them from a user's input.

    They are 0 <= i <= peak, sum(i**power) = total, and the two kinds of limit on the
    spectrum. A ``power`` of 1 fixes the dose, and 2 the energy.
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
        band_limit: BandLimit | None = None,
        *,
        energy: float | None = None,
        dose: float | None = None,
        peak: float | None = 1.0,
        bandwidth: float | None = None,
        stopband_level: float | None = None,
    ) -> "Limits":
        """The limits that the arguments of `design_excitation` describe."""
        dt = checks.instance("model", model, Model).grid.dt
        length = model._signal_length(length)
        memory.require(f"A design of length = {length}", 300 * length, "shorten it")
        peak = math.inf if peak is None else checks.positive("peak", peak)
        if band_limit is not None:
            _check_band_limit(band_limit, length)  # its epsilon is for unit energy
        elif energy is None and dose is None and peak < math.inf:
            dose = terms_of(model).dose(length, peak)
        power, total = _checked_size(energy, dose)
        bandwidth, level = _checked_bandwidth(bandwidth, stopband_level, dt)

        limits = Limits(length, dt, power, total, peak, band_limit, bandwidth, level)
        if peak < limits.flat[0] * (1 - 1e-13):
            raise ValueError(
                f"No modulation of length = {length} has {limits.size} under peak = "
                f"{peak:g}; raise peak to {limits.flat[0]:.4g} or more "
                "(peak=None lifts it), raise length, or ask for less light."
            )
        return limits

    @property
    def fixes_dose(self) -> bool:
        """Whether ``total`` is the dose, and not the energy."""
        return self.power == 1

    @property
    def size(self) -> str:
        """The equality constraint, as the user would write it."""
        return f"{'dose' if self.fixes_dose else 'energy'} = {self.total:g}"

    @property
    def flat(self) -> Array:
        """The constant signal of the right size, which has the lowest peak."""
        return np.full(self.length, (self.total / self.length) ** (1 / self.power))

    @property
    def highest(self) -> float:
        """The largest sample that a signal of this size can have."""
        return min(self.peak, self.total ** (1 / self.power))

    @property
    def capped(self) -> bool:
        """Whether a signal of this size could exceed the peak at all."""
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

    def cones(self, stopband: Array) -> Cones:
        """The limits at the bins of ``band_limit``, and at these frequencies."""
        bins, allowed = self.bins
        levels = np.full(stopband.size, self.stopband_level)
        return Cones(
            F=fourier(np.r_[bins, stopband], self.length),
            a=np.r_[allowed, np.zeros(stopband.size)],
            b=np.r_[np.zeros(bins.size), levels],
        )

    def sidelobe_peaks(self, i: Array) -> Array:
        """Where the spectrum has its local maxima in the stop band, edges included."""
        if self.bandwidth is None:
            return np.empty(0)
        return sidelobes.peaks(i, self.bandwidth * self.dt)

    def excess(self, i: Array) -> float:
        """The largest ratio of the spectrum to its limit, at any frequency."""
        ratios = [0.0]
        if self.band_limit is not None:
            limited = self.band_limit.spectrum(i)[-self.band_limit.n_high :]
            ratios.append(limited.max() / self.band_limit.epsilon)
        if self.bandwidth is not None:
            if self.length <= SHORT:
                height = np.abs(fourier(self.sidelobe_peaks(i), i.size) @ i).max()
            else:
                height = sidelobes.ceiling(i, self.bandwidth * self.dt)
            ratios.append(height / (self.stopband_level * i.sum()))
        return float(max(ratios))

    def overshoots(self, i: Array) -> Array:
        """The frequencies of the sidelobe peaks that exceed the stop band's level."""
        f = self.sidelobe_peaks(i)
        heights = np.abs(fourier(f, self.length) @ i)
        return f[heights > self.stopband_level * i.sum()]

    def tidy(self, i: Array) -> Array | None:
        """A solver's answer, moved exactly onto its bounds and its size; or None."""
        i = np.where(i > _ON_BOUND * self.flat, i, 0)
        full = i > self.peak * (1 - _ON_BOUND)
        i[full] = self.peak
        missing = self.total - np.sum(i[full] ** self.power)
        if missing > 0 and i[~full].any():
            rest = np.sum(i[~full] ** self.power)
            i[~full] *= (missing / rest) ** (1 / self.power)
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
            parts.append(
                f"bandwidth = {si(self.bandwidth, 'Hz')} at stopband_level = "
                f"{self.stopband_level:g}"
            )
        return ", ".join(parts[:-1]) + " and " + parts[-1]


def _checked_size(energy: float | None, dose: float | None) -> tuple[int, float]:
    """The ``power`` and the ``total``."""
    if dose is None:
        return 2, checks.positive("energy", 1 if energy is None else energy)
    if energy is not None:
        raise ValueError(
            f"energy = {messages.brief(energy)} and dose = {messages.brief(dose)} "
            "both fix the size of the modulation; pass only one of them."
        )
    return 1, checks.positive("dose", dose)


def _check_band_limit(band_limit: BandLimit, length: int) -> None:
    checks.instance("band_limit", band_limit, BandLimit).bins(length)
    n_bins = band_limit.frequencies(length).size
    entries = band_limit.n_high * min(length, SHORT)
    memory.require("band_limit", 20 * (entries + n_bins), "lower n_high or n_zeros")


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
