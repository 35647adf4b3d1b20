"""What stands on a bench, and which arrangements of it the model refuses."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .. import attenuation
from ..core import Medium, checks, messages
from ..core.checks import Array
from ..core.messages import si
from . import aperture as apertures
from . import slabs
from .aperture import Aperture
from .beam import Beam
from .cell_model import CellModel, with_cells
from .refraction import Crossing

_FARTHEST = 1e12  # steps; a longer path would lose its fraction to round-off
# Traces are held to 1%. With the model's other errors, a trace is off by up to 1.6
# times the estimate of its refraction's error.
_REFRACTION_ERROR = 0.006
# A tenth of a laser pointer's 1 mW on 1 mm², in W/m². In water so little light makes a
# few millipascals, so no bench has less. The paper's fluence is 0.03.
_FAINTEST_LASER = 100.0


@dataclass(frozen=True)
class Bench(CellModel):
    """A sample, its slabs, a beam and a sensor; see `Model.for_measurement`."""

    standoff: float = 0.0
    response: tuple[float, ...] = field(default=(1.0,), repr=False)
    t0: float = 0.0
    beam: Beam | None = None
    mode: str = "backward"
    surface: str = "matched"
    coupling: Medium | None = None
    window: tuple[slabs.Slab, ...] = ()
    backing: slabs.Backing = ()
    aperture: Aperture = None
    #: Whether a fit made this from a user's bench. A fit tries beams and depths of
    #: every size, so the refraction of a trial is not checked again.
    trial: bool = field(default=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_fields()
        self._check_geometry()
        self._check_slabs()
        self._check_units()
        if self.beam is not None and self.bath != self.medium and not self.trial:
            self._check_refraction()

    @property
    def travel_time(self) -> Array:
        """How long sound takes from each unknown straight to the sensor, in s."""
        inside = self.depth[::-1] if self.mode == "forward" else self.depth
        return self.dead_time + inside / self.medium.sound_speed

    @property
    def thickness(self) -> float:
        """The depth that the cells cover, in m."""
        return self.grid.n_cells * self.grid.dz

    @property
    def is_open(self) -> bool:
        """Whether the sample may go on below the cells, since nothing ends it."""
        return self.mode == "backward" and not self.backing

    @property
    def step(self) -> float:
        """How far sound goes in the sample between two samples of the record, in m."""
        return self.medium.sound_speed * self.grid.dt

    @property
    def bath(self) -> Medium:
        """The liquid of the standoff."""
        return self.coupling or self.medium

    @property
    def way_out(self) -> list[slabs.Slab]:
        """What sound crosses between the sample and the sensor, in that order."""
        return [*self.window[::-1], (self.bath, self.standoff)]

    @property
    def dead_time(self) -> float:
        """How long sound takes on that way, in s."""
        return sum(length / medium.sound_speed for medium, length in self.way_out)

    @property
    def blur(self) -> float:
        """About how far in time the loss on that way spreads an impulse, in s."""
        return sum(
            attenuation.blur(medium, length / medium.sound_speed)
            for medium, length in self.way_out
        )

    @property
    def crossing(self) -> Crossing:
        """The passage of a beam's sound from the sample through the standoff."""
        return Crossing(
            sample=self.medium,
            thickness=self.thickness,
            liquid=self.bath,
            standoff=self.standoff,
            dt=self.grid.dt,
        )

    @property
    def _longest_signal(self) -> int:
        return self.grid.n_samples + math.ceil(max(self.t0, 0) / self.grid.dt)

    def _with_record(self, t0: float, n_samples: int) -> Self:
        """The same experiment with another record."""
        grid = replace(self.grid, n_samples=n_samples)
        return replace(self, t0=t0, grid=grid, trial=True)

    def _check_fields(self) -> None:
        """Check each field by itself, and store it in its plain form."""
        taps = checks.moderate("response", self.response)
        if not taps.any():
            raise ValueError("response is all zero; pass None for an ideal sensor.")
        object.__setattr__(self, "response", tuple(taps.tolist()))
        checks.fields(self, checks.positive, "standoff", or_zero=True)
        checks.fields(self, checks.number, "t0")
        if self.beam is not None:
            checks.instance("beam", self.beam, Beam)
        attenuation.causal("medium", self.medium)
        if self.coupling is not None:
            attenuation.causal("coupling", self.coupling)
        _require_one_of("mode", self.mode, ["backward", "forward"])
        _require_one_of("surface", self.surface, slabs.FACES)
        object.__setattr__(self, "window", slabs.checked_window(self.window))
        object.__setattr__(self, "backing", slabs.checked_backing(self.backing))
        object.__setattr__(self, "aperture", apertures.checked(self.aperture))

    def _check_geometry(self) -> None:
        if self.surface != "matched" and (self.mode == "backward" or self.backing):
            raise ValueError(
                f"surface = {self.surface!r} with mode = {self.mode!r} and backing = "
                f"{messages.brief(list(self.backing))}: it is the lit face in forward "
                "mode; leave out surface, or pass mode='forward' and no backing."
            )

    def _check_slabs(self) -> None:
        """Refuse slabs under a beam, and a face whose echo needs a missing density."""
        walls = [("window", medium) for medium in slabs.media(self.window)]
        walls += [("backing", medium) for medium in slabs.media(self.backing)]
        if walls and self.beam is not None:
            name, _ = walls[0]
            raise ValueError(
                f"beam and {name} cannot be combined, since the edge wave would "
                "be refracted and reflected at each face; leave that out if it is like "
                "the sample, or beam if it is wide."
            )
        for name, medium in walls:
            slabs.require_density(name, medium)

        # A sample of water() in a liquid of no stated density counts as matched.
        matched = self.medium.density in (None, Medium.water().density)
        if walls or not matched:
            slabs.require_density("coupling" if self.coupling else "medium", self.bath)
            if self.medium.density:
                slabs.require_density("medium", self.medium)

    def _check_units(self) -> None:
        if self.standoff > _FARTHEST * self.step:
            raise ValueError(
                f"standoff = {self.standoff:g} m is {self.standoff / self.step:.2g} "
                "times sound_speed * dt; check that it is in metres and dt in seconds."
            )
        if self.beam is not None and self.aperture is not None:
            apertures.require_light(self.beam, self.aperture)
        if self.medium.beta_over_cp == 1 and self.fluence >= _FAINTEST_LASER:
            raise ValueError(
                "medium has beta_over_cp = 1, the paper's placeholder, but fluence = "
                f"{si(self.fluence, 'W/m²')} is a real laser's, so pressures and gains "
                "would be some ten million times too large; give the Medium its "
                "thermal expansion over its specific heat, in kg/J, such as "
                "beta_over_cp=4.9e-8 for water at 20 °C."
            )

    def _check_refraction(self) -> None:
        """Refuse a beam whose edge wave the coupling liquid would bend too much."""
        if self.standoff > 0 and (self.backing or self.surface != "matched"):
            raise ValueError(
                f"beam, coupling and {'backing' if self.backing else 'surface'} cannot "
                "be combined, since the edge wave would echo between the sample's "
                "faces; leave out coupling if it is like the sample, or beam if it is "
                "wide."
            )
        duration = self.t0 + self.grid.n_samples * self.grid.dt - self.dead_time
        if duration < self.grid.dt:
            return
        spots = apertures.spots(self.beam, self.aperture)
        error = self.crossing.error(spots, duration, np.array(self.response))
        if error > _REFRACTION_ERROR:
            raise ValueError(
                "beam and coupling cannot be combined here: the model refracts the "
                "edge wave as if at a small angle, and would err by about "
                f"{error:.1%}; lengthen standoff = {si(self.standoff, 'm')}, or end "
                "the record before the edge wave comes. If the beam's edge is soft, or "
                "the sensor has an aperture or a response, state them."
            )


@with_cells.register
def _(model: Bench, n_cells: int) -> Bench:
    grid = replace(model.grid, dz=model.thickness / n_cells, n_cells=n_cells)
    return replace(model, grid=grid, trial=True)


def _require_one_of(name: str, value: object, known: Collection[str]) -> None:
    if not isinstance(value, str) or value not in known:
        raise ValueError(
            f"{name} = {messages.brief(value)}; pass one of {list(known)}."
        )
