"""The cost of a long code, from its autocorrelation."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..core import memory
from ..core.checks import Array
from ..numerics.cost import RIDGE, Kernel, log_cost

# The share of the impulse response's energy that is dropped at either end. It steers
# the search only: the cost and the bound that a user sees come from all of it.
_NEGLIGIBLE = 1e-8


class _Cut(NamedTuple):
    """Rows of the response to some samples of the code, which miss the record."""

    samples: slice
    rows: range


class LongCost:
    """log J and its gradient, in a time that hardly depends on the code's length.

    If the record holds the whole response, M = U^T T(r) U, with T the Toeplitz matrix
    of the code's autocorrelation r. Only lags shorter than U count, so M is a sum over
    a few frequencies. What the record cuts off at either end is then taken away.
    """

    def __init__(self, kernel: Kernel) -> None:
        self.weights = kernel.weights
        self.prior = kernel.prior
        energy = np.cumsum(np.sum(kernel.U**2, axis=1))
        shares = np.array([_NEGLIGIBLE, 1 - _NEGLIGIBLE])
        first, last = np.searchsorted(energy, shares * energy[-1])
        U = kernel.U[first : last + 1]

        # The record is the rows from start to stop of the convolution of U with i, and
        # only the samples of i from a to b reach it.
        start = kernel.early - first
        stop = len(kernel.U) - first
        a = max(start - len(U) + 1, 0)
        b = min(stop, kernel.length)
        self._used = slice(a, b)
        self.lags = min(len(U), b - a)
        self._size = fft.next_fast_len(b - a + self.lags, real=True)
        self.period = fft.next_fast_len(len(U) + self.lags, real=True)
        memory.require(
            f"A design for an impulse response of {len(U)} samples",
            (3 * len(kernel.U) + 10 * self.period) * U.shape[1] + 300 * kernel.length,
            "use fewer cells, a shorter record or a shorter modulation",
        )
        self._spectra = fft.rfft(U.T, self.period)
        self._parts = np.array([self._spectra.real, self._spectra.imag])
        self.sides = sides(self.period)

        late = b - self.lags
        head = _Cut(slice(a, a + self.lags), range(start - a))
        tail = _Cut(slice(late, b), range(stop - late, self.lags + len(U) - 1))
        self._cuts = [cut for cut in (head, tail) if cut.rows]

    def information(self, power: Array) -> Array:
        """M for a power spectrum on the frequencies of an FFT of ``period`` points."""
        weighted = self._parts * (power * self.sides)
        return np.sum(weighted @ self._parts.mT, axis=0)

    def form(self, W: Array) -> Array:
        """The q with trace(W M) = sum(sides * q * power)."""
        return np.einsum("knf,knf->f", W @ self._parts, self._parts)

    def __call__(self, i: Array) -> tuple[float, Array]:
        """log J and its gradient with respect to i."""
        spectrum = fft.rfft(i[self._used], self._size)
        r = fft.irfft(spectrum.real**2 + spectrum.imag**2, self._size)
        M = self.information(self.even(r, self.period)) + self.prior
        M += RIDGE * r[0] * np.eye(len(M))
        missed = [self._missed(i, cut) for cut in self._cuts]
        for rows in missed:
            M -= rows @ rows.T
        value, W = log_cost(M, self.weights)

        q = self.even(fft.irfft(self.form(W), self.period), self._size)
        slope = np.zeros(i.size)
        slope[self._used] = fft.irfft(q * spectrum, self._size)[: i[self._used].size]
        for cut, rows in zip(self._cuts, missed, strict=True):
            record = np.zeros((len(M), self.period))
            record[:, cut.rows] = W @ rows
            back = np.sum(fft.rfft(record) * self._spectra.conj(), axis=0)
            slope[cut.samples] -= fft.irfft(back, self.period)[: self.lags]
        return value, -2 * slope

    def _missed(self, i: Array, cut: _Cut) -> Array:
        """The part of each unknown's trace that this end of the record cuts off."""
        drive = fft.rfft(i[cut.samples], self.period)
        return fft.irfft(self._spectra * drive, self.period)[:, cut.rows]

    def even(self, by_lag: Array, period: int) -> Array:
        """The transform of the even sequence that has these first lags and no more."""
        return 2 * fft.rfft(by_lag[: self.lags], period).real - by_lag[0]


def sides(period: int) -> Array:
    """The weights with which the squares of a real FFT sum to the signal's energy."""
    k = np.arange(period // 2 + 1)
    return np.where((k == 0) | (2 * k == period), 1, 2) / period
