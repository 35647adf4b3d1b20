"""The scheme solved in the z-domain, which gives H without a power of A.

This is not in the paper, and a first reading may skip it. The result is the paper's H,
which `Model.matrix_as_printed` computes by Equations 46 to 52. Here z is the variable
of the z-transform, and not the depth. There are four steps.

1. `Contour` transforms in time, so that a delay by one step becomes a factor 1 / z.
2. At each z, Equation 15 is then a recurrence in depth with constant coefficients.
   Its solutions are r^n and r^-n, and `free_space` finds r.
3. `between_walls` adds the echoes of the two boundaries.
4. What the sensor receives from cell n is thus a geometric sequence in n. `Response`
   runs through it, and transforms back to time.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse

from . import scheme
from .checks import Array
from .grid import Grid
from .medium import Medium

Spectrum = Array  # complex, with one entry for each z along the last axis

# A lossless grid rings for ever, so z runs on a circle outside the unit circle. What
# wraps around the FFT's period is damped by _WRAP, and undoing the damping magnifies
# round-off by at most _WRAP ** (-1 / _PERIODS). The two errors meet near 1e-12.
_PERIODS = 4
_WRAP = 1e-13
_BLOCK = 16  # nodes that are transformed at once, which bounds the memory
# Smaller numbers count as zero, since some processors crawl on subnormal ones.
_NEGLIGIBLE = 1e-100

#: The error of H, relative to its largest entry.
ACCURACY = 1e-12
#: Singular values of H below this fraction of the largest are rounding error.
RANK_TOLERANCE = 10 * ACCURACY

#: Working memory of `Response`, in floats per sample of the record.
WORKSPACE = _PERIODS * (4 * _BLOCK + 16)
#: What each trace of a batch adds to it.
WORKSPACE_PER_TRACE = 4 * _PERIODS


class Contour:
    """The points z at which a record of ``n_samples`` is transformed.

    The transform also covers the samples ``before`` and ``after`` the record.
    """

    def __init__(self, n_samples: int, before: int = 0, after: int = 0) -> None:
        self.n_samples = n_samples
        span = before + n_samples + after
        self.record = slice(before, before + n_samples)
        self.period = fft.next_fast_len(_PERIODS * max(span, 8), real=True)
        log_radius = -np.log(_WRAP) / self.period
        self.log_z = log_radius + 2j * np.pi * fft.rfftfreq(self.period)
        self.growth = np.exp(log_radius * np.arange(span))

    def transform(self, signal: Array) -> Spectrum:
        """The z-transform of the part of a signal that can reach the record."""
        signal = signal[: self.growth.size]
        return fft.rfft(signal / self.growth[: signal.size], self.period)

    def invert(self, spectrum: Spectrum) -> Array:
        """The record whose z-transform lies along the last axis."""
        damped = fft.irfft(spectrum, self.period)
        return damped[..., self.record] * self.growth[self.record]

    def invert_transposed(self, record: Array) -> Spectrum:
        """The w that makes record @ invert(spectrum) equal (w @ spectrum).real."""
        record = np.pad(record * self.growth[self.record], (self.record.start, 0))
        w = fft.rfft(record, self.period).conj() / self.period
        w[1 : (self.period + 1) // 2] *= 2  # these stand for negative frequencies too
        return w


def free_space(medium: Medium, grid: Grid, log_z: Spectrum) -> tuple[Spectrum, ...]:
    """r, and the pressure at a node per unit of b there, on a grid without walls.

    Transformed, Equation 15 reads  w (p[n+1] - 2 p[n] + p[n-1]) - q p[n] = dz² b[n] u,
    with w = 1 + gamma (z - 1/z) and q = alpha dz² (z - 2 + 1/z).
    """
    alpha, gamma = scheme.coefficients(medium, grid)
    w = 1 + 2 * gamma * np.sinh(log_z)
    q = alpha * (2 * grid.dz * np.sinh(log_z / 2)) ** 2
    # p[n] = r^n gives w r² - (2 w + q) r + w = 0. Take the root that decays with
    # distance, in the form that neither cancels nor divides by w, which can vanish.
    root = np.sqrt(q * (q + 4 * w))
    root = np.where((root * np.conj(2 * w + q)).real < 0, -root, root)
    r = 2 * w / (2 * w + q + root)
    at_source = -(grid.dz**2) / root
    return r, at_source


def power(r: Spectrum, n: int) -> Spectrum:
    """r^n, or zero where that is negligible."""
    with np.errstate(under="ignore"):
        result = np.abs(r) ** float(n) * np.exp(1j * float(n) * np.angle(r))
    return np.where(np.abs(result) < _NEGLIGIBLE, 0, result)


@dataclass(frozen=True)
class Wave:
    """``amplitude`` from the first of ``nodes``, times r for each further one."""

    amplitude: Spectrum
    nodes: range


@dataclass(frozen=True)
class Response:
    """The linear map from d to the record, as a sum of waves.

    Row n of ``weights`` shares the deposit of cell n among the nodes from which the
    waves start. The first ``silent`` samples precede the light, and are exactly zero.
    """

    contour: Contour
    r: Spectrum
    waves: list[Wave]
    weights: sparse.csr_array
    silent: int

    def _blocks(self) -> Iterator[tuple[list[int], Spectrum, Spectrum]]:
        """The waves in blocks of nodes, as (nodes, lead, powers).

        The spectrum that comes from ``nodes[j]`` is ``lead * powers[j]``, where
        ``powers[j]`` is r^j.
        """
        powers = np.vander(self.r, _BLOCK + 1, increasing=True).T.copy()
        for wave in self.waves:
            lead = wave.amplitude
            floor = _NEGLIGIBLE * np.abs(lead).max()
            for start in range(0, len(wave.nodes), _BLOCK):
                nodes = list(wave.nodes[start : start + _BLOCK])
                yield nodes, lead, powers[: len(nodes)]
                lead = lead * powers[-1]
                lead[np.abs(lead) < floor] = 0

    def matrix(self) -> Array:
        """H, of shape (n_samples, n_cells)."""
        columns = np.zeros((self.weights.shape[0], self.contour.n_samples))
        by_node = self.weights.T.tocsr()
        for nodes, lead, powers in self._blocks():
            shares = by_node[nodes].toarray().T
            records = self.contour.invert(lead * powers)
            cells = np.flatnonzero(shares.any(axis=1))
            for start in range(0, cells.size, 4 * _BLOCK):
                some = cells[start : start + 4 * _BLOCK]
                columns[some] += shares[some] @ records
        columns[:, : self.silent] = 0
        return columns.T

    def apply(self, d: Array) -> Array:
        """H d, for d along the last axis, without forming H."""
        sources = d.reshape(-1, d.shape[-1]) @ self.weights
        spectrum = np.zeros((len(sources), self.r.size), complex)
        for nodes, lead, powers in self._blocks():
            spectrum += lead * (sources[:, nodes] @ powers)
        record = self.contour.invert(spectrum)
        record[:, : self.silent] = 0
        return record.reshape(*d.shape[:-1], -1)

    def apply_transposed(self, y: Array) -> Array:
        """H^T y for one record, without forming H."""
        lit = np.arange(y.size) >= self.silent
        w = self.contour.invert_transposed(y * lit)
        at_nodes = np.zeros(self.weights.shape[1])
        for nodes, lead, powers in self._blocks():
            at_nodes[nodes] += (powers @ (lead * w)).real
        return self.weights @ at_nodes


def between_walls(
    r: Spectrum, drive: Spectrum, n_cells: int, front: int, back: int | None
) -> list[Wave]:
    """The waves that reach a sensor at the first cell, by the method of images.

    ``front`` and ``back`` count the empty cells before each wall; None is no wall.
    A path of n cells is a factor r^n, and each wall inverts the wave.
    """
    # Every wave passes the sensor, and returns to it from the front wall.
    direct = drive * (1 - power(r, 2 * (front + 1)))
    if back is None:
        return [Wave(direct, range(n_cells))]
    # Any number of round trips between the walls may come first: a geometric series.
    round_trip = power(r, 2 * (front + n_cells + back + 1))
    direct = direct / (1 - round_trip)
    # By way of the back wall, the last cell is the nearest.
    echo = -direct * power(r, n_cells + 2 * back + 1)
    return [Wave(direct, range(n_cells)), Wave(echo, range(n_cells)[::-1])]
