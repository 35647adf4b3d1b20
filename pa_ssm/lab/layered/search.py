"""The search among local minima, on a problem that is small enough to try many.

Every single layer on the grid is scored outright. Further edges go in one at a time,
where the linearized fit gains most from them. At the end each edge is taken out and
put back, until that no longer helps.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import linalg

from ...core.checks import Array
from ...estimation.uncertainty import deposit_change
from .misfit import Candidate, Misfit

_TOLERANCE = 1e-4
_KEPT = 3  # stacks that go on to the next number of layers
_PLACES = 4  # that are tried for a new edge
# The chi² that an edge must gain. Noise exceeds four standard errors at one of a
# hundred independent places in 0.6% of trials.
_SIGNIFICANT = 4.0**2


def search(
    H: Array, y: Array, n_layers: int, conserving: bool, unknown: frozenset[str]
) -> list[Candidate]:
    """Distinct local minima of |y - H d|, the best first. The gain may be unknown."""
    n = H.shape[1]
    packed = linalg.qr(np.c_[H, y], mode="r")[0][: n + 1]
    R = packed[:, :n].T.copy()
    misfit = Misfit(lambda d, _: d @ R, packed[:, n], n, conserving, unknown & {"gain"})

    def best(starts: Iterable[Candidate], known: list[Candidate]) -> list[Candidate]:
        found = known + [misfit.descend(start, _TOLERANCE) for start in starts]
        distinct: list[Candidate] = []
        for each in sorted(found, key=lambda c: c.cost):
            if all(np.abs(each.edges - c.edges).max() > 1 / n for c in distinct):
                distinct.append(each)
        return distinct

    stacks = best(_single_layers(misfit, R), [])
    for _ in range(n_layers - 1):
        stacks = best((s for c in stacks[:_KEPT] for s in _insert(misfit, c)), [])
    for _ in range(0 if n_layers == 1 else 2 * n_layers):
        cost = stacks[0].cost
        fewer = best(without_an_edge(stacks[0]), [])
        stacks = best((s for c in fewer for s in _insert(misfit, c)), stacks)
        if stacks[0].cost > (1 - 10 * _TOLERANCE) * cost:
            break
    return stacks


def needless(misfit: Misfit, best: Candidate, variance: float) -> tuple[int, ...]:
    """The layers that can be dropped, or merged with a neighbour, at little cost."""
    layers, fewer = list(range(best.mu.size)), best
    while len(layers) > 1:
        starts = [misfit.at(c.x) for c in without_an_edge(fewer)]
        edge = int(np.argmin([start.cost for start in starts]))
        # The sample is clear beyond the stack; of two layers, the thinner one goes.
        beside = np.r_[np.inf, np.diff(fewer.edges), np.inf][edge : edge + 2]
        fewer = misfit.descend(starts[edge], _TOLERANCE)
        if fewer.cost - best.cost > _SIGNIFICANT * variance:
            break
        del layers[edge - 1 + beside.argmin()]
    return tuple(k for k in range(best.mu.size) if k not in layers)


def _single_layers(misfit: Misfit, R: Array) -> list[Candidate]:
    """The best pair of edges for each mu on a ladder, from running sums."""
    n, free_gain = misfit.n_cells, "gain" in misfit.unknown
    gram, overlap = R @ R.T, R @ misfit.y
    below = np.triu(gram, 1) * 2 + np.diag(gram.diagonal())
    inside = np.arange(n) >= np.arange(n)[:, None]
    clearest, rungs = (0.1, 12) if free_gain else (1e-6, 24)
    scored = []
    for mu in np.geomspace(clearest, 2 * n, rungs):
        d = misfit.light.deposit(mu * inside)  # row a: a layer from cell a down
        power = np.cumsum(d * (d @ below), axis=1)
        match = np.cumsum(d * overlap, axis=1)
        fitted = match**2 / (power + 1e-12 * power.max())
        explained = fitted if free_gain else 2 * match - power
        explained[~inside] = -np.inf
        top, bottom = np.unravel_index(explained.argmax(), explained.shape)
        scored.append((explained.max(), (top / n, (bottom + 1) / n), mu))
    best: dict[tuple[float, float], float] = {}
    for _, edges, mu in sorted(scored, reverse=True):
        best.setdefault(edges, mu)
    return [Candidate(np.r_[*pair, 0, 0, 0]) for pair in best.items()][: 2 * _KEPT]


def _insert(misfit: Misfit, at: Candidate) -> Iterator[Candidate]:
    """Stacks with one more edge, in the places where that promises most."""
    places = np.linspace(0, 1, misfit.n_cells + 1)
    slot = np.searchsorted(at.edges, places)
    # The new layer reaches from the place to the edge above, or else to the one below.
    anchor = at.edges[np.maximum(slot - 1, 0)]
    mu = misfit.profile(at)
    pieces = np.abs(misfit.fill(places) - misfit.fill(anchor))
    trace, rows = misfit.derivatives(at)
    changes = deposit_change(misfit.light, mu, pieces)
    effects = at.scale * misfit.sound(changes, at.x[-3:])
    rows = np.vstack([rows, trace * ("gain" in misfit.unknown)])
    others = linalg.orth(rows.T / (np.linalg.norm(rows, axis=1) + 1e-300), 1e-8)
    effects -= effects @ others @ others.T
    power = np.sum(effects**2, axis=1)
    power += 1e-9 * power.max() + 1e-300
    step = effects @ (misfit.y - at.scale * trace) / power
    was = np.r_[0, at.mu, 0][slot]
    allowed = np.maximum(step, -was)
    promise = power * allowed * (2 * step - allowed)

    around = np.pad(promise, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((promise > around[:-2]) & (promise >= around[2:]))
    for k in peaks[np.argsort(-promise[peaks])][:_PLACES]:
        new = max(was[k] + allowed[k], 0.01 * at.mu.max())
        edges = np.insert(at.edges, slot[k], places[k])
        layers = np.insert(at.mu, max(slot[k] - 1, 0), new)
        if "gain" in misfit.unknown:  # near mu = 0 the cost is flat
            layers *= max(0.2 / (layers @ np.diff(edges) + 1e-12), 1)
        yield Candidate(np.r_[edges, layers, at.x[-3:]])


def without_an_edge(at: Candidate) -> Iterator[Candidate]:
    """Stacks with one edge less. Layers that merge keep their optical thickness."""
    above = np.r_[0, np.cumsum(at.mu * np.diff(at.edges))]
    for k in range(at.edges.size):
        edges = np.delete(at.edges, k)
        mu = np.diff(np.delete(above, k)) / np.maximum(np.diff(edges), 1e-9)
        yield Candidate(np.r_[edges, mu, at.x[-3:]])
