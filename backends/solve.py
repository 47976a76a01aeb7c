"""The one entry to every backend."""

import time
from collections.abc import Callable
from functools import cache
from importlib import import_module
from inspect import signature
from typing import Any

from phasequbo.backends import sampler
from phasequbo.backends.control import Control
from phasequbo.backends.result import Outcome, Result
from phasequbo.compiler import checks
from phasequbo.compiler.problem import Problem, check_problem, gain_of, value_of

# Each is a module with solve(problem, control, *, options...), imported on first use.
BACKENDS = ("neal", "anneal", "exact", "gurobi")


def solve(
    problem: Problem,
    backend: Any = "neal",
    seed: int | None = None,
    time_limit: float | None = None,
    **options: Any,
) -> Result:
    """Find the best phases. Ctrl-C returns the best answer so far.

    Args:
        backend: "neal", "anneal", "exact", "gurobi", or any dimod sampler.
        seed: Any integer >= 0. It fixes the result, unless a time limit cuts the run short.
        time_limit: Seconds for the whole call, but for loading the backend on its first use.
        options: The backend's own, such as ``num_reads``. docs/solving.md lists them.

    >>> solve(Problem([[0, -1], [-1, 0]], m=4), seed=0).value
    2.0
    """
    return run(problem, backend, Control(seed, time_limit), options)


def run(problem: Problem, backend: Any, control: Control, options: dict[str, Any]) -> Result:
    """`solve`, under a control that the caller can watch."""
    check_problem(problem)
    if isinstance(backend, str):
        method, allowed = _named(checks.choice("backend", backend, BACKENDS))
        checks.known_options(f"backend {backend!r}", options, allowed)
        control.started = time.perf_counter()
        outcome = method(problem, control, **options)
    elif isinstance(backend, type) or not hasattr(backend, "sample"):
        raise ValueError(
            f"backend must be one of {', '.join(map(repr, BACKENDS))} or a dimod sampler "
            f"instance such as dimod.ExactSolver(), got {backend!r}"
        )
    else:
        outcome = sampler.solve(problem, control, backend, options)
    value, bound = value_of(problem, outcome.indices), None
    if outcome.status == "optimal":
        bound = value
    elif outcome.gain_bound is not None:
        gain = gain_of(problem)
        bound = gain.sign * max(gain.sign * gain.objective(outcome.gain_bound), gain.sign * value)
    return Result(
        problem, value, outcome.indices, outcome.status, bound, control.elapsed(), outcome.samples
    )


@cache
def _named(name: str) -> tuple[Callable[..., Outcome], list[str]]:
    """A backend's function and the names of its options."""
    method = import_module(f"phasequbo.backends.{name}").solve
    return method, list(signature(method).parameters)[2:]
