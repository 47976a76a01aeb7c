"""Angular synchronisation."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from phasequbo.compiler.arrays import Array, Matrix, as_doubles, csr, without_diagonal
from phasequbo.compiler.hermitian import as_hermitian
from phasequbo.compiler.problem import Problem, labelled, labels_of
from phasequbo.problems.graphs import is_edge_list, numbered


class Synchronisation(Problem):
    _kind = "synchronisation"

    def _answer(self, indices: Array) -> dict[str, Any]:
        angles = (indices - indices[0]) % self.m * (2 * np.pi / self.m)
        return {"angles": dict(zip(labels_of(self), angles.tolist(), strict=True))}


def synchronisation(measurements: Any, m: int) -> Problem:
    """Find angles θ = 2πk/m from noisy differences δ_ij ≈ θ_i - θ_j.

    The value is the misfit Σ w_ij |exp(iθ_i) - exp(i(θ_j + δ_ij))|², which is minimised.
    ``answer["angles"]`` maps each label to its θ in radians, with the first at 0.

    Args:
        measurements: Tuples (i, j, δ) or (i, j, δ, w), with δ in radians; or the Hermitian
            matrix of w·exp(iδ), dense or sparse, with 0 where nothing was measured.
    """
    labels: Sequence[Hashable]
    if is_edge_list(measurements):
        matrix, labels, total = _from_tuples(measurements)
    else:
        matrix = without_diagonal(as_hermitian("measurements", measurements))
        labels, total = range(matrix.shape[0]), float(abs(matrix).sum()) / 2
    return labelled(Synchronisation(-matrix, m, offset=2 * total, sense="min"), labels)


def _from_tuples(given: Any) -> tuple[Matrix, Sequence[Hashable], float]:
    from scipy.sparse import coo_array

    rows = [(*pair, given[pair]) for pair in given] if isinstance(given, Mapping) else list(given)
    for row in rows:
        if not isinstance(row, tuple) or len(row) not in (3, 4):
            raise ValueError(
                f"each measurement must be (i, j, angle) or (i, j, angle, weight), got {row!r:.60}"
            )
    values = as_doubles("the angles and weights", [(*row[2:], 1.0)[:2] for row in rows])
    if np.iscomplexobj(values) or values[:, 1].min() < 0:
        raise ValueError("each angle must be a real number of radians, and each weight >= 0")
    (angles, weights), (ends, labels) = values.T, numbered(rows, ())
    half = csr(coo_array((weights * np.exp(1j * angles), ends.T), shape=(len(labels),) * 2))
    return half + half.conj().T, labels, float(weights.sum())
