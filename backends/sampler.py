"""Sampling the compiled BQM with any dimod sampler."""

import time
from typing import Any

import dimod

from phasequbo.backends.control import Control
from phasequbo.backends.result import Outcome, best_of
from phasequbo.compiler import checks
from phasequbo.compiler.model import Model, compile
from phasequbo.compiler.problem import Problem
from phasequbo.compiler.samples import Samples, concatenate

_COMPILE_OPTIONS = ("encoding", "penalty", "vartype", "max_couplers")


def solve(problem: Problem, control: Control, sampler: Any, options: dict[str, Any]) -> Outcome:
    """Compile, sample and decode. The sampler gets only parameters that it lists."""
    listed = set(getattr(sampler, "parameters", ()))
    own = {*_COMPILE_OPTIONS, "polish", "num_reads"}
    checks.known_options(type(sampler).__name__, options, own | listed)
    parameters = dict(options)
    polish = checks.flag("polish", parameters.pop("polish", True))
    reads = parameters.pop("num_reads", None)
    if reads is not None:
        reads = checks.integer("num_reads", reads, 1)
    settings = {name: parameters.pop(name) for name in _COMPILE_OPTIONS if name in parameters}
    model = compile(problem, **settings)
    if "num_reads" not in listed:
        reads = None
    parts: list[Samples] = []
    taken, pace = 0, 0.0
    # A sampler with no time limit of its own is asked in rounds, each sized to end in time.
    in_rounds = control.timed and not listed & {"time_limit"} and "initial_states" not in options
    try:
        while not parts or (reads and taken < reads and not control.stopped()):
            size = reads
            if reads and in_rounds:
                fitting = int(control.remaining() / pace) if pace else 1
                size = max(1, min(reads - taken, 8 * taken, fitting))
            started = time.perf_counter()
            call = {**_run_parameters(control, listed, size, len(parts)), **parameters}
            parts.append(_decoded(model, sampler, sampler.sample(model.bqm, **call), polish))
            taken += size or 1
            pace = (time.perf_counter() - started) / (size or 1)
    except KeyboardInterrupt:
        if not parts:
            raise
        control.interrupted = True
    return best_of(problem, concatenate(parts), control.status(finished=taken >= (reads or 1)))


def _run_parameters(
    control: Control, listed: set[str], reads: int | None, round_number: int
) -> dict[str, Any]:
    offered = {
        "num_reads": reads,
        "seed": None if control.seed is None else control.stream(round_number),
        "time_limit": control.time_limit if control.timed else None,
    }
    return {name: value for name, value in offered.items() if name in listed and value is not None}


def _decoded(model: Model, sampler: Any, reads: dimod.SampleSet, polish: bool) -> Samples:
    samples = model.decode(reads, polish=polish)
    if not len(samples):
        raise ValueError(
            f"{type(sampler).__name__} returned no reads; give it more time or check its options"
        )
    return samples
