"""The slow part of an estimate, mended with the whole record in view.

A power law leaves a long tail behind each sound, which a window cannot tell from a
baseline. Slow waves lose little, so their misfit can simply be added back.
"""

import math

import numpy as np
from scipy import fft, ndimage

from ...core.checks import Array
from .record import SHORTEST_WINDOW, Record

BLOCK = 32  # samples that one matrix product attenuates
_ITERATIONS = 12


def level(y: Array, ideal: Array, record: Record) -> Array:
    """The estimates ``ideal``, changed so that their slow parts agree with y."""
    # To slow waves, a modulation is one flash at its centre.
    share = record.i**2 / np.sum(record.i**2)
    lags = np.arange(record.i.size)
    centre = share @ lags
    spread = math.sqrt(share @ (lags - centre) ** 2)
    width = max(record.blur(record.n_samples), SHORTEST_WINDOW / 16, 3 * spread)

    law = _Law(record, record.start - centre)
    for _ in range(_ITERATIONS):
        baseline = ideal[:, :1]
        misfit = y - baseline - law.attenuate(ideal - baseline)
        ideal = ideal + ndimage.gaussian_filter1d(misfit, width)
    return ideal


class _Law:
    """P(s) = n P0(n s) for a whole record, whose sample 0 has the time ``start``."""

    def __init__(self, record: Record, start: float) -> None:
        self._start = start
        self._margin = record.margin(record.n_samples)
        self._period = fft.next_fast_len(3 * (record.n_samples + self._margin), True)
        self._s = 2j * np.pi * fft.rfftfreq(self._period)
        self._index = record.index(self._s)
        self._block = np.vander(np.exp(-self._s * self._index), BLOCK, True).T

    def attenuate(self, lossless: Array) -> Array:
        """What is recorded of each row."""
        s = self._s
        sound = np.pad(lossless, [(0, 0), (0, self._margin)], "edge")
        first = max(math.ceil(-self._start), 0)  # what comes earlier has lost nothing
        spectrum = fft.rfft(sound * (np.arange(sound.shape[1]) < first), self._period)
        for sample in range(first, sound.shape[1], BLOCK):
            part = sound[:, sample : sample + BLOCK]
            travel = self._start + sample
            way = self._index * np.exp(s * self._start - s * self._index * travel)
            spectrum += part @ self._block[: part.shape[1]] * way
        return fft.irfft(spectrum, self._period)[:, : lossless.shape[1]]
