"""The statistical model of one window, and its posterior mean.

    y = A x + noise,    x ~ N(0, (sigma / omega)² K),    noise ~ N(0, sigma² I)

x is the lossless trace, as amplitudes of sinusoids. A is the loss, and K the spectrum
of a Matérn-7/2 correlation. In the singular basis of A K^(1/2), the coefficients of y
are independent. The noise's sigma has the prior 1 / sigma, and is integrated out. The
values of omega are averaged, each with the weight of its evidence.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.checks import Array
from ...numerics.reduction import svd
from .record import Waves

_OMEGAS = np.logspace(-8, 2, 121)  # as fractions of the largest singular value
_RANK_TOLERANCE = 1e-11  # smaller singular values are rounding error


@dataclass(frozen=True, eq=False)
class Posterior:
    """What one prior makes of a window.

    A mode is an x whose recorded sound is a singular vector. The modes run from low
    frequencies to high ones.
    """

    modes: Array  # (modes, sinusoids)
    shares: Array  # of each sinusoid in each mode; a row adds up to 1
    coefficients: Array  # (traces, modes), the posterior mean
    log_evidence: Array  # (traces,)

    @property
    def amplitudes(self) -> Array:
        """The posterior mean of x, with a row for each trace."""
        return self.coefficients @ self.modes


def posterior(waves: Waves, length: float, y: Array, noise_floor: Array) -> Posterior:
    """The posterior for a correlation length in samples, and at least this noise."""
    prior_std = (1 + (length * waves.frequencies) ** 2 / 7) ** -2
    u, s, vt = svd(waves.attenuated * prior_std)
    seen = s > _RANK_TOLERANCE * s[0]
    u = u[:, seen]
    beta = y @ u
    n = y.shape[1]
    unexplained = np.sum((y - beta @ u.T) ** 2, axis=1) + n * noise_floor**2

    # Tikhonov's filter factors f, and 1 - f, with a row for each omega.
    ratio = (_OMEGAS[:, None] * s[0] / s[seen]) ** 2
    passed = 1 / (1 + ratio)
    stopped = ratio * passed
    energy = beta**2 @ stopped.T + unexplained[:, None]
    log_evidence = (np.log(stopped).sum(axis=1) - n * np.log(energy)) / 2

    factors = special.softmax(log_evidence, axis=1) @ passed
    return Posterior(
        modes=vt[seen] * prior_std / s[seen, None],
        shares=vt[seen] ** 2,
        coefficients=factors * beta,
        log_evidence=special.logsumexp(log_evidence, axis=1),
    )
