"""The search among local minima, on a problem that is small enough to try many.

Every single layer on the grid is scored outright. Further edges go in one at a time,
where the linearized fit gains most from them. At the end each edge is taken out and
put back, until that no longer helps.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy import linalg

from ...core.checks import Array
from ...progress import progress
from .misfit import Candidate, Misfit, Nuisance

_TOLERANCE = 1e-4
_KEPT = 3  # stacks that go on to the next number of layers
_PLACES = 4  # that are tried for a new edge
_THINNEST = 0.2  # an optical thickness; below it, a free gain leaves the cost flat
# The chi² that an edge must gain. Noise exceeds four standard errors at one of a
# hundred independent places in 0.6% of trials.
_SIGNIFICANT = 4.0**2


def search(H: Array, y: Array, n_layers: int, like: Misfit) -> list[Candidate]:
    """Distinct local minima of |y - H d|, the best first.

    The gain, the light and the region are treated as in the problem ``like``.
    """
    n = H.shape[1]
    packed = linalg.qr(np.column_stack([H, y]), mode="raw", overwrite_a=True)[1]
    R = packed[:, :n].T.copy()
    misfit = replace(
        like,
        sound=lambda d, _: d @ R,
        y=packed[:, n],
        n_cells=n,
        unknown=like.unknown & {"gain"},
    )
    stacks = _minima(misfit, _single_layers(misfit, R), [])
    for _ in progress(range(n_layers - 1), "Adding layers"):
        stacks = _minima(misfit, _with_an_edge(misfit, stacks[:_KEPT]), [])
    if n_layers == 1:
        return stacks
    for _ in progress(range(2 * n_layers), "Moving edges"):
        cost = stacks[0].cost
        fewer = _minima(misfit, without_an_edge(stacks[0]), [])
        stacks = _minima(misfit, _with_an_edge(misfit, fewer), stacks)
        if stacks[0].cost > (1 - 10 * _TOLERANCE) * cost:
            break
    return stacks


def needless(misfit: Misfit, best: Candidate, variance: float) -> tuple[int, ...]:
    """The layers that can be dropped, or merged with a neighbour, at little cost."""
    layers = list(range(best.n_layers))
    fewer = best
    while len(layers) > 1:
        starts = [misfit.at(each.x) for each in without_an_edge(fewer)]
        edge = int(np.argmin([start.cost for start in starts]))
        # The sample is clear beyond the stack; of two layers, the thinner one goes.
        beside = np.pad(fewer.thickness, 1, constant_values=np.inf)[edge : edge + 2]
        fewer = misfit.descend(starts[edge], _TOLERANCE)
        if fewer.cost - best.cost > _SIGNIFICANT * variance:
            break
        del layers[edge - 1 + beside.argmin()]
    return tuple(k for k in range(best.n_layers) if k not in layers)


def without_an_edge(at: Candidate) -> Iterator[Candidate]:
    """Stacks with one edge less. Layers that merge keep their optical thickness."""
    above = np.append(0, np.cumsum(at.mu * at.thickness))
    for k in range(at.edges.size):
        edges = np.delete(at.edges, k)
        mu = np.diff(np.delete(above, k)) / np.maximum(np.diff(edges), 1e-9)
        yield Candidate.of(edges, mu, at.nuisance)


def _minima(
    misfit: Misfit, starts: Iterable[Candidate], known: list[Candidate]
) -> list[Candidate]:
    """The known minima and those near the starts, each once, the best first."""
    found = known + [misfit.descend(start, _TOLERANCE) for start in starts]
    distinct: list[Candidate] = []
    for each in sorted(found, key=lambda stack: stack.cost):
        distances = [np.abs(each.edges - other.edges).max() for other in distinct]
        if min(distances, default=np.inf) > 1 / misfit.n_cells:
            distinct.append(each)
    return distinct


def _single_layers(misfit: Misfit, R: Array) -> list[Candidate]:
    """The best pair of edges for each mu on a ladder, from running sums."""
    n = misfit.n_cells
    gram = R @ R.T
    overlap = R @ misfit.y
    below = np.triu(gram, 1) * 2 + np.diag(gram.diagonal())
    inside = np.arange(n) >= np.arange(n)[:, None]
    allowed = inside & (np.arange(n) < misfit.end * n)[:, None]
    if "gain" in misfit.unknown:
        ladder = np.geomspace(0.1, 2 * n, 12)
    else:
        ladder = np.geomspace(1e-6, 2 * n, 24)

    scored = []
    for mu in ladder:
        d = misfit.light.deposit(mu * inside)  # row a: a layer from cell a down
        power = np.cumsum(d * (d @ below), axis=1) + misfit.anchor**2
        match = np.cumsum(d * overlap, axis=1) + misfit.anchor**2
        if "gain" in misfit.unknown:
            explained = match**2 / (power + 1e-12 * power.max())
        else:
            explained = 2 * match - power
        explained[~allowed] = -np.inf
        top, bottom = np.unravel_index(explained.argmax(), explained.shape)
        scored.append((explained.max(), (top / n, (bottom + 1) / n), mu))

    best: dict[tuple[float, float], float] = {}
    for _, edges, mu in sorted(scored, reverse=True):
        best.setdefault(edges, mu)
    stacks = [Candidate.of(edges, mu, Nuisance()) for edges, mu in best.items()]
    return stacks[: 2 * _KEPT]


def _with_an_edge(misfit: Misfit, stacks: list[Candidate]) -> Iterator[Candidate]:
    for stack in stacks:
        yield from _insert(misfit, stack)


def _insert(misfit: Misfit, at: Candidate) -> Iterator[Candidate]:
    """Stacks with one more edge, in the places where that promises most."""
    places = np.linspace(0, 1, misfit.n_cells + 1)
    slot = np.searchsorted(at.edges, places)
    # The new layer reaches from the place to the edge above, or else to the one below.
    other_edge = at.edges[np.maximum(slot - 1, 0)]
    pieces = np.abs(misfit.fill(places) - misfit.fill(other_edge))
    effects = at.scale * misfit.effects(at, pieces)

    # What the present parameters can imitate does not count.
    trace, rows = misfit.derivatives(at)
    rows = np.vstack([rows, trace * misfit.fits_gain])
    others = linalg.orth(rows.T / (np.linalg.norm(rows, axis=1) + 1e-300), 1e-8)
    effects -= effects @ others @ others.T
    power = np.sum(effects**2, axis=1)
    power += 1e-9 * power.max() + 1e-300
    step = effects @ (misfit.target - at.scale * trace) / power
    was = np.pad(at.mu, 1)[slot]
    allowed = np.maximum(step, -was)
    promise = power * allowed * (2 * step - allowed)

    around = np.pad(promise, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((promise > around[:-2]) & (promise >= around[2:]))
    for k in peaks[np.argsort(-promise[peaks])][:_PLACES]:
        new = max(was[k] + allowed[k], 0.01 * at.mu.max())
        edges = np.insert(at.edges, slot[k], places[k])
        mu = np.insert(at.mu, max(slot[k] - 1, 0), new)
        if "gain" in misfit.unknown:
            mu *= max(_THINNEST / (mu @ np.diff(edges) + 1e-12), 1)
        yield Candidate.of(edges, mu, at.nuisance)
