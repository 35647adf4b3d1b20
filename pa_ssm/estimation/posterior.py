"""The hierarchical model's draws for a batch."""

from dataclasses import dataclass

import numpy as np

from ..core.checks import Array
from ..progress import progress
from . import gibbs, hierarchical
from .fitting import Fit
from .layers import rough_light
from .model_errors import errors_of


@dataclass(frozen=True, eq=False)
class Posterior:
    """The chains of all traces, in the units of their `Reduced` problem."""

    draws: Array  # (traces, draws, cells), before they are cut off at 0
    as_heard: Array
    r_hat: Array
    length: Array  # l, in cells

    @property
    def mean(self) -> Array:
        """The estimate of d: the mean of the draws, cut off at 0."""
        return self.draws.mean(axis=1).clip(0)


def sample(pilot: Fit, seed: int) -> Posterior:
    """Sample each trace with the same random numbers, as if it stood alone."""
    record = pilot.task.record
    count, n = pilot.solution.d.shape
    singular_values = np.linalg.svd(pilot.problem.R, compute_uv=False)
    subcells = errors_of(record.model).subcells()
    transmission = rough_light(pilot.problem, record.model.light, pilot.assumed_std)

    draws = np.zeros((count, hierarchical.DRAWS, n))
    as_heard = np.zeros((count, n))
    r_hat = np.ones((count, n))
    length = np.full(count, float(n))
    sweeps = count * hierarchical.CHAINS * hierarchical.SWEEPS
    with progress(None, "Sampling", sweeps) as bar:
        for k in np.flatnonzero(record.traces.any(axis=1)):
            scene = hierarchical.Scene(
                R=pilot.problem.R,
                c=pilot.problem.c[k],
                singular_values=singular_values,
                noise_std=pilot.assumed_std[k],
                subcells=subcells,
                transmission=transmission[k],
            )
            chains = hierarchical.sample(scene, np.random.default_rng(seed), bar.update)
            draws[k] = chains.d.reshape(-1, n)
            as_heard[k] = chains.as_heard
            r_hat[k] = gibbs.r_hat(chains.d)
            length[k] = chains.length
    return Posterior(draws, as_heard, r_hat, length)
