"""Exact solving with Gurobi."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import gurobipy as gp
import numpy as np
from threadpoolctl import ThreadpoolController

from phasequbo.backends.control import Control, thread_count
from phasequbo.backends.gurobi import formulations
from phasequbo.backends.gurobi.formulations import Program
from phasequbo.backends.gurobi.licence import licensed_model
from phasequbo.backends.reduction import reduced, restored
from phasequbo.backends.result import Outcome
from phasequbo.compiler import checks
from phasequbo.compiler.arrays import Array
from phasequbo.compiler.encodings import ENCODINGS
from phasequbo.compiler.gain import Gain
from phasequbo.compiler.model import MAX_COUPLERS, check_size
from phasequbo.compiler.problem import Problem, gain_of
from phasequbo.compiler.roots import roots

# "optimal" holds to this share of the sum of the magnitudes of all terms that depend on phases.
TOLERANCE = 1e-8
# Gurobi's tolerances are absolute, so the largest coefficient is brought near this size.
_COEFFICIENT = 2.0**6
_EXACT = {"MIPGap": 0.0, "IntFeasTol": 1e-9}


def solve(
    problem: Problem,
    control: Control,
    *,
    formulation: str = "auto",
    threads: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    max_couplers: float = MAX_COUPLERS,
) -> Outcome:
    """Solve our shifted formulation ("auto"), or the paper's "one-hot" or "zonotope"."""
    checks.choice("formulation", formulation, ("auto", "one-hot", "zonotope"))
    if formulation == "zonotope" and problem.m % 2:
        raise ValueError(
            f'formulation="zonotope" needs an even m, got {problem.m}; use "auto" or "one-hot"'
        )
    if not isinstance(parameters, Mapping | None):
        raise ValueError(f'parameters must be a dict such as {{"NodeLimit": 9}}: {parameters!r}')
    own: dict[str, float] = {
        "Threads": thread_count(threads),
        "Seed": control.stream(1) % gp.GRB.MAXINT,
    }
    gain = gain_of(problem)
    if not gain.scale:
        return Outcome(np.zeros(gain.n, dtype=np.int64), "optimal")
    form = reduced(gain) if formulation == "auto" else gain.homogenised()
    unit = 2.0 ** np.ceil(np.log2(form.scale)) / _COEFFICIENT
    form = replace(form, couplings=form.couplings / unit)
    encoding, variables = _size(form, formulation)
    description = f'the "{formulation}" Gurobi model of n={gain.n}, m={gain.m}'
    with licensed_model(variables, description) as model:
        check_size(form, encoding, max_couplers)
        code = ENCODINGS[encoding].build(form.m)
        # Idle BLAS threads spin for a while, and would take cores from Gurobi.
        with _thread_pools().limit(limits=1):
            if formulation == "auto":
                program = formulations.shifted(model, form, code, control)
            elif formulation == "one-hot":
                program = formulations.printed_one_hot(model, form, code, _diagonal(problem, unit))
            else:
                program = formulations.printed_zonotope(model, form, code, _diagonal(problem, unit))
        slack = TOLERANCE * form.ceiling
        own |= {"MIPGapAbs": slack / 10, "TimeLimit": min(control.remaining(), gp.GRB.INFINITY)}
        _set_parameters(model, {**_EXACT, **program.parameters, **own, **(parameters or {})})
        control.run([model.optimize], on_stop=model.terminate)
        indices, bound = _read(model, program)
        timed_out = model.Status == gp.GRB.TIME_LIMIT or control.stopped()
    proven = bound - float(form.at(roots(indices, form.m))) <= slack
    status = "optimal" if proven else control.status(finished=not timed_out)
    return Outcome(restored(gain, form, indices), status, (bound + slack) * unit)


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


def _size(form: Gain, formulation: str) -> tuple[str, int]:
    """The encoding, and the number of variables in Gurobi's model."""
    if formulation == "auto":
        # For odd m the domain wall is as fast as the zonotope, on fewer variables.
        encoding = "domain-wall" if form.m % 2 else "zonotope"
        return encoding, (form.n - 1) * ENCODINGS[encoding].size(form.m)[0]
    width = ENCODINGS[formulation].size(form.m)[0]
    return formulation, form.n * (
        2 * width - 1 if formulation == "zonotope" and width > 2 else width
    )


def _diagonal(problem: Problem, unit: float) -> Array:
    """The diagonal of the paper's Q, unless it is so large that it would round the rest away."""
    gain = gain_of(problem)
    diagonal = problem.Q.diagonal().real
    if gain.linear.any():
        diagonal = np.append(diagonal, problem.offset)
    return np.where(np.abs(diagonal) < 1e3 * gain.scale, gain.sign * diagonal / unit, 0.0)


def _set_parameters(model: gp.Model, parameters: Mapping[str, Any]) -> None:
    for name, value in parameters.items():
        try:
            model.getParamInfo(name)
            model.setParam(name, value)
        except (gp.GurobiError, TypeError, ValueError) as error:
            raise ValueError(
                f"Gurobi refused the parameter {name}={value!r} ({error}); check its manual"
            ) from error


def _read(model: gp.Model, program: Program) -> tuple[Array, float]:
    """The best indices, and a bound on the gain."""
    indices = program.indices(np.asarray(program.bits.X)) if model.SolCount else program.start
    bound = program.ceiling
    doubtful = (gp.GRB.INFEASIBLE, gp.GRB.INF_OR_UNBD, gp.GRB.CUTOFF, gp.GRB.NUMERIC)
    if model.Status not in doubtful:
        bound = min(bound, -getattr(model, "ObjBound", -np.inf))
    return indices, bound
