"""Phase retrieval, in the PhaseCut form of Waldspurger, d'Aspremont and Mallat."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasequbo.compiler.arrays import Array, as_matrix, as_vector
from phasequbo.compiler.problem import Problem
from phasequbo.compiler.roots import roots


class PhaseRetrieval(Problem):
    """``_recovery`` maps phases to the best signal for them."""

    _kind, _saved = "phase retrieval", ("recovery",)
    _recovery: Array

    def __init__(self, A: Any, magnitudes: ArrayLike, m: int) -> None:
        sensing = as_matrix("A", A, "measurements x unknowns")
        b = as_vector("magnitudes", magnitudes, len(sensing), "one per row of A")
        if np.iscomplexobj(b) or b.min() < 0:
            raise ValueError("magnitudes must be real and >= 0; pass |Ax|, not Ax or |Ax|²")
        recovery = np.linalg.pinv(sensing) * b
        misfit = np.diag(b) - sensing @ recovery
        super().__init__(misfit.conj().T @ misfit, m, sense="min", symmetrize="average")
        vars(self).update(_recovery=recovery)

    def _answer(self, indices: Array) -> dict[str, Any]:
        return {"signal": self._recovery @ roots(indices, self.m)}


def phase_retrieval(A: Any, magnitudes: ArrayLike, m: int) -> Problem:
    """Recover x, up to a common phase, from b = |Ax|, giving each measurement one of m phases z.

    The value is the least ‖Ax - b·z‖² over x, which is minimised. ``answer["signal"]`` is that x.
    """
    return PhaseRetrieval(A, magnitudes, m)
