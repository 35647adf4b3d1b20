"""The forward model of a measurement: a sample, its slabs, a beam and a sensor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import attenuation
from ..core import Grid, Medium, checks, memory, messages, propagation, scheme
from ..core.checks import Array
from ..core.messages import si
from ..core.propagation import RANK_TOLERANCE, Contour, Response, Spectrum, Wave
from ..design.impulse import impulse_response, round_off
from . import aperture as apertures
from . import paths, slabs
from .aperture import Aperture
from .beam import Beam
from .cell_model import CellModel, with_cells
from .refraction import Crossing

_TAPER_WIDTH = 40  # samples to either side over which `_taper` spreads an impulse
_FARTHEST = 1e12  # steps; a longer path would lose its fraction to round-off
_LEAD = 64  # samples by which a band-limited model's sound may precede the light
_BLURS = 8  # how many times its blur a lossy wave may come early
# Traces are held to 1%, which leaves room for other samples and for the other errors.
_REFRACTION_ERROR = 0.006
# A tenth of a laser pointer's 1 mW on 1 mm², in W/m². In water so little light makes a
# few millipascals, so no bench has less. The paper's fluence is 0.03.
_FAINTEST_LASER = 100.0


@dataclass(frozen=True)
class MeasurementModel(CellModel):
    """What `Model.for_measurement` returns, which describes the fields."""

    standoff: float = 0.0
    response: tuple[float, ...] = field(default=(1.0,), repr=False)
    t0: float = 0.0
    beam: Beam | None = None
    mode: str = "backward"
    surface: str = "matched"
    coupling: Medium | None = None
    window: tuple[slabs.Slab, ...] = ()
    backing: tuple = ()
    aperture: Aperture = None

    def __post_init__(self) -> None:
        super().__post_init__()
        taps = checks.moderate("response", self.response)
        if not taps.any():
            raise ValueError("response is all zero; pass None for an ideal sensor.")
        checks.fields(self, checks.positive, "standoff", or_zero=True)
        if (standoff := self.standoff) > _FARTHEST * self._step:
            raise ValueError(
                f"standoff = {standoff:g} m is {standoff / self._step:.2g} times "
                "sound_speed * dt; check that it is in metres and dt in seconds."
            )
        object.__setattr__(self, "response", tuple(taps.tolist()))
        checks.fields(self, checks.number, "t0")
        for name, kind in ("beam", Beam), ("coupling", Medium):
            if getattr(self, name) is not None:
                checks.instance(name, getattr(self, name), kind)
        for name, known in ("mode", ["backward", "forward"]), ("surface", slabs.FACES):
            if not isinstance(value := getattr(self, name), str) or value not in known:
                raise ValueError(
                    f"{name} = {messages.brief(value)}; pass one of {list(known)}."
                )
        checks.fields(self, slabs.checked, "window", "backing")
        if self.surface != "matched" and (self.mode == "backward" or self.backing):
            raise ValueError(
                f"surface = {self.surface!r} with mode = {self.mode!r} and backing = "
                f"{messages.brief(list(self.backing))}: it is the lit face in forward "
                "mode; leave out surface, or pass mode='forward' and no backing."
            )
        object.__setattr__(self, "aperture", apertures.checked(self.aperture))
        self._check_slabs()
        if self.medium.beta_over_cp == 1 and self.fluence >= _FAINTEST_LASER:
            raise ValueError(
                "medium has beta_over_cp = 1, the paper's placeholder, but fluence = "
                f"{si(self.fluence, 'W/m²')} is a real laser's, so pressures and gains "
                "would be some ten million times too large. Give the Medium its "
                "thermal expansion over its specific heat, in kg/J, such as "
                "beta_over_cp=4.9e-8 for water at 20 °C."
            )

    def _check_slabs(self) -> None:
        named = [("window", x) for x, _ in self.window]
        named += [("backing", x[0]) for x in self.backing[:-1]]
        named += [("backing", x) for x in self.backing[-1:] if isinstance(x, Medium)]
        if self.beam is not None and named:
            raise ValueError(
                f"beam and {named[0][0]} cannot be combined, since the edge wave would "
                "be refracted and reflected at each face; leave that out if it is like "
                "the sample, or beam if it is wide."
            )
        # A sample of water() in a liquid of no stated density counts as matched.
        if named or self.medium.density not in (None, Medium.water().density):
            named.append(("coupling" if self.coupling else "medium", self._bath))
        if named and self.medium.density:
            named.append(("medium", self.medium))
        for name, medium in named:
            slabs.require_density(name, medium)

    def _check_refraction(self) -> None:
        """Refuse a beam whose edge wave the coupling liquid would bend too much.

        This is no part of `__post_init__`, since a fit tries beams of every size.
        """
        if self.beam is None or self._bath == self.medium:
            return
        if self.standoff > 0 and (self.backing or self.surface != "matched"):
            raise ValueError(
                f"beam, coupling and {'backing' if self.backing else 'surface'} cannot "
                "be combined, since the edge wave would echo between the sample's "
                "faces; leave out coupling if it is like the sample, or beam if it is "
                "wide."
            )
        if (error := self._refraction_error()) > _REFRACTION_ERROR:
            raise ValueError(
                "beam and coupling cannot be combined here: the model refracts the "
                f"edge wave as if at a small angle, and would err by about {error:.1%}. "
                f"Lengthen standoff = {si(self.standoff, 'm')}, or end the record "
                "before the edge wave comes. If the beam's edge is soft, or the sensor "
                "has an aperture or a response, state them."
            )

    def _refraction_error(self) -> float:
        dt = self.grid.dt
        duration = self.t0 + self.grid.n_samples * dt - self._dead_time
        if duration < dt:
            return 0.0
        spots = apertures.spots(self.beam, self.aperture)
        return self._crossing.error(spots, duration, np.array(self.response))

    @property
    def _thickness(self) -> float:
        return self.grid.n_cells * self.grid.dz

    @property
    def _crossing(self) -> Crossing:
        return Crossing(
            self.medium, self._thickness, self._bath, self.standoff, self.grid.dt
        )

    @property
    def travel_time(self) -> Array:
        """How long sound takes from each unknown straight to the sensor, in s."""
        inside = self.depth[::-1] if self.mode == "forward" else self.depth
        return self._dead_time + inside / self.medium.sound_speed

    @property
    def _longest_signal(self) -> int:
        return self.grid.n_samples + math.ceil(max(self.t0, 0) / self.grid.dt)

    def _with_cells(self, n_cells: int) -> Self:
        dz = self.grid.n_cells * self.grid.dz / n_cells
        return replace(self, grid=replace(self.grid, dz=dz, n_cells=n_cells))

    def _with_record(self, t0: float, n_samples: int) -> Self:
        return replace(self, t0=t0, grid=replace(self.grid, n_samples=n_samples))

    def _impulse_response(self, length: int) -> tuple[Array, int]:
        G, dt = self.matrix([1.0]), self.grid.dt
        if rows := min(max(math.ceil(self.t0 / dt), 0) + _LEAD, length - 1):
            before = self._with_record(self.t0 - rows * dt, rows).matrix([1.0])
            if self.t0 > 0 or before.any():
                return np.vstack([before, G]), rows
        return G, 0

    def _round_off(self) -> float:
        # An H that holds no sound is round-off of full rank. Only the size of the
        # nearest cell's response, wherever the record lies, reveals that.
        times = self.travel_time
        n_samples = math.ceil(times.min() / self.grid.dt) + len(self.response) + 16
        H = self._with_record(0.0, n_samples).operator([1.0])
        return RANK_TOLERANCE * float(np.linalg.norm(H @ (times == times.min())))

    @property
    def _bath(self) -> Medium:
        return self.coupling or self.medium

    @property
    def _way_out(self) -> list[slabs.Slab]:
        """What sound crosses between the sample and the sensor, in that order."""
        return [*self.window[::-1], (self._bath, self.standoff)]

    @property
    def _dead_time(self) -> float:
        return sum(h / medium.sound_speed for medium, h in self._way_out)

    @property
    def _step(self) -> float:
        """How far sound goes in the sample between two samples of the record, in m."""
        return self.medium.sound_speed * self.grid.dt

    def _response(self, i: Array, floats_per_sample: int) -> Response:
        dt, gate = self.grid.dt, self.t0 / self.grid.dt
        # In one liquid the standoff is part of each path, as a beam needs it to be.
        uniform = not self.window and self._bath == self.medium
        gap = self.standoff if uniform else 0.0
        # Where it applies, the scheme is exactly causal and needs no band limit.
        by_scheme = abs(gate - round(gate)) < 1e-6 and self.medium._obeys_stokes
        by_scheme &= not self.window and gap == self.standoff
        # The transform must begin before any sound, which would otherwise wrap around.
        blur = sum(attenuation.blur(m, h / m.sound_speed) for m, h in self._way_out)
        spread, margin = _BLURS * blur / dt, 0 if by_scheme else _TAPER_WIDTH
        earliest = max(self._dead_time / dt - spread - 2, 0)
        before = max(math.ceil(gate - earliest), 0) + margin
        after = margin + (0 if by_scheme and gate <= 0 else math.ceil(spread))
        contour = self._contour(floats_per_sample, before, after)

        s, beyond = contour.log_z / dt, self.backing or [self.surface]
        way_out = [self.medium, *self._way_out, "matched"]
        front, passed, kh = slabs.outwards(s, way_out, self._bath)
        back, _, _ = slabs.outwards(s, [self.medium, *beyond], self._bath)
        thickness = self.grid.n_cells * self.grid.dz
        passed /= 1 - front * back * np.exp(-2 * self.medium.wavenumber(s) * thickness)

        weights, first = self._paths(gap, image=False, causal=by_scheme)
        if by_scheme:
            r, sheet = self._by_scheme(contour, first, round(gate) - before)
        else:
            phase = (gate - before) * contour.log_z - (0 if uniform else kh)
            r, sheet = self._by_wavenumber(contour, first, phase)
        drive = contour.transform(i) * contour.transform(np.array(self.response))
        waves = [Wave(sheet * drive * passed, range(weights.shape[1]))]
        if np.any(back):  # each sheet has an image behind the sample's other face
            image, start = self._paths(gap, image=True, causal=by_scheme)
            echo = waves[0].amplitude * back * propagation.power(r, start - first)
            weights = sparse.hstack([weights, image], format="csr")
            waves.append(Wave(echo, range(len(waves[0].nodes), weights.shape[1])))
        silent = max(int(np.argmax(i != 0)) - round(gate), 0) if by_scheme else 0
        return Response(contour, r, waves, weights, silent)

    def _paths(self, gap: float, image: bool, causal: bool) -> tuple[Any, int]:
        """Each cell's weights on paths of whole steps, and the first path's length."""
        n, cell, step = self.grid.n_cells, self.grid.dz / self._step, self._step
        per_cell = math.ceil(cell * (1 - 1e-9))
        job = f"A sample of {n * cell:.3g} times sound_speed * dt"
        memory.require(job, 4 * n * per_cell, "check that depth is in m and dt in s")
        z = (np.arange(n * per_cell).reshape(n, -1) + 0.5) * (cell / per_cell)
        inside = n * cell - z if self.mode == "forward" else z
        lengths = gap / step + (2 * n * cell - inside if image else inside)
        end = max(self.t0 + self.grid.n_samples * self.grid.dt, 0)
        end += _BLURS * attenuation.blur(self.medium, end)
        setback = 0.0
        if gap != self.standoff:
            setback = self._crossing.apparent_standoff / step
            end += _BLURS * attenuation.blur(self._bath, self._dead_time)
            end = max(end - self._dead_time, 0)
        spots = apertures.spots(self.beam, self.aperture, unit=step)
        longest = end / self.grid.dt + _TAPER_WIDTH
        weights = paths.weights(lengths, spots, longest, setback=setback, causal=causal)
        weights.eliminate_zeros()
        used = int(weights.indices.min())
        return weights[:, used:] * (cell / per_cell), used - 1

    def _by_scheme(
        self, contour: Contour, steps: int, start: int
    ) -> tuple[Spectrum, Spectrum]:
        """What one step does to a wave, and a sheet's wave after ``steps`` of them.

        This is the paper's scheme at CFL number 1, with the centred source
        u[k] = (i[k+1] - i[k-1]) / 2. Time counts from the sample ``start``.
        """
        grid, log_z = Grid(self._step, self.grid.dt, 1, 1), contour.log_z
        r, green = propagation.free_space(self.medium, grid, log_z)
        b = scheme.source_factor(self.medium, grid, self.fluence)
        # The delay is taken out of r, or its power could underflow on a long path.
        loss = propagation.power(r * np.exp(log_z) if start > 0 else r, steps)
        delay = np.exp((start - steps * (start > 0)) * log_z)
        return r, b * green * np.sinh(log_z) * loss * delay

    def _by_wavenumber(
        self, contour: Contour, steps: int, phase: Spectrum
    ) -> tuple[Spectrum, Spectrum]:
        """As `_by_scheme`, from the continuous solution, and times exp(phase)."""
        medium, s = self.medium, contour.log_z / self.grid.dt
        k = medium.wavenumber(s)
        # Half of the initial pressure, Grüneisen's parameter times the heat.
        half = medium.beta_over_cp * medium.sound_speed**2 * self.fluence / 2
        sheet = half * k / s * self._step * np.exp(phase - k * steps * self._step)
        return np.exp(-k * self._step), sheet * _taper(contour.log_z)


def _taper(log_z: Spectrum) -> Spectrum:
    """A filter that is flat to 0.1% over half the band, and ends smoothly at its top.

    A delay by part of a sample jumps at the Nyquist frequency. The jump would ring,
    and undoing the contour's damping would magnify the ringing.
    """
    return (1 - np.sinh(log_z / 2) ** 24) ** 3


impulse_response.register(MeasurementModel, MeasurementModel._impulse_response)
round_off.register(MeasurementModel, MeasurementModel._round_off)
with_cells.register(MeasurementModel, MeasurementModel._with_cells)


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
    dt, depth = checks.positive("dt", dt), checks.positive("depth", depth)
    if dz is not None and checks.positive("dz", dz) > depth * (1 + 1e-12):
        raise ValueError(
            f"dz = {si(dz, 'm')} is more than depth = {si(depth, 'm')}; pass both "
            "in metres."
        )
    dz = medium.sound_speed * dt if dz is None else float(dz)
    n_cells = math.ceil(depth / dz * (1 - 1e-12))
    bounded = slabs.checked("backing", backing) or str(mode) == "forward"
    if bounded and not math.isclose(n_cells * dz, depth):
        dz = depth / n_cells
    taps = [1.0] if response is None else checks.array("response", response)
    grid = Grid(dz, dt, n_cells, n_samples)
    model = MeasurementModel(
        medium,
        grid,
        fluence,
        standoff=standoff,
        response=tuple(taps),
        t0=t0,
        beam=beam,
        mode=mode,
        surface=surface,
        coupling=coupling,
        window=slabs.checked("window", window),
        backing=slabs.checked("backing", backing),
        aperture=aperture,
    )
    model._check_refraction()
    return model
