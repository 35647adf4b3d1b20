"""The errors of a measurement's model, against the experiment that it describes.

This is their one budget. `reconstruct` takes them as a noise floor, and `fit_layers`
as the shapes by which its trace may be off.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, sparse

from .. import attenuation
from ..core.checks import Array, Flags
from ..estimation.digitizer import ENOUGH_FOR_NOISE
from ..estimation.gate import above, arrival_samples, filtered_light
from ..estimation.model_errors import ModelErrors

_ACCURACY = 1e-4  # of a well sampled trace's peak, as the exact solution shows
_SLICES = 8  # of each cell, in which the light is followed
_STENCIL = 5  # cells from whose traces that of a slice is interpolated
_FILM = 5  # cells; a narrower peak of the estimate may be a film


@dataclass(frozen=True)
class MeasurementErrors(ModelErrors):
    """A real sample has edges anywhere, and a real trace an uncertain baseline."""

    has_edge_wave: bool

    baseline_samples = ENOUGH_FOR_NOISE
    thickest_cell = 0.3
    steepest_layer = 1.0
    light_surplus = 0.03  # so much too much is no sign of a wrong gain

    def noise_floor(self, i: Array, traces: Array) -> Array:
        """The white noise, in Pa, that is as harmful to a trace as the model's error.

        Beyond its general accuracy, a model errs at a face that absorbs, with no cells
        in front to take the error up, and at an edge that falls inside a coarse cell.
        The factors of both are empirical, and low enough for noise alone to stay under
        its own level.
        """
        model = self.model

        def kinks(values: Array) -> Array:
            return np.abs(np.diff(np.pad(values, [(0, 0), (3, 0)], "edge"), 3))

        drive, peak = filtered_light(model, i), np.abs(traces).max(axis=1)
        half_cell = 0.5 / model.cfl - 0.5
        lasts, seen = above(drive, 0.1), np.zeros(len(traces))
        for face in {arrival_samples(model)[0], arrival_samples(model).min()}:
            start = max(int(face - half_cell) + lasts[0], 0)
            stop = max(int(face + half_cell) + lasts[-1] + 4, 1)
            at_face = kinks(traces[:, :stop])[:, start:].max(axis=1, initial=0)
            seen = np.maximum(seen, at_face)
        # Whatever is sharper than the trace of a step does not come from a face.
        step = np.cumsum(np.r_[0, drive])[None]
        unit = peak / np.abs(step).max()
        at_face = 0.04 * np.minimum(seen, unit * kinks(step).max())

        # The part of a step's trace that lies above the cells' Nyquist frequency.
        n = 4 * drive.size + 256
        f = fft.rfftfreq(n)
        aliased = f > max(model.cfl, 1 / n) / 2 + 1e-9
        lost = np.abs(fft.rfft(drive, n))[aliased] / (2 * np.sin(np.pi * f[aliased]))
        in_cell = 0.1 * unit * np.sqrt(2 * np.sum(lost**2) / n)
        return np.max([_ACCURACY * peak, at_face, in_cell], axis=0)

    def scale_error(self, traces: Array) -> Array:
        """It is of second order: (omega dt)² / 24, at the mean square frequency."""
        traces = traces / (np.abs(traces).max(axis=1, keepdims=True) + 1e-300)
        squared = np.sum(np.diff(traces) ** 2, 1) / np.maximum(np.sum(traces**2, 1), 1)
        return np.hypot(10 * _ACCURACY, squared / 24)

    def trace_errors(self, trace: Array) -> Array:
        """Rows with the shapes and the sizes of the errors in one noise-free trace.

        Delays by part of a sample are cubic interpolations, which err by up to 3/128
        of the fourth difference. The difference equation for the loss adds 1/24 of it
        for each squared sample of blur. An edge wave that follows closely takes the
        slope of that interpolation, and its rings leave the height a little off.
        """
        model = self.model
        narrow = self.has_edge_wave
        blur = attenuation.blur(model.medium, model.travel_time.max()) / model.grid.dt
        interpolation = (3 / 128 + blur**2 / 24) * _difference(trace, 4)
        height = (10 if narrow else 1) * _ACCURACY * trace
        return np.array([interpolation, narrow / 24 * _difference(trace, 3), height])

    def discretization_error(self, H: Array, d: Array, blank: Flags) -> Array:
        """The norm of the error that edges within coarse cells leave in each H d.

        The model spreads a cell's deposit evenly. An edge inside the cell moves it
        aside, by about a tenth of the jump times the cell.
        """
        coarse = max(1 - self.model.cfl**2, 0)
        if coarse < 1e-6 or d.shape[1] < 4:
            return np.zeros(len(d))
        jumps = np.diff(d, 3) / np.sqrt(6)  # a smooth slope leaves next to none
        moved = np.linalg.norm(np.diff(H), axis=0)[1:-1]
        moved[np.convolve(blank, np.ones(4), "valid") > 0] = 0
        return 0.1 * coarse * np.linalg.norm(jumps * moved, axis=1)

    def film_misfit(self, H: Array, d: Array) -> Array:
        """The norm of the misfit that films thinner than a cell may leave in each H d.

        A film between two cells' centres is shared between them. That adds up to 1/3
        of a squared cell to its variance in depth, and so 1/6 of the second difference
        to its trace. Only a negative d could undo this.
        """
        films = d - ndimage.grey_opening(d, (1, _FILM))
        films[:, :2] = films[:, -2:] = (
            0  # a peak at a face is the sign of a wrong delay
        )
        return np.linalg.norm(np.diff(films, 2) @ H[:, 1:-1].T, axis=1) / 6

    def subcells(self) -> sparse.csr_array:
        """The deposit in cells that gives the same trace as one in thinner slices.

        The model takes a cell's deposit as even, which misplaces an edge within it
        and a steep decay. So each slice is shared among the cells around it, in such a
        way that the first moments of the deposit in depth are kept.
        """
        n = self.model.grid.n_cells
        width, slices = min(_STENCIL, n), np.arange(n * _SLICES)
        first = np.clip(slices // _SLICES - width // 2, 0, n - width)
        sheets = math.ceil((1 - 1e-9) / self.model.cfl)  # that stand for a cell
        z = (np.arange(width * sheets) + 0.5) / sheets
        moments = np.vander(z, width).reshape(width, sheets, width).mean(axis=1)
        wanted = np.vander((slices + 0.5) / _SLICES - first, width)
        shares = wanted @ np.linalg.inv(moments) / _SLICES
        cells = first[:, None] + np.arange(width)
        return sparse.csr_array((shares.ravel(), (cells.ravel(), slices.repeat(width))))

    def blank(self, within_record: Flags) -> Flags:
        """The cells outside the record are taken to be clear.

        They are fitted, since the fringes of their sound reach the record. But their
        values mean nothing, and would dim the light for all the cells behind them.
        """
        return ~within_record


def _difference(trace: Array, order: int) -> Array:
    """The central difference, which is 0 where it would reach beyond the record."""
    return np.pad(np.diff(trace, order), (order // 2, order - order // 2))
