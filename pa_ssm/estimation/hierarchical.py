"""The method "hierarchical": a sum of shapes, most of whose heights are near zero.

    y = H d + noise,    d(z) = a T(z) sum_j theta_j B_j(z)
    theta_j ~ N(0, tau² (w_j / l)^(2h) lambda_j²)

`shapes` defines the B_j, of width w_j, and `gibbs` the priors of tau, h and lambda. The
rest is fixed before sampling. A pilot estimate by the method "smooth" gives the level
of the noise. A quick one by the method "layers" gives the light T that is left, so that
a uniform layer takes two steps. The typical height a and the resolution l come from
the sizes of y and H.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import sparse

from ..core.checks import Array
from . import gibbs, shapes
from .heights import Regression

#: The chains start apart, at these h, and with a tau at which a few stretches of length
#: l have a feature.
FIRST_H = 0.5, 0.75, 1.0, 1.25
FIRST_FEATURES = 3
CHAINS = len(FIRST_H)
SWEEPS = 220
WARM_UP = 80  # sweeps that are dropped
DRAWS = CHAINS * (SWEEPS - WARM_UP)

#: T is not followed below this, where its own error takes over.
DIMMEST = 0.05

_ROUND_OFF = 1e-6  # the least noise, over |y|, that the normal equations can follow
_AT_ONCE = 256  # shapes that are drawn on the slices together, which bounds the memory


@dataclass(frozen=True, eq=False)
class Scene:
    """What is fixed for one trace, in the units of its `Reduced` problem."""

    R: Array
    c: Array
    singular_values: Array  # of R
    noise_std: float
    #: The matrix that takes a deposit in thin slices to the cells with the same trace.
    subcells: sparse.csr_array
    transmission: Array  # T at each face of the cells


@dataclass(frozen=True, eq=False)
class Chains:
    """The draws for one trace, in the units of its `Reduced` problem."""

    d: Array  # (chains, draws, cells); negative values are still there
    #: The d of even cells that has the same trace as the mean of the draws.
    as_heard: Array
    length: float  # l, in cells


def sample(
    scene: Scene, rng: np.random.Generator, tick: Callable[[], object]
) -> Chains:
    """Run the chains, and call ``tick`` after each sweep."""
    n = scene.R.shape[1]
    size = float(np.linalg.norm(scene.c))
    sigma = max(scene.noise_std, _ROUND_OFF * size)
    height = typical_height(scene.R, max(size, sigma))
    length = n / max(np.sum(scene.singular_values * height > sigma), 1)

    families = shapes.families(n, length)
    to_data = scene.R.T * height / sigma
    traces = [part @ scene.subcells.T @ to_data for part in _dimmed(families, scene)]
    problem = Regression.of(scene.c / sigma, np.vstack(traces))
    del traces  # on a long grid they are the largest array
    prior = gibbs.Prior(
        shapes.widths(families) / length, shapes.groups(families, length)
    )

    tau = min(FIRST_FEATURES * length / n, 1)
    theta = np.empty((CHAINS, SWEEPS, prior.widths.size))
    for k, own_rng in enumerate(rng.spawn(CHAINS)):
        sweeps = gibbs.chain(problem, prior, tau, FIRST_H[k], own_rng)
        for sweep, heights in enumerate(islice(sweeps, SWEEPS)):
            theta[k, sweep] = height * heights
            tick()
    d, as_heard = _add_up(theta[:, WARM_UP:], families, scene)
    return Chains(d, as_heard, length)


def typical_height(R: Array, size: float) -> float:
    """The height a at which an average step has a trace of norm ``size``."""
    steps = np.cumsum(R[:, ::-1], axis=1)
    return float(size / np.linalg.norm(steps, axis=0).mean())


def _dimmed(families: list[shapes.Family], scene: Scene) -> Iterator[Array]:
    """The shapes T B_j on the slices, as rows, some at a time."""
    n, n_slices = scene.subcells.shape
    faces = np.linspace(0, n, n_slices + 1)
    centres = (faces[1:] + faces[:-1]) / 2
    light = np.interp(centres, np.arange(n + 1), scene.transmission).clip(DIMMEST)
    for family in families:
        for part in family.split(_AT_ONCE):
            yield part.values(faces) * light


def _add_up(
    theta: Array, families: list[shapes.Family], scene: Scene
) -> tuple[Array, Array]:
    """Each draw's mean over the cells, and the d that has the draws' mean trace."""
    n, n_slices = scene.subcells.shape
    d = np.zeros((*theta.shape[:2], n))
    mean_on_slices = np.zeros(n_slices)
    start = 0
    for part in _dimmed(families, scene):
        heights = theta[..., start : start + len(part)]
        d += heights @ part.reshape(len(part), n, -1).mean(axis=2)
        mean_on_slices += heights.mean(axis=(0, 1)) @ part
        start += len(part)
    return d, scene.subcells @ mean_on_slices
