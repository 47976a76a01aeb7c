"""What proves a bound. Checking needs NumPy alone, and trusts nothing that a solver said."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from phasequbo.backends.bounds.definite import Entries, is_definite, reordered, widest_front
from phasequbo.compiler.arrays import Array
from phasequbo.compiler.polynomial import Polynomial, terms_of
from phasequbo.compiler.problem import Problem, gain_of

EPSILON = float(np.finfo(np.float64).eps)


@dataclass(frozen=True, eq=False)
class Multipliers:
    """y with Diag(y) - C positive definite, so that z*Cz < Σy on the roots.

    C is Q without its diagonal, negated for "min". A linear term is its last row and column.

    Attributes:
        order: For sparse C, an order of elimination with little fill.
        edges, weights: Rows (i, j, k) and a weight >= 0 for each. That multiple of
            cos(π/m) - Re(z_i conj(z_j) exp(-iπ(2k + 1)/m)), which is never negative, is added
            to the objective first.
    """

    y: Array
    order: Array | None = None
    edges: Array | None = None
    weights: Array | None = None

    def claim(self, m: int, width: int) -> float:
        """The bound on the gain if the matrix is definite, with room for Cholesky's rounding."""
        added = 0.0 if self.weights is None else float(self.weights.sum())
        size = float(np.abs(self.y).sum()) + added
        total = math.fsum(self.y) + added * math.cos(math.pi / m)
        return total + 4 * EPSILON * (width + 2) ** 2 * size

    def proven(self, problem: Problem | Polynomial) -> float:
        """The bound on the gain that this proves, which may be infinite."""
        if not isinstance(problem, Problem):
            return math.inf
        couplings, n = couplings_of(problem, self.edges is not None)
        if np.shape(self.y) != (n,) or np.iscomplexobj(self.y) or not np.isfinite(self.y).all():
            return math.inf
        if not gain_of(problem).scale:
            return (
                self.claim(problem.m, n) if self.weights is None and min(self.y) >= 0 else math.inf
            )
        if not isinstance(couplings, np.ndarray):
            if self.order is None or not np.array_equal(np.sort(self.order), np.arange(n)):
                return math.inf
            couplings = reordered(couplings, self.order)
            holds = self.weights is None and is_definite(self.y[self.order], couplings)
            return self.claim(problem.m, widest_front(couplings, n)) if holds else math.inf
        if self.weights is not None:
            if self.edges is None or not (self.weights >= 0).all():
                return math.inf
            if not (self.edges[:, 0] % n != self.edges[:, 1] % n).all():
                return math.inf
            couplings = with_edges(couplings, self.edges, self.weights, problem.m)
        return self.claim(problem.m, n) if is_definite(self.y, couplings) else math.inf


def couplings_of(problem: Problem, as_dense: bool = False) -> tuple[Array | Entries, int]:
    """The matrix C of `Multipliers`, and its size."""
    gain = gain_of(problem)
    matrix, n = gain.couplings, gain.n + bool(gain.linear.any())
    if isinstance(matrix, np.ndarray):
        return gain.homogenised().couplings, n
    rows = np.repeat(np.arange(gain.n), np.diff(matrix.indptr))
    upper, own = rows < matrix.indices, np.flatnonzero(gain.linear)
    entries = (
        np.concatenate([rows[upper], own]),
        np.concatenate([matrix.indices[upper], np.full(len(own), gain.n)]),
        np.concatenate([matrix.data[upper], gain.linear[own] / 2]),
    )
    if not as_dense:
        return entries, n
    half = np.zeros((n, n), entries[2].dtype)
    half[entries[:2]] = entries[2]
    return half + half.conj().T, n


def with_edges(couplings: Array, edges: Array, weights: Array, m: int) -> Array:
    """C with the polygon's inequalities added, but for their constants."""
    i, j, k = edges.T
    half = np.zeros(couplings.shape, complex)
    np.add.at(half, (i, j), weights * np.exp(1j * np.pi * (2 * k + 1) / m) / 2)
    return np.asarray(couplings - half - half.conj().T)


@dataclass(frozen=True, eq=False)
class Squares:
    """Polynomials g_j for which gain + Σ|g_j|² is nearly constant.

    That constant, plus the magnitudes of all other coefficients, bounds the gain.

    Attributes:
        blocks: Pairs of monomials (a row of exponents each) and coefficients (a row per g_j).
    """

    blocks: Sequence[tuple[Array, Array]]

    def proven(self, problem: Problem | Polynomial) -> float:
        """The bound on the gain that this proves."""
        exponents, coefficients, _ = terms_of(problem)
        products = Products([monomials for monomials, _ in self.blocks], exponents, problem.m)
        return self.bound(products, coefficients if problem.sense == "max" else -coefficients)

    def bound(self, products: "Products", coefficients: Array) -> float:
        total = products.collect([g.conj().T @ g for _, g in self.blocks], coefficients)
        size = sum(float((np.abs(g).sum(axis=1) ** 2).sum()) * len(g.T) for _, g in self.blocks)
        rounding = 4 * EPSILON * (size + float(np.abs(coefficients).sum()))
        bound = float(total[0].real + np.abs(total[1:]).sum()) + rounding
        return bound if math.isfinite(bound) else math.inf


class Products:
    """A number for each distinct monomial among conj(z^a) z^b and some terms. The constant has 0.

    Attributes:
        of_blocks: For each block of monomials, the number at [a, b].
        of_terms: The number of each term.
    """

    def __init__(self, blocks: Sequence[Array], terms: Array, m: int) -> None:
        def exponents(phase: int) -> Array:
            pairs = [(block[:, phase] - block[:, phase, None]).ravel() for block in blocks]
            return np.asarray(np.concatenate([[0], *pairs, terms[:, phase]]) % m)

        numbers = _numbered(map(exponents, range(terms.shape[1])), m)
        _, *parts, self.of_terms = np.split(numbers, np.cumsum([1, *(len(b) ** 2 for b in blocks)]))
        self.of_blocks = [part.reshape(len(b), -1) for part, b in zip(parts, blocks, strict=True)]
        self.count = int(numbers.max()) + 1

    def collect(self, matrices: Sequence[Array], coefficients: Array) -> Array:
        """The coefficient of each monomial, from a matrix per block and the terms' own."""
        numbers = np.concatenate([*(part.ravel() for part in self.of_blocks), self.of_terms])
        values = np.concatenate([*(matrix.ravel() for matrix in matrices), coefficients])
        real, imag = (np.bincount(numbers, part, self.count) for part in (values.real, values.imag))
        return np.asarray(real + 1j * imag)


def _numbered(digits: Iterable[Array], m: int) -> Array:
    """The rank of each sequence of digits among the distinct ones."""
    keys, top = np.zeros(1, np.int64), 1
    for digit in digits:
        if top * m >= 2**62:
            keys, top = np.unique(keys, return_inverse=True)[1], len(keys)
        keys, top = keys * m + digit, top * m
    return np.unique(keys, return_inverse=True)[1]
