"""The law of attenuation, in one window of a record at a time.

After an instantaneous flash, the Laplace transforms of the pressure in a lossy and in
a lossless medium obey P(s) = n P0(n s) in any number of dimensions, where n = k c0 / s
and k is the medium's wavenumber; by Stokes' law, n = 1 / sqrt(1 + tau s). This
continuous law is what we invert: a finite difference scheme is least exact at the high
frequencies that matter here. Time is counted in samples.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, signal

from ... import attenuation
from ...core import Medium
from ...core.checks import Array

SHORTEST_WINDOW = 128  # enough samples to measure the noise in
PRECISION = 1e-6  # of a trace's height: the least noise that we ever assume


@dataclass(frozen=True, eq=False)
class Waves:
    """Sinusoids that can make up the lossless trace, as columns over one window."""

    frequencies: Array  # in radians per sample
    nepers: Array  # the loss of each, where the window begins to count
    lossless: Array
    attenuated: Array


@dataclass(frozen=True, eq=False)
class Record:
    """What the traces of a batch share: the medium, the clock and the light."""

    medium: Medium
    dt: float  # in s
    n_samples: int
    start: float  # the time of sample 0 after i[0]
    i: Array  # the modulation; one sample for a flash

    @property
    def first_lit(self) -> int:
        """The first sample that does not precede the light."""
        return max(math.ceil(-self.start), 0)

    def part(self, first: int, stop: int) -> "Record":
        """A stretch of this record. Only one that starts in the light has waves."""
        return replace(self, n_samples=stop - first, start=self.start + first)

    def index(self, s: Array) -> Array:
        """The refractive index n at the complex frequencies s."""
        return attenuation.refractive_index(self.medium, s / self.dt)

    def blur(self, sample: int) -> float:
        """How far the loss has spread the sound that arrives at a sample."""
        travel_time = (self.start + sample) * self.dt
        return attenuation.blur(self.medium, travel_time) / self.dt

    def margin(self, sample: int) -> int:
        """How far the blur carries sound into a window, from either side."""
        return 24 + math.ceil(7 * self.blur(sample))

    def window_size(self, sample: int) -> int:
        """Many times the blur, and room for the whole modulation on either side."""
        for_a_flash = max(SHORTEST_WINDOW, math.ceil(16 * self.blur(sample)))
        return for_a_flash + 2 * (self.i.size - 1)

    def windows(self) -> Iterator[slice]:
        """Overlapping stretches of the record, which lengthen as the blur grows."""
        first = stop = 0
        while stop < self.n_samples:
            size = self.window_size(first + SHORTEST_WINDOW)
            stop = min(first + size, self.n_samples)
            yield slice(max(stop - size, 0), stop)
            first += size // 2

    def waves(self, window: slice) -> Waves:
        """The waves that a window can hold, with the modulation applied to them."""
        if self.i.size == 1:
            return self._after_a_flash(window)
        heard = self._heard_in(window)
        flash = self._after_a_flash(heard)
        silent = self.i.size - 1 - (window.start - heard.start)
        kernel = self.i[:, None] / np.linalg.norm(self.i)
        # A modulation does not turn a constant into one, so the baseline is a column.
        baseline = np.ones((window.stop - window.start, 1))

        def modulated(columns: Array) -> Array:
            padded = np.pad(columns, [(silent, 0), (0, 0)])
            sound = signal.fftconvolve(padded, kernel, "valid", axes=0)
            return np.hstack([sound, baseline])

        return Waves(
            frequencies=np.append(flash.frequencies, 0),
            nepers=np.append(flash.nepers, 0),
            lossless=modulated(flash.lossless),
            attenuated=modulated(flash.attenuated),
        )

    def floats_of_waves(self, window: slice) -> int:
        """The size of the largest matrix that `waves` builds for a window."""
        heard = self._heard_in(window)
        return self._period(heard) * 2 * self._frequencies(heard).size

    def _heard_in(self, window: slice) -> slice:
        """The part of a flash's trace that the modulation carries into a window."""
        return slice(self._lit(window.start - (self.i.size - 1)), window.stop)

    def _lit(self, sample: int) -> int:
        """This sample, or a later one if it would precede the light."""
        return max(sample, -math.floor(self.start))

    def _period(self, window: slice) -> int:
        """A length for the FFT over which the blur does not wrap around."""
        size = window.stop - window.start
        return fft.next_fast_len(size + 3 * self.margin(window.stop), real=True)

    def _frequencies(self, window: slice) -> Array:
        """The angular frequencies of which anything arrives in a window."""
        earliest = self.start + self._lit(window.start - self.margin(window.stop))
        s = 2j * np.pi * fft.rfftfreq(self._period(window))
        left = np.exp(-earliest * (s * self.index(s)).real)
        return s.imag[left > 1e-3 * PRECISION]

    def _after_a_flash(self, window: slice) -> Waves:
        """The waves of an instantaneous flash.

        The last window's margin lies beyond the record: that sound is an unknown too.
        """
        size = window.stop - window.start
        margin = self.margin(window.stop)
        first = self._lit(window.start - margin)
        times = self.start + np.arange(first, window.stop + margin)
        frequencies = self._frequencies(window)
        s = 1j * frequencies[:, None]
        index = self.index(s)

        phases = np.outer(times, frequencies)
        waves = np.hstack([np.cos(phases), np.sin(phases[:, 1:])])
        law = index * np.exp(s * (self.start + window.start) - s * index * times)
        attenuated = fft.irfft(law @ waves, self._period(window), axis=0)[:size]
        # The law leaves a constant as it is, but the sum over times misses that where
        # it starts abruptly. Charge the difference to the first sample.
        attenuated += np.outer(1 - attenuated[:, 0], waves[0])
        nepers = (s * index).real.ravel() * (self.start + window.start + size / 4)
        return Waves(
            frequencies=np.r_[frequencies, frequencies[1:]],
            nepers=np.r_[nepers, nepers[1:]],
            lossless=waves[window.start - first :][:size],
            attenuated=attenuated,
        )
