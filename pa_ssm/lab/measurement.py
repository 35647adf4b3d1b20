"""The forward model of a measurement, and the function that builds it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ..core import Grid, Medium, checks
from ..core.checks import Array
from ..core.messages import si
from ..core.propagation import Response
from ..design.terms import terms_of
from . import slabs
from .aperture import Aperture
from .beam import Beam
from .bench import Bench
from .design_terms import BenchTerms
from .sound import Sound


@dataclass(frozen=True)
class MeasurementModel(Bench):
    """What `Model.for_measurement` returns, which describes the fields."""

    def _response(self, i: Array, floats_per_sample: int) -> Response:
        return Sound(self).response(i, floats_per_sample)


terms_of.register(MeasurementModel, BenchTerms)


def for_measurement(
    medium: Medium,
    dt: float,
    n_samples: int,
    depth: float,
    fluence: float,
    standoff: float = 0.0,
    response: ArrayLike | None = None,
    *,
    t0: float = 0.0,
    dz: float | None = None,
    beam: Beam | None = None,
    mode: str = "backward",
    surface: str = "matched",
    coupling: Medium | None = None,
    window: Sequence[slabs.Slab] = (),
    backing: Sequence[slabs.Slab | Medium | str] = (),
    aperture: Aperture = None,
) -> MeasurementModel:
    """A model that is accurate enough to invert a measured trace.

    The medium is unbounded unless a ``backing`` ends it, the model is of second order
    and the light is conserved. It has the methods of `Model`, except those that need
    a finite state. Depth always counts from the lit face.

    Parameters
    ----------
    medium : Medium
        The sample's acoustics. With a real laser's ``fluence``, 100 W/m² or more, it
        needs a real ``beta_over_cp``, and the paper's placeholder of 1 is refused.
    dt : float
        Time between samples, in s. Put several samples, five if you can, across
        the half-height width of the laser pulse.
    n_samples : int
        Length of the record.
    depth : float
        Thickness of the region to reconstruct, from the lit face down, in m.
    fluence : float
        chi, in W/m², as for `Model`, on the beam's axis.
    standoff : float
        Distance from the sensor to the window, or else to the nearer face of that
        region, in m.
    response : array_like, optional
        The transducer's impulse response at the same dt, from zero delay on. The
        trace is ``np.convolve(pressure, response)``, so [1] is an ideal sensor.
    t0 : float
        y[k] is the sample at t0 + k dt, in s, while i[k] stays at k dt. A late t0
        leaves out the laser's pick-up and the dead time.
    dz : float, optional
        The cells' thickness, in m; by default ``sound_speed * dt``. Up to the
        distance that sound covers in half the pulse's half-height width, coarser
        cells lose little. In forward mode, or with a backing, they shrink so as
        to fill ``depth``.
    beam : Beam, optional
        By default a plane wave. The sensor is centred on the beam's axis. A beam may
        cross a ``coupling`` liquid, unless its refraction would put a trace about 1%
        off, or the sample's other face reflects.
    mode : str
        "backward": the sensor stands in front of the lit face. "forward": it
        stands behind the far face, which lies at ``depth``.
    surface : str
        The lit face in forward mode: "matched" to more of the same liquid, "free"
        (air, which reflects with the opposite sign) or "rigid".
    coupling : Medium, optional
        The liquid of the standoff; by default the sample's. A sample with no density
        is matched to it in impedance. A sample with a density reflects at its face,
        and the liquid then needs a density too. `Medium.water` has one, and so has a
        medium derived from it; such a sample is matched to a liquid that has none.
    window : list of (Medium, float)
        Clear slabs between the standoff and the sample, listed from the sensor on,
        each with its thickness in m.
    backing : list
        What lies beyond the sample's other face, listed away from the sensor: slabs,
        and then a Medium that goes on for ever, "free" or "rigid". ``depth`` is then
        the sample's thickness. In forward mode ["free"] is ``surface="free"``.

        Each slab needs a density, and may have any law of attenuation. It neither
        absorbs nor reflects light. Slabs are for plane waves, and cannot be combined
        with ``beam``.
    aperture : float or (float, float), optional
        The radius of a flat sensor, in m, or (inner, outer) for a ring; by default a
        point. The trace is the mean pressure over it. It matters with a ``beam``,
        since a plane wave is the same all over any sensor.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> model = pa.Model.for_measurement(
    ...     pa.Medium.water(), dt=4e-9, n_samples=600, depth=1e-3, fluence=1e9,
    ...     standoff=2e-3,
    ... )
    >>> print(f"{model.grid.n_cells} cells of {model.grid.dz * 1e6:.1f} µm")
    169 cells of 5.9 µm
    """
    checks.instance("medium", medium, Medium)
    dt = checks.positive("dt", dt)
    depth = checks.positive("depth", depth)
    if dz is not None and checks.positive("dz", dz) > depth * (1 + 1e-12):
        raise ValueError(
            f"dz = {si(dz, 'm')} is more than depth = {si(depth, 'm')}; pass both "
            "in metres."
        )
    backing = slabs.checked_backing(backing)

    dz = medium.sound_speed * dt if dz is None else float(dz)
    n_cells = math.ceil(depth / dz * (1 - 1e-12))
    ends_at_depth = bool(backing) or str(mode) == "forward"
    if ends_at_depth and not math.isclose(n_cells * dz, depth):
        dz = depth / n_cells

    taps = [1.0] if response is None else checks.array("response", response)
    return MeasurementModel(
        medium,
        Grid(dz, dt, n_cells, n_samples),
        fluence,
        standoff=standoff,
        response=tuple(taps),
        t0=t0,
        beam=beam,
        mode=mode,
        surface=surface,
        coupling=coupling,
        window=slabs.checked_window(window),
        backing=backing,
        aperture=aperture,
    )
