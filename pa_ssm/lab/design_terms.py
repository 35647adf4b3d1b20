"""The terms on which a modulation is designed for a real experiment."""

import math

import numpy as np

from ..core.checks import Array
from ..core.propagation import RANK_TOLERANCE
from ..design.terms import Terms
from .bench import Bench

_LEAD = 64  # samples by which a band-limited model's sound may precede the light


class BenchTerms(Terms):
    """A bench's record may start late, and may hold no sound at all."""

    model: Bench

    def impulse_response(self, length: int) -> tuple[Array, int]:
        """As for `Terms`."""
        model = self.model
        dt = model.grid.dt
        G = model.matrix([1.0])
        since_the_light = max(math.ceil(model.t0 / dt), 0)
        early = min(since_the_light + _LEAD, length - 1)
        if early == 0:
            return G, 0
        before = model._with_record(model.t0 - early * dt, early).matrix([1.0])
        if model.t0 > 0 or before.any():
            return np.vstack([before, G]), early
        return G, 0

    def round_off(self) -> float:
        """An H that holds no sound is round-off of full rank.

        Only the size of the nearest cell's sound, wherever the record lies, shows that.
        """
        model = self.model
        times = model.travel_time
        n_samples = math.ceil(times.min() / model.grid.dt) + len(model.response) + 16
        H = model._with_record(0.0, n_samples).operator([1.0])
        nearest = times == times.min()
        return RANK_TOLERANCE * float(np.linalg.norm(H @ nearest))
