"""The vector Potts (clock) model."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from phasequbo.compiler import checks
from phasequbo.compiler.arrays import Array, Matrix
from phasequbo.compiler.problem import Problem
from phasequbo.problems.graphs import as_weights


class Potts(Problem):
    _kind = "potts"
    _labels: Sequence[Hashable]

    def __init__(self, couplings: Matrix, labels: Sequence[Hashable], m: int) -> None:
        super().__init__(-couplings / 2, m, sense="min")
        vars(self).update(_labels=labels)

    def _answer(self, indices: Array) -> dict[str, Any]:
        states = dict(zip(self._labels, indices.tolist(), strict=True))
        return {"energy": self.evaluate(indices), "states": states}


def potts(J: Any, m: int, *, symmetrize: str | None = None) -> Problem:
    """Minimise the energy -Σ_{i<j} J_ij cos(θ_i - θ_j) over angles θ = 2πk/m.

    ``answer["states"]`` maps each site's label to its k.

    Args:
        J: A real symmetric matrix, whose diagonal is not used, or a graph as in `max_cut`.
        symmetrize: For a matrix that is not symmetric, as in `Problem`.
    """
    return Potts(*as_weights("J", J, symmetrize), m)


def random_potts(n: int, m: int, seed: int | None = None) -> Problem:
    """The paper's Potts family: maximise z*Qz, with real symmetric Q uniform on [-10, 10]."""
    n = checks.integer("n", n, 1)
    upper = np.triu(checks.generator(seed).uniform(-10, 10, (n, n)))
    return Problem(upper + np.triu(upper, 1).T, m)
