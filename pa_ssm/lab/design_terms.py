"""The terms on which a modulation is designed for a real experiment.

The BLUE's cost spends most light on the waves of the profile that the sensor hears
least. Cells that are too thin to resolve would draw nearly all the light out of the
sensor's band, so the unknowns are layers whose finest wave is still within it.
"""

import math

import numpy as np
from scipy import fft

from ..core.checks import Array
from ..core.propagation import RANK_TOLERANCE
from ..design.terms import Terms
from .bench import Bench
from .sound import BLURS

_LEAD = 64  # samples by which a band-limited model's sound may precede the light
# The band ends where the spectrum has fallen to this share of its peak, which lies
# between the -3 dB and the -6 dB that data sheets quote.
_BAND_EDGE = 0.6
_OVERSAMPLING = 4  # of the spectrum in which that edge is sought


class SensorTerms(Terms):
    """A real laser is limited by its peak, and a real sensor by its band."""

    def dose(self, length: int, peak: float) -> float:
        """Half of the samples at the peak, which leaves a code most room to vary."""
        return math.ceil(length / 2) * peak

    def cells_per_layer(self) -> int:
        """The fewest cells that span half a wavelength at the top of the band."""
        model = self.model
        traces, arrivals = self._heard_cells()
        if arrivals.size < 2 or np.ptp(arrivals) == 0:
            return 1
        samples_per_cell = np.ptp(arrivals) / (arrivals.size - 1) / model.grid.dt
        # Loss narrows the band with depth, and the worst cell dominates the cost.
        top = min(_top_of_band(trace) for trace in traces.T)
        half_period = 0.5 / top
        return min(math.ceil(half_period / samples_per_cell), model.grid.n_cells)

    def _heard_cells(self) -> tuple[Array, Array]:
        """The impulse responses of the cells, in columns, and their travel times."""
        model = self.model
        heard = model.travel_time <= model.time[-1]
        return model.matrix([1.0])[:, heard], model.travel_time[heard]


class BenchTerms(SensorTerms):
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

    def _heard_cells(self) -> tuple[Array, Array]:
        """All cells, in a record that holds their sound wherever the user's lies."""
        model = self.model
        dt = model.grid.dt
        arrivals = (model.travel_time - model.t0) / dt
        margin = _LEAD + BLURS * model.blur / dt
        first = math.floor(arrivals.min() - margin)
        last = math.ceil(arrivals.max() + margin) + len(model.response)
        whole = model._with_record(model.t0 + first * dt, last - first)
        return whole.matrix([1.0]), model.travel_time


def _top_of_band(trace: Array) -> float:
    """The highest frequency within a trace's band, in cycles per sample."""
    n = fft.next_fast_len(_OVERSAMPLING * trace.size, real=True)
    spectrum = np.abs(fft.rfft(trace, n))
    in_band = np.flatnonzero(spectrum >= _BAND_EDGE * spectrum.max())
    return float(in_band[-1] + 1) / n
