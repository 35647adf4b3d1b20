"""H of a bench, in the z-domain.

Each sheet of the sample sends the same wave. It reaches the sensor by the paths of
`paths`, through the faces of `slabs`, and once more as an echo from the far face.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .. import attenuation
from ..core import Grid, memory, propagation, scheme
from ..core.checks import Array
from ..core.propagation import Contour, Response, Spectrum, Wave
from . import aperture, paths, slabs
from .bench import Bench

_TAPER_WIDTH = 40  # samples to either side over which `_taper` spreads an impulse
#: How many times its blur a lossy wave may come early.
BLURS = 8


@dataclass(frozen=True)
class _Paths:
    """Each cell's weights on paths of whole steps, from ``shortest`` steps on."""

    weights: sparse.csr_array
    shortest: int

    @property
    def count(self) -> int:
        return self.weights.shape[1]


@dataclass(frozen=True)
class Sound:
    """The way of the sound from each cell of a bench into its record."""

    bench: Bench

    def response(self, i: Array, floats_per_sample: int) -> Response:
        """H for the light ``i``, if memory allows for the caller's floats as well."""
        bench = self.bench
        before, after = self._margins()
        contour = bench._contour(floats_per_sample, before, after)
        s = contour.log_z / bench.grid.dt

        front = slabs.outwards(s, bench.medium, bench.way_out, "matched", bench.bath)
        behind, end = slabs.split(bench.backing or (bench.surface,))
        back = slabs.outwards(s, bench.medium, behind, end, bench.bath)
        round_trip = np.exp(-2 * bench.medium.wavenumber(s) * bench.thickness)
        reverberation = 1 - front.reflected * back.reflected * round_trip
        passed = front.passed / reverberation

        direct = self._paths(image=False)
        if self._by_scheme:
            start = round(self._gate) - before
            r, sheet = self._sheet_by_scheme(contour, direct.shortest, start)
        else:
            phase = (self._gate - before) * contour.log_z
            if not self._one_liquid:
                phase = phase - front.exponent
            r, sheet = self._sheet_by_wavenumber(contour, direct.shortest, phase)
        drive = contour.transform(i) * contour.transform(np.array(bench.response))
        amplitude = sheet * drive * passed

        waves = [Wave(amplitude, range(direct.count))]
        weights = direct.weights
        if np.any(back.reflected):  # each sheet has an image behind the other face
            image = self._paths(image=True)
            detour = propagation.power(r, image.shortest - direct.shortest)
            nodes = range(direct.count, direct.count + image.count)
            waves.append(Wave(amplitude * back.reflected * detour, nodes))
            weights = sparse.hstack([weights, image.weights], format="csr")
        return Response(contour, r, waves, weights, self._silent_samples(i))

    @property
    def _gate(self) -> float:
        """The start of the record, in samples after i[0]."""
        return self.bench.t0 / self.bench.grid.dt

    @cached_property
    def _one_liquid(self) -> bool:
        """Whether all the way to the sensor lies in the sample's medium."""
        return not self.bench.window and self.bench.bath == self.bench.medium

    @property
    def _gap(self) -> float:
        """The part of the standoff that counts in each path, as a beam needs, in m."""
        return self.bench.standoff if self._one_liquid else 0.0

    @cached_property
    def _by_scheme(self) -> bool:
        """Whether the paper's scheme applies, which is causal without a band limit."""
        bench = self.bench
        on_a_sample = abs(self._gate - round(self._gate)) < 1e-6
        all_in_paths = not bench.window and self._gap == bench.standoff
        return on_a_sample and all_in_paths and bench.medium._obeys_stokes

    def _margins(self) -> tuple[int, int]:
        """Samples before and after the record, whose sound would else wrap into it."""
        bench = self.bench
        dt = bench.grid.dt
        spread = BLURS * bench.blur / dt
        earliest = max(bench.dead_time / dt - spread - 2, 0)
        before = max(math.ceil(self._gate - earliest), 0)
        after = math.ceil(spread)
        if not self._by_scheme:
            return before + _TAPER_WIDTH, after + _TAPER_WIDTH
        return before, (after if self._gate > 0 else 0)

    def _silent_samples(self, i: Array) -> int:
        """How many samples of the record are exactly zero, for lack of light."""
        if not self._by_scheme:
            return 0
        first_light = int(np.argmax(i != 0))
        return max(first_light - round(self._gate), 0)

    def _paths(self, image: bool) -> _Paths:
        """The paths from the cells, or from their images. Lengths are in steps."""
        bench = self.bench
        n_cells = bench.grid.n_cells
        cell = bench.grid.dz / bench.step
        thickness = n_cells * cell
        per_cell = math.ceil(cell * (1 - 1e-9))
        memory.require(
            f"A sample of {thickness:.3g} times sound_speed * dt",
            4 * n_cells * per_cell,
            "check that depth is in m and dt in s",
        )
        sheet = cell / per_cell
        depths = (np.arange(n_cells * per_cell).reshape(n_cells, -1) + 0.5) * sheet
        inside = thickness - depths if bench.mode == "forward" else depths
        if image:
            inside = 2 * thickness - inside

        end = max(bench.t0 + bench.grid.n_samples * bench.grid.dt, 0)
        end += BLURS * attenuation.blur(bench.medium, end)
        setback = 0.0
        if self._gap != bench.standoff:
            setback = bench.crossing.apparent_standoff / bench.step
            end += BLURS * attenuation.blur(bench.bath, bench.dead_time)
            end = max(end - bench.dead_time, 0)

        weights = paths.weights(
            sheets=self._gap / bench.step + inside,
            spots=aperture.spots(bench.beam, bench.aperture, unit=bench.step),
            longest=end / bench.grid.dt + _TAPER_WIDTH,
            setback=setback,
            causal=self._by_scheme,
        )
        weights.eliminate_zeros()
        first = int(weights.indices.min())  # column 0 stands for -1 steps
        return _Paths(weights[:, first:] * sheet, shortest=first - 1)

    def _sheet_by_scheme(
        self, contour: Contour, steps: int, start: int
    ) -> tuple[Spectrum, Spectrum]:
        """What one step does to a wave, and a sheet's wave after ``steps`` of them.

        This is the paper's scheme at CFL number 1, with the centred source
        u[k] = (i[k+1] - i[k-1]) / 2. Time counts from the sample ``start``.
        """
        bench = self.bench
        log_z = contour.log_z
        grid = Grid(bench.step, bench.grid.dt, n_cells=1, n_samples=1)
        r, green = propagation.free_space(bench.medium, grid, log_z)
        b = scheme.source_factor(bench.medium, grid, bench.fluence)
        if start > 0:
            # The delay is taken out of r, or its power could underflow on a long path.
            travel = propagation.power(r * np.exp(log_z), steps)
            advance = np.exp((start - steps) * log_z)
        else:
            travel = propagation.power(r, steps)
            advance = np.exp(start * log_z)
        return r, b * green * np.sinh(log_z) * travel * advance

    def _sheet_by_wavenumber(
        self, contour: Contour, steps: int, phase: Spectrum
    ) -> tuple[Spectrum, Spectrum]:
        """As `_sheet_by_scheme`, from the continuous solution, and times exp(phase)."""
        medium = self.bench.medium
        step = self.bench.step
        s = contour.log_z / self.bench.grid.dt
        k = medium.wavenumber(s)
        # Half of the initial pressure, Grüneisen's parameter times the heat.
        half = medium.beta_over_cp * medium.sound_speed**2 * self.bench.fluence / 2
        sheet = half * k / s * step * np.exp(phase - k * steps * step)
        return np.exp(-k * step), sheet * _taper(contour.log_z)


def _taper(log_z: Spectrum) -> Spectrum:
    """A filter that is flat to 0.1% over half the band, and ends smoothly at its top.

    A delay by part of a sample jumps at the Nyquist frequency. The jump would ring,
    and undoing the contour's damping would magnify the ringing.
    """
    return (1 - np.sinh(log_z / 2) ** 24) ** 3
