"""Compiling a problem into a model that holds its BQM and decodes that BQM's samples."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dimod
from numpy.typing import ArrayLike

from phasequbo.compiler import checks, encodings, penalties
from phasequbo.compiler.arrays import Array, freeze
from phasequbo.compiler.bqm import emit
from phasequbo.compiler.cqm import emit_constrained
from phasequbo.compiler.decode import decode
from phasequbo.compiler.descent import Descent
from phasequbo.compiler.encodings.encoding import Encoding
from phasequbo.compiler.gain import Gain
from phasequbo.compiler.problem import Problem, as_indices, gain_of
from phasequbo.compiler.reads import as_spins
from phasequbo.compiler.samples import Samples

MAX_COUPLERS = 10**8


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A compiled problem. Make one with `compile`.

    Attributes:
        problem: What was compiled.
        encoding: The encoding's name.
        penalty: The penalty weight of each phase.
        bqm: The dimod model, labelled 0..N-1 with each phase's variables adjacent. On codewords
            its energy is the objective for sense="min" and minus the objective for "max".
    """

    problem: Problem
    encoding: str
    penalty: Array
    bqm: dimod.BinaryQuadraticModel

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __repr__(self) -> str:
        return (
            f"<Model: n={self.problem.n}, m={self.problem.m}, {self.encoding}, "
            f"{self.bqm.num_variables} {self.bqm.vartype.name} variables, "
            f"{self.bqm.num_interactions} couplers>"
        )

    @cached_property
    def _code(self) -> Encoding:
        return encodings.ENCODINGS[self.encoding].build(self.problem.m)

    @cached_property
    def _descent(self) -> Descent:
        return Descent(gain_of(self.problem))

    def encode(self, indices: ArrayLike) -> Array:
        """The codewords of root indices (n,) or (reads, n), always of shape (reads, N)."""
        k = as_indices(self.problem, indices)
        spins = self._code.codewords(k).reshape(-1, self.problem.n * self._code.width)
        return spins if self.bqm.vartype is dimod.SPIN else (spins + 1) // 2

    def decode(self, sampleset: Any, repair: bool = True, polish: bool = False) -> Samples:
        """The phases of each read, in the order given.

        Args:
            sampleset: A dimod.SampleSet in either vartype; or, in the model's vartype, an array
                with columns in label order, a mapping from label to value, or a list of those.
            repair: Give each phase that is no codeword the best root for its field. Under the
                "safe" penalty the result is never worse than the read's energy. If false, such
                a phase takes the root nearest to its pattern's point, with no such promise.
            polish: Then improve each read until no change of a single phase helps.
        """
        repair, polish = checks.flag("repair", repair), checks.flag("polish", polish)
        spins, counts = as_spins(sampleset, self.problem.n * self._code.width, self.bqm.vartype)
        indices, valid = decode(spins, self._code, self._descent, repair, polish)
        return Samples(indices, self.problem.evaluate(indices), valid, counts, self.problem.m)

    def to_cqm(self) -> dimod.ConstrainedQuadraticModel:
        """The same variables and objective, with linear constraints in place of the penalty."""
        return emit_constrained(gain_of(self.problem), self._code, self.bqm.vartype)


def compile(
    problem: Problem,
    encoding: str = "auto",
    penalty: str | ArrayLike = "safe",
    vartype: str | dimod.Vartype = "SPIN",
    *,
    max_couplers: float = MAX_COUPLERS,
) -> Model:
    """Turn a problem into a binary quadratic model. The same input always gives the same BQM.

    Args:
        encoding: "auto", "zonotope", "domain-wall" or "one-hot".
        penalty: "safe" (proven to keep the optimum), "light" (samples better, relies on repair),
            a number, or one number per phase.
        vartype: "SPIN" or "BINARY".
        max_couplers: A larger model is refused before it is built.

    >>> compile(Problem([[0, 1], [1, 0]], m=8))
    <Model: n=2, m=8, zonotope, 8 SPIN variables, 20 couplers>
    """
    gain = gain_of(problem)
    name = encodings.resolve(encoding)
    kind = _vartype(vartype)
    check_size(gain, name, max_couplers)
    code = encodings.ENCODINGS[name].build(problem.m)
    weights = penalties.weights(gain, code, penalty)
    freeze(weights)
    return Model(problem, name, weights, emit(gain, code, weights, kind))


def _vartype(value: str | dimod.Vartype) -> dimod.Vartype:
    name = value.name if isinstance(value, dimod.Vartype) else value
    name = name.upper() if isinstance(name, str) else name
    return dimod.Vartype[checks.choice("vartype", name, ("SPIN", "BINARY"))]


def check_size(gain: Gain, encoding: str, max_couplers: float) -> None:
    """Refuse a model past the limit, by counting alone."""
    limit = checks.positive("max_couplers", max_couplers)
    width, own = encodings.ENCODINGS[encoding].size(gain.m)
    couplers = gain.num_pairs * width**2 + gain.n * own
    if couplers > limit:
        raise ValueError(
            f"the {encoding} model of n={gain.n}, m={gain.m} would have {gain.n * width:,} "
            f"variables and up to {couplers:,} couplers (about {48 * couplers / 1e9:.2g} GB to "
            f"build), past the limit of {limit:,.0f}. Raise max_couplers if you have the memory, "
            'or solve with backend="anneal", which builds no BQM'
        )


def code_of(model: Model) -> Encoding:
    """The model's encoding as data."""
    return model._code
