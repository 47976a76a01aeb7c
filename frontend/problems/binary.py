"""Quadratic problems on 0/1 variables."""

from typing import Any

import numpy as np

from phasequbo.compiler.arrays import Array, Matrix
from phasequbo.compiler.hermitian import as_hermitian
from phasequbo.compiler.problem import Problem


class Qubo(Problem):
    """Optimise x'Qx over x in {0, 1}ⁿ. With x = (1 - z)/2, the root indices are x itself."""

    _kind, _saved = "qubo", ("matrix",)
    _matrix: Matrix

    def __init__(self, Q: Any, sense: str = "min", symmetrize: str | None = None) -> None:
        matrix = as_hermitian("Q", Q, symmetrize)
        if matrix.dtype.kind == "c":
            raise ValueError('a QUBO must have real entries; read a complex Q with kind="matrix"')
        sums = matrix.sum(axis=1)
        super().__init__(matrix / 4, 2, -sums / 2, sums.sum() / 4, sense)
        vars(self).update(_matrix=matrix)

    def _values(self, indices: Array) -> Array:
        x = indices.T.astype(float)
        return np.asarray((x * (self._matrix @ x)).sum(axis=0))

    def _answer(self, indices: Array) -> dict[str, Any]:
        return {"x": indices.copy()}
