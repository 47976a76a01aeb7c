"""The basic SDP bound: low-rank ascent proposes multipliers, and Cholesky proves them."""

import time

import numpy as np

from phasequbo.backends.bounds.ascent import Vectors
from phasequbo.backends.bounds.certificates import EPSILON, Multipliers, couplings_of
from phasequbo.backends.bounds.definite import Entries, is_definite, reordered, widest_front
from phasequbo.backends.bounds.result import Relaxed, allowance
from phasequbo.backends.control import Control
from phasequbo.compiler.arrays import Array, csr
from phasequbo.compiler.gain import Gain
from phasequbo.compiler.problem import Problem, gain_of
from phasequbo.compiler.roots import roots

MAX_SIZE = 8000
_FIRST_SWEEPS, _MAX_SWEEPS = 32, 2**15
_STEP_SECONDS = 0.02
# Multipliers from single precision cannot come closer than this share of the gain.
_PRECISION = 5e-7


class Prover:
    """Tests multipliers on one problem."""

    def __init__(self, problem: Problem, max_size: float) -> None:
        self._couplings, n = couplings_of(problem)
        self._order, self._width, self._m = None, n, problem.m
        if not isinstance(self._couplings, np.ndarray):
            self._order = _narrow_order(self._couplings, n)
            self._couplings = reordered(self._couplings, self._order)
            self._width = widest_front(self._couplings, n)
        if self._width > max_size + 1:
            raise ValueError(
                f'proving the "sdp" bound of these {problem.n:,} phases would hold a dense matrix '
                f"of {self._width:,} rows, past the limit of {max_size:,.0f}. Raise max_size if "
                "you have the memory, or store a sparse problem as scipy.sparse"
            )
        self.seconds = 0.0

    def attempt(self, y: Array, extra: float) -> tuple[float, Multipliers] | None:
        """The bound and certificate of y raised by ``extra`` in all, if that is enough."""
        started = time.perf_counter()
        # Half goes to every phase alike, and half by size, as the errors in y do.
        y = y + extra * (1 / len(y) + np.abs(y) / (np.abs(y).sum() or 1.0)) / 2
        # Another machine's rounding must not fail what passes here.
        lowered = y * (1 - 16 * EPSILON * self._width)
        holds = is_definite(
            lowered if self._order is None else lowered[self._order], self._couplings
        )
        self.seconds = max(self.seconds, time.perf_counter() - started)
        return self.certify(y) if holds else None

    def certify(self, y: Array) -> tuple[float, Multipliers]:
        certificate = Multipliers(y, self._order)
        return certificate.claim(self._m, self._width), certificate


def relax(problem: Problem, control: Control, tolerance: float, max_size: float) -> Relaxed:
    """Ascend until multipliers within the tolerance are proven, or no more can be done."""
    gain, prover = gain_of(problem), Prover(problem, max_size)
    form = gain.homogenised()
    if not gain.scale:
        return Relaxed(*prover.certify(np.zeros(form.n)), np.zeros(gain.n, np.int64), True)
    vectors = Vectors(form, np.random.default_rng(control.seed))
    y, made, proof = vectors.ascend(0, 1.0), 0, None
    goal, rise, converged = _FIRST_SWEEPS, np.inf, False

    def in_time() -> bool:
        return control.remaining() > 3 * prover.seconds

    while not converged and made < _MAX_SWEEPS and (not made or in_time()):
        before = y.sum()
        while made < goal and (not made or in_time()):
            sweeps = min(goal - made, max(1, int(_STEP_SECONDS / vectors.sweep_seconds)))
            # Slow convergence calls for a longer stride, as in successive over-relaxation.
            y, made = vectors.ascend(sweeps, 2 - max(0.04, 2.5 / goal**0.5)), made + sweeps
        rise, goal = abs(y.sum() - before), int(1.5 * goal)
        wanted = max(allowance(problem, y.sum(), tolerance), _PRECISION * y.sum())
        if rise < wanted and in_time():
            proof = prover.attempt(y, wanted)
            converged = proof is not None
        if not converged and made > 200:
            vectors.widen()
    indices = vectors.rounded(gain)
    own = _own_multipliers(form, indices)
    if own.sum() > y.sum() * (1 - 10 * tolerance) and in_time():  # The SDP may be tight.
        proof = prover.attempt(own, 64 * EPSILON * form.n * np.abs(own).sum()) or proof
        converged = proof is not None
    extra = max(rise / 8, tolerance * abs(y.sum()))
    while proof is None:
        if y.sum() + extra > form.ceiling:  # Diagonal dominance needs no test.
            proof = prover.certify(form.pull * (0.5 + 1e-9) + 1e-9 * form.scale)
        else:
            proof, extra = prover.attempt(y, extra), extra * (2 if in_time() else 8)
    return Relaxed(*proof, indices, converged)


def _own_multipliers(form: Gain, indices: Array) -> Array:
    """The y at which a solution is stationary. They are the dual's if the SDP is tight."""
    z = np.append(roots(indices, form.m), [1] * (form.n - len(indices)))
    return np.asarray((z.conj() * (form.couplings @ z)).real)


def _narrow_order(entries: Entries, n: int) -> Array:
    """Reverse Cuthill-McKee, with the phases that touch very many others last."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    rows, columns, _ = entries
    degrees = np.bincount(np.concatenate([rows, columns]), minlength=n)
    hubs = degrees > 10 * degrees.mean() + 20
    kept = ~(hubs[rows] | hubs[columns])
    half = csr(coo_array((np.ones(kept.sum()), (rows[kept], columns[kept])), shape=(n, n)))
    order = reverse_cuthill_mckee(half + half.T, symmetric_mode=True).astype(np.int64)
    return np.asarray(order[np.argsort(hubs[order], kind="stable")])
