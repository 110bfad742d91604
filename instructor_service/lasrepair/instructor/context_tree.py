"""The h-hop max-product influence tree of each column, and so its context."""

from dataclasses import dataclass

import numpy as np

from lasrepair.v1.table import Floats

_ROUNDING = 1e-12  # 0.8 * 0.75 must reach a threshold of 0.6


@dataclass(frozen=True)
class Branch:
    column: int
    score: float
    """The paper's phi: the largest product of influences along a path to the target."""
    parent: int
    """The next column on that path."""


def context_tree(influence: Floats, target: int, threshold: float, hops: int) -> list[Branch]:
    """The columns whose phi reaches `threshold`, the most influential first.

    `influence[a, b]`, in [0, 1], is that of column a on column b. Of equal paths the shortest
    wins, so parents never form a cycle.
    """
    size = len(influence)
    phi = np.zeros(size)
    phi[target] = 1
    parents = np.full(size, target)
    frontier = np.array([target])
    for _ in range(hops):
        through = influence[:, frontier] * phi[frontier]
        best = through.max(axis=1)
        improved = (best > phi) & (best >= threshold - _ROUNDING)
        if not improved.any():
            break
        parents[improved] = frontier[through.argmax(axis=1)[improved]]
        phi[improved] = best[improved]
        frontier = np.flatnonzero(improved)
    return [
        Branch(int(v), float(phi[v]), int(parents[v]))
        for v in np.argsort(-phi, kind="stable")
        if v != target and phi[v] >= threshold - _ROUNDING
    ]
