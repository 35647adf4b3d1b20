"""The part of an estimate that its trace does not support.

The posterior takes whatever stands above the noise for sound, however much the medium
should have weakened it. So it amplifies interference without bound, and likewise what
a wrong law fails to explain. Either gives a restored spectrum that rises with the
gain, which the spectrum of a real source hardly does.

We compare two bands of the estimate: the *faint* frequencies, which have lost 1.5 to
4 nepers, and the *lost* ones, which have lost more. If the lost band holds more energy
than a level spectrum would put there, the trace contradicts the law, and both bands
are left as they were recorded.
"""

import numpy as np

from ...core.checks import Array, Flags
from .posterior import Posterior
from .record import Waves

_FAINT = 1.5  # nepers: weakened 4.5 times
_LOST = 4.0  # weakened 55 times; an error of a tenth in this loss changes it by half
# Nothing is recorded beyond 14 nepers, which leave 1e-6. By Stokes' law the lost band
# is then (sqrt(14) - sqrt(4)) / (sqrt(4) - sqrt(1.5)) times as wide as the faint.
_LEVEL_SPECTRUM = 2.25


def unsupported(fit: Posterior, waves: Waves, fade: Array) -> Array:
    """For each trace, the correction of both bands if that is in doubt, or else zeros.

    ``fade`` says how much each sample of the window counts.
    """
    x = fit.amplitudes

    def energy(band: Flags) -> Array:
        return (x[:, band] @ waves.lossless[:, band].T) ** 2 @ fade

    is_lost = waves.nepers > _LOST
    is_faint = (waves.nepers > _FAINT) & ~is_lost
    rises = energy(is_lost) > _LEVEL_SPECTRUM * energy(is_faint)

    # Take out whole modes. In a window, huge sinusoids leak into their neighbours.
    doubted = np.maximum.accumulate(fit.shares @ waves.nepers) > _FAINT
    amplitudes = (fit.coefficients * np.outer(rises, doubted)) @ fit.modes
    return amplitudes @ (waves.lossless - waves.attenuated).T
